//! Trying one candidate against all that it competes with.
//!
//! A candidate that is large, or costs as much as many others, pays or fails to over more ground
//! than a window covers. So it is chosen or dropped outright, and the result is judged as a whole.

use std::cmp::Ordering;

use super::adopt::{self, Trial};
use super::job::Job;
use crate::core::repair::model::{Difference, Exchange};
use crate::core::repair::params::Scope;
use crate::core::repair::params::reconsider::*;
use crate::core::repair::space::Item;
use crate::core::repair::state::State;
use crate::core::repair::work::Worker;

/// Chooses a candidate if it makes dearer ones needless. With a `scope`, a near miss is searched
/// before it is judged.
pub fn offer(state: &mut State, candidate: u32, scope: Option<&Scope>, worker: &mut Worker) {
    if !state.space().has(Item::Candidate(candidate)) || state.cover.holds(candidate) {
        return;
    }
    let keys = state.space().keys_of(candidate);
    worker.meter.charge(state.space().lookup_work(keys.len()));
    // It can make no candidate needless whose witness it does not serve.
    let mut rivals = state.cover.vouched_for_by(&state.instance, &keys);
    if scope.is_some_and(|scope| rivals.len() + 1 < scope.many_changes) {
        // No near miss will be searched, and looking is quicker than trying.
        keep_replaceable(state, candidate, &mut rivals, worker);
    }
    let least_relief = scope.map_or(1.0, |scope| scope.least_relief);
    if state.instance.cost_of(&rivals) > least_relief * state.instance.cost(candidate) {
        let exchange = Exchange { add: vec![candidate], remove: Vec::new() };
        attempt(state, &exchange, candidate, scope, worker);
    }
}

/// Keeps the rivals that serve nothing alone outside a candidate.
fn keep_replaceable(state: &State, candidate: u32, rivals: &mut Vec<u32>, worker: &mut Worker) {
    let (instance, space) = (&state.instance, state.space());
    let mut relief = instance.cost_of(rivals);
    rivals.retain(|&rival| {
        let is_replaceable = relief > instance.cost(candidate) && {
            let exposed = space.exposed(&[rival], instance.needs(), usize::MAX, worker);
            exposed
                .iter()
                .all(|it| space.serves(candidate, it.demand) || !instance.matters(it.demand))
        };
        relief -= if is_replaceable { 0.0 } else { instance.cost(rival) };
        is_replaceable
    });
}

/// Drops a chosen candidate if cheaper ones can do its job.
pub fn retire(state: &mut State, candidate: u32, scope: &Scope, worker: &mut Worker) {
    if !state.is_free(candidate) {
        return;
    }
    let exchange = Exchange { add: Vec::new(), remove: vec![candidate] };
    attempt(state, &exchange, candidate, Some(scope), worker);
    if state.cover.holds(candidate) && state.instance.totals().unusual_costs > 0 {
        // It may have stayed for a demand that nothing else serves. A dual on that demand fills
        // it, which proves as much and keeps it from being tried again.
        let demands = state.space().demands_of(candidate);
        demands.into_iter().for_each(|demand| state.fill(demand, worker));
    }
}

/// Under a budget or a target, trades the least loss for the best gain if that is better.
pub fn swap(state: &mut State, worker: &mut Worker) -> bool {
    let margins = state.cover.margins();
    let (gain, loss) = (margins.best_gains().next(), margins.least_losses().next());
    let Some((gain, loss)) = gain.zip(loss).filter(|(gain, loss)| gain.1 > loss.1) else {
        return false;
    };
    let exchange = Exchange { add: vec![gain.0], remove: vec![loss.0] };
    adopt::exchange(state, &exchange, Ordering::Greater, worker)
}

/// Now and then tries a dear candidate near some that a window freed. That takes work in step with
/// its cost, and is done that much more rarely. Its load is the hint: one that the duals nearly
/// fill is probably worth having.
pub fn dear_candidates(state: &mut State, freed: &[u32], scope: &Scope, worker: &mut Worker) {
    if state.instance.totals().unusual_costs == 0 {
        return;
    }
    // A write may have come since they were freed.
    let is_present = |&candidate: &u32| state.space().has(Item::Candidate(candidate));
    let freed = &Vec::from_iter(freed.iter().copied().filter(is_present));
    let witness = worker.random.choice(freed).and_then(|&freed| state.cover.witness(freed));
    let Some(demand) = witness else { return };
    let mut options = state.space().candidates_of(demand);
    worker.meter.charge(state.space().lookup_work(options.len()) + 10 * options.len());
    let any = state.instance.cost(options[worker.random.usize(..options.len())]);
    let usual_cost = any.min(state.instance.cost_of(freed) / freed.len() as f64);
    options.retain(|&option| !state.cover.holds(option));
    for &candidate in freed.iter().chain(&options) {
        let cost = state.instance.cost(candidate);
        let (filled, is_chosen) = (state.dual.load(candidate) / cost, state.cover.holds(candidate));
        let urgency = match is_chosen {
            true => RETIRING_URGENCY * (1.0 - filled).max(0.0).powi(2),
            false => OFFERING_URGENCY * filled.min(1.0).powi(3),
        };
        if cost > scope.dear * usual_cost && worker.random.f64() * cost < urgency * usual_cost {
            return match is_chosen {
                true => retire(state, candidate, scope, worker),
                false => offer(state, candidate, Some(scope), worker),
            };
        }
    }
}

fn attempt(
    state: &mut State,
    exchange: &Exchange,
    candidate: u32,
    scope: Option<&Scope>,
    worker: &mut Worker,
) {
    let trial = Trial::begin(state);
    adopt::apply(state, exchange, worker);
    if let Some(scope) = scope {
        search_near_miss(state, &trial, candidate, scope, worker);
    }
    trial.end(state, Ordering::Greater, worker);
}

/// Sweeps windows over a candidate's ground while they gain enough, since mending is greedy, and
/// pruning drops no candidate that is only nearly needless.
fn search_near_miss(
    state: &mut State,
    trial: &Trial,
    candidate: u32,
    scope: &Scope,
    worker: &mut Worker,
) {
    let changes = trial.steps(state).len();
    if changes < scope.many_changes || state.goal().is_partial() {
        return;
    }
    let shortfall = |state: &State| {
        let Difference { added_cost, removed_cost, .. } = trial.difference(state);
        added_cost - removed_cost
    };
    let mut affordable = scope.hopeless * state.instance.cost(candidate);
    let (demands, limit) = (state.space().demands_of(candidate), worker.meter.used() + MOST_WORK);
    for passes_left in (0..PASSES).rev() {
        let before = shortfall(state);
        if trial.verdict(state) == Ordering::Greater || before >= affordable {
            return;
        }
        for group in demands.chunks(demands.len() * CHOSEN_A_WINDOW / changes + 1) {
            if worker.meter.used() > limit || worker.meter.spend(0).is_err() {
                return;
            }
            let place =
                state.space().place(Item::Demand(group[worker.random.usize(..group.len())]));
            Job::Search { place, spared: Some(candidate), scope: scope.clone() }.run(state, worker);
        }
        affordable = (before - shortfall(state)) * passes_left as f64 / 2.0;
    }
}
