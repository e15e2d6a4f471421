//! `repair` on quadrants: the line's chain while one orientation is in play, and else a pruned
//! solution under local search.

mod field;
mod marked;
mod mixed;
mod optimize;
mod packing;
mod selection;
mod slide;
#[cfg(test)]
mod tests;

use super::line::{Chain, uncut_marks};
use super::{Effort, Improvement, Marks, Optimizer, Repair};
use crate::core::geometry::{Cover, Hitting, Quadrant};
use crate::core::greedy::Way;
use crate::core::index::staircase::{ServableCount, Site};
use crate::core::ledger::Ledger;
use crate::core::reduce::Placement;
use crate::core::{CandidateHandle, Changes, DemandHandle, Edit, Engine, Summary};
use field::{Field, Lane};
use mixed::Mixed;
use packing::Packing;

/// The problems of [`QuadrantRepair`]: [`Cover<Quadrant>`] and [`Hitting<Quadrant>`].
pub trait QuadrantProblem: Placement {}

impl QuadrantProblem for Cover<Quadrant> {}
impl QuadrantProblem for Hitting<Quadrant> {}

/// Keeps a small solution on quadrants, with a certificate, in memory linear in the items.
///
/// While all quadrants open the same way it is within 1 + ε of the optimum, like
/// [`LineRepair`](super::LineRepair). Otherwise it has no guarantee but its lower bound.
pub struct QuadrantRepair<P: QuadrantProblem> {
    field: Field<P>,
    /// Empty while `mixed` is there.
    chain: Chain,
    /// The lane that the chain runs on.
    lane: Lane,
    /// Of that lane's tree. Out of date while `mixed` is there.
    servable: ServableCount,
    mixed: Option<Box<Mixed>>,
    ledger: Ledger,
    effort: Effort,
}

impl<P: QuadrantProblem> QuadrantRepair<P> {
    /// An empty instance. With an `epsilon` of 0, one orientation is solved exactly.
    ///
    /// # Panics
    /// If `epsilon` is negative or not finite.
    pub fn new(epsilon: f64) -> Self {
        Self {
            field: Field::new(),
            chain: Chain::new(epsilon),
            lane: Lane { piece: 0, way: Way::SOUTH_EAST },
            servable: ServableCount::default(),
            mixed: None,
            ledger: Ledger::default(),
            effort: Effort::default(),
        }
    }

    /// The only lane in play, unless there are several.
    fn sole_lane(&self) -> Option<Lane> {
        let mut lanes = self.field.lanes();
        Some(lanes.next().unwrap_or(self.lane)).filter(|_| lanes.next().is_none())
    }

    /// Takes the solution apart and puts it together again, with as few changes as it can.
    fn start_over(&mut self, effort: Effort) {
        let former = match self.mixed.take() {
            Some(mixed) => mixed.dissolve(&mut self.ledger),
            None => self.chain.clear(&mut self.ledger),
        };
        if let Some(lane) = self.sole_lane() {
            (self.lane, self.servable) = (lane, ServableCount::of(self.field.tree(lane)));
            self.chain.inherit(former, &mut self.ledger);
        } else {
            self.mixed = Some(Box::new(Mixed::build(&self.field, former, effort)));
        }
    }

    fn finish(&mut self) -> Changes {
        let (field, lane) = (&self.field, self.lane);
        match &mut self.mixed {
            Some(mixed) => mixed.flush(&mut self.ledger),
            None => {
                self.chain.mend(field.tree(lane), &mut self.ledger, &|at| field.locate(lane, at))
            }
        }
        self.ledger.journal.take_changes()
    }

    /// With several orientations in play, this lists the uncovered demands to count them.
    fn uncovered_count(&self) -> usize {
        let pieces = self.field.pieces.iter();
        let Some(mixed) = &self.mixed else {
            let demands = pieces.map(|items| items.tree(Way::SOUTH_EAST).demand_count());
            return demands.sum::<usize>() - self.servable.get();
        };
        let mut count = 0;
        for items in pieces.filter(|_| !mixed.is_feasible()) {
            items.unservable(|_| count += 1);
        }
        count
    }

    fn server(&self, (piece, site): (usize, Site)) -> Option<u32> {
        match &self.mixed {
            Some(mixed) => Some(mixed.selection.stairs[piece].server(site)?.handle()),
            None if piece != self.lane.piece => None,
            None => Some(self.chain.server(self.lane.way.mirror(site))?.handle),
        }
    }
}

impl<P: QuadrantProblem> Engine for QuadrantRepair<P> {
    type Problem = P;

    fn apply(&mut self, edits: impl ExactSizeIterator<Item = Edit<P>>) -> Option<Changes> {
        if self.field.is_bulk(edits.len()) {
            self.field.load(edits);
            self.start_over(self.effort);
            return Some(self.finish());
        }
        let (mut updates, lane) = (Vec::new(), self.lane);
        for edit in edits {
            self.field.edit(edit, |piece, items, item, present| {
                updates.push((piece, item, present));
                if let Some(entry) = item.seen_from(lane.way)
                    && piece == lane.piece
                    && self.mixed.is_none()
                {
                    self.servable.update(items.tree(lane.way), entry, present);
                    self.chain.touch(items.tree(lane.way), &self.ledger, entry, present);
                }
            });
        }
        if self.sole_lane() != self.mixed.is_none().then_some(lane) {
            self.start_over(Effort::Low);
        }
        if let Some(mixed) = &mut self.mixed {
            mixed.update(&self.field, &updates, self.effort);
        }
        Some(self.finish())
    }

    fn summary(&self) -> Summary {
        self.ledger.journal.summary(true).with_uncovered(self.uncovered_count())
    }

    fn multiplicity(&self, candidate: CandidateHandle) -> u32 {
        self.ledger.is_chosen(candidate.0).into()
    }

    fn solution(&self) -> Vec<(CandidateHandle, u32)> {
        self.ledger.solution()
    }

    fn uncovered(&self) -> Vec<DemandHandle> {
        let mut found = Vec::new();
        for items in self.field.pieces.iter().filter(|_| !self.summary().feasible) {
            items.unservable(|demand| found.push(DemandHandle(demand.handle)));
        }
        found
    }

    fn servers(&self, demands: &[DemandHandle]) -> Vec<Option<CandidateHandle>> {
        let server = |demand: &DemandHandle| self.server(self.field.demand(demand.0)?);
        demands.iter().map(|demand| server(demand).map(CandidateHandle)).collect()
    }

    fn guarantee(&self) -> Option<f64> {
        self.mixed.is_none().then(|| self.chain.guarantee())
    }

    fn assert_consistent(&self) {
        let (field, lane) = (&self.field, self.lane);
        field.assert_consistent();
        assert_eq!(self.sole_lane(), self.mixed.is_none().then_some(lane));
        let Some(mixed) = &self.mixed else {
            let locate = |handle| field.locate(lane, handle);
            return self.chain.assert_consistent(field.tree(lane), &self.ledger, &locate);
        };
        mixed.selection.assert_consistent(field);
        mixed.packing.assert_consistent(field);
        self.ledger.assert_holds(mixed.selection.handles());
        let bound = self.summary().lower_bound.expect("the journal gives one");
        assert!((-1e-2..1.01).contains(&(bound - mixed.packing.total())));
        assert_eq!(mixed.is_feasible(), field.demands().all(|demand| field.is_servable(demand)));
    }
}

impl<P: QuadrantProblem> Repair for QuadrantRepair<P> {
    fn marks(&self) -> Marks {
        match &self.mixed {
            Some(mixed) => uncut_marks(&self.ledger, mixed.packing.weights()),
            None => self.chain.marks(&self.ledger),
        }
    }

    fn restore(&mut self, puts: impl ExactSizeIterator<Item = Edit<P>>, marks: &Marks) {
        self.field.load(puts);
        let field = &self.field;
        if let Some(lane) = self.sole_lane() {
            (self.lane, self.servable) = (lane, ServableCount::of(field.tree(lane)));
            let (candidate, demand) =
                (|at| field.locate(lane, at), |at| field.locate_demand(lane, at));
            self.chain.restore(field.tree(lane), &mut self.ledger, marks, &candidate, &demand);
        } else {
            let packing = Packing::checked(field, &marks.weights);
            let chosen = marks.chosen.iter().map(|chosen| chosen.0).collect();
            self.mixed.insert(Box::new(Mixed::new(field, chosen, packing))).flush(&mut self.ledger);
        }
        self.ledger.journal.take_changes();
    }

    fn set_effort(&mut self, effort: Effort) {
        self.effort = effort;
    }

    fn optimizer(&self) -> Optimizer {
        self.mixed
            .as_ref()
            .map_or_else(|| self.chain.optimizer(), |mixed| mixed.optimizer(&self.field))
    }

    fn adopt(&mut self, improvement: Improvement) -> Changes {
        match &mut self.mixed {
            Some(mixed) => mixed.adopt(&self.field, improvement),
            None => self.chain.touch_cuts(),
        }
        self.finish()
    }
}
