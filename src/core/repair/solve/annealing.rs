//! Simulated annealing over swaps, for a matrix whose rows have weights and may be left out.
//!
//! A step draws a column that is not held, and finds in one pass over its rows what it would gain
//! in place of each held one (the fast interchange of Whitaker, 1983). It makes the best of these
//! swaps if that loses less than a random amount, which shrinks as the search cools.

use std::cmp::Ordering;

use fastrand::Rng;

use super::crossover;
use crate::core::repair::model::{Difference, Goal, Matrix};
use crate::core::repair::params::annealing::*;
use crate::core::repair::work::Meter;

/// What a result must keep to.
#[derive(Clone, Copy, Debug)]
pub struct Limit {
    /// A budget or a target. Only its kind counts.
    pub goal: Goal,
    /// How much more than the start it may cost.
    pub spare_cost: f64,
    /// How much less weight than the start it may serve.
    pub spare_weight: f64,
}

/// In the place of a slot, a row has one of these.
const UNSERVED: u32 = 0;
const SHARED: u32 = 1;
const FIRST_SLOT: usize = 2;
const NONE: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Row {
    /// The slot of its only server.
    owner: u32,
    weight: f32,
}

pub struct Annealing<'a> {
    matrix: &'a Matrix,
    limit: Limit,
    rows: Vec<Row>,
    /// For each row, how many servers it has and the XOR of their slots.
    servers: Vec<(u32, u32)>,
    /// By slot: the column, its cost (0 if there is none), and the weight that it alone serves.
    columns: Vec<u32>,
    costs: Vec<f64>,
    losses: Vec<f64>,
    /// Scratch, by slot: how much of that weight the drawn column would take over.
    overlaps: Vec<f32>,
    is_held: Vec<bool>,
    cost: f64,
    weight: f64,
    most_cost: f64,
    least_weight: f64,
    /// The weight that a unit of unspent cost is taken to be worth.
    price: f64,
    best: (Vec<u32>, f64, f64),
}

impl<'a> Annealing<'a> {
    pub fn new(matrix: &'a Matrix, start: &[u32], limit: Limit) -> Self {
        let row = |&weight: &f64| Row { owner: UNSERVED, weight: weight as f32 };
        let mut search = Self {
            matrix,
            limit,
            rows: matrix.weights.iter().map(row).collect(),
            servers: vec![(0, 0); matrix.weights.len()],
            columns: vec![NONE; FIRST_SLOT],
            costs: vec![0.0; FIRST_SLOT],
            losses: vec![0.0; FIRST_SLOT],
            overlaps: vec![0.0; FIRST_SLOT],
            is_held: vec![false; matrix.column_count()],
            cost: 0.0,
            weight: 0.0,
            most_cost: 0.0,
            least_weight: 0.0,
            price: 0.0,
            best: (start.to_vec(), 0.0, 0.0),
        };
        start.iter().for_each(|&column| _ = search.add(column));
        (search.best.1, search.best.2) = (search.cost, search.weight);
        search.most_cost = search.cost + limit.spare_cost;
        search.least_weight = search.weight - limit.spare_weight;
        if matrix.costs.iter().any(|&cost| cost != matrix.costs[0]) {
            let least = search.least_missed(NONE).map(|it| search.losses[it] / search.costs[it]);
            search.price = PRICE_OF_COST * least.unwrap_or(0.0);
        }
        search
    }

    /// Cools from `heat` times the usual loss of a held column, for about this much work, and
    /// returns the best columns that it saw.
    pub fn run(mut self, heat: f64, work: u64, random: &mut Rng, meter: &mut Meter) -> Vec<u32> {
        let held = self.best.0.len().max(1) as f64;
        let mut temperature = heat * self.losses[FIRST_SLOT..].iter().sum::<f64>() / held;
        let mut order = Vec::from_iter(0..self.matrix.column_count() as u32);
        random.shuffle(&mut order);
        let mut order = order.iter().cycle();
        for stage in 0..STAGES {
            meter.within(work / STAGES, |meter| {
                while let Some(&column) = order.next()
                    && meter.spend(self.step(column, temperature * exponential(random))).is_ok()
                {
                }
            });
            temperature *= COOLING;
            if stage >= FIRST_CROSSED_STAGE {
                self.take_better_pieces(meter);
            }
        }
        self.best.0
    }

    /// Crosses the held columns into the best ones: each piece on its own, and each two, since one
    /// may spend what another saves.
    fn take_better_pieces(&mut self, meter: &mut Meter) {
        let held = Vec::from_iter(self.columns.iter().copied().filter(|&column| column != NONE));
        let mut pieces = crossover::pieces(self.matrix, &self.best.0, &held, meter);
        let mut at = 0;
        while let Some(&(_, own)) = pieces.get(at) {
            meter.charge(10 * pieces.len());
            let both = |other: usize| if other == at { own } else { own + pieces[other].1 };
            let Some(other) = (at..pieces.len()).find(|&other| self.would_better(both(other)))
            else {
                at += 1;
                continue;
            };
            let mut taken = vec![pieces.swap_remove(other)];
            taken.extend((other != at).then(|| pieces.swap_remove(at)));
            for (piece, difference) in taken {
                self.best.0.retain(|column| !piece.remove.contains(column));
                self.best.0.extend(piece.add);
                self.best.2 += difference.weight;
            }
            self.best.1 = self.matrix.cost_of(&self.best.0);
        }
    }

    /// Whether the best columns, changed by this much, would keep to the limit and be better.
    fn would_better(&self, mut change: Difference) -> bool {
        let (_, cost, weight) = self.best;
        // The running weight drifts, and a gain within its rounding is none.
        change.weight = if change.weight.abs() > 1e-10 * weight { change.weight } else { 0.0 };
        cost + change.added_cost - change.removed_cost <= self.most_cost
            && weight + change.weight >= self.least_weight
            && self.limit.goal.judge(change) == Ordering::Greater
    }

    /// Takes a column if that loses less than `tolerance`, and returns the work.
    fn step(&mut self, column: u32, tolerance: f64) -> usize {
        if self.is_held[column as usize] {
            return 10;
        }
        let (rows, cost) = (&self.matrix.rows_of[column], self.matrix.cost(column));
        self.overlaps.fill(0.0);
        for &row in rows {
            let Row { owner, weight } = self.rows[row as usize];
            self.overlaps[owner as usize] += weight;
        }
        let gain = f64::from(self.overlaps[UNSERVED as usize]) - self.price * cost;
        let lacking = self.cost + cost - self.most_cost;
        // Doing without any slot's column is an option too, while the new one fits.
        let (mut slot, mut relief) = (None, if lacking <= 0.0 { 0.0 } else { f64::NEG_INFINITY });
        for other in FIRST_SLOT..self.columns.len() {
            let saved = self.price * self.costs[other] - self.losses[other];
            let saved = saved + f64::from(self.overlaps[other]);
            if saved > relief && self.costs[other] >= lacking && self.columns[other] != NONE {
                (slot, relief) = (Some(other), saved);
            }
        }
        let mut work = 20 + 2 * rows.len() + self.columns.len();
        if gain + relief > -tolerance {
            work += slot.map_or(0, |slot| self.remove(slot)) + self.add(column) + self.record();
        } else if self.price > 0.0 && lacking > 0.0 {
            let overlap: f32 = self.overlaps[FIRST_SLOT..].iter().sum();
            if gain + f64::from(overlap) > 0.0 {
                work += self.replace_several(column, tolerance);
            }
        }
        work
    }

    /// Tries a dear column in place of the cheaper ones that are missed least beside it.
    fn replace_several(&mut self, column: u32, tolerance: f64) -> usize {
        let before = self.weight - self.price * self.cost;
        let (mut work, mut dropped) = (self.add(column), Vec::new());
        while self.cost > self.most_cost
            && let Some(slot) = self.least_missed(column)
        {
            dropped.push(self.columns[slot]);
            work += self.remove(slot) + self.columns.len();
        }
        if self.cost <= self.most_cost && self.weight - self.price * self.cost > before - tolerance
        {
            return work + self.record();
        }
        work += self.remove(self.columns.iter().position(|&it| it == column).expect("it is held"));
        work + dropped.into_iter().map(|column| self.add(column)).sum::<usize>()
    }

    /// Keeps the held columns if they are the best so far. Under a target it first drops what it
    /// can spare. Returns the work.
    fn record(&mut self) -> usize {
        let mut work = 0;
        if self.weight < self.least_weight {
            return work;
        }
        let has_target = matches!(self.limit.goal, Goal::Target(_));
        while let Some(slot) = has_target.then(|| self.least_missed(NONE)).flatten()
            && self.weight - self.losses[slot] >= self.least_weight
        {
            work += self.remove(slot) + self.columns.len();
        }
        let weight = self.weight - self.best.2;
        if self.would_better(Difference {
            added_cost: self.cost,
            removed_cost: self.best.1,
            weight,
        }) {
            let held = self.columns.iter().copied().filter(|&column| column != NONE);
            self.best = (held.collect(), self.cost, self.weight);
            if has_target {
                self.most_cost = self.cost + self.limit.spare_cost;
            }
        }
        work + self.columns.len()
    }

    /// The slot whose column loses least for its cost, other than that of `spared`.
    fn least_missed(&self, spared: u32) -> Option<usize> {
        let slots =
            (0..self.columns.len()).filter(|&it| ![NONE, spared].contains(&self.columns[it]));
        let ratio = |slot: usize| self.losses[slot] / self.costs[slot];
        slots.min_by(|&a, &b| ratio(a).total_cmp(&ratio(b)))
    }

    /// Returns the work.
    fn add(&mut self, column: u32) -> usize {
        let vacant = (FIRST_SLOT..self.columns.len()).find(|&slot| self.columns[slot] == NONE);
        let slot = vacant.unwrap_or_else(|| {
            self.columns.push(NONE);
            self.costs.push(0.0);
            self.losses.push(0.0);
            self.overlaps.push(0.0);
            self.columns.len() - 1
        });
        (self.columns[slot], self.costs[slot]) = (column, self.matrix.cost(column));
        self.losses[slot] = 0.0;
        self.shift(column, slot, 1)
    }

    /// Returns the work.
    fn remove(&mut self, slot: usize) -> usize {
        let column = std::mem::replace(&mut self.columns[slot], NONE);
        self.costs[slot] = 0.0;
        self.shift(column, slot, -1)
    }

    fn shift(&mut self, column: u32, slot: usize, step: i32) -> usize {
        self.is_held[column as usize] = step > 0;
        self.losses[UNSERVED as usize] = 0.0;
        let rows = &self.matrix.rows_of[column];
        for &row in rows {
            let (count, xor) = &mut self.servers[row as usize];
            (*count, *xor) = (count.wrapping_add_signed(step), *xor ^ slot as u32);
            let new = [UNSERVED, *xor, SHARED][(*count).min(2) as usize];
            let old = std::mem::replace(&mut self.rows[row as usize].owner, new);
            self.losses[old as usize] -= self.matrix.weights[row as usize];
            self.losses[new as usize] += self.matrix.weights[row as usize];
        }
        self.weight -= self.losses[UNSERVED as usize];
        self.cost = self.costs.iter().sum();
        30 + 5 * rows.len() + self.columns.len()
    }
}

/// A draw that is close to exponential, with mean 1. It is made of basic operations, which round
/// alike on every machine.
#[inline]
fn exponential(random: &mut Rng) -> f64 {
    // The bits of a float are close to its logarithm.
    let bits = (random.f64() + f64::MIN_POSITIVE).to_bits();
    (1f64.to_bits() - bits) as f64 * (std::f64::consts::LN_2 / (1u64 << 52) as f64)
}
