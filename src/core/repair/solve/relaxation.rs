//! The linear relaxation, solved by the exponential method of multipliers (Tseng and Bertsekas,
//! 1993).
//!
//! Each column has a *share*, its fractional value, which grows exponentially with its load. A
//! sweep moves each row's dual until the shares of its columns add up to its need, and then raises
//! the shares of overloaded columns and lowers the others. The duals approach their optimum from
//! outside, and [`Relaxation::certify`] makes them fit.
//!
//! A row that may be left out has a dual of at most the rate times its weight. Where rows need
//! several columns, a share must stay below 1, and a column buys *overflow* to hold more.

use crate::core::repair::model::{Goal, Matrix, gather};
use crate::core::repair::params::Pace;
use crate::core::repair::params::relaxation::*;
use crate::core::repair::work::{Meter, Metered};

#[derive(Clone, Copy)]
struct Column {
    share: f64,
    /// How fast the share's logarithm grows with the load.
    slope: f64,
    /// Less the overflow.
    load: f64,
}

pub struct Relaxation {
    columns: Vec<Column>,
    overflows: Vec<f64>,
    duals: Vec<f64>,
    /// The cost of each row's cheapest column.
    cheapest: Vec<f64>,
    /// How many sweeps each row may still skip.
    rests: Vec<u8>,
    rate: f64,
    pace: Pace,
    sharpness: f64,
    sweeps: usize,
}

/// Duals that fit.
pub struct Packing {
    pub duals: Vec<f64>,
    /// What they prove.
    pub total: f64,
    /// What is left of each column's cost.
    pub slack: Vec<f64>,
}

impl Relaxation {
    /// Every row must have as many columns as it needs, and every cost must be positive. The rate
    /// counts only if the rows have weights.
    pub fn new(matrix: &Matrix, rate: f64, pace: Pace) -> Self {
        let (share, sharpness) = (pace.first_share, pace.first_sharpness);
        let column = |cost: &f64| Column { share, slope: sharpness / cost, load: 0.0 };
        let cheapest = |columns: &[u32]| least(columns.iter().map(|&column| matrix.cost(column)));
        Self {
            columns: matrix.costs.iter().map(column).collect(),
            overflows: vec![0.0; if matrix.needs.is_empty() { 0 } else { matrix.column_count() }],
            duals: vec![0.0; matrix.row_count()],
            cheapest: matrix.columns_of.iter().map(cheapest).collect(),
            rests: vec![0; matrix.row_count()],
            rate,
            pace,
            sharpness,
            sweeps: 0,
        }
    }

    /// Goes on from this state in a matrix of some of its rows and columns.
    pub fn narrowed(&self, matrix: &Matrix, rows: &[u32], columns: &[u32]) -> Self {
        let mut narrow = Self::new(matrix, self.rate, self.pace);
        narrow.duals = gather(&self.duals, rows);
        for ((column, &old), rows) in
            narrow.columns.iter_mut().zip(columns).zip(matrix.rows_of.iter())
        {
            column.share = self.share(old).max(self.pace.first_share);
            column.load = rows.iter().map(|&row| narrow.duals[row as usize]).sum();
        }
        narrow
    }

    pub fn sweeps(&self) -> usize {
        self.sweeps
    }

    pub fn rate(&self) -> f64 {
        self.rate
    }

    pub fn share(&self, column: u32) -> f64 {
        self.columns[column as usize].share
    }

    #[inline]
    fn ceiling_of(&self, matrix: &Matrix, row: usize) -> f64 {
        matrix.weights.get(row).map_or(f64::INFINITY, |weight| self.rate * weight)
    }

    pub fn sweep(&mut self, matrix: &Matrix, times: usize, meter: &mut Meter) -> Metered {
        for _ in 0..times {
            for (row, columns) in matrix.columns_of.iter().enumerate() {
                if self.rests[row] > 0 {
                    self.rests[row] -= 1;
                    continue;
                }
                let moved = self.balance(matrix, row, columns);
                meter.spend((10 + columns.len()) * if moved { 2 } else { 1 })?;
            }
            for (column, overflow) in self.columns.iter_mut().zip(&mut self.overflows) {
                let step = (logarithm(column.share) / column.slope).max(-*overflow);
                (*overflow, column.load) = (*overflow + step, column.load - step);
                column.share *= growth(-step * column.slope);
            }
            let Pace { sharpening, pull, .. } = self.pace;
            let sharpening = if self.sharpness < MOST_SHARPNESS { sharpening } else { 1.0 };
            for column in &mut self.columns {
                let excess = column.load * column.slope - self.sharpness;
                column.share = (column.share * growth(pull * excess)).clamp(LEAST_SHARE, 2.0);
                column.slope *= sharpening;
            }
            self.sharpness *= sharpening;
            meter.spend(3 * self.columns.len() + 2 * self.rests.len())?;
            self.sweeps += 1;
        }
        Ok(())
    }

    /// One Newton step on a row's dual. Says whether it moved.
    #[inline]
    fn balance(&mut self, matrix: &Matrix, row: usize, columns: &[u32]) -> bool {
        let (mut shares, mut slope) = (0.0, 0.0);
        for &column in columns {
            let column = self.columns[column as usize];
            shares += column.share;
            slope += column.share * column.slope;
        }
        let served = shares / f64::from(matrix.need(row as u32));
        let (dual, ceiling) = (self.duals[row], self.ceiling_of(matrix, row));
        if dual == 0.0 && served >= 1.0 {
            self.rests[row] = ((served - 1.0) * REST).min(LONGEST_REST) as u8;
            return false;
        }
        let reach = self.cheapest[row] / self.sharpness;
        let step = (-logarithm(served) * shares / slope).min(reach).min(ceiling - dual);
        let step = step.max(-reach.min(dual));
        if step == 0.0 {
            return false;
        }
        self.duals[row] += step;
        for &column in columns {
            let column = &mut self.columns[column as usize];
            let exponent = step * column.slope;
            column.share *= 1.0 + exponent * (1.0 + 0.5 * exponent);
            column.load += step;
        }
        true
    }

    /// Moves the rate towards that at which the shares just meet a budget or a target.
    pub fn steer(&mut self, matrix: &Matrix, goal: Goal, meter: &mut Meter) -> Metered {
        let (reached, wanted) = match goal {
            Goal::Budget(budget) => (self.cost(matrix), budget),
            Goal::Target(share) => {
                let (mut served, mut total) = (0.0, 0.0);
                for (columns, weight) in matrix.columns_of.iter().zip(&matrix.weights) {
                    meter.spend(5 + columns.len())?;
                    served += weight * self.shares_of(columns).min(1.0);
                    total += weight;
                }
                (served, share * total)
            }
            _ => return Ok(()),
        };
        if self.sweeps >= SWEEPS_BEFORE_STEERING && reached > 0.0 {
            self.rate *= growth(STEERING * logarithm(wanted / reached) / self.sharpness);
        }
        Ok(())
    }

    fn cost(&self, matrix: &Matrix) -> f64 {
        self.columns.iter().zip(&matrix.costs).map(|(column, cost)| column.share * cost).sum()
    }

    fn shares_of(&self, columns: &[u32]) -> f64 {
        columns.iter().map(|&column| self.share(column)).sum()
    }

    /// About the cost of a fractional cover, which no duals can exceed.
    pub fn fractional_cost(&self, matrix: &Matrix, meter: &mut Meter) -> Metered<f64> {
        let mut cost = self.cost(matrix);
        for (row, columns) in matrix.columns_of.iter().enumerate() {
            meter.spend(6 + columns.len())?;
            let lacking = f64::from(matrix.need(row as u32)) - self.shares_of(columns);
            cost += lacking.max(0.0) * self.cheapest[row].min(self.ceiling_of(matrix, row));
        }
        Ok(cost)
    }

    /// Scales each dual down by the worst overload among its columns, and then hands out the room
    /// that is left, first to the rows that have a dual.
    pub fn certify(&self, matrix: &Matrix, meter: &mut Meter) -> Metered<Packing> {
        let mut capacities = matrix.costs.clone();
        capacities.iter_mut().zip(&self.overflows).for_each(|(it, overflow)| *it += overflow);
        let fitted = |row: usize| self.duals[row].min(self.ceiling_of(matrix, row));
        let mut duals = Vec::from_iter((0..matrix.row_count()).map(fitted));
        let has_dual = |&row: &u32| duals[row as usize] > 0.0;
        let (heavy, light): (Vec<_>, Vec<_>) = (0..matrix.row_count() as u32).partition(has_dual);
        let shift = |slack: &mut [f64], row: u32, dual: f64| {
            matrix.columns_of[row].iter().for_each(|&column| slack[column as usize] -= dual);
        };
        let mut slack = capacities.clone();
        heavy.iter().for_each(|&row| shift(&mut slack, row, duals[row as usize]));
        let fits =
            Vec::from_iter(capacities.iter().zip(&slack).map(|(all, left)| all / (all - left)));
        // Summed afresh, since taking away a large overload would leave its rounding behind.
        slack.copy_from_slice(&capacities);
        for &row in &heavy {
            meter.spend(30 + 4 * matrix.columns_of[row].len())?;
            let fit = least(matrix.columns_of[row].iter().map(|&it| fits[it as usize].abs()));
            let new = duals[row as usize] * fit.min(1.0);
            duals[row as usize] = if self.is_dust(matrix, row, new) { 0.0 } else { new };
            shift(&mut slack, row, duals[row as usize]);
        }
        for &row in heavy.iter().chain(&light) {
            meter.spend(10 + matrix.columns_of[row].len())?;
            let room = least(matrix.columns_of[row].iter().map(|&column| slack[column as usize]));
            let old = duals[row as usize];
            let new = (old + room).min(self.ceiling_of(matrix, row as usize));
            if new > old && !self.is_dust(matrix, row, new) {
                duals[row as usize] = new;
                shift(&mut slack, row, new - old);
            }
        }
        let counted = (0..).zip(&duals).map(|(row, dual)| f64::from(matrix.need(row)) * dual);
        let excess = self.overflows.iter().zip(&slack).map(|(it, slack)| (it - slack).max(0.0));
        Ok(Packing { total: counted.sum::<f64>() - excess.sum::<f64>(), duals, slack })
    }

    fn is_dust(&self, matrix: &Matrix, row: u32, dual: f64) -> bool {
        // Among weighted rows, thousands of small duals may be all that there is.
        let share = if matrix.weights.is_empty() { self.pace.dust } else { Pace::LONG.dust };
        dual <= share * self.cheapest[row as usize].min(self.ceiling_of(matrix, row as usize))
    }
}

#[inline]
fn least(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(f64::INFINITY, |least, value| if value < least { value } else { least })
}

/// Close to `exp` near 0. It is made of basic operations, which round alike on every machine.
#[inline]
fn growth(exponent: f64) -> f64 {
    let rise = 1.0 + exponent.abs() * (1.0 + 0.5 * exponent.abs());
    if exponent < 0.0 { rise.recip() } else { rise }
}

/// Likewise close to `ln` near 1, and bounded far from it.
#[inline]
fn logarithm(value: f64) -> f64 {
    2.0 * (value - 1.0) / (value + 1.0)
}
