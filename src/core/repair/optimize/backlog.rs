//! The places where writes have left work for the background, and the search that starts there.

use std::cmp::Ordering;
use std::collections::VecDeque;
use std::mem::take;
use std::sync::Arc;
use std::time::Instant;

use parking_lot::Mutex;

use super::Publish;
use crate::core::repair::model::{Improvement, Repricing};
use crate::core::repair::moves::neighbourhood::Neighbourhood;
use crate::core::repair::moves::{adopt, tile};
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
        let mut is_tiled = ByHandle::default();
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
            let window = Neighbourhood::around(state, place, None, &Scope::HIGH, worker);
            let proposals = window.map(|it| it.solve(state.space(), &Scope::HIGH, worker));
            for exchange in proposals.into_iter().flatten() {
                let is_kept = adopt::exchange(state, &exchange, Ordering::Greater, worker);
                found.exchanges.extend(is_kept.then_some(exchange));
            }
            state.cover.log.clear();
            found.repricings.extend(tile_once(state, place, &mut is_tiled, worker));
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

/// Under a budget or a target, no tile proves anything by itself.
fn tile_once(
    state: &mut State,
    place: Place,
    is_tiled: &mut ByHandle<bool>,
    worker: &mut Worker,
) -> Option<Repricing> {
    let nearest = *state.space().demands_near(place, 1, worker).first()?;
    if state.goal().is_partial() || is_tiled.get(nearest) {
        return None;
    }
    let (repricing, demands) = tile::around(state, place, &TileSize::LIVE, worker);
    demands.into_iter().for_each(|demand| _ = is_tiled.set(demand, true));
    let mut repricing = repricing?;
    adopt::repricing(state, &repricing, worker);
    // The engine may have taken writes by the time that it gets this.
    repricing.candidates = None;
    Some(repricing)
}
