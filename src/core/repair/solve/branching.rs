//! Branch and bound, for small matrices. Every node is reduced, split and bounded anew.

use super::kernel::Kernel;
use super::relaxation::{Packing, Relaxation};
use crate::core::repair::model::{Excerpt, Matrix, ROUNDING, gather};
use crate::core::repair::params::Pace;
use crate::core::repair::params::branching::*;
use crate::core::repair::sets::Numbering;
use crate::core::repair::work::{Meter, Metered, Spent};

/// The cheapest cover, if one costs less than `to_beat`. Each row needs one column.
pub fn cheapest_cover(
    matrix: &Matrix,
    to_beat: f64,
    meter: &mut Meter,
) -> Metered<Option<Vec<u32>>> {
    let mut relaxation = Relaxation::new(matrix, 0.0, Pace::LONG);
    relaxation.sweep(matrix, 4 * SWEEPS_A_NODE, meter)?;
    let grain = Grain::of(matrix);
    Tree { grain, meter, level: 0 }.solve(matrix, &relaxation, grain.below(to_beat))
}

/// What values the cost of a cover can take.
#[derive(Clone, Copy)]
enum Grain {
    Whole,
    Any,
}

impl Grain {
    fn of(matrix: &Matrix) -> Self {
        if matrix.costs.iter().all(|cost| cost.fract() == 0.0) { Self::Whole } else { Self::Any }
    }

    /// The greatest cost that counts as less than this one.
    fn below(self, cost: f64) -> f64 {
        let less = cost * (1.0 - 10.0 * ROUNDING);
        match self {
            Self::Whole => less.min(cost - 0.5),
            Self::Any => less,
        }
    }

    /// The least cost that duals of this total leave possible.
    fn proven_by(self, total: f64) -> f64 {
        match self {
            Self::Whole => (total * (1.0 - 5.0 * ROUNDING)).ceil(),
            Self::Any => total,
        }
    }
}

struct Tree<'a> {
    grain: Grain,
    meter: &'a mut Meter,
    level: usize,
}

/// A connected matrix that no reduction shrinks.
struct Node {
    excerpt: Excerpt,
    relaxation: Relaxation,
    packing: Packing,
}

impl Tree<'_> {
    /// The cheapest cover, if one costs at most `limit`.
    fn solve(
        &mut self,
        matrix: &Matrix,
        warm: &Relaxation,
        limit: f64,
    ) -> Metered<Option<Vec<u32>>> {
        self.meter.spend(3000)?;
        if matrix.columns_of.iter().any(<[u32]>::is_empty) {
            return Ok(None);
        }
        let kernel = Kernel::new(matrix, &[], PATIENCE, self.meter)?;
        let mut cover = Vec::from_iter(kernel.forced.iter().map(|forced| forced.0));
        let mut spare = limit - matrix.cost_of(&cover);
        let mut nodes = Vec::new();
        for component in kernel.rest.matrix.split(self.meter)? {
            let excerpt = component.through(&kernel.rest);
            let mut relaxation = warm.narrowed(&excerpt.matrix, &excerpt.rows, &excerpt.columns);
            relaxation.sweep(&excerpt.matrix, SWEEPS_A_NODE, self.meter)?;
            let packing = relaxation.certify(&excerpt.matrix, self.meter)?;
            spare -= self.grain.proven_by(packing.total);
            nodes.push(Node { excerpt, relaxation, packing });
        }
        if spare < 0.0 {
            return Ok(None);
        }
        nodes.sort_by_key(|node| node.excerpt.matrix.pairs());
        for node in nodes {
            spare += self.grain.proven_by(node.packing.total);
            let Some(columns) = self.branch(&node, spare)? else { return Ok(None) };
            spare -= node.excerpt.matrix.cost_of(&columns);
            cover.extend(gather(&node.excerpt.columns, &columns));
        }
        Ok(Some(cover))
    }

    /// Tries the covers with one column, and then those without it.
    fn branch(&mut self, node: &Node, mut limit: f64) -> Metered<Option<Vec<u32>>> {
        if self.level == MOST_LEVELS {
            return Err(Spent);
        }
        self.level += 1;
        let Node { excerpt: Excerpt { matrix, .. }, relaxation, packing } = node;
        let doubt = |column: u32| {
            let share = relaxation.share(column).min(0.99);
            share * (1.0 - share) * matrix.cost(column) * matrix.rows_of[column].len() as f64
        };
        let columns = 0..matrix.column_count() as u32;
        let pivot = columns.max_by(|&a, &b| doubt(a).total_cmp(&doubt(b))).expect("not empty");
        let (mut best, mut numbering) = (None, Numbering::default());
        for taken in [true, false] {
            // A cover costs at least the packing's total and the slack of its own columns.
            let affordable = |column: u32| {
                self.grain.proven_by(packing.total + packing.slack[column as usize]) <= limit
            };
            if taken && !affordable(pivot) {
                continue;
            }
            let served = if taken { &matrix.rows_of[pivot] } else { &[] };
            let open =
                (0..matrix.row_count() as u32).filter(|it| served.binary_search(it).is_err());
            let keep = |column| column != pivot && affordable(column);
            let child = matrix.select(open.collect(), keep, &mut numbering, self.meter)?;
            let warm = relaxation.narrowed(&child.matrix, &child.rows, &child.columns);
            let paid = if taken { matrix.cost(pivot) } else { 0.0 };
            if let Some(columns) = self.solve(&child.matrix, &warm, limit - paid)? {
                let mut cover = gather(&child.columns, &columns);
                cover.extend(taken.then_some(pivot));
                limit = self.grain.below(matrix.cost_of(&cover));
                best = Some(cover);
            }
        }
        self.level -= 1;
        Ok(best)
    }
}
