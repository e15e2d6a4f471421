//! Raising the bound in one region.
//!
//! A *tile* is some demands that lie together. Their duals are solved anew by the linear
//! relaxation, while those outside stay, and each candidate offers the room that they leave. Demands
//! may be left out freely, so a dense tile is sampled. Candidates never are, so the duals fit.

use crate::core::repair::model::{Lists, Matrix, Repricing, gather};
use crate::core::repair::params::tile::*;
use crate::core::repair::params::{Pace, TileSize};
use crate::core::repair::solve::{Kernel, Relaxation};
use crate::core::repair::space::{Columns, Draft, Place};
use crate::core::repair::state::{Reason, State};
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

/// The rows of a tile from the start of a list that goes by place, and how many demands it took.
pub fn next_rows(
    state: &State,
    demands: &[u32],
    size: &TileSize,
    worker: &mut Worker,
) -> (Vec<u32>, usize) {
    // Sizes vary, so that the borders fall elsewhere in each pass.
    let share = 0.5 + worker.random.f64();
    let [rows, pairs] = [size.rows, size.pairs].map(|most| (share * most as f64) as usize);
    sample(state, demands, &TileSize { rows, pairs, ..*size }, worker)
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

struct Row {
    demand: u32,
    dual: f64,
    need: u8,
}

#[derive(Clone, Copy)]
struct Column {
    /// What the duals leave of its cost.
    room: f64,
    is_pinned: bool,
}

pub struct Tile {
    rows: Vec<Row>,
    /// Only under a budget or a target.
    weights: Vec<f64>,
    draft: Draft,
    /// For each of the draft's options.
    options: Vec<Column>,
    rate: f64,
    has_needs: bool,
    size: TileSize,
}

impl Tile {
    /// The tile around a place, with all its demands.
    pub fn around(
        state: &State,
        place: Place,
        size: TileSize,
        worker: &mut Worker,
    ) -> (Option<Self>, Vec<u32>) {
        let nearest = state.space().demands_near(place, 1, worker);
        let Some(&demand) = nearest.first() else { return (None, nearest) };
        let count = Density::at(state, demand, &size, worker).demands_in(&size);
        let demands = state.space().demands_near(place, count, worker);
        let limits = TileSize { rows: usize::MAX, pairs: 2 * size.pairs, ..size };
        let (rows, _) = sample(state, &demands, &limits, worker);
        (Self::of(state, &rows, size, worker), demands)
    }

    /// The tile of these rows, unless they make too many pairs.
    pub fn of(state: &State, rows: &[u32], size: TileSize, worker: &mut Worker) -> Option<Self> {
        let (instance, cost) = (&state.instance, |candidate| state.instance.cost(candidate));
        let draft = state.space().draft(rows, &Columns::all(&cost, MOST_PAIRS), worker).ok()?;
        let row = |&demand: &u32| Row {
            demand,
            dual: state.dual.value(demand),
            need: instance.needs().get(demand),
        };
        let option = |&it: &u32| Column {
            room: cost(it) - state.dual.load(it),
            is_pinned: instance.is_pinned(it),
        };
        let weighed = rows.iter().filter(|_| instance.goal.is_partial());
        Some(Self {
            rows: rows.iter().map(row).collect(),
            weights: weighed.map(|&demand| instance.weight(demand)).collect(),
            options: draft.options.iter().map(option).collect(),
            draft,
            rate: state.dual.rate,
            has_needs: !instance.needs().is_untouched(),
            size,
        })
    }

    /// New duals, if they prove enough more.
    pub fn solve(self, meter: &mut Meter) -> Option<Repricing> {
        let Self { rows, has_needs, size, .. } = self;
        let (whole, taken) = self.draft.finish(meter).ok()?;
        let mut columns = gather(&self.options, &taken);
        meter.spend(3 * whole.pairs() + 20 * rows.len()).ok()?;

        // Each column offers the room that the duals outside leave.
        let excess = |all: &[Column]| all.iter().map(|it| (-it.room).max(0.0)).sum::<f64>();
        let (mut old_total, old_excess) = (0.0, excess(&columns));
        let mut needs = Vec::from_iter(
            rows.iter()
                .zip(whole.columns_of.iter())
                .map(|(row, servers)| servers.len().min(row.need.into()) as u8),
        );
        let relieve = |needs: &mut [u8], column: usize| {
            for &row in &whole.rows_of[column as u32] {
                needs[row as usize] = needs[row as usize].saturating_sub(1);
            }
        };
        (0..columns.len())
            .filter(|&it| columns[it].is_pinned)
            .for_each(|it| relieve(&mut needs, it));
        for (at, row) in rows.iter().enumerate().filter(|(_, row)| row.dual > 0.0) {
            whole.columns_of[at as u32]
                .iter()
                .for_each(|&it| columns[it as usize].room += row.dual);
            old_total += f64::from(needs[at]) * row.dual;
        }
        old_total -= if has_needs { old_excess - excess(&columns) } else { 0.0 };

        // A column without room is as good as chosen, and so is a pinned one.
        let mut has_room = vec![false; columns.len()];
        let mut matrix = Matrix::default();
        for (at, (column, &cost)) in columns.iter().zip(&whole.costs).enumerate() {
            has_room[at] = !column.is_pinned && column.room > FULL * cost;
            matrix.costs.push(if has_room[at] { column.room } else { cost });
            if !has_room[at] && !column.is_pinned {
                relieve(&mut needs, at);
            }
        }
        let open = Vec::from_iter((0..rows.len() as u32).filter(|&row| needs[row as usize] > 0));
        matrix.columns_of = Lists::with_capacity(open.len(), whole.pairs());
        for servers in open.iter().map(|&row| whole.columns_of[row].iter().copied()) {
            match has_needs {
                true => matrix.columns_of.push(servers.filter(|&it| has_room[it as usize])),
                false => matrix.columns_of.push(servers),
            }
        }
        drop(whole);
        matrix.needs = if has_needs { gather(&needs, &open) } else { Vec::new() };
        if !self.weights.is_empty() {
            matrix.weights = gather(&self.weights, &open);
        }

        let (found, total) = pack(matrix, self.rate, &size, meter).ok()?;
        let mut duals = vec![0.0; rows.len()];
        found.into_iter().for_each(|(row, dual)| duals[open[row as usize] as usize] = dual);
        let changed = rows.iter().zip(duals).filter(|(row, dual)| row.dual != *dual);
        let duals = changed.map(|(row, dual)| (row.demand, dual)).collect();
        (total > old_total * (1.0 + size.least_gain)).then_some(Repricing {
            duals,
            rate: None,
            is_local: true,
        })
    }
}

/// Duals for some rows of a matrix, and what they prove.
fn pack(
    mut matrix: Matrix,
    rate: f64,
    size: &TileSize,
    meter: &mut Meter,
) -> Metered<(Vec<(u32, f64)>, f64)> {
    let degree = matrix.pairs() as f64 / matrix.row_count().max(1) as f64;
    let pace = if size.is_thorough { Pace::LONG } else { Pace::brief(degree) };
    let relax = |matrix: &Matrix, meter: &mut Meter| {
        let mut relaxation = Relaxation::new(matrix, rate, pace);
        relaxation.sweep(matrix, size.sweeps, meter)?;
        relaxation.certify(matrix, meter)
    };
    if !size.is_thorough {
        let packing = relax(&matrix, meter)?;
        return Ok(((0..).zip(packing.duals).collect(), packing.total));
    }
    matrix.rows_of = matrix.columns_of.transposed(matrix.column_count(), meter)?;
    let kernel = Kernel::new(&matrix, &[], PATIENCE, meter)?;
    let packing = relax(&kernel.rest.matrix, meter)?;
    let forced_cost: f64 = kernel.forced.iter().map(|&(column, _)| matrix.cost(column)).sum();
    let mut duals = kernel.forced_duals(&matrix);
    duals.extend(kernel.rest.rows.iter().copied().zip(packing.duals));
    Ok((duals, packing.total + forced_cost))
}
