//! Spending a write's earnings on a better solution.

use crate::core::repair::crew::Crew;
use crate::core::repair::moves::adopt::Trial;
use crate::core::repair::moves::job::{Job, Proposal};
use crate::core::repair::moves::reconsider;
use crate::core::repair::params::Scope;
use crate::core::repair::params::policy::*;
use crate::core::repair::params::reconsider::CHOSEN_A_WINDOW;
use crate::core::repair::space::{Item, Place};
use crate::core::repair::state::State;
use crate::core::repair::work::{Outcome, Scheduler, Worker};

/// A way to improve the solution.
#[derive(Clone)]
pub enum Task {
    Search(Place),
    Offer(u32),
    Retire(u32),
    Swap,
}

#[derive(Default)]
pub struct Search {
    pub tasks: Scheduler<Task>,
    /// How many more offers have failed than their successes make up for.
    failed_offers: f64,
}

impl Search {
    /// Whether to try a new candidate that might replace a few. Among sparse demands that often
    /// works. Where it does not, only a sample is tried, and windows get the work.
    pub fn wants_offer(&mut self, state: &State) -> bool {
        self.failed_offers = (self.failed_offers - SAMPLED_OFFERS).max(0.0);
        let is_wanted = self.failed_offers < MOST_FAILED_OFFERS;
        self.failed_offers += f64::from(is_wanted);
        is_wanted || state.instance.totals().unusual_costs > 0
    }

    /// Does the tasks that wait, and then searches at `spare` places. In a large solution, searches
    /// are left to the crew.
    pub fn run(
        &mut self,
        state: &mut State,
        (spare, scope): (&[Place], &Scope),
        (edits, work_an_edit): (usize, u64),
        (crew, now): (&mut Crew, u64),
        worker: &mut Worker,
    ) {
        // Relocations all reach for the same best gains, and would spoil each other.
        let is_large = state.cover.len() >= LEAST_CHOSEN_TO_DEFER && !state.goal().is_partial();
        let is_large = is_large && !self.tasks.is_in_streak();
        let mut room = if is_large { state.cover.len() / CHOSEN_A_DEFERRED_SEARCH } else { 0 };
        let spare = spare.iter().copied().map(Task::Search);
        self.tasks.run(edits, work_an_edit, spare, |task| match task {
            Task::Search(place) if room > 0 => {
                room -= 1;
                let job = Job::Search { place, spared: None, scope: scope.clone() };
                crew.plan(job, now + EDITS_A_DEFERRED_SEARCH, &mut worker.random);
                None
            }
            task => Some(judge(state, scope, worker, |state, worker| match task {
                Task::Search(place) => {
                    let job = Job::Search { place, spared: None, scope: scope.clone() };
                    let proposal = job.run(state, worker);
                    reconsider::dear_candidates(state, proposal.ground(), scope, worker);
                }
                Task::Offer(candidate) => {
                    reconsider::offer(state, candidate, Some(scope), worker);
                    self.failed_offers -=
                        OFFERS_A_SUCCESS * f64::from(state.cover.holds(candidate));
                }
                Task::Retire(candidate) => reconsider::retire(state, candidate, scope, worker),
                Task::Swap => while reconsider::swap(state, worker) {},
            })),
        });
    }

    /// Takes what the crew found with this much work.
    pub fn adopt(
        &mut self,
        state: &mut State,
        (proposal, work): (&Proposal, u64),
        scope: &Scope,
        worker: &mut Worker,
    ) {
        let outcome = judge(state, scope, worker, |state, worker| {
            proposal.adopt(state, worker);
            reconsider::dear_candidates(state, proposal.ground(), scope, worker);
        });
        self.tasks.settle(Outcome { work: outcome.work + work, ..outcome });
    }
}

/// Runs a move. Where much is gained there is more to gain, so it leads to searches at some of the
/// candidates that it chose.
fn judge(
    state: &mut State,
    scope: &Scope,
    worker: &mut Worker,
    run: impl FnOnce(&mut State, &mut Worker),
) -> Outcome<Task> {
    let trial = Trial::begin(state);
    let work = worker.work_of(|worker| run(state, worker));
    let mut new = state.newly_chosen(trial.steps(state));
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
