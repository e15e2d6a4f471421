//! Running the moves over a whole instance, or over a whole region that a write has upset.

use super::crew::Crew;
use super::model::Goal;
use super::moves::job::Job;
use super::moves::{adopt, reconsider, tile};
use super::optimize;
use super::params::sweep::*;
use super::params::{Scope, TileSize};
use super::space::Item;
use super::state::State;
use super::work::Worker;

/// Brings a mended solution and its certificate up to a fresh upload's.
pub fn everywhere(state: &mut State, may_change_solution: bool, worker: &mut Worker) {
    let items = state.space().len() as u64;
    let mut work = (items * WORK_AN_ITEM).max((items * SMALL_WORK_AN_ITEM).min(SMALL_TOTAL_WORK));
    let polishing =
        (items * SMALL_POLISHING_AN_ITEM).min(LEAST_POLISHING + items * POLISHING_AN_ITEM);
    let (dear, highest) = dear_and_highest_cost(state);
    let is_written_out = may_change_solution && optimize::is_written_out(state, polishing);
    // Where it cannot write the instance out, the long search does less with its work than sweeps
    // do, except in weighing dear candidates against many cheap ones.
    let polishes =
        is_written_out || (may_change_solution && highest > dear && items <= MOST_ITEMS_UNWRITTEN);
    if may_change_solution && state.goal().is_partial() {
        while reconsider::swap(state, worker) {}
    }
    if state.goal().is_partial() && is_written_out {
        state.clear_duals(marginal_rate(state), worker);
    } else if state.goal().is_partial() {
        refit_rate(state, worker);
    } else {
        fill_witnesses(state, &state.free_candidates(), worker);
        if !is_written_out {
            first_bound(state, worker);
        }
    }
    if !may_change_solution {
        return;
    }
    work += if polishes { 0 } else { polishing };
    windows(state, work, State::free_candidates, worker);
    if polishes && !state.is_proven_optimal() {
        polish(state, polishing, worker);
    }
    if state.goal().is_partial() && is_written_out && state.strength() <= 0.0 {
        refit_rate(state, worker);
    }
    retire_above(state, dear, work / 3, worker);
}

/// Runs the long search for about this much work, and takes what it finds.
pub fn polish(state: &mut State, work: u64, worker: &mut Worker) {
    let (improvement, spent) = optimize::polish(state, work);
    worker.meter.charge(spent as usize);
    adopt::improvement(state, &improvement, worker);
}

/// Gives duals to the witnesses of these candidates. They are the demands that are hard to serve.
pub fn fill_witnesses(state: &mut State, chosen: &[u32], worker: &mut Worker) {
    for &candidate in chosen {
        if let Some(witness) = state.cover.witness(candidate) {
            state.fill(witness, worker);
        }
    }
}

/// Goes over everything with tiles. Where ranges hold hundreds of demands a tile is mostly border,
/// and further passes, whose borders fall elsewhere, gain much.
fn first_bound(state: &mut State, worker: &mut Worker) {
    let demands = state.space().demands();
    for _ in 0..MOST_TILE_PASSES {
        tiles(state, &demands, worker);
        let is_large = state.space().len() as u64 > MOST_ITEMS_UNWRITTEN;
        if is_large && state.dual.total() > CLOSE_BOUND * state.cover.cost() {
            return;
        }
    }
}

/// Cuts a list that goes by place into lanes, each with at least `least` of it. Jobs at the heads of
/// the lanes lie far apart, so they can be done side by side without spoiling each other.
fn lanes<T>(list: &[T], least: usize) -> Vec<&[T]> {
    let count = (list.len() / least).clamp(1, MOST_LANES);
    list.chunks(list.len().div_ceil(count).max(1)).collect()
}

/// Relaxes tile after tile of these demands, which go by place.
pub fn tiles(state: &mut State, demands: &[u32], worker: &mut Worker) {
    let mut lanes = lanes(demands, DEMANDS_A_LANE);
    while !lanes.is_empty() && !state.is_proven_optimal() {
        let size = TileSize::SWEEP;
        let next = |lane: &mut &[u32]| {
            let (rows, taken) = tile::next_rows(state, lane, &size, worker);
            *lane = &lane[taken..];
            Job::Tile(rows, size)
        };
        let jobs = lanes.iter_mut().map(next).collect();
        Crew::complete(jobs, state, worker).iter().for_each(|found| found.adopt(state, worker));
        lanes.retain(|lane| !lane.is_empty());
    }
}

/// The weight that a unit of cost serves at the margin: between the best gain and the least loss.
pub fn marginal_worth(state: &State) -> f64 {
    let margins = state.cover.margins();
    let gain = margins.best_gains().next().map_or(0.0, |(_, ratio)| ratio);
    let loss = margins.least_losses().next().map_or(gain, |(_, ratio)| ratio);
    (gain + loss) / 2.0
}

/// The rate that the margin suggests.
pub fn marginal_rate(state: &State) -> f64 {
    let (worth, proof) = (marginal_worth(state), state.proof());
    let serves_all = state.served_weight() >= proof.servable_weight;
    let rate = match state.goal() {
        Goal::Target(_) if serves_all && state.spare_weight() <= 0.0 => COVERING_RATE / worth,
        Goal::Budget(_) if serves_all => 0.0,
        _ => worth.recip(),
    };
    if rate.is_finite() && rate > 0.0 { rate } else { 0.0 }
}

/// Makes the certificate of a budget or a target anew, at that rate.
pub fn refit_rate(state: &mut State, worker: &mut Worker) {
    state.clear_duals(marginal_rate(state), worker);
    if state.dual.rate > 0.0 {
        tiles(state, &state.space().demands(), worker);
    }
}

/// Searches around some chosen candidates, pass after pass, until the work is spent or a third of
/// it has brought nothing. `chosen` lists them by place.
pub fn windows(
    state: &mut State,
    work: u64,
    chosen: impl Fn(&State) -> Vec<u32>,
    worker: &mut Worker,
) {
    let (start, scope) = (worker.meter.used(), Scope::HIGH);
    let (mut spent, mut last_gain) = (0, 0);
    while spent < work.min(last_gain + work / 3) && !state.is_proven_optimal() {
        let (steps, chosen) = (state.cover.log.len(), chosen(state));
        worker.meter.charge(1000 + 10 * state.space().len());
        let groups = Vec::from_iter(chosen.chunks(scope.freed * 3 / 4));
        let lanes = lanes(&groups, WINDOWS_A_LANE);
        for step in 0..lanes.first().map_or(0, |longest| longest.len()) {
            // A pass is finished unless it runs far over, so that no part is left out.
            if worker.meter.used() - start >= 2 * work {
                break;
            }
            let job = |group: &&[u32]| {
                let centre = group[worker.random.usize(..group.len())];
                let place = state.space().place(Item::Candidate(centre));
                Job::Search { place, spared: None, scope: scope.clone() }
            };
            let jobs = lanes.iter().filter_map(|lane| lane.get(step)).map(job).collect();
            for found in Crew::complete(jobs, state, worker) {
                found.adopt(state, worker);
                reconsider::dear_candidates(state, found.ground(), &scope, worker);
            }
        }
        spent = if chosen.is_empty() { work } else { worker.meter.used() - start };
        if state.cover.log.len() > steps {
            last_gain = spent;
        }
    }
}

/// Among the candidates that are not pinned: the cost above which one is dear, and the highest.
fn dear_and_highest_cost(state: &State) -> (f64, f64) {
    let instance = &state.instance;
    let free = state.space().candidates().into_iter().filter(|&it| !instance.is_pinned(it));
    let mut costs = Vec::from_iter(free.map(|candidate| instance.cost(candidate)));
    let (tenth, highest) = (costs.len() / 10, costs.iter().copied().fold(0.0, f64::max));
    if costs.is_empty() {
        return (0.0, 0.0);
    }
    (Scope::HIGH.dear * *costs.select_nth_unstable_by(tenth, f64::total_cmp).1, highest)
}

/// Tries to do without each chosen candidate that costs more than this, the emptiest first.
fn retire_above(state: &mut State, cost: f64, work: u64, worker: &mut Worker) {
    let mut dear = state.cover.chosen();
    dear.retain(|&candidate| state.instance.cost(candidate) > cost);
    let room = |candidate: u32| state.instance.cost(candidate) - state.dual.load(candidate);
    dear.sort_by(|&a, &b| room(b).total_cmp(&room(a)));
    let limit = worker.meter.used() + work;
    for candidate in dear {
        if worker.meter.used() < limit && !state.is_proven_optimal() {
            reconsider::retire(state, candidate, &Scope::HIGH, worker);
        }
    }
}
