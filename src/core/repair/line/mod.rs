//! `repair` on a line.

mod chain;
mod choice;
mod marks;
#[cfg(test)]
mod tests;

pub(super) use chain::Chain;
pub(super) use marks::uncut_marks;

use super::{Improvement, Marks, Optimizer, Repair};
use crate::core::geometry::{Cover, Hitting, Interval};
use crate::core::greedy::Item;
use crate::core::index::staircase::{Role, ServableCount, Site, Staircase};
use crate::core::ledger::Ledger;
use crate::core::reduce::{Catalog, Placement};
use crate::core::{CandidateHandle, Changes, DemandHandle, Edit, Engine, Summary};

/// The problems of [`LineRepair`]: [`Cover<Interval>`] and [`Hitting<Interval>`].
pub trait LineProblem: Placement {}

impl LineProblem for Cover<Interval> {}
impl LineProblem for Hitting<Interval> {}

/// Keeps a solution on a line within 1 + ε of the optimum, with a certificate.
///
/// It stays exactly optimal for as long as that is cheap, which on ordinary data is nearly
/// always. An update takes O(1/ε) searches amortized, and a few more for each unit that the
/// optimum moves.
pub struct LineRepair<P: LineProblem> {
    catalog: Catalog<P>,
    tree: Staircase,
    servable: ServableCount,
    chain: Chain,
    ledger: Ledger,
}

impl<P: LineProblem> LineRepair<P> {
    /// An empty instance. With an `epsilon` of 0 the solution is always optimal.
    ///
    /// # Panics
    /// If `epsilon` is negative or not finite.
    pub fn new(epsilon: f64) -> Self {
        let (catalog, tree, servable, ledger) = Default::default();
        Self { catalog, tree, servable, chain: Chain::new(epsilon), ledger }
    }

    fn load(&mut self, edits: impl Iterator<Item = Edit<P>>) {
        self.catalog.load(edits);
        self.tree = Staircase::default();
        self.tree = Staircase::new(sites(&self.catalog));
        self.servable = ServableCount::of(&self.tree);
    }

    fn mend(&mut self) -> Changes {
        self.chain.mend(&self.tree, &mut self.ledger, &locate(&self.catalog));
        self.ledger.journal.take_changes()
    }
}

fn entry(item: Item) -> (Role, Site) {
    match item {
        Item::Demand(site) => (Role::Demand, site),
        Item::Candidate(wedge) => (Role::Candidate, wedge.vertex),
    }
}

fn sites<P: Placement>(catalog: &Catalog<P>) -> impl Iterator<Item = (Role, Site)> {
    catalog.items().map(|(_, item)| entry(item))
}

fn locate<P: Placement>(catalog: &Catalog<P>) -> impl Fn(u32) -> Option<Site> {
    |handle| catalog.wedges(handle).next().map(|(_, wedge)| wedge.vertex)
}

impl<P: LineProblem> Engine for LineRepair<P> {
    type Problem = P;

    fn apply(&mut self, edits: impl ExactSizeIterator<Item = Edit<P>>) -> Option<Changes> {
        if self.catalog.is_bulk(edits.len()) {
            self.load(edits);
            self.chain.touch_all();
            return Some(self.mend());
        }
        for edit in edits {
            self.catalog.edit(edit, |_, item, present| {
                let (role, site) = entry(item);
                self.tree.set(role, site, present);
                self.servable.update(&self.tree, (role, site), present);
                self.chain.touch(&self.tree, &self.ledger, (role, site), present);
            });
        }
        Some(self.mend())
    }

    fn summary(&self) -> Summary {
        self.ledger
            .journal
            .summary(true)
            .with_uncovered(self.tree.demand_count() - self.servable.get())
    }

    fn multiplicity(&self, candidate: CandidateHandle) -> u32 {
        self.ledger.is_chosen(candidate.0).into()
    }

    fn solution(&self) -> Vec<(CandidateHandle, u32)> {
        self.ledger.solution()
    }

    fn uncovered(&self) -> Vec<DemandHandle> {
        let mut found = Vec::new();
        self.tree.unservable(|demand| found.push(DemandHandle(demand.handle)));
        found
    }

    fn servers(&self, demands: &[DemandHandle]) -> Vec<Option<CandidateHandle>> {
        let server = |demand: &DemandHandle| self.chain.server(self.catalog.demand(demand.0)?.1);
        demands.iter().map(|demand| Some(CandidateHandle(server(demand)?.handle))).collect()
    }

    fn guarantee(&self) -> Option<f64> {
        Some(self.chain.guarantee())
    }

    fn assert_consistent(&self) {
        self.tree.assert_holds(sites(&self.catalog));
        assert_eq!(self.servable, ServableCount::of(&self.tree));
        self.chain.assert_consistent(&self.tree, &self.ledger, &locate(&self.catalog));
    }
}

impl<P: LineProblem> Repair for LineRepair<P> {
    fn marks(&self) -> Marks {
        self.chain.marks(&self.ledger)
    }

    fn restore(&mut self, puts: impl ExactSizeIterator<Item = Edit<P>>, marks: &Marks) {
        self.load(puts);
        let demand = |handle| Some(self.catalog.demand(handle)?.1);
        self.chain.restore(&self.tree, &mut self.ledger, marks, &locate(&self.catalog), &demand);
        self.ledger.journal.take_changes();
    }

    fn optimizer(&self) -> Optimizer {
        self.chain.optimizer()
    }

    fn adopt(&mut self, _: Improvement) -> Changes {
        self.chain.touch_cuts();
        self.mend()
    }
}
