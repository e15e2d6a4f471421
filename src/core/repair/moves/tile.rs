//! Raising the bound in one region.
//!
//! A *tile* is some demands that lie together. Their duals are solved anew by the linear
//! relaxation, while those outside stay, and each candidate offers the room that they leave. Demands
//! may be left out freely, so a dense tile is sampled. Candidates never are, so the duals fit.

use crate::core::repair::model::{Matrix, Repricing};
use crate::core::repair::params::TileSize;
use crate::core::repair::params::tile::*;
use crate::core::repair::sets::Numbering;
use crate::core::repair::solve::{Kernel, Relaxation};
use crate::core::repair::space::{Columns, Place};
use crate::core::repair::state::{Dual, Reason, State};
use crate::core::repair::work::{Meter, Metered, Worker};

/// How crowded it is around a demand.
struct Density {
    /// How many candidates the demand has.
    degree: usize,
    /// One demand in about this many is worth a row.
    stride: f64,
}

impl Density {
    fn at(state: &State, demand: u32, size: &TileSize, worker: &mut Worker) -> Self {
        let space = state.space();
        let candidates = space.candidates_of(demand);
        // A demand that is left out under a budget or a target counts as served for nothing.
        if state.goal().is_partial() {
            return Self { degree: candidates.len(), stride: 1.0 };
        }
        let widths = [(); 2].map(|()| {
            worker.random.choice(&candidates).map_or(0, |&it| space.demands_of(it).len())
        });
        worker.meter.charge(3 * space.lookup_work(candidates.len().max(widths[0])));
        let width = widths[0].min(widths[1]);
        Self { degree: candidates.len(), stride: (width as f64 / size.rows_a_candidate).max(1.0) }
    }

    /// How many demands make a tile of this size.
    fn demands_in(&self, size: &TileSize) -> usize {
        let rows = size.rows.min(size.pairs / (self.degree + 1)).max(LEAST_ROWS);
        (rows as f64 * self.stride) as usize
    }
}

/// A repricing of the tile around a place, with all the tile's demands.
pub fn around(
    state: &State,
    place: Place,
    size: &TileSize,
    worker: &mut Worker,
) -> (Option<Repricing>, Vec<u32>) {
    let nearest = state.space().demands_near(place, 1, worker);
    let Some(&demand) = nearest.first() else { return (None, nearest) };
    let count = Density::at(state, demand, size, worker).demands_in(size);
    let demands = state.space().demands_near(place, count, worker);
    let (rows, _) = sample(
        state,
        &demands,
        &TileSize { rows: usize::MAX, pairs: 2 * size.pairs, ..*size },
        worker,
    );
    (relax(state, &rows, size, worker).ok().flatten(), demands)
}

/// A repricing of a tile from the start of a list that goes by place, and how many demands it took.
pub fn next(
    state: &State,
    demands: &[u32],
    size: &TileSize,
    worker: &mut Worker,
) -> (Option<Repricing>, usize) {
    // Sizes vary, so that the borders fall elsewhere in each pass.
    let share = 0.5 + worker.random.f64();
    let [rows, pairs] = [size.rows, size.pairs].map(|most| (share * most as f64) as usize);
    let (rows, taken) = sample(state, demands, &TileSize { rows, pairs, ..*size }, worker);
    (relax(state, &rows, size, worker).ok().flatten(), taken)
}

/// From the start of a list, the demands that have a dual or vouch for a candidate, and an even
/// sample of the others. Also says how far it went.
fn sample(
    state: &State,
    demands: &[u32],
    size: &TileSize,
    worker: &mut Worker,
) -> (Vec<u32>, usize) {
    let (mut rows, mut pairs, mut taken) = (Vec::new(), 0, 0);
    while taken < demands.len() && rows.len() < size.rows && pairs < size.pairs {
        let Density { degree, stride } = Density::at(state, demands[taken], size, worker);
        let length = ((ROWS_A_PROBE * stride) as usize).min(demands.len() - taken);
        let (before, mut due) = (rows.len(), worker.random.f64() * stride);
        for &demand in &demands[taken..taken + length] {
            due -= 1.0;
            let is_key = state.instance.has_reason(demand, Reason::Dual)
                || state.instance.has_reason(demand, Reason::Witness);
            if (due < 0.0 || is_key) && state.instance.matters(demand) {
                rows.push(demand);
                due += stride;
            }
        }
        worker.meter.charge(4 * length);
        (pairs, taken) = (pairs + (rows.len() - before) * degree, taken + length);
    }
    (rows, taken)
}

/// New duals for these demands, if they prove enough more.
fn relax(
    state: &State,
    rows: &[u32],
    size: &TileSize,
    worker: &mut Worker,
) -> Metered<Option<Repricing>> {
    let instance = &state.instance;
    let cost = |candidate: u32| instance.cost(candidate);
    let every = Columns {
        kept: &[],
        wanted: &|_| true,
        most: usize::MAX,
        cost: &cost,
        skips_dominated: false,
        most_pairs: MOST_PAIRS,
    };
    let mut matrix = state.space().write_out(rows, &every, worker)?;
    let Worker { meter, columns, .. } = worker;
    let (candidates, has_needs) = (columns.originals(), !instance.needs().is_untouched());

    // Each column costs the room that the duals outside leave.
    let mut old_total = 0.0;
    let mut needs = Vec::with_capacity(rows.len());
    let mut rooms = Vec::from_iter(candidates.iter().map(|&it| cost(it) - state.dual.load(it)));
    let excess = |rooms: &[f64]| rooms.iter().map(|room| (-room).max(0.0)).sum::<f64>();
    let old_excess = excess(&rooms);
    for (&demand, columns) in rows.iter().zip(matrix.columns_of.iter()) {
        let (dual, mut need) = (state.dual.value(demand), columns.len().min(1));
        if has_needs || instance.totals().pins > 0 {
            let handles = Vec::from_iter(columns.iter().map(|&it| candidates[it as usize]));
            need = Dual::multiple(instance, demand, &handles);
        }
        if dual > 0.0 {
            columns.iter().for_each(|&column| rooms[column as usize] += dual);
        }
        old_total += need as f64 * dual;
        needs.push(need as u8);
    }
    old_total -= if has_needs { old_excess - excess(&rooms) } else { 0.0 };
    meter.spend(3 * matrix.pairs() + 20 * rows.len())?;

    // A column without room is as good as chosen, and so is a pinned one.
    let mut has_room = vec![true; rooms.len()];
    for (column, &candidate) in candidates.iter().enumerate() {
        let is_full = rooms[column] <= FULL * cost(candidate);
        has_room[column] = !is_full && !instance.is_pinned(candidate);
        for &row in matrix.rows_of[column as u32].iter().filter(|_| is_full) {
            needs[row as usize] = needs[row as usize].saturating_sub(1);
        }
    }
    let open = Vec::from_iter((0..rows.len() as u32).filter(|&row| needs[row as usize] > 0));
    matrix.costs = rooms;
    if has_needs {
        matrix.needs = needs;
    }
    if instance.goal.is_partial() {
        matrix.weights.extend(rows.iter().map(|&demand| instance.weight(demand)));
    }
    let roomy =
        matrix.select(open, |it| has_room[it as usize], &mut Numbering::default(), meter)?;
    let (found, total) = pack(&roomy.matrix, state.dual.rate, size, meter)?;
    if total <= old_total * (1.0 + size.least_gain) {
        return Ok(None);
    }
    let mut duals = Vec::from_iter(rows.iter().map(|&demand| (demand, 0.0)));
    for (row, dual) in found {
        duals[roomy.rows[row as usize] as usize].1 = dual;
    }
    let mut lists = matrix.columns_of;
    lists.renumber(candidates);
    Ok(Some(Repricing { duals, rate: None, candidates: Some(lists) }))
}

/// Duals for some rows of a matrix, and what they prove.
fn pack(
    matrix: &Matrix,
    rate: f64,
    size: &TileSize,
    meter: &mut Meter,
) -> Metered<(Vec<(u32, f64)>, f64)> {
    let relax = |matrix: &Matrix, meter: &mut Meter| {
        let mut relaxation = Relaxation::new(matrix, rate);
        relaxation.sweep(matrix, size.sweeps, meter)?;
        relaxation.certify(matrix, meter)
    };
    if !size.reduces {
        let packing = relax(matrix, meter)?;
        return Ok(((0..).zip(packing.duals).collect(), packing.total));
    }
    let kernel = Kernel::new(matrix, &[], PATIENCE, meter)?;
    let packing = relax(&kernel.rest.matrix, meter)?;
    let forced_cost: f64 = kernel.forced.iter().map(|&(column, _)| matrix.cost(column)).sum();
    let mut duals = kernel.forced_duals(matrix);
    duals.extend(kernel.rest.rows.iter().copied().zip(packing.duals));
    Ok((duals, packing.total + forced_cost))
}
