//! The points, found by handle or by place.

use super::ground::Ground;
use crate::core::geometry::Shape;
use crate::core::index::grid::{Bounded, Entry, Grid, Hull};
use crate::core::journal::ExactSum;
use crate::core::repair::sets::ByHandle;
use crate::core::repair::work::Meter;

/// Some points: how many, how many of them have a weight, and that weight.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tally {
    pub count: u32,
    pub weighted: u32,
    pub weight: ExactSum,
}

impl Tally {
    #[inline]
    pub fn change(&mut self, weight: f64, comes: bool) {
        let step = if comes { 1 } else { -1 };
        self.count = self.count.wrapping_add_signed(step);
        self.weighted = self.weighted.wrapping_add_signed(step * i32::from(weight > 0.0));
        self.weight.add(f64::from(step) * weight);
    }
}

#[derive(Clone)]
pub struct Points<G: Ground> {
    /// By handle. Kept apart from `is_present`, since an `Option` would take half as much again.
    places: Vec<G::Point>,
    is_present: ByHandle<bool>,
    weights: ByHandle<f64>,
    grid: Grid<G::Point>,
    tally: Tally,
    fractional_weights: u32,
}

impl<G: Ground> Default for Points<G> {
    fn default() -> Self {
        let (places, is_present, grid, tally) = Default::default();
        Self { places, is_present, weights: ByHandle::new(1.0), grid, tally, fractional_weights: 0 }
    }
}

impl<G: Ground> Points<G> {
    /// Adds points, each with a handle that is free and a weight.
    pub fn add(&mut self, demands: &[(u32, G::Point, f64)]) {
        self.grid.extend(demands.iter().map(|&(handle, item, _)| Entry { item, handle }).collect());
        for &(demand, point, weight) in demands {
            self.places.resize(self.places.len().max(demand as usize + 1), point);
            self.places[demand as usize] = point;
            self.is_present.set(demand, true);
            self.weights.set(demand, weight);
            self.tally.change(weight, true);
            self.fractional_weights += u32::from(weight.fract() != 0.0);
        }
    }

    pub fn remove(&mut self, demand: u32) {
        self.grid.remove(&self.places[demand as usize], demand);
        self.is_present.set(demand, false);
        self.tally.change(self.weight(demand), false);
        self.fractional_weights -= u32::from(self.weight(demand).fract() != 0.0);
    }

    pub fn has(&self, demand: u32) -> bool {
        self.is_present.get(demand)
    }

    #[inline]
    pub fn get(&self, demand: u32) -> &G::Point {
        &self.places[demand as usize]
    }

    #[inline]
    pub fn weight(&self, demand: u32) -> f64 {
        self.weights.get(demand)
    }

    /// One more than the highest handle that was ever used.
    pub fn handles(&self) -> usize {
        self.places.len()
    }

    pub fn tally(&self) -> Tally {
        self.tally
    }

    pub fn have_whole_weights(&self) -> bool {
        self.fractional_weights == 0
    }

    /// All of them. Those that follow each other lie close together.
    pub fn by_place(&self) -> Vec<u32> {
        self.grid.iter().map(|entry| entry.handle).collect()
    }

    pub fn inside(&self, range: &G::Range) -> Vec<u32> {
        self.grid.filter(&Hull::of(range), |point| range.contains(point))
    }

    /// Those that may share a site with one at this place, and some more.
    pub fn around(&self, ground: &G, place: &G::Point, meter: &mut Meter) -> Vec<u32> {
        let near = ground.surroundings(place);
        let entries = self.grid.cells(|hull| hull.bounds.meets(&near)).into_iter().flatten();
        let inside = entries.filter(|entry| entry.item.bounds().meets(&near));
        let demands = Vec::from_iter(inside.map(|entry| entry.handle));
        meter.charge(500 + 12 * demands.len());
        demands
    }

    /// About `count` that lie together, by place.
    pub fn near(&self, place: &G::Point, count: usize) -> Vec<u32> {
        let cells = self.grid.cells_near(&place.bounds().min, count);
        cells.into_iter().flatten().map(|entry| entry.handle).collect()
    }

    pub fn nearest(&self, place: &G::Point, count: usize) -> Vec<u32> {
        let nearest = self.grid.nearest(&place.bounds().min, count, |_| true);
        nearest.into_iter().map(|entry| entry.handle).collect()
    }

    pub fn assert_consistent(&self) {
        self.grid.assert_consistent();
        assert!(self.grid.iter().all(|it| self.has(it.handle) && *self.get(it.handle) == it.item));
        assert_eq!(self.grid.len(), self.is_present.iter().count());
    }
}
