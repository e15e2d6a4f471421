//! The general engine on the spaces that have no public problem: polygons and tables.

use std::marker::PhantomData;

use super::engine::{AnyEngine, AnyRepair, Source, Touch};
use super::settings::Space;
use super::{Item, Settings};
use crate::core::geometry::Point;
use crate::core::geometry::polygon::{FramedPolygon, wrap_longitude};
use crate::core::repair::{
    Boxes, Curve, Editable, Effort, General, Goal, Improvement, Marks, Optimizer, PolygonCover,
    PolygonHitting, Siting, Table, Update,
};
use crate::core::{CandidateHandle, Changes, DemandHandle, Summary};

/// A space, and how an instance's items become its own.
pub trait Fed: Editable + Default {
    fn demand(source: &Source<'_>, slot: u32, item: &Item) -> Self::Demand;
    fn candidate(settings: &Settings, item: &Item) -> Self::Candidate;
}

impl Fed for Boxes<PolygonCover> {
    fn demand(source: &Source<'_>, _: u32, item: &Item) -> Point {
        point(source.settings, item)
    }

    fn candidate(_: &Settings, item: &Item) -> FramedPolygon {
        polygon(item)
    }
}

impl Fed for Boxes<PolygonHitting> {
    fn demand(_: &Source<'_>, _: u32, item: &Item) -> FramedPolygon {
        polygon(item)
    }

    fn candidate(settings: &Settings, item: &Item) -> Point {
        point(settings, item)
    }
}

impl Fed for Table {
    fn demand(source: &Source<'_>, slot: u32, _: &Item) -> Vec<u32> {
        source.links.candidates_of(source.settings, slot)
    }

    fn candidate(_: &Settings, _: &Item) {}
}

fn point(settings: &Settings, item: &Item) -> Point {
    // Adding zero turns negative zero into zero.
    let [x, y, ..] = item.figure.map(|number| number + 0.0);
    Point { x: if settings.space == Space::Lonlat { wrap_longitude(x) } else { x }, y }
}

fn polygon(item: &Item) -> FramedPolygon {
    FramedPolygon::new(item.polygon.clone().expect("a valid range has its polygon"))
}

pub struct GeneralRepair<S> {
    engine: General,
    space: PhantomData<S>,
}

impl<S: Fed> GeneralRepair<S> {
    pub fn new(effort: Effort) -> Self {
        Self { engine: General::new(S::default(), effort), space: PhantomData }
    }
}

fn updates<S: Fed>(source: &Source<'_>) -> impl ExactSizeIterator<Item = Update<S>> {
    source.touches.iter().map(|&Touch { side, slot, present }| {
        let item = present.then(|| source.rows[side as usize].item(slot as usize));
        if side == source.settings.candidate_side() {
            Update::Candidate(slot, item.map(|it| (S::candidate(source.settings, &it), it.terms)))
        } else {
            Update::Demand(slot, item.map(|it| (S::demand(source, slot, &it), it.demand_terms)))
        }
    })
}

impl<S: Fed> AnyEngine for GeneralRepair<S> {
    fn apply(&mut self, source: &Source<'_>) -> Option<Changes> {
        Some(self.engine.write::<S>(updates(source)))
    }

    fn summary(&self) -> Summary {
        self.engine.summary()
    }

    fn multiplicity(&self, candidate: CandidateHandle) -> u32 {
        self.engine.is_chosen(candidate).into()
    }

    fn solution(&self) -> Vec<(CandidateHandle, u32)> {
        self.engine.chosen().into_iter().map(|candidate| (candidate, 1)).collect()
    }

    fn uncovered(&self) -> Vec<DemandHandle> {
        self.engine.uncovered()
    }

    fn servers(&self, demands: &[DemandHandle]) -> Vec<Option<CandidateHandle>> {
        demands.iter().map(|&demand| self.engine.servers(demand).first().copied()).collect()
    }

    fn guarantee(&self) -> Option<f64> {
        None
    }
}

impl<S: Fed> AnyRepair for GeneralRepair<S> {
    fn marks(&self) -> Marks {
        self.engine.marks()
    }

    fn restore(&mut self, source: &Source<'_>, marks: &Marks) {
        self.engine.restore::<S>(updates(source), marks);
    }

    fn set_effort(&mut self, effort: Effort) {
        self.engine.set_effort(effort);
    }

    fn optimizer(&self) -> Optimizer {
        self.engine.optimizer()
    }

    fn adopt(&mut self, improvement: Improvement) -> Changes {
        self.engine.adopt(&improvement)
    }

    fn set_goal(&mut self, goal: Goal) -> Changes {
        self.engine.set_goal(goal)
    }

    fn pinned_cost(&self) -> f64 {
        self.engine.pinned_cost()
    }

    fn unserved(&self) -> Vec<DemandHandle> {
        self.engine.unserved()
    }

    fn all_servers(&self, demand: DemandHandle) -> Vec<CandidateHandle> {
        self.engine.servers(demand)
    }

    fn siting(&mut self) -> Option<&mut dyn Siting> {
        None
    }

    fn curve(&self) -> Curve {
        Curve::of(self.engine.fork())
    }
}
