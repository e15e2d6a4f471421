//! Where a further site would serve the most, under a budget or a target.

use foldhash::fast::FixedState;
use hashbrown::HashMap;

use super::ground::Ground;
use crate::core::repair::params::anywhere::CELLS_A_SITE;
use crate::core::repair::sets::Ranking;

/// A *gap* is a cell with unserved weight. Its *promise* is a hopeful guess at what a site there
/// would gain: it rises with each point that opens, and is corrected only once it leads, as in the
/// lazy greedy algorithm (Minoux, 1978).
#[derive(Clone)]
pub struct Gaps<G: Ground> {
    by_cell: HashMap<[u64; 3], u32, FixedState>,
    /// For each gap, how many unserved points it has, and a place in it.
    gaps: Vec<(u32, G::Point)>,
    vacant: Vec<u32>,
    promises: Ranking,
}

impl<G: Ground> Default for Gaps<G> {
    fn default() -> Self {
        let (by_cell, gaps, vacant, promises) = Default::default();
        Self { by_cell, gaps, vacant, promises }
    }
}

impl<G: Ground> Gaps<G> {
    pub fn add(&mut self, ground: &G, point: &G::Point, weight: f64) {
        let gap = *self.by_cell.entry(ground.cell(point)).or_insert_with(|| {
            self.vacant.pop().unwrap_or_else(|| {
                self.gaps.push((0, *point));
                self.gaps.len() as u32 - 1
            })
        });
        self.gaps[gap as usize] = (self.gaps[gap as usize].0 + 1, *point);
        self.correct(gap, self.promises.get(gap).unwrap_or(0.0) + CELLS_A_SITE * weight);
    }

    pub fn remove(&mut self, ground: &G, point: &G::Point) {
        let cell = ground.cell(point);
        let gap = self.by_cell[&cell];
        self.gaps[gap as usize].0 -= 1;
        if self.gaps[gap as usize].0 == 0 {
            self.by_cell.remove(&cell);
            self.promises.set(gap, None);
            self.vacant.push(gap);
        }
    }

    /// Each gap with its promise, the highest first.
    pub fn best(&self) -> impl Iterator<Item = (u32, f64)> {
        self.promises.iter()
    }

    pub fn place(&self, gap: u32) -> G::Point {
        self.gaps[gap as usize].1
    }

    pub fn correct(&mut self, gap: u32, promise: f64) {
        self.promises.set(gap, Some(promise));
    }

    pub fn points(&self) -> usize {
        self.gaps.iter().map(|gap| gap.0 as usize).sum()
    }
}
