//! The general engine: one solution and one certificate on any [`Space`], for any [`Goal`].
//!
//! An ordinary write takes out what leaves and puts in what arrives, one edit at a time, mends, and
//! lets the [`Policy`] improve. A large write, a new goal and a restore all build the state anew
//! from the marks.

use std::sync::Arc;

use super::marks::Marks;
use super::model::{Goal, Improvement};
use super::moves::mend::mend;
use super::moves::{adopt, reconsider};
use super::optimize::{self, Optimizer};
use super::params::dual::{OVERLOAD, RESTORED_OVERLOAD};
use super::params::engine::*;
use super::params::{Effort, optimize::OPTIMIZING_BYTES};
use super::policy::Policy;
use super::sets::ByHandle;
use super::space::{Editable, Item, Space, Table, Update};
use super::state::{Instance, Reason, State};
use super::sweep;
use super::work::{Allowance, Meter, Worker};
use crate::core::index::grid::PREFETCHED;
use crate::core::journal::Journal;
use crate::core::{CandidateHandle, Changes, DemandHandle, Summary};

pub struct General {
    /// Between writes, the policy's crew may be reading it.
    state: Arc<State>,
    policy: Policy,
    worker: Worker,
}

impl General {
    /// An engine on an empty space. Its updates must be of that space's type.
    pub fn new(space: impl Space, effort: Effort) -> Self {
        let mut worker = Worker::new(Meter::unlimited(), 0);
        let state = State::new(Instance::new(Box::new(space), Goal::Cover), &[], &mut worker);
        let mut engine = Self { state: Arc::new(state), policy: Policy::default(), worker };
        engine.set_effort(effort);
        engine
    }

    /// A copy that shares nothing.
    pub fn fork(&self) -> Self {
        let mut copy = Self::new(Table::default(), self.policy.effort);
        copy.state = Arc::new(self.state.fork(true));
        copy
    }

    fn parts(&mut self) -> (&mut State, &mut Policy, &mut Worker) {
        (self.policy.crew.take_back(&mut self.state), &mut self.policy, &mut self.worker)
    }

    pub fn write<S: Editable>(
        &mut self,
        updates: impl ExactSizeIterator<Item = Update<S>>,
    ) -> Changes {
        if updates.len() < BULK_EDITS
            || updates.len() * ITEMS_A_BULK_EDIT < self.state.space().len()
        {
            let changes = self.logged(|state, policy, worker| {
                write_singly(state, policy, updates, worker);
            });
            self.policy.crew.start(&self.state);
            return changes;
        }
        let before = self.marks();
        // At low effort the user may have acted on the solution, unless there was none.
        let may_change =
            self.policy.effort != Effort::Low || self.state.free_candidates().is_empty();
        self.parts().0.instance.load(updates);
        self.rebuild(&before, OVERLOAD);
        self.improve_everywhere(may_change);
        before.changes_to(&self.marks())
    }

    /// Fills an empty engine and takes over the marks, mending only what does not hold.
    pub fn restore<S: Editable>(&mut self, puts: impl Iterator<Item = Update<S>>, marks: &Marks) {
        self.parts().0.instance.load(puts);
        self.rebuild(marks, RESTORED_OVERLOAD);
    }

    pub fn set_goal(&mut self, goal: Goal) -> Changes {
        if goal == self.state.goal() {
            return Changes::default();
        }
        let before = self.marks();
        self.parts().0.instance.goal = goal;
        self.rebuild(&before, OVERLOAD);
        self.improve_everywhere(true);
        before.changes_to(&self.marks())
    }

    /// Aims at a goal from these marks, and searches until the allowance is spent.
    pub fn solve(&mut self, goal: Goal, start: &Marks, allowance: &Allowance) {
        self.parts().0.instance.goal = goal;
        self.rebuild(start, OVERLOAD);
        let (state, _, worker) = self.parts();
        if goal.is_partial() {
            while reconsider::swap(state, worker) {}
            state.clear_duals(sweep::marginal_rate(state), worker);
        }
        let found = parking_lot::Mutex::new(Vec::new());
        optimize::optimize(state.fork(false), OPTIMIZING_BYTES, allowance, &|it| {
            found.lock().push(it)
        });
        found.into_inner().iter().for_each(|found| adopt::improvement(state, found, worker));
        if goal.is_partial() && state.strength() <= 0.0 && !allowance.is_cancelled() {
            sweep::refit_rate(state, worker);
        }
    }

    pub fn improve_everywhere(&mut self, may_change_solution: bool) {
        let (state, policy, worker) = self.parts();
        match policy.effort {
            Effort::Background => {
                policy.backlog.extend_over(&state.free_candidates(), state, worker)
            }
            _ => sweep::everywhere(state, may_change_solution, worker),
        }
        if state.strength() < 0.0 {
            state.clear_duals(0.0, worker);
        }
        state.cover.log = Vec::new();
        policy.start_over(state);
    }

    pub fn adopt(&mut self, improvement: &Improvement) -> Changes {
        self.logged(|state, _, worker| adopt::improvement(state, improvement, worker))
    }

    /// Runs a change, and returns its net effect.
    fn logged(&mut self, change: impl FnOnce(&mut State, &mut Policy, &mut Worker)) -> Changes {
        let (state, policy, worker) = self.parts();
        let rate = state.dual.rate;
        state.dual.journal = Some(Journal::default());
        change(state, policy, worker);
        let State { cover, dual, .. } = state;
        let mut journal = dual.journal.take().expect("set above");
        for step in std::mem::take(&mut cover.log) {
            journal.chose(CandidateHandle(step.candidate), step.is_chosen);
        }
        Changes { rate: (dual.rate != rate).then_some(dual.rate), ..journal.take_changes() }
    }

    /// Builds the solution and the certificate from as much of the marks as holds.
    fn rebuild(&mut self, marks: &Marks, overload: f64) {
        let (state, policy, worker) = self.parts();
        // Both loops go by place, not by handle, so that each step finds its memory cached.
        let is_marked = marks.chosen.iter().map(|chosen| (chosen.0, true)).collect::<ByHandle<_>>();
        let mut chosen = state.space().candidates();
        chosen.retain(|&candidate| is_marked.get(candidate) || state.instance.is_pinned(candidate));
        state.reset(&chosen, worker);
        mend(state, &[], worker);
        let is_rate = state.goal().is_partial() && marks.rate.is_finite() && marks.rate > 0.0;
        state.dual.rate = if is_rate { marks.rate } else { 0.0 };
        let duals = marks.weights.iter().map(|&(demand, dual)| (demand.0, dual));
        let duals = duals.filter(|&(_, dual)| dual > 0.0).collect::<ByHandle<_>>();
        for demand in state.space().demands() {
            state.dual.grant(&mut state.instance, demand, duals.get(demand), overload);
        }
        if state.strength() < 0.0 {
            state.clear_duals(0.0, worker);
        }
        state.cover.log = Vec::new();
        policy.start_over(state);
    }

    pub fn set_effort(&mut self, effort: Effort) {
        self.policy.effort = effort;
    }

    pub fn optimizer(&self) -> Optimizer {
        if self.state.is_proven_optimal() {
            return Optimizer::new(|_, _| {});
        }
        let (mut copy, claim) = (self.state.fork(true), self.policy.backlog.claim());
        let is_rate_kept_up = self.policy.effort != Effort::Background;
        Optimizer::new(move |allowance, publish| {
            let meter = Meter::of_time(allowance.until(allowance.deadline).into());
            let worker = &mut Worker::new(meter, copy.cover.len() as u64);
            claim.search(&mut copy, worker, publish);
            if copy.goal().is_partial() && (copy.dual.rate == 0.0 || !is_rate_kept_up) {
                copy.clear_duals(sweep::marginal_rate(&copy), worker);
            }
            optimize::optimize(copy, OPTIMIZING_BYTES, allowance, publish)
        })
    }

    pub fn marks(&self) -> Marks {
        let duals = self.state.dual.values().map(|(demand, dual)| (DemandHandle(demand), dual));
        let chosen = self.state.cover.chosen().into_iter().map(CandidateHandle).collect();
        Marks { chosen, weights: duals.collect(), cuts: Vec::new(), rate: self.state.dual.rate }
    }

    pub fn summary(&self) -> Summary {
        self.state.summary()
    }

    pub fn pinned_cost(&self) -> f64 {
        self.state.proof().pinned_cost
    }

    pub fn is_chosen(&self, candidate: CandidateHandle) -> bool {
        self.state.cover.holds(candidate.0)
    }

    pub fn chosen(&self) -> Vec<CandidateHandle> {
        self.state.cover.chosen().into_iter().map(CandidateHandle).collect()
    }

    pub fn uncovered(&self) -> Vec<DemandHandle> {
        self.state.instance.with_reason(Reason::Uncovered).into_iter().map(DemandHandle).collect()
    }

    pub fn unserved(&self) -> Vec<DemandHandle> {
        self.state.cover.short_demands().map(DemandHandle).collect()
    }

    /// The chosen candidates that serve a demand, the nearest first.
    pub fn servers(&self, DemandHandle(demand): DemandHandle) -> Vec<CandidateHandle> {
        let space = self.state.space();
        let mut servers =
            if space.has(Item::Demand(demand)) { space.servers(demand) } else { Vec::new() };
        space.sort_by_distance(demand, &mut servers);
        servers.into_iter().map(CandidateHandle).collect()
    }

    pub fn assert_consistent(&self) {
        self.state.assert_consistent();
    }
}

fn write_singly<S: Editable>(
    state: &mut State,
    policy: &mut Policy,
    mut updates: impl Iterator<Item = Update<S>>,
    worker: &mut Worker,
) {
    let mut next = Vec::with_capacity(updates.size_hint().0.min(PREFETCHED));
    loop {
        next.extend(updates.by_ref().take(PREFETCHED));
        if next.is_empty() {
            break;
        }
        state.instance.space_as::<S>().prefetch(&next);
        next.drain(..).for_each(|update| edit(state, policy, update, worker));
    }
    mend(state, &[], worker);
    policy.improve(state, worker);
}

fn edit<S: Editable>(
    state: &mut State,
    policy: &mut Policy,
    update: Update<S>,
    worker: &mut Worker,
) {
    let stays_in_place = state.instance.space_as::<S>().leaves_in_place(&update);
    match update {
        Update::Demand(demand, ref put) => {
            let terms = put.as_ref().map(|&(_, terms)| terms);
            if stays_in_place && terms == Some(state.instance.demand_terms(demand)) {
                return;
            }
            if state.space().has(Item::Demand(demand)) {
                policy.demand_leaves(state, demand, worker);
                state.withdraw_demand(demand, worker);
            }
            state.instance.space_as::<S>().apply(update);
            if let Some(terms) = terms {
                state.admit_demand(demand, terms);
                policy.demand_came(state, demand);
            }
        }
        Update::Candidate(candidate, ref put) => {
            let terms = put.as_ref().map(|&(_, terms)| terms);
            if stays_in_place && terms == Some(state.instance.candidate_terms(candidate)) {
                return;
            }
            let was_chosen = state.cover.holds(candidate);
            if state.space().has(Item::Candidate(candidate)) {
                policy.candidate_leaves(state, candidate, terms.is_some());
                state.withdraw_candidate(candidate, worker);
            }
            state.instance.space_as::<S>().apply(update);
            if let Some(terms) = terms {
                let keys = state.admit_candidate(candidate, terms, worker);
                // One that is only moved or repriced stays chosen for now.
                if was_chosen || terms.pinned {
                    state.choose(candidate, worker);
                }
                policy.candidate_came(state, candidate, &keys);
            }
        }
    }
}
