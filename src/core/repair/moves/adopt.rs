//! The one way in for proposals: try, judge, and go back unless it is better. So a proposal may be
//! outdated by any number of writes.

use std::cmp::Ordering;

use super::mend::mend;
use crate::core::journal::ExactSum;
use crate::core::repair::model::{Difference, Exchange, Improvement, Lists, Repricing};
use crate::core::repair::params::dual::FULL;
use crate::core::repair::params::tile::MOST_PAIRS;
use crate::core::repair::sets::ByHandle;
use crate::core::repair::space::{Columns, Item};
use crate::core::repair::state::{State, Step};
use crate::core::repair::work::Worker;

/// Changes to a mended solution that may be undone.
pub struct Trial {
    first_step: usize,
    unserved: ExactSum,
}

impl Trial {
    pub fn begin(state: &State) -> Self {
        Self { first_step: state.cover.log.len(), unserved: state.cover.short().weight }
    }

    pub fn steps<'a>(&self, state: &'a State) -> &'a [Step] {
        &state.cover.log[self.first_step..]
    }

    /// The steps that no later one has undone.
    fn net_steps(&self, state: &State) -> Vec<Step> {
        let mut steps = self.steps(state).to_vec();
        steps.sort_by_key(|step| step.candidate);
        let runs = steps.chunk_by(|a, b| a.candidate == b.candidate);
        runs.filter(|run| run.len() % 2 == 1).map(|run| run[0]).collect()
    }

    pub fn difference(&self, state: &State) -> Difference {
        let steps = self.net_steps(state);
        let cost = |is_chosen: bool| {
            let steps = steps.iter().filter(|step| step.is_chosen == is_chosen);
            steps.map(|step| step.cost).sum()
        };
        let weight = (self.unserved - state.cover.short().weight).value();
        Difference { added_cost: cost(true), removed_cost: cost(false), weight }
    }

    /// How the solution compares with that at the beginning.
    pub fn verdict(&self, state: &State) -> Ordering {
        state.goal().judge(self.difference(state))
    }

    /// Goes back unless the verdict is at least `least`, and says whether the changes stay.
    pub fn end(self, state: &mut State, least: Ordering, worker: &mut Worker) -> bool {
        if self.verdict(state) >= least {
            return true;
        }
        // Choosing comes first, so that few demands are ever short.
        let (added, removed): (Vec<_>, Vec<_>) =
            self.net_steps(state).into_iter().partition(|step| step.is_chosen);
        removed.iter().for_each(|step| state.choose(step.candidate, worker));
        added.iter().for_each(|step| state.drop(step.candidate, worker));
        state.prune(&[], worker);
        state.cover.pending.clear();
        state.cover.log.truncate(self.first_step);
        false
    }
}

/// Chooses and drops these candidates where that is still possible, and mends.
pub fn apply(state: &mut State, exchange: &Exchange, worker: &mut Worker) {
    let mut added = exchange.add.clone();
    added.sort_unstable();
    for &candidate in &exchange.add {
        if state.space().has(Item::Candidate(candidate)) && !state.cover.holds(candidate) {
            state.choose(candidate, worker);
        }
    }
    for &candidate in &exchange.remove {
        if state.is_free(candidate) {
            state.drop(candidate, worker);
        }
    }
    mend(state, &added, worker);
}

/// Applies an exchange, and keeps it if the result compares at least as `least` with the start.
pub fn exchange(
    state: &mut State,
    exchange: &Exchange,
    least: Ordering,
    worker: &mut Worker,
) -> bool {
    let trial = Trial::begin(state);
    apply(state, exchange, worker);
    trial.end(state, least, worker)
}

/// Gives demands as much of their new duals as there is room for, and keeps them if they prove more.
pub fn repricing(state: &mut State, repricing: &Repricing, worker: &mut Worker) {
    let (before, old_rate) = (state.proof(), state.dual.rate);
    let mut old = Vec::with_capacity(repricing.duals.len());
    if let Some(rate) = repricing.rate.filter(|&rate| rate != old_rate) {
        // It was found for another goal.
        if !state.goal().is_partial() {
            return;
        }
        let is_named = ByHandle::from_iter(repricing.duals.iter().map(|it| (it.0, true)));
        old.extend(state.dual.values().filter(|&(demand, _)| !is_named.get(demand)));
        old.iter().for_each(|&(demand, _)| state.grant(demand, 0.0, worker));
        state.dual.rate = rate;
    }
    let mut duals = repricing.duals.clone();
    duals.retain(|&(demand, _)| state.space().has(Item::Demand(demand)));
    let lists = repricing.is_local.then(|| candidates_of_all(state, &duals, worker)).flatten();
    let values = Vec::from_iter(duals.iter().map(|&(demand, _)| state.dual.value(demand)));
    // Those that fall come first, and make room for the others.
    for falls in [true, false] {
        for (at, (&(demand, dual), &value)) in (0..).zip(duals.iter().zip(&values)) {
            let dual = dual.min(state.dual.ceiling(&state.instance, demand));
            if (dual < value) == falls && dual != value {
                old.push((demand, value));
                match &lists {
                    Some(lists) => state.grant_among(demand, dual, &lists[at], worker),
                    None => state.grant(demand, dual, worker),
                }
            }
        }
    }
    let (goal, mut after) = (state.goal(), state.proof());
    // Gains are judged against the duals that changed, since a very large one may lie elsewhere.
    after.duals -= FULL * old.iter().map(|&(_, dual)| dual).sum::<f64>();
    if goal.strength(&after) <= goal.strength(&before) {
        old.iter().for_each(|&(demand, _)| state.grant(demand, 0.0, worker));
        state.dual.rate = old_rate;
        for (demand, dual) in old.into_iter().rev() {
            let candidates = state.space().candidates_of(demand);
            state.dual.set(&mut state.instance, demand, dual, &candidates);
        }
    }
}

/// The candidates of each of these demands, unless there are too many.
fn candidates_of_all(state: &State, duals: &[(u32, f64)], worker: &mut Worker) -> Option<Lists> {
    let rows = Vec::from_iter(duals.iter().map(|&(demand, _)| demand));
    let draft = state.space().draft(&rows, &Columns::all(&|_| 1.0, MOST_PAIRS), worker).ok()?;
    state.dual.prefetch(&draft.options);
    state.instance.prefetch(&rows);
    let (mut matrix, candidates) = draft.finish_with_handles(&mut worker.meter).ok()?;
    matrix.columns_of.renumber(&candidates);
    Some(matrix.columns_of)
}

/// Takes as much of an improvement as is still one.
pub fn improvement(state: &mut State, improvement: &Improvement, worker: &mut Worker) {
    for proposal in &improvement.exchanges {
        exchange(state, proposal, Ordering::Greater, worker);
    }
    improvement.repricings.iter().for_each(|proposal| repricing(state, proposal, worker));
}
