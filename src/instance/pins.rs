//! Pinned candidates are in every solution, so their cost must fit the budget.

use super::number::Number;
use super::{Image, Item};
use crate::core::repair::Goal;
use crate::error::{Code, Result};

/// What a candidate adds to the cost of the pins.
pub(super) fn pinned_cost(candidate: &Item) -> f64 {
    if candidate.terms.pinned { candidate.terms.cost } else { 0.0 }
}

/// Refuses pins whose costs, some of which may be taken off, add up to more than the budget.
pub(super) fn check_affordable(budget: f64, costs: impl IntoIterator<Item = f64>) -> Result<()> {
    let cost = compensated_sum(costs);
    if Goal::Budget(budget).affords(cost) {
        return Ok(());
    }
    Err(Code::OverBudget.because(format!(
        "the pinned candidates would cost {}, and the budget is {}; pins count against it, so \
         raise it or pin fewer",
        Number(cost),
        Number(budget)
    )))
}

/// Refuses an image whose pins are over its budget.
pub fn check_pins(image: &Image) -> Result<()> {
    let Some(budget) = image.settings.budget else { return Ok(()) };
    let rows = &image.rows[image.settings.candidate_side() as usize];
    check_affordable(budget, rows.occupied().map(|slot| pinned_cost(&rows.item(slot as usize))))
}

/// Neumaier's summation. A plain sum of many costs drifts by more than a budget's tolerance.
fn compensated_sum(values: impl IntoIterator<Item = f64>) -> f64 {
    let (mut sum, mut lost) = (0.0_f64, 0.0);
    for value in values {
        let next = sum + value;
        lost += if sum.abs() >= value.abs() { (sum - next) + value } else { (value - next) + sum };
        sum = next;
    }
    sum + lost
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn many_decimal_costs_fit_their_exact_total() {
        assert!(check_affordable(100_000.0, std::iter::repeat_n(0.1, 1_000_000)).is_ok());
        assert!(check_affordable(100_000.0, std::iter::repeat_n(0.1, 1_000_001)).is_err());
    }
}
