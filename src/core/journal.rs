//! Running totals of an explicit solution, and its net change since the last write.

use super::{CandidateHandle, Changes, DemandHandle, Summary, Terms};

/// The weights are divided by this, so that rounding in them cannot prove too much.
const BOUND_MARGIN: f64 = 1.0 + 1e-8;

/// Whether weights and pinned costs of this total prove that no solution costs less. The bound's
/// margin must not count: beside one very dear candidate it would hide many cheap ones.
pub(crate) fn proves_optimal(total: f64, cost: f64, costs_are_whole: bool) -> bool {
    total >= cost * (1.0 - 4.0 * f64::EPSILON)
        || (costs_are_whole && (total / BOUND_MARGIN).ceil() >= cost)
}

/// A sum that does not drift under additions and removals, and does not depend on their order.
/// That is what lets a restored engine report the very same cost and bound.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct ExactSum {
    whole: i128,
    /// In units of 2⁻⁹⁶.
    fraction: i128,
}

impl ExactSum {
    const ONE: f64 = (1u128 << 96) as f64;

    fn add(&mut self, value: f64) {
        let whole = value as i64;
        self.whole += i128::from(whole);
        let fraction = value - whole as f64;
        if fraction != 0.0 {
            self.fraction += (fraction * Self::ONE) as i128;
        }
    }

    fn value(self) -> f64 {
        self.whole as f64 + self.fraction as f64 / Self::ONE
    }
}

/// An engine tells the journal of each transition; the journal keeps no state for each item.
#[derive(Clone, Debug, Default)]
pub(crate) struct Journal {
    size: u64,
    cost: ExactSum,
    pinned_cost: ExactSum,
    weight: ExactSum,
    fractional_costs: u64,
    choices: Vec<(CandidateHandle, i32)>,
    weighings: Vec<(DemandHandle, f64, f64)>,
    cuts: Vec<(f64, i32)>,
}

impl Journal {
    /// A candidate entered the instance. Needed only where terms can differ from the default.
    pub fn offered(&mut self, terms: Terms) {
        self.fractional_costs += u64::from(terms.cost.fract() != 0.0);
        if terms.pinned {
            self.pinned_cost.add(terms.cost);
        }
    }

    /// Undoes [`Journal::offered`].
    pub fn withdrawn(&mut self, terms: Terms) {
        self.fractional_costs -= u64::from(terms.cost.fract() != 0.0);
        if terms.pinned {
            self.pinned_cost.add(-terms.cost);
        }
    }

    /// A candidate that was not chosen is now.
    pub fn chose(&mut self, candidate: CandidateHandle, cost: f64) {
        self.size += 1;
        self.cost.add(cost);
        self.choices.push((candidate, 1));
    }

    /// A candidate that was chosen at this cost no longer is.
    pub fn dropped(&mut self, candidate: CandidateHandle, cost: f64) {
        self.size -= 1;
        self.cost.add(-cost);
        self.choices.push((candidate, -1));
    }

    /// A demand's certificate weight went from `old` to `new`.
    pub fn reweighed(&mut self, demand: DemandHandle, old: f64, new: f64) {
        self.weight.add(-old);
        self.weight.add(new);
        self.weighings.push((demand, old, new));
    }

    /// A cut was made; see [`Marks::cuts`](super::repair::Marks::cuts).
    pub fn cut(&mut self, at: f64) {
        self.cuts.push((at, 1));
    }

    /// A cut went.
    pub fn joined(&mut self, at: f64) {
        self.cuts.push((at, -1));
    }

    /// The summary, with the bound that the weights and pinned costs prove. Pinned costs are
    /// exact, and need no margin. An engine that counts adds [`Summary::with_uncovered`].
    pub fn summary(&self, feasible: bool) -> Summary {
        let weight = self.weight.value() / BOUND_MARGIN;
        let weight = if self.fractional_costs == 0 { weight.ceil() } else { weight };
        let (cost, lower_bound) = (self.cost.value(), Some(self.with_pinned_cost(weight)));
        Summary { cost, lower_bound, ..Summary::unweighted(self.size, feasible) }
    }

    fn with_pinned_cost(&self, weight: f64) -> f64 {
        let mut total = self.pinned_cost;
        total.add(weight);
        total.value()
    }

    /// Marks this moment of a write, for [`Journal::chosen_since`].
    pub fn moment(&self) -> usize {
        self.choices.len()
    }

    /// The candidates that were chosen since then, whatever became of them.
    pub fn chosen_since(&self, moment: usize) -> impl Iterator<Item = CandidateHandle> {
        self.choices[moment..].iter().filter(|step| step.1 > 0).map(|step| step.0)
    }

    pub fn is_proven_optimal(&self) -> bool {
        let total = self.with_pinned_cost(self.weight.value());
        proves_optimal(total, self.cost.value(), self.fractional_costs == 0)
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
    fn pinned_costs_count_in_full() {
        let mut journal = Journal::default();
        journal.offered(Terms::new(1.0, true));
        journal.offered(Terms::new(1.0, true));
        journal.offered(Terms::new(0.5, false));
        assert_eq!(journal.summary(true).lower_bound, Some(2.0));
        journal.withdrawn(Terms::new(0.5, false));
        journal.offered(Terms::new(1e12, true));
        journal.reweighed(DemandHandle(0), 0.0, 1.0);
        assert_eq!(journal.summary(true).lower_bound, Some(1e12 + 3.0));
    }

    #[test]
    fn steps_that_cancel_are_not_reported() {
        let mut journal = Journal::default();
        journal.chose(CandidateHandle(1), 1.0);
        journal.chose(CandidateHandle(2), 1.0);
        journal.dropped(CandidateHandle(1), 1.0);
        journal.reweighed(DemandHandle(0), 0.0, 1.0);
        journal.reweighed(DemandHandle(3), 0.0, 0.5);
        journal.reweighed(DemandHandle(0), 1.0, 0.0);
        let changes = journal.take_changes();
        assert_eq!(changes.added, [CandidateHandle(2)]);
        assert_eq!(changes.removed, []);
        assert_eq!(changes.weights, [(DemandHandle(3), 0.5)]);
        assert_eq!(journal.summary(true).lower_bound, Some(1.0));
        assert!(journal.take_changes().is_empty());
    }
}
