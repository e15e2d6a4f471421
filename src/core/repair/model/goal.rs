//! What a solution is for. This alone says which of two solutions is better, and what a
//! certificate proves.

use std::cmp::Ordering;

use crate::core::journal::{BOUND_MARGIN, proves_optimal};

/// Sums that differ by a smaller share than this may differ by rounding alone.
pub const ROUNDING: f64 = 1e-12;

/// What a [`Repair`](crate::core::repair::Repair) engine aims for.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Goal {
    /// Serves every demand that can be served, at the least cost.
    #[default]
    Cover,
    /// Gives each demand as many candidates as it needs, or else all it has, at the least cost.
    Multicover,
    /// Costs at most this, and serves the most weight. Pinned candidates count against it.
    Budget(f64),
    /// Serves at least this share of the total weight, or else all it can, at the least cost.
    Target(f64),
}

/// How one solution differs from another.
#[derive(Clone, Copy, Debug)]
pub struct Difference {
    pub added_cost: f64,
    pub removed_cost: f64,
    /// How much more weight it serves.
    pub weight: f64,
}

impl std::ops::Add for Difference {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            added_cost: self.added_cost + other.added_cost,
            removed_cost: self.removed_cost + other.removed_cost,
            weight: self.weight + other.weight,
        }
    }
}

/// A certificate, with the totals of its instance.
#[derive(Clone, Copy, Debug)]
pub struct Proof {
    /// What the duals add up to.
    pub duals: f64,
    /// The price of a unit of weight that is left unserved.
    pub rate: f64,
    pub pinned_cost: f64,
    /// The weight of the demands that some candidate can serve.
    pub servable_weight: f64,
    pub total_weight: f64,
    pub costs_are_whole: bool,
    pub weights_are_whole: bool,
}

impl Goal {
    /// Whether a solution may cost this much. Three costs of 0.1 fit a budget of 0.3.
    pub fn affords(self, cost: f64) -> bool {
        cost <= self.most_cost()
    }

    pub(crate) fn most_cost(self) -> f64 {
        match self {
            Self::Budget(budget) => budget * (1.0 + ROUNDING),
            _ => f64::INFINITY,
        }
    }

    /// Whether it may leave out demands that could be served.
    pub(crate) fn is_partial(self) -> bool {
        matches!(self, Self::Budget(_) | Self::Target(_))
    }

    /// By how much the servable weight exceeds what must be served. It is negative if a target is
    /// out of reach.
    pub(crate) fn spare_weight(self, servable_weight: f64, total_weight: f64) -> f64 {
        match self {
            // Beside a weight of 1e15, rounding must not excuse leaving out one of 1.
            Self::Target(1.0) => servable_weight - total_weight,
            Self::Target(share) => servable_weight - share * total_weight * (1.0 - ROUNDING),
            Self::Budget(_) => servable_weight,
            Self::Cover | Self::Multicover => 0.0,
        }
    }

    /// Compares two solutions that both meet the goal. `Greater` means that the new one is better.
    pub(crate) fn judge(self, difference: Difference) -> Ordering {
        let Difference { added_cost, removed_cost, weight } = difference;
        let by_cost = match (added_cost - removed_cost).abs() <= ROUNDING * removed_cost {
            true => Ordering::Equal,
            false => removed_cost.total_cmp(&added_cost),
        };
        let by_weight = weight.partial_cmp(&0.0).expect("weights are finite");
        match self {
            Self::Cover | Self::Multicover => by_cost,
            Self::Budget(_) => by_weight.then(by_cost),
            // Weight beyond the target is what later lets a candidate go.
            Self::Target(_) => by_cost.then(by_weight),
        }
    }

    /// What a certificate proves beyond having none, before any rounding: a cost, or with a budget
    /// a weight that stays unserved. More is better.
    ///
    /// Every solution has cost + rate × unserved weight ≥ duals + pinned cost, by weak duality for
    /// the Lagrangian relaxation in which any demand may be left out at that rate.
    pub(crate) fn strength(self, proof: &Proof) -> f64 {
        let duals = proof.duals / BOUND_MARGIN;
        match self {
            Self::Cover | Self::Multicover => duals,
            Self::Budget(_) if proof.rate == 0.0 => 0.0,
            Self::Budget(_) => (duals + proof.pinned_cost - self.most_cost()) / proof.rate,
            Self::Target(_) => {
                let spare = self.spare_weight(proof.servable_weight, proof.total_weight);
                duals - proof.rate * spare.max(0.0) * BOUND_MARGIN
            }
        }
    }

    /// No solution that meets the goal costs less.
    pub(crate) fn lower_bound(self, proof: &Proof) -> Option<f64> {
        let proven = self.strength(proof).max(0.0);
        let proven = if proof.costs_are_whole { proven.ceil() } else { proven };
        (!matches!(self, Self::Budget(_))).then_some(proof.pinned_cost + proven)
    }

    /// No solution within the budget serves more weight.
    pub(crate) fn upper_bound(self, proof: &Proof) -> Option<f64> {
        let most = proof.servable_weight - self.strength(proof).max(0.0);
        let most = if proof.weights_are_whole { most.floor() } else { most };
        matches!(self, Self::Budget(_)).then_some(most)
    }

    /// Whether the certificate shows that no solution is better than one of this cost and weight.
    pub(crate) fn is_reached(self, proof: &Proof, cost: f64, weight: f64) -> bool {
        let margin = proof.duals * (1.0 - 1.0 / BOUND_MARGIN);
        match self.upper_bound(proof) {
            Some(most) if proof.rate > 0.0 => most <= weight + 2.0 * margin / proof.rate,
            Some(most) => most <= weight,
            None => {
                let total = proof.pinned_cost + self.strength(proof) + margin;
                proves_optimal(total, cost, proof.costs_are_whole)
            }
        }
    }
}
