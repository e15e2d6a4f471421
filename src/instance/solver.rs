//! Joins an instance's rows to the engine that its settings name, hiding the engine's type.

use super::general::GeneralRepair;
use super::item::{Item, Side};
use super::links::Links;
use super::rows::Rows;
use super::settings::{self, Opens, Settings, Space};
use crate::core::bootstrap::Bootstrap;
use crate::core::geometry::{
    Cap, Cover, Disk, Hitting, Interval, Lattice, LatticePoint, Point, Problem, Quadrant,
    Rectangle, SpherePoint, Square,
};
use crate::core::local::Local;
use crate::core::repair::anywhere::{Anywhere, Disks, Globe, Squares};
use crate::core::repair::{
    Boxes, Curve, Effort, Goal, Improvement, LineRepair, Marks, Optimizer, PlaneRepair,
    PolygonCover, PolygonHitting, QuadrantRepair, Repair, Siting, Table,
};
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

pub enum Solver {
    Repair(Box<dyn AnyRepair>),
    Paper(Box<dyn AnyEngine>),
}

impl Solver {
    /// An empty engine for resolved settings.
    pub fn new(settings: &Settings) -> Self {
        use settings::Engine as Kind;
        use settings::Shape;

        let epsilon = settings.epsilon.unwrap_or_default();
        let effort = settings.effort.map(Effort::from).unwrap_or_default();
        let levels = settings.levels;
        macro_rules! either_problem {
            ($variant:ident, $engine:ident, $shape:ty, $($argument:expr),*) => {
                Self::$variant(match settings.problem {
                    settings::Problem::Cover => Box::new($engine::<Cover<$shape>>::new($($argument),*)),
                    settings::Problem::Hitting => Box::new($engine::<Hitting<$shape>>::new($($argument),*)),
                })
            };
        }
        let mut solver = match (settings.engine, settings.shape) {
            _ if settings.places_sites() => Self::Repair(match (settings.side, settings.radius) {
                (_, Some(radius)) if settings.space == Space::Lonlat => {
                    Box::new(Anywhere::<Globe>::new(radius))
                }
                (_, Some(radius)) => Box::new(Anywhere::<Disks>::new(radius)),
                (side, _) => Box::new(Anywhere::<Squares>::new(side.expect("squares have one"))),
            }),
            (Kind::Repair, Shape::Interval) => {
                either_problem!(Repair, LineRepair, Interval, epsilon)
            }
            (Kind::Repair, Shape::Quadrant) => {
                either_problem!(Repair, QuadrantRepair, Quadrant, epsilon)
            }
            (Kind::Repair, Shape::Square) => either_problem!(Repair, PlaneRepair, Square, effort),
            (Kind::Repair, Shape::Rectangle) => {
                either_problem!(Repair, PlaneRepair, Rectangle, effort)
            }
            (Kind::Repair, Shape::Disk) if settings.space == Space::Lonlat => {
                either_problem!(Repair, PlaneRepair, Cap, effort)
            }
            (Kind::Repair, Shape::Disk) => either_problem!(Repair, PlaneRepair, Disk, effort),
            (Kind::Repair, Shape::Polygon) => Self::Repair(match settings.candidate_side() {
                Side::Ranges => Box::new(GeneralRepair::<Boxes<PolygonCover>>::new(effort)),
                Side::Points => Box::new(GeneralRepair::<Boxes<PolygonHitting>>::new(effort)),
            }),
            (Kind::Repair, Shape::Table) => {
                Self::Repair(Box::new(GeneralRepair::<Table>::new(effort)))
            }
            (Kind::Bootstrap, Shape::Interval) => {
                Self::Paper(Box::new(Bootstrap::<Cover<Interval>>::new(epsilon, levels)))
            }
            (Kind::Bootstrap, Shape::Quadrant) => {
                either_problem!(Paper, Bootstrap, Quadrant, epsilon, levels)
            }
            (Kind::Bootstrap, Shape::Square) => {
                either_problem!(Paper, Bootstrap, Square, epsilon, levels)
            }
            (Kind::Local, Shape::Interval) => {
                Self::Paper(Box::new(Local::<Hitting<Interval>>::new(epsilon)))
            }
            (Kind::Local, Shape::Quadrant) => either_problem!(Paper, Local, Quadrant, epsilon),
            (Kind::Local, Shape::Square) => either_problem!(Paper, Local, Square, epsilon),
            (_, Shape::Rectangle | Shape::Disk | Shape::Polygon | Shape::Table) => {
                unreachable!("resolved settings name an engine")
            }
        };
        if let Self::Repair(engine) = &mut solver {
            engine.set_effort(effort);
            if settings.goal() != Goal::Cover {
                engine.set_goal(settings.goal());
            }
        }
        solver
    }

    pub fn engine(&self) -> &dyn AnyEngine {
        match self {
            Self::Repair(engine) => engine.as_ref(),
            Self::Paper(engine) => engine.as_ref(),
        }
    }

    /// The engine, if it places the sites.
    pub fn siting(&mut self) -> Option<&mut dyn Siting> {
        match self {
            Self::Repair(engine) => engine.siting(),
            Self::Paper(_) => None,
        }
    }

    pub fn engine_mut(&mut self) -> &mut dyn AnyEngine {
        match self {
            Self::Repair(engine) => engine.as_mut(),
            Self::Paper(engine) => engine.as_mut(),
        }
    }
}
