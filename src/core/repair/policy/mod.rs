//! Which moves run after an ordinary write, where, and for how long.
//!
//! The engine tells the policy of each edit. Once the solution is mended, the policy takes the
//! obvious gains, catches up on any upheaval, and then spends what the write earned.

mod search;
mod upkeep;

use std::mem::take;

use super::crew::Crew;
use super::moves::job::Proposal;
use super::moves::reconsider;
use super::optimize::Backlog;
use super::params::policy::*;
use super::params::{Effort, Scope, TileSize};
use super::sets::ByHandle;
use super::space::{Item, Place};
use super::state::{Reason, State};
use super::sweep;
use super::work::{Outcome, Scheduler, Worker};
use search::{Search, Task};
use upkeep::Upkeep;

/// What one write has done.
#[derive(Clone, Default)]
struct Write {
    /// Where its edits were.
    places: Vec<Place>,
    /// Work for this many more edits.
    extra_edits: usize,
    /// Demands that may have room for a higher dual.
    roomy: Vec<u32>,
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
    /// Has the searches that are made after the answer.
    pub crew: Crew,
    /// How many edits there have been. The crew's jobs are due by this clock.
    edits: u64,
    write: Write,
    solution: Search,
    bound: Upkeep,
    /// Solves small instances whole.
    whole: Scheduler<()>,
}

impl Policy {
    /// Forgets all that waits, after a write that went over the whole instance.
    pub fn start_over(&mut self, state: &State) {
        self.crew = Crew::default();
        self.solution.tasks.start_over();
        self.bound.start_over(state);
    }

    /// Notes a demand that is about to go.
    pub fn demand_leaves(&mut self, state: &State, demand: u32, worker: &mut Worker) {
        let place = state.space().place(Item::Demand(demand));
        self.write.touch(place);
        let (instance, lost) = (&state.instance, state.dual.value(demand));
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
                self.solution.tasks.push_urgent(Task::Retire(server));
            }
        }
    }

    pub fn demand_came(&mut self, state: &State, demand: u32) {
        let place = state.space().place(Item::Demand(demand));
        self.write.touch(place);
        self.write.roomy.push(demand);
        if state.cover.is_short(demand) && !state.goal().is_partial() {
            self.solution.tasks.push(Task::Search(place));
        }
    }

    /// Notes a candidate that is about to go, or with `stays` to change.
    pub fn candidate_leaves(&mut self, state: &State, candidate: u32, stays: bool) {
        let (instance, place) = (&state.instance, state.space().place(Item::Candidate(candidate)));
        self.write.touch(place);
        if state.cover.holds(candidate) {
            self.solution.tasks.push(Task::Search(place));
            self.write.extra_edits += EDITS_A_LOST_CHOICE;
            if stays {
                return self.solution.tasks.push_urgent(Task::Retire(candidate));
            }
        }
        let is_full = state.dual.load(candidate) > NEARLY_FULL * instance.cost(candidate);
        if is_full || instance.is_pinned(candidate) {
            let keys = state.space().keys_of(candidate);
            let is_witness = |&&key: &&u32| instance.has_reason(key, Reason::Witness);
            if keys.iter().filter(is_witness).count() > UPHEAVAL {
                self.write.released.extend(state.cover.vouched_for_by(instance, &keys));
            }
            self.write.roomy.extend(keys);
        }
    }

    pub fn candidate_came(&mut self, state: &State, candidate: u32, keys: &[u32]) {
        let place = state.space().place(Item::Candidate(candidate));
        self.write.touch(place);
        let has_reason =
            |reason| keys.iter().filter(move |&&it| state.instance.has_reason(it, reason));
        let relief = match state.instance.totals().unusual_costs {
            0 => has_reason(Reason::Witness).count() as f64,
            _ => state.instance.cost_of(&state.cover.vouched_for_by(&state.instance, keys)),
        } / state.instance.cost(candidate);
        if relief > PROMISING || state.cover.holds(candidate) {
            self.solution.tasks.push(Task::Search(place));
        }
        if relief > OBVIOUS {
            self.write.obvious.push(candidate);
        } else if relief > 1.0 && self.solution.wants_offer(state) {
            self.solution.tasks.push_urgent(Task::Offer(candidate));
        }
    }

    /// Improves a mended solution, whose log holds this write alone.
    pub fn improve(&mut self, state: &mut State, worker: &mut Worker) {
        let write = take(&mut self.write);
        let mended = state.newly_chosen(&state.cover.log);
        self.edits += write.places.len() as u64;
        if self.effort == Effort::Background {
            self.put_off(state, &write, &mended, worker);
        } else {
            self.search(state, write, mended, worker);
        }
        // A certificate can come to prove less than none does.
        if state.strength() < 0.0 {
            state.clear_duals(0.0, worker);
            self.bound.fitted.0 = 0.0;
        }
    }

    /// Leaves all but the obvious gains to the background.
    fn put_off(&mut self, state: &mut State, write: &Write, mended: &[u32], worker: &mut Worker) {
        self.take_obvious_gains(state, &write.obvious, worker);
        self.adopt_what_is_due(state, worker);
        let planned = self.solution.tasks.drain().filter_map(|task| match task {
            Task::Search(place) => Some(place),
            _ => None,
        });
        self.backlog.extend(write.places.first().copied().into_iter().chain(planned), state);
        if write.is_upheaval(mended) {
            self.backlog.extend_over(mended, state, worker);
        }
    }

    fn search(&mut self, state: &mut State, write: Write, mended: Vec<u32>, worker: &mut Worker) {
        let edits = write.places.len();
        // Those that needed a new candidate come first.
        sweep::fill_witnesses(state, &mended, worker);
        self.bound.fill(state, &write.roomy, worker);
        if self.effort != Effort::Low {
            self.take_obvious_gains(state, &write.obvious, worker);
        }
        let taken = write.obvious.iter().filter(|&&candidate| state.cover.holds(candidate));
        let earning = edits + EDITS_AN_OBVIOUS_GAIN * taken.count();
        let upheaval = if write.is_upheaval(&mended) { mended } else { Vec::new() };
        self.catch_up(state, upheaval, write.released, worker);
        self.adopt_what_is_due(state, worker);

        let Self { effort, crew, solution, bound, .. } = self;
        let is_partial = state.goal().is_partial();
        if *effort == Effort::Low || state.is_proven_optimal() {
            solution.tasks.clear();
        } else {
            let earnings =
                (earning + write.extra_edits, effort.work_an_edit(is_partial, state.cover.len()));
            let spare = (&write.places[..], &effort.scope(is_partial));
            solution.run(state, spare, earnings, (crew, self.edits), worker);
        }
        bound.run(state, (&write.places, earning), (crew, self.edits), worker);

        self.whole.clear();
        let is_small = state.space().len() <= MOST_ITEMS_SOLVED_WHOLE;
        if is_small && edits > 0 && self.effort != Effort::Low && !state.is_proven_optimal() {
            self.whole.push(());
        }
        self.whole.run(edits, WHOLE_WORK_AN_EDIT, std::iter::empty(), |()| {
            let solve = |worker: &mut Worker| sweep::polish(state, WORK_OF_A_WHOLE_SOLVE, worker);
            Some(Outcome::of(worker.work_of(solve)))
        });
    }

    /// Takes what the crew has found since earlier writes.
    fn adopt_what_is_due(&mut self, state: &mut State, worker: &mut Worker) {
        let scope = self.effort.scope(state.goal().is_partial());
        for (proposal, work) in self.crew.collect(self.edits) {
            match proposal {
                Proposal::Duals { .. } => self.bound.adopt(state, (&proposal, work), worker),
                // The effort has been lowered meanwhile.
                _ if self.effort == Effort::Low => self.solution.tasks.settle(Outcome::of(work)),
                _ => self.solution.adopt(state, (&proposal, work), &scope, worker),
            }
        }
    }

    /// These never wait, whatever the savings. Each takes work in step with what it replaces.
    fn take_obvious_gains(&mut self, state: &mut State, offers: &[u32], worker: &mut Worker) {
        for &candidate in offers {
            reconsider::offer(state, candidate, None, worker);
            self.solution.tasks.push_urgent(Task::Offer(candidate));
        }
        if state.goal().is_partial() && state.instance.totals().unusual_costs == 0 {
            while reconsider::swap(state, worker) {}
        } else if state.goal().is_partial() {
            // With unequal costs a swap can fail, and would fail again after every write.
            self.solution.tasks.push_urgent(Task::Swap);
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
}
