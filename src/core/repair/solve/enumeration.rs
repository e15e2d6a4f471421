//! Branch and bound for a budget or a target, on a matrix of few columns.
//!
//! A column never gains more for others being chosen. So the fractional knapsack of the present
//! gains bounds what any further columns can add (Nemhauser, Wolsey and Fisher, 1978).

use crate::core::repair::model::{Goal, Matrix, ROUNDING};
use crate::core::repair::work::{Meter, Metered};

/// The best columns, if they are better than a solution of this cost and weight.
pub fn best_choice(
    matrix: &Matrix,
    goal: Goal,
    (cost, weight): (f64, f64),
    meter: &mut Meter,
) -> Metered<Option<Vec<u32>>> {
    let total: f64 = matrix.weights.iter().sum();
    let servers = vec![0; matrix.row_count()];
    let mut tree =
        Tree { matrix, goal, total, servers, held: Vec::new(), wanted: (0.0, 0.0), best: None };
    tree.raise_standard(cost, weight);
    tree.search(Vec::from_iter(0..matrix.column_count() as u32), 0.0, 0.0, meter)?;
    Ok(tree.best)
}

struct Tree<'a> {
    matrix: &'a Matrix,
    goal: Goal,
    total: f64,
    servers: Vec<u32>,
    held: Vec<u32>,
    /// A better solution costs at most the first, and serves at least the second.
    wanted: (f64, f64),
    best: Option<Vec<u32>>,
}

impl Tree<'_> {
    fn raise_standard(&mut self, cost: f64, weight: f64) {
        self.wanted = match self.goal {
            Goal::Budget(_) => {
                (self.goal.most_cost(), (weight * (1.0 + 10.0 * ROUNDING)).next_up())
            }
            goal => {
                let least = self.total - goal.spare_weight(self.total, self.total);
                ((cost * (1.0 - 10.0 * ROUNDING)).next_down(), least)
            }
        };
    }

    /// Tries the ways to add some of these columns to the held ones, of this cost and weight.
    fn search(&mut self, columns: Vec<u32>, cost: f64, weight: f64, meter: &mut Meter) -> Metered {
        let matrix = self.matrix;
        if cost <= self.wanted.0 && weight >= self.wanted.1 {
            self.best = Some(self.held.clone());
            self.raise_standard(cost, weight);
        }
        let mut gains = Vec::new();
        for column in columns.into_iter().filter(|&it| cost + matrix.cost(it) <= self.wanted.0) {
            meter.spend(30 + 2 * matrix.rows_of[column].len())?;
            let open =
                matrix.rows_of[column].iter().filter(|&&row| self.servers[row as usize] == 0);
            let gain: f64 = open.map(|&row| matrix.weights[row as usize]).sum();
            gains.extend((gain > 0.0).then_some((column, gain)));
        }
        let ratio = |&(column, gain): &(u32, f64)| gain / matrix.cost(column);
        gains.sort_by(|a, b| ratio(b).total_cmp(&ratio(a)));
        for (at, &(column, gain)) in gains.iter().enumerate() {
            let (mut room, mut most) = (self.wanted.0 - cost, weight);
            for next in &gains[at..] {
                most += ratio(next) * matrix.cost(next.0).min(room.max(0.0));
                room -= matrix.cost(next.0);
            }
            meter.spend(50 + 3 * gains.len() + 2 * matrix.rows_of[column].len())?;
            if most * (1.0 + ROUNDING) < self.wanted.1 {
                break;
            }
            matrix.rows_of[column].iter().for_each(|&row| self.servers[row as usize] += 1);
            self.held.push(column);
            let later = gains[at + 1..].iter().map(|&(column, _)| column).collect();
            self.search(later, cost + matrix.cost(column), weight + gain, meter)?;
            self.held.pop();
            matrix.rows_of[column].iter().for_each(|&row| self.servers[row as usize] -= 1);
        }
        Ok(())
    }
}
