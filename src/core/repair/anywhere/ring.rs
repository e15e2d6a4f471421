//! The angular sweep (Chazelle and Lee, 1986): every site that has one point on its rim.

use std::ops::{Add, Sub};

use super::ground::{Arc, Ground, Rim, Site, Tolerance};
use crate::core::geometry::Shape;
use crate::core::index::grid::{Entry, Grid, Hull};
use crate::core::repair::work::{Meter, Metered};

/// Some points, numbered from 0. As in a matrix, they are called rows.
pub struct Cloud<G: Ground> {
    pub ground: G,
    points: Vec<G::Point>,
    grid: Grid<G::Point, 24>,
}

impl<G: Ground> Cloud<G> {
    pub fn new(ground: G, points: impl IntoIterator<Item = G::Point>) -> Self {
        let mut cloud = Self { ground, points: Vec::new(), grid: Grid::default() };
        cloud.extend(points);
        cloud
    }

    pub fn extend(&mut self, points: impl IntoIterator<Item = G::Point>) {
        let first = self.points.len();
        self.points.extend(points);
        let new = (first as u32..).zip(&self.points[first..]);
        self.grid.extend(new.map(|(handle, &item)| Entry { item, handle }).collect());
    }

    pub fn len(&self) -> usize {
        self.points.len()
    }

    pub fn points(&self) -> &[G::Point] {
        &self.points
    }

    pub fn inside(&self, range: &G::Range) -> Vec<u32> {
        self.grid.filter(&Hull::of(range), |point| range.contains(point))
    }

    /// The rows that may share a site with a row, itself included.
    pub fn arcs(
        &self,
        pivot: u32,
        tolerance: Tolerance,
        meter: &mut Meter,
    ) -> Metered<Vec<(u32, Arc)>> {
        let pivot = &self.points[pivot as usize];
        let (rim, near) = (self.ground.rim(pivot, tolerance), self.ground.surroundings(pivot));
        let cells = self.grid.cells(|hull| hull.bounds.meets(&near));
        let seen = cells.iter().map(|cell| cell.len()).sum();
        let mut arcs = Vec::with_capacity(seen);
        for entry in cells.into_iter().flatten() {
            arcs.extend(rim.arc(&entry.item).map(|arc| (entry.handle, arc)));
        }
        meter.spend(300 + 5 * seen + 10 * arcs.len())?;
        Ok(arcs)
    }

    pub fn ring(&self, pivot: u32, tolerance: Tolerance, meter: &mut Meter) -> Metered<Ring> {
        Ok(Ring::new(self.arcs(pivot, tolerance, meter)?, meter))
    }

    pub fn site(&self, pivot: u32, turn: u32) -> Site<G> {
        let rim = self.ground.rim(&self.points[pivot as usize], Tolerance::Tight);
        self.ground.site_at(&rim.centre(turn))
    }
}

/// A row enters the turning site, or leaves it.
#[derive(Clone, Copy)]
pub struct Event(u32);

impl Event {
    const LEAVES: u32 = 1 << 31;

    #[inline]
    pub fn row(self) -> u32 {
        self.0 & !Self::LEAVES
    }

    #[inline]
    pub fn leaves(self) -> bool {
        self.0 >= Self::LEAVES
    }
}

/// A position from which turning either way loses a row before it gains one.
#[derive(Clone, Copy)]
pub struct Peak {
    /// How many events come before it.
    pub events: u32,
    pub turn: u32,
}

/// One full turn about a pivot.
pub struct Ring {
    arcs: Vec<(u32, Arc)>,
    /// They start with the entry of the rows that are inside at first.
    pub events: Vec<Event>,
    /// There is at least one.
    pub peaks: Vec<Peak>,
}

impl Ring {
    pub fn new(arcs: Vec<(u32, Arc)>, meter: &mut Meter) -> Self {
        let mut events = Vec::with_capacity(3 * arcs.len());
        let mut keys = Vec::with_capacity(2 * arcs.len());
        for &(row, Arc { start, length }) in &arcs {
            let (end, wraps) = start.overflowing_add(length);
            if wraps || length == u32::MAX {
                events.push(Event(row));
            }
            if length != u32::MAX {
                // At one turn, entries sort first.
                keys.push(u64::from(start) << 32 | u64::from(row));
                keys.push(u64::from(end) << 32 | u64::from(row | Event::LEAVES));
            }
        }
        keys.sort_unstable();
        meter.charge(100 + keys.len() * (6 + keys.len().max(1).ilog2() as usize));
        let mut peaks = Vec::with_capacity(arcs.len() / 2 + 1);
        for (at, &key) in keys.iter().enumerate() {
            let next = keys.get(at + 1).copied().unwrap_or(keys[0]);
            events.push(Event(key as u32));
            if !Event(key as u32).leaves() && Event(next as u32).leaves() {
                let (from, to) = ((key >> 32) as u32, (next >> 32) as u32);
                let turn = from.wrapping_add(to.wrapping_sub(from) / 2);
                peaks.push(Peak { events: events.len() as u32, turn });
            }
        }
        if keys.is_empty() {
            peaks.push(Peak { events: events.len() as u32, turn: 0 });
        }
        Self { arcs, events, peaks }
    }

    /// How many rows are inside at some turn.
    pub fn len(&self) -> usize {
        self.arcs.len()
    }

    pub fn rows(&self) -> impl Iterator<Item = u32> {
        self.arcs.iter().map(|&(row, _)| row)
    }

    pub fn inside(&self, turn: u32) -> impl Iterator<Item = u32> {
        self.arcs.iter().filter(move |(_, arc)| arc.contains(turn)).map(|&(row, _)| row)
    }

    /// Each peak's turn, with the sum of a value over the rows inside.
    pub fn sums<T>(&self, value: impl Fn(u32) -> T) -> impl Iterator<Item = (u32, T)>
    where
        T: Copy + Default + Add<Output = T> + Sub<Output = T>,
    {
        let (mut sum, mut done) = (T::default(), 0);
        self.peaks.iter().map(move |peak| {
            for event in &self.events[done..peak.events as usize] {
                let value = value(event.row());
                sum = if event.leaves() { sum - value } else { sum + value };
            }
            done = peak.events as usize;
            (peak.turn, sum)
        })
    }

    /// The turn at which the most weight is inside, and that weight.
    pub fn heaviest(&self, weight: impl Fn(u32) -> f64) -> (u32, f64) {
        self.sums(weight).max_by(|a, b| a.1.total_cmp(&b.1)).expect("a ring has a peak")
    }
}
