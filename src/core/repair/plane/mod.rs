//! The `repair` engine in the plane and on the globe. `proto-docs/repair.md` explains it.

mod certificate;
mod exchange;
mod improve;
mod items;
mod matrix;
mod mend;
mod optimize;
mod packing;
mod sample;
mod solution;
mod sweep;
#[cfg(test)]
mod tests;
mod window;
mod write;

use fastrand::Rng;

use super::agenda::Agenda;
use super::whole::WholeSolves;
use super::{Effort, Improvement, Marks, Optimizer, Repair};
use crate::core::geometry::{Cover, Hitting, Problem, Shape};
use crate::core::index::grid::{Axes, Bounded};
use crate::core::{CandidateHandle, Changes, DemandHandle, Edit, Engine, Summary};
use certificate::Certificate;
use improve::Task;
use items::{Items, Side};
use solution::{Pick, Solution};

/// The problems that [`PlaneRepair`] solves: cover and hitting on squares, rectangles, disks and
/// caps.
pub trait Planar:
    Problem<
        Demand: Bounded<Axes = <Self as Planar>::Axes>,
        Candidate: Bounded<Axes = <Self as Planar>::Axes>,
    >
{
    /// The space that the items lie in.
    #[doc(hidden)]
    type Axes: Axes;
}

impl<S: Shape<Point: Bounded<Axes = S::Axes>> + Bounded> Planar for Cover<S> {
    type Axes = S::Axes;
}

impl<S: Shape<Point: Bounded<Axes = S::Axes>> + Bounded> Planar for Hitting<S> {
    type Axes = S::Axes;
}

/// Keeps a cheap solution and a lower bound on its cost, with costs and pinned candidates.
///
/// It mends the solution at each update, and spends a fixed amount of work an update on solving
/// neighbourhoods anew. Memory is linear in the items, however many contain each other.
pub struct PlaneRepair<P: Planar> {
    items: Items<P>,
    solution: Solution<P>,
    certificate: Certificate<P>,
    effort: Effort,
    cover_agenda: Agenda<Task<P::Axes>>,
    bound_agenda: Agenda<P::Axes>,
    whole_solves: WholeSolves,
    random: Rng,
}

impl<P: Planar> PlaneRepair<P> {
    /// An empty engine.
    pub fn new(effort: Effort) -> Self {
        Self {
            items: Items { demands: Side::new(), candidates: Side::new() },
            solution: Solution::new(),
            certificate: Certificate::new(),
            effort,
            cover_agenda: Agenda::default(),
            bound_agenda: Agenda::default(),
            whole_solves: WholeSolves::default(),
            random: Rng::with_seed(0),
        }
    }

    /// [`Repair::adopt`], leaving the changes in the journal.
    fn take(&mut self, improvement: Improvement) {
        let numbers = |handles: Vec<CandidateHandle>| Vec::from_iter(handles.iter().map(|it| it.0));
        for exchange in improvement.exchanges {
            let (add, remove) = (numbers(exchange.add), numbers(exchange.remove));
            self.solution.try_exchange(&self.items, add, &remove, None, &mut self.random);
        }
        for weights in improvement.reweighings {
            let present = |(demand, weight): (DemandHandle, f64)| {
                Some((self.items.demands.entry(demand.0)?, weight))
            };
            let wishes = weights.into_iter().filter_map(present).collect();
            let journal = &mut self.solution.journal;
            self.certificate.try_reweigh(&mut self.items.candidates.grid, journal, wishes);
        }
    }

    /// Ties go by place before handle, so that they fall the same way after a restore.
    fn nearest_server(&self, demand: &P::Demand) -> Option<CandidateHandle> {
        let key = |pick: &Pick<P>| {
            let bounds = pick.item.bounds();
            let place = [bounds.min[0], bounds.min[1], bounds.max[0], bounds.max[1]];
            (P::distance(&pick.item, demand), place, pick.handle)
        };
        let servers = self.solution.picks.filter(&demand.bounds(), |pick| P::serves(pick, demand));
        let nearest = servers.iter().map(key).reduce(|a, b| if b < a { b } else { a });
        nearest.map(|(_, _, handle)| CandidateHandle(handle))
    }
}

impl<P: Planar> Engine for PlaneRepair<P> {
    type Problem = P;

    fn apply(&mut self, edits: impl ExactSizeIterator<Item = Edit<P>>) -> Option<Changes> {
        self.write(edits);
        Some(self.solution.journal.take_changes())
    }

    fn summary(&self) -> Summary {
        self.solution.journal.summary(true).with_uncovered(self.solution.uncovered.len())
    }

    fn multiplicity(&self, candidate: CandidateHandle) -> u32 {
        self.solution.holds(candidate.0).into()
    }

    fn solution(&self) -> Vec<(CandidateHandle, u32)> {
        self.solution.picks.iter().map(|pick| (CandidateHandle(pick.handle), 1)).collect()
    }

    fn uncovered(&self) -> Vec<DemandHandle> {
        self.solution.uncovered.iter().map(|demand| DemandHandle(demand.handle)).collect()
    }

    fn servers(&self, demands: &[DemandHandle]) -> Vec<Option<CandidateHandle>> {
        let server =
            |demand: &DemandHandle| self.nearest_server(&self.items.demands.item(demand.0)?);
        demands.iter().map(server).collect()
    }

    fn guarantee(&self) -> Option<f64> {
        None
    }

    fn assert_consistent(&self) {
        self.items.demands.assert_consistent();
        self.items.candidates.assert_consistent();
        self.solution.assert_consistent(&self.items);
        self.certificate.assert_consistent(&self.items);
    }
}

impl<P: Planar> Repair for PlaneRepair<P> {
    fn marks(&self) -> Marks {
        let mut marks = Marks::default();
        marks.chosen.extend(self.solution.picks.iter().map(|pick| CandidateHandle(pick.handle)));
        marks.chosen.sort_unstable();
        let weighted = self.certificate.weighted.iter();
        marks.weights.extend(weighted.map(|demand| (DemandHandle(demand.handle), demand.value)));
        marks.weights.sort_unstable_by_key(|&(demand, _)| demand);
        marks
    }

    fn restore(&mut self, puts: impl ExactSizeIterator<Item = Edit<P>>, marks: &Marks) {
        self.load(puts, marks);
        self.solution.journal.take_changes();
    }

    fn set_effort(&mut self, effort: Effort) {
        self.effort = effort;
    }

    fn optimizer(&self) -> Optimizer {
        self.static_optimizer()
    }

    fn adopt(&mut self, improvement: Improvement) -> Changes {
        self.take(improvement);
        self.solution.journal.take_changes()
    }
}
