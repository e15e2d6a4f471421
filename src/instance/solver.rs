//! The engine that some settings name.

use super::engine::{AnyEngine, AnyRepair};
use super::general::GeneralRepair;
use super::item::Side;
use super::settings::{self, Settings, Space};
use crate::core::bootstrap::Bootstrap;
use crate::core::geometry::{Cap, Cover, Disk, Hitting, Interval, Quadrant, Rectangle, Square};
use crate::core::local::Local;
use crate::core::repair::anywhere::{Anywhere, Disks, Globe, Squares};
use crate::core::repair::{
    Boxes, Effort, Goal, LineRepair, PlaneRepair, PolygonCover, PolygonHitting, QuadrantRepair,
    Siting, Table,
};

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
