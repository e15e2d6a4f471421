//! Row-weighting local search (Gao, Yao, Weise and Li, 2015), for a cheaper cover of a matrix.
//!
//! Between steps, the held columns cost less than the best cover. A step adds a column for the row
//! that has been open longest, raises the *penalty* of each row that stays open, so that hard rows
//! come to be served first, and drops the columns that are missed least.

use std::collections::VecDeque;
use std::hint::select_unpredictable;

use fastrand::Rng;

use super::held::Held;
use crate::core::repair::model::{Matrix, ROUNDING};
use crate::core::repair::params::Tactics;
use crate::core::repair::work::{Meter, Metered};

/// Stands for no slot.
const NONE: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Row {
    /// How many more servers it has than it needs.
    spare: i32,
    /// The XOR of its servers' slots.
    slot: u32,
    penalty: u32,
}

#[derive(Clone, Copy)]
struct Column {
    /// Scratch: the penalties of its open rows.
    gain: u32,
    /// The step at which it was last dropped.
    dropped: u32,
    /// In units of a usual cost.
    inverse_cost: f32,
    slot: u32,
}

pub struct Weighting {
    tactics: Tactics,
    rows: Vec<Row>,
    columns: Vec<Column>,
    held: Held,
    /// The slots of the columns added last, oldest first.
    staying: VecDeque<usize>,
    /// The rows that are short of servers, oldest first.
    open: Vec<u32>,
    cost: f64,
    best_cost: f64,
    /// What the next column is taken to cost, where room is made for it.
    room: f64,
    step: u32,
}

impl Weighting {
    /// Starts from a cover that is not empty, and a first penalty for each row.
    pub fn new(
        matrix: &Matrix,
        cover: &[u32],
        penalties: impl Iterator<Item = u32>,
        tactics: Tactics,
    ) -> Self {
        let usual_cost = matrix.cost_of(cover) / cover.len() as f64;
        let column = |cost: &f64| Column {
            gain: 0,
            dropped: 0,
            inverse_cost: (usual_cost / cost) as f32,
            slot: NONE,
        };
        let row = |(row, penalty)| Row { spare: -i32::from(matrix.need(row)), slot: 0, penalty };
        let mut search = Self {
            rows: (0..).zip(penalties).map(row).collect(),
            columns: matrix.costs.iter().map(column).collect(),
            held: Held::with_room(cover.len() + 1),
            staying: VecDeque::new(),
            open: Vec::with_capacity(matrix.row_count()),
            cost: 0.0,
            best_cost: 0.0,
            room: 0.0,
            step: *tactics.tabu_tenure.end(),
            tactics,
        };
        cover.iter().for_each(|&column| _ = search.add(matrix, column));
        search.accept(matrix);
        search
    }

    /// Takes note that the matrix has gained a row, which the held columns leave short.
    pub fn enter_open_row(&mut self, matrix: &Matrix, penalty: u32) {
        let row = self.rows.len() as u32;
        let servers = self.shift_losses(matrix, row, penalty as i32);
        self.rows.push(Row { spare: servers - i32::from(matrix.need(row)), slot: 0, penalty });
        self.open.push(row);
    }

    pub fn held(&self) -> Vec<u32> {
        self.held.columns().collect()
    }

    /// Makes the held columns the best cover.
    pub fn accept(&mut self, matrix: &Matrix) {
        self.recount(matrix);
        self.best_cost = self.cost;
    }

    fn recount(&mut self, matrix: &Matrix) {
        self.cost = self.held.columns().map(|column| matrix.cost(column)).sum();
    }

    /// Searches until the held columns are a cover that beats the best, or ties with it.
    pub fn next_cover(&mut self, matrix: &Matrix, random: &mut Rng, meter: &mut Meter) -> Metered {
        let cheaper = self.best_cost * (1.0 - 10.0 * ROUNDING);
        let goal =
            if self.tactics.takes_ties { self.best_cost * (1.0 + ROUNDING) } else { cheaper };
        loop {
            let mut work = 60;
            while self.cost + if self.open.is_empty() { 0.0 } else { self.room } > cheaper
                && let Some(slot) = self.held.least_missed()
            {
                work += self.remove(matrix, slot) + self.held.used() / 2;
            }
            if self.staying.len() > self.tactics.stay {
                self.held.set_tabu(self.staying.pop_front().expect("not empty"), false);
            }
            if let Some(&row) = self.open.first() {
                work += self.serve(matrix, row, random);
            }
            meter.spend(work)?;
            if self.open.is_empty() && self.cost <= goal {
                return Ok(());
            }
        }
    }

    /// Adds a column for an open row, and returns the work.
    #[inline]
    fn serve(&mut self, matrix: &Matrix, row: u32, random: &mut Rng) -> usize {
        self.step += 1;
        let tenure = random.u32(self.tactics.tabu_tenure.clone());
        let (column, work) = self.most_gainful(matrix, row, tenure);
        let slot = self.add(matrix, column);
        self.room = if self.tactics.takes_ties { 0.0 } else { matrix.cost(column) };
        self.held.set_tabu(slot, true);
        // A column that the row cannot do without stays for good.
        if matrix.columns_of[row].len() > matrix.need(row).into() {
            self.staying.push_back(slot);
        }
        work + Self::work_of(matrix, column)
    }

    fn work_of(matrix: &Matrix, column: u32) -> usize {
        matrix.rows_of[column].len() * if matrix.needs.is_empty() { 2 } else { 12 }
    }

    /// The row's column that gains most for its cost; on ties, the one that has been out longest.
    /// Few rows are open, so gains are summed afresh rather than kept. Also returns the work.
    fn most_gainful(&mut self, matrix: &Matrix, row: u32, tenure: u32) -> (u32, usize) {
        let (columns, options) = (&mut self.columns[..], &matrix.columns_of[row]);
        options.iter().for_each(|&option| columns[option as usize].gain = 0);
        let mut work = 2 * options.len();
        for &open in &self.open {
            let (servers, penalty) = (&matrix.columns_of[open], self.rows[open as usize].penalty);
            for &server in servers {
                // The sums of the other columns are never read, and may overflow.
                let gain = &mut columns[server as usize].gain;
                *gain = gain.wrapping_add(penalty);
            }
            work += 12 + servers.len();
        }
        let (mut best, mut most) = (options[0], 0);
        for &option in options {
            let Column { gain, dropped, inverse_cost, slot } = columns[option as usize];
            // Floats that are not negative order as their bits.
            let worth = (gain as f32 * inverse_cost).to_bits();
            let worth = worth * u32::from(dropped + tenure < self.step);
            let rank = (u64::from(worth) << 32 | u64::from(!dropped)) * u64::from(slot == NONE);
            best = select_unpredictable(rank > most, option, best);
            most = most.max(rank);
        }
        (best, work)
    }

    /// Holds a column, raises the penalties of the rows that stay open, and returns its slot.
    fn add(&mut self, matrix: &Matrix, column: u32) -> usize {
        let slot = self.held.insert(column, self.columns[column as usize].inverse_cost, self.step);
        let mut loss = 0;
        if matrix.needs.is_empty() {
            let (rows, losses) = (&mut self.rows[..], &mut self.held.losses[..]);
            for &row in &matrix.rows_of[column] {
                let row = &mut rows[row as usize];
                loss += row.penalty * u32::from(row.spare < 0);
                losses[row.slot as usize] -= row.penalty as i32 * i32::from(row.spare == 0);
                (row.spare, row.slot) = (row.spare + 1, row.slot ^ slot as u32);
            }
        } else {
            for &row in &matrix.rows_of[column] {
                let Row { spare, penalty, .. } = self.rows[row as usize];
                loss += penalty * u32::from(spare < 0);
                if spare == 0 {
                    self.shift_losses(matrix, row, -(penalty as i32));
                }
                self.rows[row as usize].spare += 1;
            }
        }
        (self.held.losses[slot], self.columns[column as usize].slot) = (loss as i32, slot as u32);
        self.cost += matrix.cost(column);
        let mut count = 0;
        for at in 0..self.open.len() {
            let row = self.open[at];
            let is_open = self.rows[row as usize].spare < 0;
            self.rows[row as usize].penalty += u32::from(is_open);
            if !matrix.needs.is_empty() && is_open {
                self.shift_losses(matrix, row, 1);
            }
            self.open[count] = row;
            count += usize::from(is_open);
        }
        self.open.truncate(count);
        slot
    }

    /// Returns the work.
    fn remove(&mut self, matrix: &Matrix, slot: usize) -> usize {
        let column = self.held.remove(slot);
        let dropped = &mut self.columns[column as usize];
        (dropped.dropped, dropped.slot) = (self.step, NONE);
        self.cost -= matrix.cost(column);
        if matrix.cost(column) > self.best_cost {
            // Taking away so large a number leaves its rounding behind.
            self.recount(matrix);
        }
        let served = &matrix.rows_of[column];
        if matrix.needs.is_empty() {
            // Every row is written to the list, to spare a branch that cannot be predicted.
            let mut count = self.open.len();
            self.open.extend(served);
            let (rows, losses) = (&mut self.rows[..], &mut self.held.losses[..]);
            let open = &mut self.open[..];
            for &index in served {
                let row = &mut rows[index as usize];
                (row.spare, row.slot) = (row.spare - 1, row.slot ^ slot as u32);
                losses[row.slot as usize] += row.penalty as i32 * i32::from(row.spare == 0);
                open[count] = index;
                count += usize::from(row.spare < 0);
            }
            self.open.truncate(count);
        } else {
            for &row in served {
                self.rows[row as usize].spare -= 1;
                match self.rows[row as usize] {
                    Row { spare: 0, penalty, .. } => {
                        _ = self.shift_losses(matrix, row, penalty as i32)
                    }
                    Row { spare: -1, .. } => self.open.push(row),
                    _ => {}
                }
            }
        }
        40 + Self::work_of(matrix, column)
    }

    /// Adds to the loss of each of a row's servers, and counts them. The XOR names only one.
    fn shift_losses(&mut self, matrix: &Matrix, row: u32, change: i32) -> i32 {
        let slots = matrix.columns_of[row].iter().map(|&it| self.columns[it as usize].slot);
        let mut servers = 0;
        for slot in slots.filter(|&slot| slot != NONE) {
            self.held.losses[slot as usize] += change;
            servers += 1;
        }
        servers
    }
}
