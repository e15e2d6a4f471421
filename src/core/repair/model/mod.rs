//! The plain values that every other part speaks in: the goal, a matrix, and proposed changes.

mod goal;
mod lists;
mod matrix;

use super::sets::{ByHandle, DisjointSets};
pub use goal::Goal;
pub(super) use goal::{Difference, Proof, ROUNDING};
pub(super) use lists::Lists;
pub(super) use matrix::{Excerpt, Matrix, gather};

/// A better solution or certificate for parts of an instance, for
/// [`Repair::adopt`](super::Repair::adopt).
#[derive(Clone, Debug, Default)]
pub struct Improvement {
    /// Each stands alone: one that is outdated does not spoil the others.
    pub(crate) exchanges: Vec<Exchange>,
    /// These stand alone too.
    pub(crate) repricings: Vec<Repricing>,
    /// In the place of exchanges, where sites go anywhere.
    pub(crate) resitings: Vec<Resiting>,
}

/// Sites to place, by the user's coordinates, and placed ones to close, by where their centres lie
/// along the axes.
#[derive(Clone, Debug)]
pub(crate) struct Resiting {
    pub add: Vec<[f64; 2]>,
    pub remove: Vec<[f64; 3]>,
}

/// Candidates to choose, and others that they make needless.
#[derive(Clone, Debug, Default)]
pub(crate) struct Exchange {
    pub add: Vec<u32>,
    pub remove: Vec<u32>,
}

impl Exchange {
    /// Cuts it into pieces that stand alone. `at_stake` gives a candidate's demands that are
    /// short without all of its candidates.
    pub fn split(self, mut at_stake: impl FnMut(u32) -> Vec<u32>) -> Vec<Exchange> {
        let changed = [&self.add[..], &self.remove[..]].concat();
        let (mut sets, mut last_server) =
            (DisjointSets::new(changed.len()), ByHandle::new(u32::MAX));
        for (at, &candidate) in (0..).zip(&changed) {
            for demand in at_stake(candidate) {
                match last_server.set(demand, at) {
                    u32::MAX => {}
                    other => sets.join(at, other),
                }
            }
        }
        let piece = |group: Vec<u32>| {
            let (add, remove): (Vec<_>, Vec<_>) =
                group.into_iter().partition(|&at| (at as usize) < self.add.len());
            Exchange { add: gather(&changed, &add), remove: gather(&changed, &remove) }
        };
        sets.groups(0..changed.len() as u32).into_iter().map(piece).collect()
    }
}

/// New duals for some distinct demands; 0 for none.
#[derive(Clone, Debug, Default)]
pub(crate) struct Repricing {
    pub duals: Vec<(u32, f64)>,
    /// With a new rate, they replace all the duals.
    pub rate: Option<f64>,
    /// Whether the demands lie together, so that their candidates can be found all at once.
    pub is_local: bool,
}
