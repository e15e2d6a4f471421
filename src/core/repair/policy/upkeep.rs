//! Spending a write's earnings on the bound.

use std::collections::VecDeque;

use crate::core::repair::crew::Crew;
use crate::core::repair::moves::job::{Job, Proposal};
use crate::core::repair::params::TileSize;
use crate::core::repair::params::policy::*;
use crate::core::repair::sets::ByHandle;
use crate::core::repair::space::{Item, Place};
use crate::core::repair::state::State;
use crate::core::repair::sweep;
use crate::core::repair::work::{Outcome, Scheduler, Worker};

#[derive(Default)]
pub struct Upkeep {
    tiles: Scheduler<()>,
    /// Where the latest edits were.
    recent: VecDeque<Place>,
    /// How many tiles there have been, and the number of each demand's last.
    count: u32,
    last_tile: ByHandle<u32>,
    /// The marginal worth when the rate was last fitted, and the edits since.
    pub fitted: (f64, usize),
    /// Its mean over recent writes. One write's rests on two extremes, and jumps about.
    mean_worth: f64,
}

impl Upkeep {
    /// Forgets all that waits, after a write that went over the whole instance.
    pub fn start_over(&mut self, state: &State) {
        self.tiles.start_over();
        self.recent.clear();
        if state.goal().is_partial() {
            self.mean_worth = sweep::marginal_worth(state);
            self.fitted = (self.mean_worth, 0);
        }
    }

    /// Gives duals to demands that may have room.
    pub fn fill(&mut self, state: &mut State, demands: &[u32], worker: &mut Worker) {
        // On sparse data tiles gain as much for the work, and in a large instance no write waits for them.
        let large_and_sparse = ITEMS_A_DEFERRED_TILE..CROWDED_ITEMS_A_CHOSEN * state.cover.len();
        if large_and_sparse.contains(&state.space().len()) && !state.goal().is_partial() {
            return;
        }
        for &demand in demands {
            // Among huge ranges, even this can take long.
            let affords = self.tiles.has_savings(BOUND_WORK_AN_EDIT) || state.goal().is_partial();
            if affords && state.space().has(Item::Demand(demand)) {
                self.tiles.charge(worker.work_of(|worker| state.fill(demand, worker)));
            }
        }
    }

    /// Relaxes tiles near the edits. In a large instance they are left to the crew.
    pub fn run(
        &mut self,
        state: &mut State,
        (places, edits): (&[Place], usize),
        (crew, now): (&mut Crew, u64),
        worker: &mut Worker,
    ) {
        self.recent.extend(places);
        self.recent.drain(..self.recent.len().saturating_sub(RECENT_PLACES));
        if state.goal().is_partial() {
            self.follow_margin(state, places.len(), worker);
        }
        let mut tiles = std::mem::take(&mut self.tiles);
        let mut room = state.space().len() / ITEMS_A_DEFERRED_TILE;
        let spare = if state.is_proven_optimal() { 0 } else { places.len() };
        tiles.run(edits, BOUND_WORK_AN_EDIT, std::iter::repeat_n((), spare), |()| {
            let Some(place) = self.stalest(state, worker) else { return Some(Outcome::of(0)) };
            let job = Job::TileAround(place, TileSize::LIVE);
            if room > 0 {
                room -= 1;
                crew.plan(job, now + EDITS_A_DEFERRED_TILE, &mut worker.random);
                return None;
            }
            Some(Outcome::of(worker.work_of(|worker| self.note(&job.run(state, worker)))))
        });
        self.tiles = tiles;
    }

    /// Takes what the crew found with this much work.
    pub fn adopt(&mut self, state: &mut State, found: (&Proposal, u64), worker: &mut Worker) {
        let work = found.1 + worker.work_of(|worker| found.0.adopt(state, worker));
        self.note(found.0);
        self.tiles.settle(Outcome::of(work));
    }

    fn note(&mut self, tile: &Proposal) {
        self.count = self.count.wrapping_add(1);
        tile.ground().iter().for_each(|&demand| _ = self.last_tile.set(demand, self.count));
    }

    /// Of a few recent edits, takes the one whose ground has waited longest for a tile.
    fn stalest(&mut self, state: &State, worker: &mut Worker) -> Option<Place> {
        let first = self.recent.len().saturating_sub(PLACES_COMPARED);
        let at = (first..self.recent.len()).min_by_key(|&at| {
            let nearest = state.space().demands_near(self.recent[at], 1, worker).into_iter();
            nearest.map(|demand| self.last_tile.get(demand)).max()
        })?;
        self.recent.drain(first..).nth(at - first)
    }

    /// Fits the rate anew if the margin has drifted, and enough edits have come to pay for that.
    fn follow_margin(&mut self, state: &mut State, edits: usize, worker: &mut Worker) {
        let paid =
            |edits| (edits * ITEMS_A_REFITTING_EDIT) as f64 / state.space().len().max(1) as f64;
        let is_smoothed = state.space().len() >= LEAST_ITEMS_TO_SMOOTH;
        let share = if is_smoothed { paid(edits).min(1.0) } else { 1.0 };
        self.mean_worth = share * sweep::marginal_worth(state) + (1.0 - share) * self.mean_worth;
        let (worth, (fitted, age)) = (self.mean_worth, self.fitted);
        self.fitted.1 += edits;
        let has_drifted = worth > MOST_DRIFT * fitted || fitted > MOST_DRIFT * worth;
        if has_drifted && paid(age + edits) >= 1.0 {
            sweep::refit_rate(state, worker);
            self.fitted = (worth, 0);
        }
    }
}
