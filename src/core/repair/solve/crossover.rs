//! Partition crossover (Whitley, Hains and Howe, 2009), for a matrix whose rows have weights.
//!
//! Where two sets of columns differ, the difference falls into pieces that share no row. Each piece
//! changes cost and weight by the same amount whichever others are taken. So a search that ends
//! worse as a whole may still have found a better piece.

use crate::core::repair::model::{Difference, Exchange, Matrix};
use crate::core::repair::work::Meter;

/// The pieces that lead from one set of columns to another, each with what it changes.
pub fn pieces(
    matrix: &Matrix,
    from: &[u32],
    to: &[u32],
    meter: &mut Meter,
) -> Vec<(Exchange, Difference)> {
    let (kept, remove): (Vec<u32>, Vec<u32>) = from.iter().partition(|it| to.contains(it));
    let add = Vec::from_iter(to.iter().copied().filter(|column| !kept.contains(column)));
    let mut is_kept = vec![false; matrix.weights.len()];
    for &row in kept.iter().flat_map(|&column| &matrix.rows_of[column]) {
        is_kept[row as usize] = true;
    }
    let at_stake = |column: u32| {
        Vec::from_iter(matrix.rows_of[column].iter().copied().filter(|&row| !is_kept[row as usize]))
    };
    let pairs: usize = from.iter().chain(&add).map(|&column| matrix.rows_of[column].len()).sum();
    meter.charge(300 + 10 * pairs + from.len() * to.len() / 4);

    // The last set of columns that each row was counted for.
    let (mut counted_for, mut sets) = (vec![0; matrix.weights.len()], 0);
    let mut weight_of = |columns: &[u32]| {
        sets += 1;
        let rows = columns.iter().flat_map(|&column| at_stake(column));
        let rows =
            rows.filter(|&row| std::mem::replace(&mut counted_for[row as usize], sets) != sets);
        rows.map(|row| matrix.weights[row as usize]).sum::<f64>()
    };
    let judged = |piece: Exchange| {
        let (added_cost, removed_cost) =
            (matrix.cost_of(&piece.add), matrix.cost_of(&piece.remove));
        let weight = weight_of(&piece.add) - weight_of(&piece.remove);
        (piece, Difference { added_cost, removed_cost, weight })
    };
    Exchange { add, remove }.split(at_stake).into_iter().map(judged).collect()
}
