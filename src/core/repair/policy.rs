//! Which moves run after an ordinary write, where, and for how long.
//!
//! The engine tells the policy of each edit. Once the solution is mended, the policy takes the
//! obvious gains, catches up on any upheaval, and then spends what the write earned.

use std::collections::VecDeque;
use std::mem::take;

use super::moves::adopt::{self, Trial};
use super::moves::{neighbourhood, reconsider, tile};
use super::optimize::Backlog;
use super::params::policy::*;
use super::params::reconsider::CHOSEN_A_WINDOW;
use super::params::{Effort, Scope, TileSize};
use super::sets::ByHandle;
use super::space::{Item, Place};
use super::state::{Admission, Reason, State};
use super::sweep;
use super::work::{Outcome, Scheduler, Worker};

/// A way to improve the solution.
#[derive(Clone)]
enum Task {
    Search(Place),
    Offer(u32),
    Retire(u32),
    Swap,
}

/// What one write has done.
#[derive(Clone, Default)]
struct Write {
    /// Where its edits were.
    places: Vec<Place>,
    /// Work for this many more edits.
    extra_edits: usize,
    /// Demands that may have room for a higher dual.
    roomy: Vec<u32>,
    /// Where duals fell, which leaves room for those of the nearest demands.
    eased: Vec<Place>,
    /// New candidates that may replace many chosen ones.
    obvious: Vec<u32>,
    /// Chosen candidates that lay inside a full one that went, and that held their duals down.
    released: Vec<u32>,
}

impl Write {
    /// An item that changes where it is counts as one edit.
    fn touch(&mut self, place: Place) {
        self.places.extend((self.places.last() != Some(&place)).then_some(place));
    }

    /// Whether mending chose far more than the one candidate that each edit may well need.
    fn is_upheaval(&self, mended: &[u32]) -> bool {
        mended.len() > UPHEAVAL + self.places.len()
    }
}

#[derive(Default)]
pub struct Policy {
    pub effort: Effort,
    /// Filled only at [`Effort::Background`].
    pub backlog: Backlog,
    write: Write,
    solution: Scheduler<Task>,
    bound: Scheduler<()>,
    /// Solves small instances whole.
    whole: Scheduler<()>,
    /// Where the latest edits were.
    recent: VecDeque<Place>,
    /// How many tiles there have been, and the number of each demand's last.
    tiles: u32,
    last_tile: ByHandle<u32>,
    /// The marginal worth when the rate was last fitted, and the edits since.
    fitted: (f64, usize),
}

impl Policy {
    /// Forgets all that waits, after a write that went over the whole instance.
    pub fn start_over(&mut self, state: &State) {
        self.solution.clear();
        self.recent.clear();
        if state.goal().is_partial() {
            self.fitted = (sweep::marginal_worth(state), 0);
        }
    }

    /// Notes a demand that is about to go.
    pub fn demand_leaves(&mut self, state: &State, demand: u32, worker: &mut Worker) {
        let place = state.space().place(Item::Demand(demand));
        self.write.touch(place);
        let (instance, lost) = (&state.instance, state.dual.value(demand));
        self.write.eased.extend((lost > 0.0).then_some(place));
        if lost == 0.0 || instance.totals().unusual_costs == 0 {
            return;
        }
        let candidates = state.space().candidates_of(demand);
        let cheapest = candidates.iter().map(|&it| instance.cost(it)).fold(f64::INFINITY, f64::min);
        for server in candidates.into_iter().filter(|&candidate| state.is_free(candidate)) {
            let (cost, load) = (instance.cost(server), state.dual.load(server) - lost);
            // A hub stops paying as its demands leave. Trying to do without it takes work in step
            // with its load, so that is done that much more rarely.
            let is_emptying_hub = cost > Scope::NORMAL.dear * cheapest
                && cost > DOUBTFUL * load
                && worker.random.f64() * load < TRIES * lost;
            if is_emptying_hub || 2.0 * lost >= cost {
                self.solution.push_urgent(Task::Retire(server));
            }
        }
    }

    pub fn demand_came(&mut self, state: &State, demand: u32) {
        let place = state.space().place(Item::Demand(demand));
        self.write.touch(place);
        self.write.roomy.push(demand);
        if state.cover.is_short(demand) && !state.goal().is_partial() {
            self.solution.push(Task::Search(place));
        }
    }

    /// Notes a candidate that is about to go, or with `stays` to change.
    pub fn candidate_leaves(&mut self, state: &State, candidate: u32, stays: bool) {
        let (instance, place) = (&state.instance, state.space().place(Item::Candidate(candidate)));
        self.write.touch(place);
        if state.cover.holds(candidate) {
            self.solution.push(Task::Search(place));
            self.write.extra_edits += EDITS_A_LOST_CHOICE;
            if stays {
                return self.solution.push_urgent(Task::Retire(candidate));
            }
        }
        let is_full = state.dual.load(candidate) > NEARLY_FULL * instance.cost(candidate);
        if is_full || instance.is_pinned(candidate) {
            let keys = state.space().keys_of(candidate);
            let inside = state.cover.vouched_for_by(instance, &keys);
            if inside.len() > UPHEAVAL {
                self.write.released.extend(inside);
            }
            self.write.roomy.extend(keys);
        }
    }

    pub fn candidate_came(&mut self, state: &State, candidate: u32, admission: &Admission) {
        let Admission { keys, lowered } = admission;
        let eased = lowered.iter().take(HEIRS);
        self.write.eased.extend(eased.map(|&demand| state.space().place(Item::Demand(demand))));
        let place = state.space().place(Item::Candidate(candidate));
        self.write.touch(place);
        let has_reason =
            |reason| keys.iter().filter(move |&&it| state.instance.has_reason(it, reason));
        let relief = match state.instance.totals().unusual_costs {
            0 => has_reason(Reason::Witness).count() as f64,
            _ => state.instance.cost_of(&state.cover.vouched_for_by(&state.instance, keys)),
        } / state.instance.cost(candidate);
        if relief > PROMISING || state.cover.holds(candidate) {
            self.solution.push(Task::Search(place));
        }
        if relief > OBVIOUS {
            self.write.obvious.push(candidate);
        } else if relief > 1.0 {
            self.solution.push_urgent(Task::Offer(candidate));
        }
    }

    /// Improves a mended solution, whose log holds this write alone.
    pub fn improve(&mut self, state: &mut State, worker: &mut Worker) {
        let write = take(&mut self.write);
        let mended = Self::newly_chosen(state, 0);
        if self.effort == Effort::Background {
            self.put_off(state, &write, &mended, worker);
        } else {
            self.search(state, write, mended, worker);
        }
        // A certificate can come to prove less than none does.
        if state.strength() < 0.0 {
            state.clear_duals(0.0, worker);
            self.fitted.0 = 0.0;
        }
    }

    /// Leaves all but the obvious gains to the background.
    fn put_off(&mut self, state: &mut State, write: &Write, mended: &[u32], worker: &mut Worker) {
        self.take_obvious_gains(state, &write.obvious, worker);
        let planned = self.solution.drain().filter_map(|task| match task {
            Task::Search(place) => Some(place),
            _ => None,
        });
        self.backlog.extend(write.places.first().copied().into_iter().chain(planned), state);
        if write.is_upheaval(mended) {
            self.backlog.extend_over(mended, state, worker);
        }
    }

    fn search(
        &mut self,
        state: &mut State,
        mut write: Write,
        mended: Vec<u32>,
        worker: &mut Worker,
    ) {
        let edits = write.places.len();
        self.fill(state, &mut write, &mended, worker);
        if self.effort != Effort::Low {
            self.take_obvious_gains(state, &write.obvious, worker);
        }
        let taken = write.obvious.iter().filter(|&&candidate| state.cover.holds(candidate));
        let earning = edits + EDITS_AN_OBVIOUS_GAIN * taken.count();
        let upheaval = if write.is_upheaval(&mended) { mended } else { Vec::new() };
        self.catch_up(state, upheaval, write.released, worker);
        self.improve_solution(state, &write.places, earning + write.extra_edits, worker);
        self.raise_bound(state, &write.places, earning, worker);

        self.whole.clear();
        let is_small = state.space().len() <= MOST_ITEMS_SOLVED_WHOLE;
        if is_small && edits > 0 && self.effort != Effort::Low && !state.is_proven_optimal() {
            self.whole.push(());
        }
        self.whole.run(edits, WHOLE_WORK_AN_EDIT, std::iter::empty(), |()| {
            Outcome::of(work_of(worker, |worker| {
                sweep::polish(state, WORK_OF_A_WHOLE_SOLVE, worker)
            }))
        });
    }

    /// The candidates that were chosen from this step of the log on, and still are.
    fn newly_chosen(state: &State, first_step: usize) -> Vec<u32> {
        let steps = state.cover.log[first_step..].iter().filter(|step| step.is_chosen);
        steps.map(|step| step.candidate).filter(|&candidate| state.is_free(candidate)).collect()
    }

    /// Gives duals to the demands that may have room, those that needed a new candidate first.
    fn fill(&mut self, state: &mut State, write: &mut Write, mended: &[u32], worker: &mut Worker) {
        sweep::fill_witnesses(state, mended, worker);
        for place in write.eased.drain(..) {
            if self.bound.has_savings(BOUND_WORK_AN_EDIT) {
                self.bound.charge(work_of(worker, |worker| {
                    write.roomy.extend(state.space().demands_near(place, HEIRS, worker));
                }));
            }
        }
        for demand in write.roomy.drain(..) {
            // Among huge ranges, even this can take long.
            let affords = self.bound.has_savings(BOUND_WORK_AN_EDIT) || state.goal().is_partial();
            if affords && state.space().has(Item::Demand(demand)) {
                self.bound.charge(work_of(worker, |worker| state.fill(demand, worker)));
            }
        }
    }

    /// These never wait, whatever the savings. Each takes work in step with what it replaces.
    fn take_obvious_gains(&mut self, state: &mut State, offers: &[u32], worker: &mut Worker) {
        for &candidate in offers {
            reconsider::offer(state, candidate, None, worker);
            self.solution.push_urgent(Task::Offer(candidate));
        }
        if state.goal().is_partial() && state.instance.totals().unusual_costs == 0 {
            while reconsider::swap(state, worker) {}
        } else if state.goal().is_partial() {
            // With unequal costs a swap can fail, and would fail again after every write.
            self.solution.push_urgent(Task::Swap);
        }
    }

    /// Sweeps over the ground on which mending chose many candidates, or duals were released.
    fn catch_up(
        &mut self,
        state: &mut State,
        mended: Vec<u32>,
        mut upset: Vec<u32>,
        worker: &mut Worker,
    ) {
        upset.extend(&mended);
        upset.retain(|&candidate| state.cover.holds(candidate));
        if upset.is_empty() {
            return;
        }
        let mut is_upset = ByHandle::default();
        for demand in upset.iter().flat_map(|&candidate| state.space().demands_of(candidate)) {
            is_upset.set(demand, true);
        }
        let mut demands = Vec::from_iter(is_upset.iter().map(|(demand, _)| demand));
        if demands.len() > TileSize::LIVE.rows {
            demands = state.space().demands();
            demands.retain(|&demand| is_upset.get(demand));
        }
        sweep::tiles(state, &demands, worker);
        if !mended.is_empty() && self.effort != Effort::Low {
            let work = CATCHING_UP_A_CANDIDATE * mended.len() as u64;
            sweep::windows(state, work, |_| mended.clone(), worker);
        }
    }

    fn improve_solution(
        &mut self,
        state: &mut State,
        places: &[Place],
        edits: usize,
        worker: &mut Worker,
    ) {
        if self.effort == Effort::Low || state.is_proven_optimal() {
            return self.solution.clear();
        }
        let (scope, spare) = (
            self.effort.scope(state.goal().is_partial()),
            places.iter().copied().map(Task::Search),
        );
        let work_an_edit = self.effort.work_an_edit(state.goal().is_partial());
        self.solution.run(edits, work_an_edit, spare, |task| perform(state, task, &scope, worker));
    }

    fn raise_bound(
        &mut self,
        state: &mut State,
        places: &[Place],
        edits: usize,
        worker: &mut Worker,
    ) {
        self.recent.extend(places.iter().rev().take(RECENT_PLACES));
        self.recent.drain(..self.recent.len().saturating_sub(RECENT_PLACES));
        if state.goal().is_partial() {
            self.follow_margin(state, places.len(), worker);
        }
        let mut bound = take(&mut self.bound);
        let spare =
            std::iter::repeat_n((), if state.is_proven_optimal() { 0 } else { places.len() });
        bound.run(edits, BOUND_WORK_AN_EDIT, spare, |()| {
            Outcome::of(work_of(worker, |worker| self.relax_a_tile(state, worker)))
        });
        self.bound = bound;
    }

    /// Relaxes the tile around the recent edit whose ground has waited longest for one.
    fn relax_a_tile(&mut self, state: &mut State, worker: &mut Worker) {
        let last_tile = |place: &&Place| {
            let nearest = state.space().demands_near(**place, 1, worker).into_iter();
            nearest.map(|demand| self.last_tile.get(demand)).max()
        };
        let Some(&place) = self.recent.iter().min_by_key(last_tile) else { return };
        let (repricing, demands) = tile::around(state, place, &TileSize::LIVE, worker);
        repricing.iter().for_each(|repricing| adopt::repricing(state, repricing, worker));
        self.tiles = self.tiles.wrapping_add(1);
        demands.into_iter().for_each(|demand| _ = self.last_tile.set(demand, self.tiles));
    }

    /// Fits the rate anew if the margin has drifted, and enough edits have come to pay for that.
    fn follow_margin(&mut self, state: &mut State, edits: usize, worker: &mut Worker) {
        let (worth, (fitted, age)) = (sweep::marginal_worth(state), self.fitted);
        self.fitted.1 += edits;
        let has_drifted = worth > MOST_DRIFT * fitted || fitted > MOST_DRIFT * worth;
        if has_drifted && (age + edits) * ITEMS_A_REFITTING_EDIT >= state.space().len() {
            sweep::refit_rate(state, worker);
            self.fitted = (worth, 0);
        }
    }
}

fn work_of(worker: &mut Worker, job: impl FnOnce(&mut Worker)) -> u64 {
    let before = worker.meter.used();
    job(worker);
    worker.meter.used() - before
}

/// Does a task. Where much is gained there is more to gain, so it leads to searches at some of the
/// candidates that it chose.
fn perform(state: &mut State, task: Task, scope: &Scope, worker: &mut Worker) -> Outcome<Task> {
    let (trial, first_step) = (Trial::begin(state), state.cover.log.len());
    let work = work_of(worker, |worker| match task {
        Task::Search(place) => {
            let freed = neighbourhood::search(state, place, None, scope, worker);
            reconsider::dear_candidates(state, &freed, scope, worker);
        }
        Task::Offer(candidate) => reconsider::offer(state, candidate, Some(scope), worker),
        Task::Retire(candidate) => reconsider::retire(state, candidate, scope, worker),
        Task::Swap => while reconsider::swap(state, worker) {},
    });
    let mut new = Policy::newly_chosen(state, first_step);
    if new.is_empty() {
        return Outcome::of(work);
    }
    let difference = trial.difference(state);
    let saved =
        difference.removed_cost - difference.added_cost + state.dual.rate * difference.weight;
    // A few very dear candidates elsewhere must not make every gain look like nothing.
    let local_cost = scope.dear * state.instance.cost_of(&new) / new.len() as f64;
    let gain = saved.max(0.0) / local_cost.min(state.cover.cost() / state.cover.len() as f64);
    let count = ((gain * LEADS_A_GAIN).min(MOST_LEADS) + worker.random.f64()) as usize;
    worker.random.shuffle(&mut new);
    new.truncate(count + new.len() / CHOSEN_A_WINDOW);
    let leads = new.into_iter().map(|it| Task::Search(state.space().place(Item::Candidate(it))));
    Outcome { work, gain, leads: leads.collect() }
}
