//! What each candidate is worth at the margin, under a budget or a target.

use super::instance::Instance;
use crate::core::repair::sets::{ByHandle, Ranking};

/// A candidate's *worth* is the weight that it serves and no other chosen candidate does: what
/// choosing it would gain, or dropping it would lose. Rounding can make it drift, so it guides
/// choices and proves nothing. Pinned candidates are not ranked.
#[derive(Clone, Default)]
pub struct Margins {
    worths: ByHandle<f64>,
    /// The candidates that are not chosen, by worth for their cost.
    gains: Ranking,
    /// The chosen ones, by the negative of that.
    losses: Ranking,
}

impl Margins {
    pub fn worth(&self, candidate: u32) -> f64 {
        self.worths.get(candidate)
    }

    /// The candidates that would serve more, each with its worth for its cost, the best first.
    pub fn best_gains(&self) -> impl Iterator<Item = (u32, f64)> {
        self.gains.iter().take_while(|&(_, ratio)| ratio > 0.0)
    }

    /// The chosen candidates likewise, the least missed first.
    pub fn least_losses(&self) -> impl Iterator<Item = (u32, f64)> {
        self.losses.iter().map(|(candidate, ratio)| (candidate, -ratio))
    }

    pub fn enter(&mut self, instance: &Instance, candidate: u32, worth: f64, is_chosen: bool) {
        self.worths.set(candidate, worth);
        let ratio = (!instance.is_pinned(candidate)).then(|| worth / instance.cost(candidate));
        self.gains.set(candidate, ratio.filter(|_| !is_chosen));
        self.losses.set(candidate, ratio.filter(|_| is_chosen).map(|ratio| -ratio));
    }

    pub fn remove(&mut self, candidate: u32) {
        self.gains.set(candidate, None);
    }

    /// Adds to the worth of every candidate for which a demand counts, given its servers.
    pub fn credit(
        &mut self,
        instance: &Instance,
        demand: u32,
        servers: &[u32],
        weight: f64,
    ) -> usize {
        let all;
        let credited = match servers {
            _ if weight == 0.0 => &[],
            [] => {
                all = instance.space.candidates_of(demand);
                &all[..]
            }
            [_] => servers,
            _ => &[],
        };
        for &candidate in credited {
            let worth = self.worth(candidate) + weight;
            self.worths.set(candidate, worth);
            if self.gains.get(candidate).is_some() {
                self.gains.set(candidate, Some(worth / instance.cost(candidate)));
            } else if self.losses.get(candidate).is_some() {
                self.losses.set(candidate, Some(-worth / instance.cost(candidate)));
            }
        }
        instance.space.lookup_work(credited.len()) + 20 * credited.len()
    }
}
