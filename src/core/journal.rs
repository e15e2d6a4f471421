//! Exact totals, and the net change of an explicit solution since the last write.

use std::ops::Sub;

use super::{CandidateHandle, Changes, DemandHandle};

/// A certificate's total is divided by this, so that rounding in it cannot prove too much.
pub(crate) const BOUND_MARGIN: f64 = 1.0 + 1e-8;

/// Whether a certificate and pinned costs of this total prove that no solution costs less. The
/// bound's margin must not count: beside one very dear candidate it would hide many cheap ones.
pub(crate) fn proves_optimal(total: f64, cost: f64, costs_are_whole: bool) -> bool {
    total >= cost * (1.0 - 4.0 * f64::EPSILON)
        || (costs_are_whole && (total / BOUND_MARGIN).ceil() >= cost)
}

/// A sum that does not drift under additions and removals, and does not depend on their order.
/// That is what lets a restored engine report the very same cost and bound.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ExactSum {
    whole: i128,
    /// In units of 2⁻⁹⁶.
    fraction: i128,
}

impl ExactSum {
    const ONE: f64 = (1u128 << 96) as f64;

    #[inline]
    pub fn add(&mut self, value: f64) {
        let whole = value as i64;
        self.whole += i128::from(whole);
        let fraction = value - whole as f64;
        if fraction != 0.0 {
            self.fraction += (fraction * Self::ONE) as i128;
        }
    }

    #[inline]
    pub fn value(self) -> f64 {
        // Converting 128 bits is slow, and most sums are small and whole.
        match i64::try_from(self.whole) {
            Ok(whole) if self.fraction == 0 => whole as f64,
            _ => self.whole as f64 + self.fraction as f64 / Self::ONE,
        }
    }
}

impl Sub for ExactSum {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        // Whole units move out of the fraction, so that equal sums differ by exactly 0.
        let fraction = self.fraction - other.fraction;
        let carry = fraction / (1 << 96);
        Self { whole: self.whole - other.whole + carry, fraction: fraction - (carry << 96) }
    }
}

/// An engine tells the journal of each transition, and it keeps no state for each item.
#[derive(Clone, Debug, Default)]
pub(crate) struct Journal {
    choices: Vec<(CandidateHandle, i32)>,
    weighings: Vec<(DemandHandle, f64, f64)>,
    cuts: Vec<(f64, i32)>,
}

impl Journal {
    /// A candidate entered the solution, or left it.
    pub fn chose(&mut self, candidate: CandidateHandle, is_chosen: bool) {
        self.choices.push((candidate, if is_chosen { 1 } else { -1 }));
    }

    /// A demand's certificate weight went from `old` to `new`.
    pub fn reweighed(&mut self, demand: DemandHandle, old: f64, new: f64) {
        self.weighings.push((demand, old, new));
    }

    /// A cut was made, or went; see [`Marks::cuts`](super::repair::Marks::cuts).
    pub fn cut(&mut self, at: f64, is_made: bool) {
        self.cuts.push((at, if is_made { 1 } else { -1 }));
    }

    /// The net change since the last call.
    pub fn take_changes(&mut self) -> Changes {
        let mut changes = Changes::default();
        self.choices.sort_unstable();
        (changes.added, changes.removed) = net(&self.choices);
        self.cuts.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        (changes.cuts_added, changes.cuts_removed) = net(&self.cuts);
        // Stable, so that each run starts at the first old weight and ends at the last new one.
        self.weighings.sort_by_key(|weighing| weighing.0);
        for run in self.weighings.chunk_by(|a, b| a.0 == b.0) {
            let (demand, _, new) = run[run.len() - 1];
            if new != run[0].1 {
                changes.weights.push((demand, new));
            }
        }
        recycle(&mut self.choices);
        recycle(&mut self.cuts);
        recycle(&mut self.weighings);
        changes
    }
}

/// The keys whose steps add up to a gain, and those whose steps add up to a loss.
fn net<K: Copy + PartialEq>(sorted_steps: &[(K, i32)]) -> (Vec<K>, Vec<K>) {
    let (mut gained, mut lost) = (Vec::new(), Vec::new());
    for run in sorted_steps.chunk_by(|a, b| a.0 == b.0) {
        match run.iter().map(|step| step.1).sum() {
            0 => {}
            1.. => gained.push(run[0].0),
            _ => lost.push(run[0].0),
        }
    }
    (gained, lost)
}

/// Empties a buffer, keeping room for ordinary writes but not for a bulk load.
fn recycle<T>(buffer: &mut Vec<T>) {
    buffer.clear();
    buffer.shrink_to(1024);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sum_returns_to_zero_in_any_order() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut values: Vec<f64> =
            (0..500).map(|_| random.f64() * 10f64.powi(random.i32(-12..15))).collect();
        let mut sum = ExactSum::default();
        values.iter().for_each(|&value| sum.add(value));
        assert!((sum.value() / values.iter().sum::<f64>() - 1.0).abs() < 1e-12);
        random.shuffle(&mut values);
        values.iter().for_each(|&value| sum.add(-value));
        assert_eq!(sum, ExactSum::default());
    }

    #[test]
    fn steps_that_cancel_are_not_reported() {
        let mut journal = Journal::default();
        journal.chose(CandidateHandle(1), true);
        journal.chose(CandidateHandle(2), true);
        journal.chose(CandidateHandle(1), false);
        journal.reweighed(DemandHandle(0), 0.0, 1.0);
        journal.reweighed(DemandHandle(3), 0.0, 0.5);
        journal.reweighed(DemandHandle(0), 1.0, 0.0);
        let changes = journal.take_changes();
        assert_eq!(changes.added, [CandidateHandle(2)]);
        assert_eq!(changes.removed, []);
        assert_eq!(changes.weights, [(DemandHandle(3), 0.5)]);
        assert!(journal.take_changes().is_empty());
    }
}
