//! Turns a problem into parts that share nothing: written out, reduced and split where it fits.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use hashbrown::HashTable;

use super::part::Part;
use crate::core::repair::model::{Excerpt, Goal, Lists, Matrix, ROUNDING, gather};
use crate::core::repair::params::optimize::*;
use crate::core::repair::sets::Numbering;
use crate::core::repair::solve::Kernel;
use crate::core::repair::state::{Dual, State};
use crate::core::repair::work::{Meter, Metered};

/// A whole problem as a matrix. Demands that the same candidates serve share a row, and those that
/// pinned candidates serve well enough have none.
pub struct Written {
    pub matrix: Matrix,
    /// The candidate of each column.
    pub columns: Numbering,
    /// Each demand that has a row, after that row.
    pub demands: Vec<(u32, u32)>,
}

impl Written {
    /// Whether a sample of the demands says that writing out fits in `bytes` and the meter.
    pub fn fits(state: &State, bytes: usize, meter: &mut Meter) -> Metered<bool> {
        let (space, demands) = (state.space(), state.space().demands());
        let (available, candidates) = (meter.remaining() as f64, space.len() - demands.len());
        let stride = demands.len() / (SAMPLED_RUNS * RUN_LENGTH) + 1;
        let (mut rows, mut pairs, mut lookups) = (0, 0, 0);
        for run in demands.chunks(RUN_LENGTH).step_by(stride) {
            let mut lists = Vec::from_iter(run.iter().map(|&demand| space.candidates_of(demand)));
            let work: usize = lists.iter().map(|list| space.lookup_work(list.len())).sum();
            meter.spend(work)?;
            lists.sort_unstable();
            lists.dedup();
            rows += stride * lists.len();
            pairs += stride * lists.iter().map(Vec::len).sum::<usize>();
            lookups += stride * work;

            // Round or square ranges cut the plane into fewer pieces than their number squared.
            let distinct = rows.min(candidates.saturating_mul(candidates));
            let pairs = (pairs as f64 * distinct as f64 / rows as f64) as usize;
            let setup = (lookups + WORK_A_ROW * distinct + WORK_A_PAIR * pairs) as f64;
            let searching = ((AMPLE_WORK_A_PAIR * pairs) as f64).min(setup * SEARCH_A_SETUP);
            let size = BYTES_AN_ITEM * (candidates + distinct) + BYTES_A_PAIR * pairs;
            if size > bytes || setup + searching > available {
                return Ok(false);
            }
        }
        Ok(BYTES_AN_ITEM * candidates <= bytes)
    }

    fn new(state: &State, bytes: usize, meter: &mut Meter) -> Metered<Option<Self>> {
        let (instance, space, hasher) = (&state.instance, state.space(), FixedState::default());
        let mut columns = Numbering::default();
        for candidate in space.candidates().into_iter().filter(|&it| !instance.is_pinned(it)) {
            columns.enter(candidate);
        }
        let (mut columns_of, mut known) = (Lists::default(), HashTable::<u32>::new());
        let (mut needs, mut weights, mut demands) = (Vec::new(), Vec::new(), Vec::new());
        for demand in space.demands().into_iter().filter(|&demand| instance.matters(demand)) {
            let candidates = space.candidates_of(demand);
            meter.spend(space.lookup_work(candidates.len()) + 50 + 5 * candidates.len())?;
            let need = Dual::multiple(instance, demand, &candidates) as u8;
            if need == 0 {
                continue;
            }
            let mut list = Vec::from_iter(candidates.iter().filter_map(|&it| columns.get(it)));
            list.sort_unstable();
            let hash = hasher.hash_one(&list[..]);
            let is_same = |&row: &u32| columns_of[row] == list[..] && needs[row as usize] == need;
            let row = known.find(hash, is_same).copied().unwrap_or_else(|| {
                columns_of.push(list);
                needs.push(need);
                weights.push(0.0);
                let row = needs.len() as u32 - 1;
                *known.insert_unique(hash, row, |&row| hasher.hash_one(&columns_of[row])).get()
            });
            weights[row as usize] += instance.weight(demand);
            demands.push((row, demand));
            if BYTES_A_PAIR * columns_of.pairs() > bytes {
                return Ok(None);
            }
        }
        let costs = columns.originals().iter().map(|&candidate| instance.cost(candidate)).collect();
        let mut matrix = Matrix::new(columns_of, costs, meter)?;
        if needs.iter().any(|&need| need > 1) {
            matrix.needs = needs;
        }
        if instance.goal.is_partial() {
            matrix.weights = weights;
        }
        demands.sort_unstable();
        Ok(Some(Self { matrix, columns, demands }))
    }
}

pub struct Plan {
    pub parts: Vec<Part>,
    /// Candidates that are chosen and in no part.
    pub fixed: Vec<u32>,
    /// Missing if the problem is its own only part.
    pub written: Option<Reduced>,
}

/// What leads back from the parts to the instance.
pub struct Reduced {
    /// The candidate of each column.
    pub candidates: Vec<u32>,
    /// See [`Written::demands`].
    pub demands: Vec<(u32, u32)>,
    /// The duals of rows that are in no part.
    pub forced_duals: Vec<(u32, f64)>,
    /// Sets of rows such that no column serves rows of two.
    pub groups: Vec<Vec<u32>>,
}

impl Plan {
    /// The problem is written out if that takes no more than `bytes`.
    pub fn new(state: &State, bytes: usize, meter: &mut Meter) -> Metered<Self> {
        let written = match Written::fits(state, bytes, meter)? {
            true => Written::new(state, bytes, meter)?,
            false => None,
        };
        let Some(Written { matrix, columns, demands }) = written else {
            let parts = vec![Part::whole(state.fork(false))];
            return Ok(Self { parts, fixed: Vec::new(), written: None });
        };
        let chosen = Vec::from_iter(state.cover.chosen().iter().filter_map(|&it| columns.get(it)));
        let kernel = Kernel::new(&matrix, &chosen, PATIENCE, meter)?;
        let mut is_held = vec![false; kernel.rest.columns.len()];
        kernel.cover.iter().for_each(|&column| is_held[column as usize] = true);
        let (components, groups) = match state.goal().is_partial() {
            // A budget or a target ties the components together.
            true => {
                let rows = Vec::from_iter(0..kernel.rest.rows.len() as u32);
                let all =
                    kernel.rest.matrix.select(rows, |_| true, &mut Numbering::default(), meter)?;
                (vec![all], vec![Vec::from_iter(0..matrix.row_count() as u32)])
            }
            false => (kernel.rest.matrix.split(meter)?, matrix.components(meter)?),
        };
        let mut parts = Vec::new();
        for component in components {
            let held = (0..).zip(&component.columns).filter(|it| is_held[*it.1 as usize]);
            let held = Vec::from_iter(held.map(|(column, _)| column));
            let goal = goal_within(state, &component);
            parts.push(Part::written(
                component.through(&kernel.rest),
                goal,
                &held,
                state.dual.rate,
                meter,
            )?);
        }
        let forced = Vec::from_iter(kernel.forced.iter().map(|&(column, _)| column));
        let fixed = [state.instance.pins(), gather(columns.originals(), &forced)].concat();
        let (candidates, forced_duals) =
            (columns.originals().to_vec(), kernel.forced_duals(&matrix));
        let written = Reduced { candidates, demands, forced_duals, groups };
        Ok(Self { parts, fixed, written: Some(written) })
    }

    /// The best solution so far.
    pub fn chosen(&self) -> Vec<u32> {
        let mut chosen = Vec::from_iter(self.parts.iter().flat_map(Part::chosen));
        if let Some(written) = &self.written {
            chosen = gather(&written.candidates, &chosen);
        }
        chosen.extend(&self.fixed);
        chosen
    }
}

/// What is left of the goal beside the pinned candidates.
fn goal_within(state: &State, part: &Excerpt) -> Goal {
    let proof = state.proof();
    match state.goal() {
        // The allowance for rounding is that of the whole budget.
        goal @ Goal::Budget(_) => {
            Goal::Budget((goal.most_cost() - proof.pinned_cost).max(0.0) / (1.0 + ROUNDING))
        }
        goal @ Goal::Target(_) => {
            let spare = goal.spare_weight(proof.servable_weight, proof.total_weight).max(0.0);
            Goal::Target((1.0 - spare / part.matrix.weights.iter().sum::<f64>()).max(0.0))
        }
        _ if part.matrix.needs.is_empty() => Goal::Cover,
        _ => Goal::Multicover,
    }
}
