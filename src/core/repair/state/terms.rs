//! The terms of the items that are present, with their totals.

use crate::core::journal::ExactSum;
use crate::core::repair::sets::ByHandle;
use crate::core::{DemandTerms, Terms};

/// A count of demands and their weight.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tally {
    pub count: u64,
    pub weight: ExactSum,
}

impl Tally {
    pub fn change(&mut self, weight: f64, is_added: bool) {
        self.count = if is_added { self.count + 1 } else { self.count - 1 };
        self.weight.add(if is_added { weight } else { -weight });
    }
}

/// Sums over the items that are present.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Totals {
    pub demands: Tally,
    pub pins: i64,
    pub pinned_cost: ExactSum,
    pub fractional_costs: i64,
    pub fractional_weights: i64,
    /// How many candidates do not cost 1.
    pub unusual_costs: i64,
}

impl Totals {
    fn count_demand(&mut self, terms: DemandTerms, is_added: bool) {
        self.demands.change(terms.weight, is_added);
        let step = if is_added { 1 } else { -1 };
        self.fractional_weights += step * i64::from(terms.weight.fract() != 0.0);
    }

    fn count_candidate(&mut self, terms: Terms, is_added: bool) {
        let step = if is_added { 1 } else { -1 };
        self.fractional_costs += step * i64::from(terms.cost.fract() != 0.0);
        self.unusual_costs += step * i64::from(terms.cost != 1.0);
        if terms.pinned {
            self.pins += step;
            self.pinned_cost.add(step as f64 * terms.cost);
        }
    }
}

/// Each term has a list of its own, which takes no memory while all have the default.
#[derive(Clone)]
pub struct ItemTerms {
    pub costs: ByHandle<f64>,
    pub pinned: ByHandle<bool>,
    pub weights: ByHandle<f64>,
    pub needs: ByHandle<u8>,
    pub totals: Totals,
    has_demand: ByHandle<bool>,
    has_candidate: ByHandle<bool>,
}

impl ItemTerms {
    pub fn new() -> Self {
        let (Terms { cost, pinned }, DemandTerms { weight, need }) = Default::default();
        Self {
            costs: ByHandle::new(cost),
            pinned: ByHandle::new(pinned),
            weights: ByHandle::new(weight),
            needs: ByHandle::new(need),
            totals: Totals::default(),
            has_demand: ByHandle::default(),
            has_candidate: ByHandle::default(),
        }
    }

    pub fn demand(&self, demand: u32) -> DemandTerms {
        DemandTerms { weight: self.weights.get(demand), need: self.needs.get(demand) }
    }

    pub fn candidate(&self, candidate: u32) -> Terms {
        Terms { cost: self.costs.get(candidate), pinned: self.pinned.get(candidate) }
    }

    /// Notes a demand that is put, or with `None` removed.
    pub fn set_demand(&mut self, demand: u32, new: Option<DemandTerms>) {
        if self.has_demand.set(demand, new.is_some()) {
            self.totals.count_demand(self.demand(demand), false);
        }
        new.into_iter().for_each(|terms| self.totals.count_demand(terms, true));
        self.weights.set(demand, new.unwrap_or_default().weight);
        self.needs.set(demand, new.unwrap_or_default().need);
    }

    /// The same for a candidate.
    pub fn set_candidate(&mut self, candidate: u32, new: Option<Terms>) {
        if self.has_candidate.set(candidate, new.is_some()) {
            self.totals.count_candidate(self.candidate(candidate), false);
        }
        new.into_iter().for_each(|terms| self.totals.count_candidate(terms, true));
        self.costs.set(candidate, new.unwrap_or_default().cost);
        self.pinned.set(candidate, new.unwrap_or_default().pinned);
    }
}
