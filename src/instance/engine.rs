//! Joins an instance's rows to an engine, hiding the engine's type.

use super::item::{Item, Side};
use super::links::Links;
use super::rows::Rows;
use super::settings::{Opens, Settings};
use crate::core::geometry::{
    Cap, Disk, Interval, Lattice, LatticePoint, Point, Problem, Quadrant, Rectangle, SpherePoint,
    Square,
};
use crate::core::repair::{Curve, Effort, Goal, Improvement, Marks, Optimizer, Repair, Siting};
use crate::core::{CandidateHandle, Changes, DemandHandle, Edit, Engine, Summary};

/// A slot whose item a write put or removed.
#[derive(Clone, Copy, Debug)]
pub struct Touch {
    pub side: Side,
    pub slot: u32,
    pub present: bool,
}

/// What an engine needs to turn touches into edits.
pub struct Source<'a> {
    pub settings: &'a Settings,
    pub rows: [&'a Rows; 2],
    pub links: &'a Links,
    pub touches: &'a [Touch],
}

impl Source<'_> {
    fn edits<P>(&self) -> impl ExactSizeIterator<Item = Edit<P>>
    where
        P: Problem<Demand: Figure, Candidate: Figure>,
    {
        self.touches.iter().map(|&Touch { side, slot, present }| {
            let item = || self.rows[side as usize].item(slot as usize);
            match (side == self.settings.candidate_side(), present) {
                (true, true) => {
                    let item = item();
                    Edit::PutCandidate(CandidateHandle(slot), self.figure(&item), item.terms)
                }
                (true, false) => Edit::RemoveCandidate(CandidateHandle(slot)),
                (false, true) => {
                    let item = item();
                    Edit::PutDemandWith(DemandHandle(slot), self.figure(&item), item.demand_terms)
                }
                (false, false) => Edit::RemoveDemand(DemandHandle(slot)),
            }
        })
    }

    fn figure<F: Figure>(&self, item: &Item) -> F {
        // Adding zero turns negative zero, which sorts apart from zero, into zero.
        F::new(item.figure.map(|number| number + 0.0), self.settings)
    }
}

/// A point or range of the core, made from the numbers of a valid item.
trait Figure {
    fn new(numbers: [f64; 4], settings: &Settings) -> Self;
}

impl Figure for f64 {
    fn new([x, ..]: [f64; 4], _: &Settings) -> Self {
        x
    }
}

impl Figure for Interval {
    fn new([lo, hi, ..]: [f64; 4], _: &Settings) -> Self {
        Self { lo, hi }
    }
}

impl Figure for Point {
    fn new([x, y, ..]: [f64; 4], _: &Settings) -> Self {
        Self { x, y }
    }
}

impl Figure for Quadrant {
    fn new([x, y, opens, _]: [f64; 4], _: &Settings) -> Self {
        Self { corner: Point { x, y }, opens: Opens::from_code(opens).into() }
    }
}

impl Figure for Rectangle {
    fn new([x_min, y_min, x_max, y_max]: [f64; 4], _: &Settings) -> Self {
        Self { min: Point { x: x_min, y: y_min }, max: Point { x: x_max, y: y_max } }
    }
}

impl Figure for Disk {
    fn new([x, y, radius, _]: [f64; 4], _: &Settings) -> Self {
        Self { centre: Point { x, y }, radius }
    }
}

impl Figure for LatticePoint {
    fn new([x, y, ..]: [f64; 4], settings: &Settings) -> Self {
        let lattice = Lattice::new(settings.side.expect("squares have a side"));
        lattice.locate(Point { x, y }).expect("the schema keeps coordinates on the lattice")
    }
}

impl Figure for Square {
    fn new(numbers: [f64; 4], settings: &Settings) -> Self {
        Self { centre: Figure::new(numbers, settings) }
    }
}

impl Figure for SpherePoint {
    fn new([longitude, latitude, ..]: [f64; 4], _: &Settings) -> Self {
        Self::from_degrees(longitude, latitude)
    }
}

impl Figure for Cap {
    fn new(numbers: [f64; 4], settings: &Settings) -> Self {
        Self::new(Figure::new(numbers, settings), numbers[2])
    }
}

/// [`Engine`], as a trait object.
pub trait AnyEngine: Send {
    fn apply(&mut self, source: &Source<'_>) -> Option<Changes>;
    fn summary(&self) -> Summary;
    fn multiplicity(&self, candidate: CandidateHandle) -> u32;
    fn solution(&self) -> Vec<(CandidateHandle, u32)>;
    fn uncovered(&self) -> Vec<DemandHandle>;
    fn servers(&self, demands: &[DemandHandle]) -> Vec<Option<CandidateHandle>>;
    fn guarantee(&self) -> Option<f64>;
}

impl<E: Engine<Problem: Problem<Demand: Figure, Candidate: Figure>>> AnyEngine for E {
    fn apply(&mut self, source: &Source<'_>) -> Option<Changes> {
        Engine::apply(self, source.edits())
    }

    fn summary(&self) -> Summary {
        Engine::summary(self)
    }

    fn multiplicity(&self, candidate: CandidateHandle) -> u32 {
        Engine::multiplicity(self, candidate)
    }

    fn solution(&self) -> Vec<(CandidateHandle, u32)> {
        Engine::solution(self)
    }

    fn uncovered(&self) -> Vec<DemandHandle> {
        Engine::uncovered(self)
    }

    fn servers(&self, demands: &[DemandHandle]) -> Vec<Option<CandidateHandle>> {
        Engine::servers(self, demands)
    }

    fn guarantee(&self) -> Option<f64> {
        Engine::guarantee(self)
    }
}

/// [`Repair`], as a trait object.
pub trait AnyRepair: AnyEngine {
    fn marks(&self) -> Marks;
    fn restore(&mut self, source: &Source<'_>, marks: &Marks);
    fn set_effort(&mut self, effort: Effort);
    fn optimizer(&self) -> Optimizer;
    fn adopt(&mut self, improvement: Improvement) -> Changes;
    fn set_goal(&mut self, goal: Goal) -> Changes;
    fn pinned_cost(&self) -> f64;
    fn unserved(&self) -> Vec<DemandHandle>;
    fn all_servers(&self, demand: DemandHandle) -> Vec<CandidateHandle>;
    fn curve(&self) -> Curve;
    fn siting(&mut self) -> Option<&mut dyn Siting>;
}

impl<E: Repair<Problem: Problem<Demand: Figure, Candidate: Figure>>> AnyRepair for E {
    fn marks(&self) -> Marks {
        Repair::marks(self)
    }

    fn restore(&mut self, source: &Source<'_>, marks: &Marks) {
        Repair::restore(self, source.edits(), marks);
    }

    fn set_effort(&mut self, effort: Effort) {
        Repair::set_effort(self, effort);
    }

    fn optimizer(&self) -> Optimizer {
        Repair::optimizer(self)
    }

    fn adopt(&mut self, improvement: Improvement) -> Changes {
        Repair::adopt(self, improvement)
    }

    fn set_goal(&mut self, goal: Goal) -> Changes {
        Repair::set_goal(self, goal)
    }

    fn pinned_cost(&self) -> f64 {
        Repair::pinned_cost(self)
    }

    fn unserved(&self) -> Vec<DemandHandle> {
        Repair::unserved(self)
    }

    fn all_servers(&self, demand: DemandHandle) -> Vec<CandidateHandle> {
        Repair::all_servers(self, demand)
    }

    fn curve(&self) -> Curve {
        Repair::curve(self)
    }

    fn siting(&mut self) -> Option<&mut dyn Siting> {
        Repair::siting(self)
    }
}
