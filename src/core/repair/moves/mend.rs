//! Meeting the goal again after a change, by the greedy rule: the most gain for the cost.

use crate::core::repair::model::Goal;
use crate::core::repair::params::mend::*;
use crate::core::repair::state::{Reason, State};
use crate::core::repair::work::Worker;

/// Deals with every pending demand, meets the goal, and drops what is needless, `favoured` last.
pub fn mend(state: &mut State, favoured: &[u32], worker: &mut Worker) {
    let mut pending = std::mem::take(&mut state.cover.pending);
    if state.goal().is_partial() {
        pending.retain(|&demand| state.cover.is_short(demand));
        worker.meter.charge(50 * pending.len());
        state.space().retain_unservable(&mut pending);
        pending.into_iter().for_each(|demand| state.set_uncovered(demand));
        balance(state, favoured, worker);
    } else {
        pending.into_iter().for_each(|demand| serve(state, demand, worker));
        state.prune(favoured, worker);
    }
    // What went since then was needless, or is still there to be chosen.
    state.cover.pending.clear();
}

fn serve(state: &mut State, demand: u32, worker: &mut Worker) {
    while state.cover.is_short(demand) {
        match best_server(state, demand, worker) {
            Some(candidate) => state.choose(candidate, worker),
            None => return state.set_uncovered(demand),
        }
    }
}

/// The candidate for a demand that seems to serve the most short demands for its cost.
fn best_server(state: &State, demand: u32, worker: &mut Worker) -> Option<u32> {
    let (space, cost) = (state.space(), |candidate: u32| state.instance.cost(candidate));
    let mut options = space.candidates_of(demand);
    worker.meter.charge(space.lookup_work(options.len()) + 5 * options.len());
    if state.goal() == Goal::Multicover {
        options.retain(|&option| !state.cover.holds(option));
    }
    if options.len() <= 1 {
        return options.pop();
    }
    if options.len() > OPTIONS {
        worker.random.shuffle(&mut options);
        options.select_nth_unstable_by(CHEAPEST_OPTIONS, |&a, &b| {
            cost(a).total_cmp(&cost(b)).then_with(|| space.extent(b).total_cmp(&space.extent(a)))
        });
        worker.random.shuffle(&mut options[CHEAPEST_OPTIONS..]);
        options.truncate(OPTIONS);
    }
    let gains = space.gains(&options, &|demand| state.cover.is_short(demand), worker);
    let worths = options.into_iter().zip(gains).map(|(it, gain)| (it, gain.max(1.0) / cost(it)));
    worths.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(option, _)| option)
}

/// Lands on a budget or a target, by adding the best gains and dropping the least losses.
fn balance(state: &mut State, favoured: &[u32], worker: &mut Worker) {
    state.prune(favoured, worker);
    if let Goal::Target(_) = state.goal() {
        while let Some(candidate) = next_for_target(state) {
            state.choose(candidate, worker);
        }
        state.prune(favoured, worker);
        return drop_surplus(state, worker);
    }
    while !state.goal().affords(state.cover.cost()) {
        let mut losses = state.cover.margins().least_losses().map(|(candidate, _)| candidate);
        let least = losses.next();
        // Dropping the newcomer at once would tell nothing about it.
        let mut others = least.into_iter().chain(losses).take(RANKS_SEARCHED);
        let other = others.find(|candidate| favoured.binary_search(candidate).is_err());
        drop(others);
        // If there is none, the pins alone exceed the budget.
        let Some(candidate) = other.or(least) else { return };
        state.drop(candidate, worker);
    }
    while let Some(candidate) = next_for_budget(state) {
        state.choose(candidate, worker);
        state.prune(favoured, worker);
    }
}

/// The best gain that the budget affords, among the first few.
fn next_for_budget(state: &State) -> Option<u32> {
    let (goal, cost) = (state.goal(), state.cover.cost());
    let ranks = if state.instance.totals().unusual_costs == 0 { 1 } else { RANKS_SEARCHED };
    let mut gains = state.cover.margins().best_gains().take(ranks).map(|(candidate, _)| candidate);
    gains.find(|&candidate| goal.affords(cost + state.instance.cost(candidate)))
}

/// The best gain while the target is missed. Weight past the target is no gain.
fn next_for_target(state: &State) -> Option<u32> {
    let lacking = -state.spare_weight();
    if lacking <= 0.0 {
        return None;
    }
    let mut best: Option<(u32, f64)> = None;
    for (candidate, ratio) in state.cover.margins().best_gains().take(RANKS_SEARCHED) {
        if best.is_some_and(|(_, most)| most >= ratio) {
            break;
        }
        let useful = ratio.min(lacking / state.instance.cost(candidate));
        best = best.filter(|&(_, most)| most >= useful).or(Some((candidate, useful)));
    }
    best.map(|(candidate, _)| candidate).or_else(|| {
        // Rounding has hidden a light demand behind a heavy one.
        let instance = &state.instance;
        let is_wanted =
            |&it: &u32| instance.matters(it) && !instance.has_reason(it, Reason::Uncovered);
        let demand = state.cover.short_demands().find(is_wanted)?;
        state.space().candidates_of(demand).pop()
    })
}

/// Drops chosen candidates for as long as the target stays met.
fn drop_surplus(state: &mut State, worker: &mut Worker) {
    let ranks = if state.instance.totals().unusual_costs == 0 { 1 } else { RANKS_SEARCHED };
    loop {
        let (margins, spare) = (state.cover.margins(), state.spare_weight());
        let least = margins.least_losses().take(ranks).find(|loss| margins.worth(loss.0) <= spare);
        let Some((candidate, _)) = least else { return };
        state.drop(candidate, worker);
        if state.spare_weight() < 0.0 {
            // Its worth had drifted, and is now exact.
            state.choose(candidate, worker);
            return state.prune(&[], worker);
        }
    }
}
