//! The exact engine, for intervals and for quadrants that all open one way, while every candidate
//! costs 1. Both are one staircase, on which the greedy algorithm is optimal.

mod links;

use std::ops::ControlFlow::Continue;

use super::marks::Marks;
use super::sets::ByHandle;
use crate::core::greedy::{Item, Way};
use crate::core::index::staircase::{FAR, Role, ServableCount, Site, Staircase};
use crate::core::journal::ExactSum;
use crate::core::ledger::Ledger;
use crate::core::reduce::{Catalog, Piece, Placement};
use crate::core::{CandidateHandle, Changes, DemandHandle, Summary};
use links::Chain;

/// The staircase of one orientation. A cover instance has four in one piece, and a hitting instance
/// one in each of four pieces.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lane {
    piece: i64,
    way: Way,
}

impl Lane {
    /// The lane of an item, if it is a range.
    pub fn of<P: Placement>([piece, _]: Piece, item: Item) -> Option<Self> {
        match item {
            Item::Candidate(wedge) if P::OVERLAP == 1 => Some(Self { piece, way: wedge.way }),
            Item::Demand(_) if P::OVERLAP > 1 => Some(Self { piece, way: Way::SOUTH_EAST }),
            _ => None,
        }
    }

    /// What its tree holds for an item.
    fn entry(self, [piece, _]: Piece, item: Item) -> Option<(Role, Site)> {
        item.seen_from(self.way).filter(|_| piece == self.piece)
    }

    fn sites<P: Placement>(self, catalog: &Catalog<P>) -> impl Iterator<Item = (Role, Site)> {
        catalog.items().filter_map(move |(piece, item)| self.entry(piece, item))
    }

    fn candidate<P: Placement>(self, catalog: &Catalog<P>, handle: u32) -> Option<Site> {
        let mut wedges = catalog.wedges(handle);
        Some(wedges.find_map(|(piece, wedge)| self.entry(piece, Item::Candidate(wedge)))?.1)
    }

    fn demand<P: Placement>(self, catalog: &Catalog<P>, handle: u32) -> Option<Site> {
        let (piece, site) = catalog.demand(handle)?;
        Some(self.entry(piece, Item::Demand(site))?.1)
    }
}

impl Default for Lane {
    fn default() -> Self {
        Self { piece: 0, way: Way::SOUTH_EAST }
    }
}

/// A chain on the one lane that all ranges are in. The caller keeps the items and their weights.
pub struct Exact {
    pub lane: Lane,
    tree: Staircase,
    servable: ServableCount,
    /// The weight of the servable demands, once any demand has had a weight of its own.
    servable_weight: Option<ExactSum>,
    chain: Chain,
    ledger: Ledger,
}

impl Exact {
    /// It has no solution until it is mended or restored.
    pub fn new<P: Placement>(catalog: &Catalog<P>, lane: Lane, epsilon: f64) -> Self {
        let (tree, servable, servable_weight, ledger) = Default::default();
        let mut exact =
            Self { lane, tree, servable, servable_weight, chain: Chain::new(epsilon), ledger };
        exact.reload(catalog);
        exact
    }

    /// Follows any number of edits to the catalog.
    pub fn reload<P: Placement>(&mut self, catalog: &Catalog<P>) {
        self.tree = Staircase::default();
        self.tree = Staircase::new(self.lane.sites(catalog));
        (self.servable, self.servable_weight) = (ServableCount::of(&self.tree), None);
    }

    /// Has the next mending solve afresh, and keep what it can of these candidates besides its own.
    pub fn inherit(&mut self, former: &[CandidateHandle]) {
        self.chain.inherit(former.iter().map(|candidate| candidate.0).collect(), &mut self.ledger);
    }

    /// Follows an item that has entered (`present`) or left the catalog.
    pub fn set(&mut self, piece: Piece, item: Item, present: bool, weights: &ByHandle<f64>) {
        let Some((role, site)) = self.lane.entry(piece, item) else { return };
        let follows = role == Role::Candidate && self.servable_weight.is_some();
        if follows && present {
            self.count_weight_within(site, 1.0, weights);
        }
        self.tree.set(role, site, present);
        self.servable.update(&self.tree, (role, site), present);
        self.chain.touch(&self.tree, &self.ledger, (role, site), present);
        if follows && !present {
            self.count_weight_within(site, -1.0, weights);
        }
    }

    /// Counts the weight that a candidate serves and none in the tree does.
    fn count_weight_within(&mut self, candidate: Site, sign: f64, weights: &ByHandle<f64>) {
        let (tree, Some(total)) = (&self.tree, &mut self.servable_weight) else { return };
        let floor = tree.topmost(candidate.x).map_or(-FAR, |step| step.y + 1);
        if floor <= candidate.y {
            tree.demands_in(candidate.x..=FAR, floor..=candidate.y, |demand| {
                if tree.edge(demand.y) > demand.x {
                    total.add(sign * weights.get(demand.handle));
                }
                Continue(())
            });
        }
    }

    /// Counts this weight for a demand, if it is present and can be served.
    pub fn count_weight<P: Placement>(&mut self, catalog: &Catalog<P>, demand: u32, weight: f64) {
        if let Some(total) = &mut self.servable_weight
            && self.lane.demand(catalog, demand).is_some_and(|it| self.tree.edge(it.y) <= it.x)
        {
            total.add(weight);
        }
    }

    fn weigh(&self, weights: &ByHandle<f64>) -> ExactSum {
        let mut total = ExactSum::default();
        self.tree.for_each(|role, site| {
            total.add(if role == Role::Demand { weights.get(site.handle) } else { 0.0 });
        });
        self.tree.unservable(|demand| total.add(-weights.get(demand.handle)));
        total
    }

    /// Brings the solution up to date, and returns the net change since the last time.
    pub fn mend<P: Placement>(&mut self, catalog: &Catalog<P>, weights: &ByHandle<f64>) -> Changes {
        self.chain.mend(&self.tree, &mut self.ledger, &|at| self.lane.candidate(catalog, at));
        self.finish(weights)
    }

    pub fn restore<P: Placement>(
        &mut self,
        catalog: &Catalog<P>,
        weights: &ByHandle<f64>,
        marks: &Marks,
    ) {
        let lane = self.lane;
        let (candidate, demand) = (|at| lane.candidate(catalog, at), |at| lane.demand(catalog, at));
        self.chain.restore(&self.tree, &mut self.ledger, marks, &candidate, &demand);
        self.finish(weights);
    }

    fn finish(&mut self, weights: &ByHandle<f64>) -> Changes {
        if self.servable_weight.is_none() && !weights.is_untouched() {
            self.servable_weight = Some(self.weigh(weights));
        }
        self.ledger.journal.take_changes()
    }

    /// Has the next mending reach the optimum.
    pub fn touch_cuts(&mut self) {
        self.chain.touch_cuts();
    }

    pub fn has_cuts(&self) -> bool {
        self.chain.has_cuts()
    }

    pub fn guarantee(&self) -> f64 {
        self.chain.guarantee()
    }

    pub fn marks(&self) -> Marks {
        self.chain.marks(&self.ledger)
    }

    pub fn summary(&self, total_weight: f64) -> Summary {
        let served = self.servable.get();
        let uncovered = self.tree.demand_count() - served;
        Summary {
            lower_bound: Some(self.chain.lower_bound() as f64),
            uncovered: Some(uncovered as u64),
            served: Some(served as u64),
            served_weight: Some(self.servable_weight.map_or(served as f64, ExactSum::value)),
            total_weight: Some(total_weight),
            ..Summary::unweighted(self.ledger.size() as u64, uncovered == 0)
        }
    }

    pub fn is_chosen(&self, candidate: CandidateHandle) -> bool {
        self.ledger.is_chosen(candidate.0)
    }

    pub fn chosen(&self) -> Vec<CandidateHandle> {
        self.ledger.solution().into_iter().map(|(candidate, _)| candidate).collect()
    }

    pub fn uncovered(&self) -> Vec<DemandHandle> {
        let mut found = Vec::new();
        self.tree.unservable(|demand| found.push(DemandHandle(demand.handle)));
        found
    }

    pub fn server<P: Placement>(
        &self,
        catalog: &Catalog<P>,
        demand: DemandHandle,
    ) -> Option<CandidateHandle> {
        Some(CandidateHandle(self.chain.server(self.lane.demand(catalog, demand.0)?)?.handle))
    }

    pub fn assert_consistent<P: Placement>(&self, catalog: &Catalog<P>, weights: &ByHandle<f64>) {
        self.tree.assert_holds(self.lane.sites(catalog));
        assert_eq!(self.tree.demand_count(), catalog.demands().count());
        assert_eq!(self.servable, ServableCount::of(&self.tree));
        assert_eq!(self.servable_weight, (!weights.is_untouched()).then(|| self.weigh(weights)));
        self.chain
            .assert_consistent(&self.tree, &self.ledger, &|at| self.lane.candidate(catalog, at));
    }
}
