//! Moving some chosen candidates to serve more weight, under a budget or a target.
//!
//! It frees two groups: one near a given place, and one where a candidate is least missed or most
//! wanted. So a candidate can move from one to the other while both close ranks. Its columns are
//! the candidates that promise most there, and its rows all that they could serve or lose.

use super::window::expose;
use crate::core::repair::model::{Exchange, Lists, Matrix, gather};
use crate::core::repair::params::Scope;
use crate::core::repair::params::relocation::*;
use crate::core::repair::solve::{Annealing, Limit};
use crate::core::repair::space::{Columns, Exposed, Item};
use crate::core::repair::state::State;
use crate::core::repair::work::Worker;

pub struct Relocation {
    /// By column. The freed ones come first.
    candidates: Vec<u32>,
    freed: usize,
    matrix: Matrix,
    limit: Limit,
    /// The work that writing it out took.
    setup: u64,
}

impl Relocation {
    pub fn new(
        state: &State,
        mut freed: Vec<u32>,
        scope: &Scope,
        worker: &mut Worker,
    ) -> Option<Self> {
        let start = worker.meter.used();
        if freed.len() == scope.freed {
            add_second_group(state, &mut freed, worker);
        }
        let mut exposed = match freed.is_empty() {
            true => Vec::new(),
            false => expose(state, &mut freed, scope, worker)?,
        };
        let options = options(state, &freed, &mut exposed, scope, worker);

        let Worker { rows, meter, .. } = worker;
        rows.clear();
        exposed.iter().for_each(|exposed| _ = rows.enter(exposed.demand));
        let (mut candidates, mut rows_of) = (Vec::new(), Lists::default());
        for candidate in freed.iter().copied().chain(options) {
            if rows_of.pairs() > scope.relocation_pairs
                && candidates.len() >= freed.len() + LEAST_OPTIONS
            {
                break;
            }
            let demands = state.space().demands_of(candidate);
            meter.spend(state.space().lookup_work(demands.len()) + 6 * demands.len()).ok()?;
            rows_of.push(demands.into_iter().filter_map(|demand| {
                let is_open = || state.cover.is_short(demand) && state.instance.matters(demand);
                rows.get(demand).or_else(|| is_open().then(|| rows.enter(demand)))
            }));
            candidates.push(candidate);
        }
        // Annealing goes by columns alone.
        let mut matrix = Matrix { rows_of, ..Matrix::default() };
        matrix.costs.extend(candidates.iter().map(|&candidate| state.instance.cost(candidate)));
        matrix.weights.extend(rows.originals().iter().map(|&it| state.instance.weight(it)));
        let goal = state.goal();
        let limit = match goal.most_cost() - state.cover.cost() {
            f64::INFINITY => Limit { goal, spare_cost: 0.0, spare_weight: state.spare_weight() },
            spare_cost => Limit { goal, spare_cost, spare_weight: 0.0 },
        };
        let setup = meter.used() - start;
        Some(Self { candidates, freed: freed.len(), matrix, limit, setup })
    }

    pub fn freed(&self) -> &[u32] {
        &self.candidates[..self.freed]
    }

    /// The exchange adds all that should be chosen here, so it still makes sense if some have gone.
    pub fn solve(self, scope: &Scope, worker: &mut Worker) -> Option<Exchange> {
        let Worker { meter, random, .. } = worker;
        let start = Vec::from_iter(0..self.freed as u32);
        let work =
            (scope.annealing_work_a_pair * self.matrix.rows_of.pairs() as u64).max(self.setup);
        let heat = scope.heat * HEAT_SPREAD.powi(random.i32(-2..=2));
        let best = Annealing::new(&self.matrix, &start, self.limit).run(heat, work, random, meter);
        let remove = Vec::from_iter(start.iter().copied().filter(|column| !best.contains(column)));
        let [add, remove] = [&best, &remove].map(|columns| gather(&self.candidates, columns));
        (best != start).then_some(Exchange { add, remove })
    }
}

/// Frees, in place of the farther half, the candidates around one of the best gains or least losses.
fn add_second_group(state: &State, freed: &mut Vec<u32>, worker: &mut Worker) {
    let (margins, rank) = (state.cover.margins(), worker.random.usize(..RANKS_DRAWN));
    let centre = match worker.random.bool() {
        true => margins.best_gains().take(rank + 1).last(),
        false => margins.least_losses().take(rank + 1).last(),
    };
    let Some((centre, _)) = centre else { return };
    let count = freed.len() / 2;
    freed.truncate(freed.len() - count);
    let is_free = |candidate| !freed.contains(&candidate) && !state.instance.is_pinned(candidate);
    let place = state.space().place(Item::Candidate(centre));
    let mut more = state.space().chosen_near(place, count, &is_free, worker);
    freed.append(&mut more);
}

/// Candidates that are not chosen: the best gains anywhere, and then in random order those that
/// could stand in for a freed one.
fn options(
    state: &State,
    freed: &[u32],
    exposed: &mut [Exposed],
    scope: &Scope,
    worker: &mut Worker,
) -> Vec<u32> {
    let (instance, margins) = (&state.instance, state.cover.margins());
    let spendable = instance.cost_of(freed) + (state.goal().most_cost() - state.cover.cost());
    let is_affordable = |candidate: u32| instance.cost(candidate) <= spendable;
    let gains = margins.best_gains().take(scope.best_gains).map(|(candidate, _)| candidate);
    let mut options = Vec::from_iter(gains.filter(|&candidate| is_affordable(candidate)));

    let count =
        exposed.len().min(scope.sampled_rows.max(scope.sampled_rows_a_candidate * freed.len()));
    if count < exposed.len() {
        worker.random.shuffle(exposed);
    }
    let rows = Vec::from_iter(exposed[..count].iter().map(|exposed| exposed.demand));
    let columns = Columns {
        kept: freed,
        wanted: &|candidate| is_affordable(candidate) && !options.contains(&candidate),
        most: scope.most_columns,
        cost: &|candidate| instance.cost(candidate),
        skips_dominated: false,
        most_pairs: usize::MAX,
    };
    let draft = state.space().draft(&rows, &columns, worker);
    let Ok((matrix, candidates)) = draft.and_then(|it| it.finish_with_handles(&mut worker.meter))
    else {
        return options;
    };
    let ratio = |&candidate: &u32| margins.worth(candidate) / instance.cost(candidate);
    let least_ratio = PROMISE * freed.iter().map(ratio).fold(f64::INFINITY, f64::min);
    // A candidate that the duals leave much room in is in no solution near the bound.
    let least_load = if worker.random.f64() < scope.trust_in_duals {
        1.0 - worker.random.f64() * MOST_SLACK
    } else {
        0.0
    };
    let (scale, first) = (exposed.len() as f64 / count.max(1) as f64, options.len());
    for (column, &candidate) in (0..).zip(&candidates).skip(freed.len()) {
        let inside = matrix.rows_of[column].iter().map(|&row| instance.weight(rows[row as usize]));
        let (most_worth, cost) =
            (scale * inside.sum::<f64>() + margins.worth(candidate), instance.cost(candidate));
        if most_worth >= least_ratio * cost && state.dual.load(candidate) >= least_load * cost {
            options.push(candidate);
        }
    }
    worker.meter.charge(2 * matrix.pairs() + 20 * matrix.column_count());
    worker.random.shuffle(&mut options[first..]);
    options
}
