//! The places where writes have left work for the background, and the search that starts there.

use std::collections::VecDeque;
use std::mem::take;
use std::sync::Arc;
use std::time::Instant;

use parking_lot::Mutex;

use super::Publish;
use crate::core::repair::model::Improvement;
use crate::core::repair::moves::job::{Job, Proposal};
use crate::core::repair::params::backlog::*;
use crate::core::repair::params::optimize::REPORTING_PAUSE;
use crate::core::repair::params::{Scope, TileSize};
use crate::core::repair::sets::ByHandle;
use crate::core::repair::space::{Item, Place};
use crate::core::repair::state::State;
use crate::core::repair::work::Worker;

/// The newest place comes last. An engine shares it with its searches, which give back what they
/// did not reach.
#[derive(Clone, Default)]
pub struct Backlog(Arc<Mutex<VecDeque<Place>>>);

impl Backlog {
    /// The oldest places are forgotten once there are enough for several passes over the solution.
    pub fn extend(&self, places: impl Iterator<Item = Place>, state: &State) {
        let mut all = self.0.lock();
        all.extend(places);
        let excess = all.len().saturating_sub(LEAST_ROOM + state.cover.len() / CHOSEN_A_PLACE);
        all.drain(..excess);
    }

    /// Adds places for a few passes over these chosen candidates, which go by place.
    pub fn extend_over(&self, chosen: &[u32], state: &State, worker: &mut Worker) {
        for _ in 0..PASSES {
            let groups = chosen.chunks(PASSES * CHOSEN_A_PLACE);
            let centres = groups.map(|group| group[worker.random.usize(..group.len())]);
            self.extend(centres.map(|it| state.space().place(Item::Candidate(it))), state);
        }
    }

    /// The places that a copy of the engine, made now, is to search.
    pub fn claim(&self) -> Claim {
        Claim { places: take(&mut self.0.lock()), backlog: self.clone() }
    }
}

pub struct Claim {
    places: VecDeque<Place>,
    backlog: Backlog,
}

impl Claim {
    /// Runs a window at each place and a tile wherever there has been none, until time runs out.
    pub fn search(mut self, state: &mut State, worker: &mut Worker, publish: Publish) {
        let (mut found, mut reported) = (Improvement::default(), Instant::now());
        let mut is_tiled = ByHandle::new(false);
        let mut report = |found: &mut Improvement, is_last: bool| {
            let is_news = !found.exchanges.is_empty() || !found.repricings.is_empty();
            if is_news && (is_last || reported.elapsed() > REPORTING_PAUSE) {
                publish(take(found));
                reported = Instant::now();
            }
        };
        while worker.meter.spend(1000).is_ok()
            && let Some(place) = self.places.pop_back()
        {
            let search = Job::Search { place, spared: None, scope: Scope::HIGH };
            if let Proposal::Exchanges { exchanges, .. } = search.run(state, worker) {
                found.exchanges.extend(exchanges);
            }
            state.cover.log.clear();
            // Under a budget or a target, no tile proves anything by itself.
            let nearest = state.space().demands_near(place, 1, worker).pop();
            if nearest.is_some_and(|demand| !is_tiled.get(demand) && !state.goal().is_partial())
                && let Proposal::Duals { demands, repricing } =
                    Job::TileAround(place, TileSize::LIVE).run(state, worker)
            {
                demands.into_iter().for_each(|demand| _ = is_tiled.set(demand, true));
                found.repricings.extend(repricing);
            }
            report(&mut found, false);
        }
        report(&mut found, true);
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        let mut all = self.backlog.0.lock();
        self.places.append(&mut all);
        *all = take(&mut self.places);
    }
}
