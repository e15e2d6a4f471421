//! The problem: a space, the terms of its items, and the goal.

use std::any::Any;

use super::terms::{ItemTerms, Totals};
use crate::core::repair::model::Goal;
use crate::core::repair::sets::ByHandle;
use crate::core::repair::space::{Editable, Space, Update};
use crate::core::{DemandTerms, Terms};

/// As the depth of [`Space::exposed`], these find the demands with no other server, or at most one.
pub static ONCE: ByHandle<u8> = ByHandle::new(1);
pub static TWICE: ByHandle<u8> = ByHandle::new(2);

/// Why a new candidate must be checked against a demand. A demand with a reason is a *key*.
#[derive(Clone, Copy)]
pub enum Reason {
    Witness = 1,
    Dual = 2,
    Uncovered = 4,
}

pub struct Instance {
    pub space: Box<dyn Space>,
    /// Changing it outdates the cover and the dual.
    pub goal: Goal,
    terms: ItemTerms,
    reasons: ByHandle<u8>,
}

fn typed<S: Space>(space: &mut dyn Space) -> &mut S {
    (space as &mut dyn Any).downcast_mut().expect("updates fit their space")
}

impl Instance {
    /// The space must be empty, or get the terms of its items at once.
    pub fn new(space: Box<dyn Space>, goal: Goal) -> Self {
        Self { space, goal, terms: ItemTerms::new(), reasons: ByHandle::default() }
    }

    /// See [`Space::fork`].
    pub fn fork(&self, deep: bool) -> Self {
        let (terms, reasons) = (self.terms.clone(), self.reasons.clone());
        Self { space: self.space.fork(deep), goal: self.goal, terms, reasons }
    }

    pub fn totals(&self) -> &Totals {
        &self.terms.totals
    }

    #[inline]
    pub fn cost(&self, candidate: u32) -> f64 {
        self.terms.costs.get(candidate)
    }

    pub fn cost_of(&self, candidates: &[u32]) -> f64 {
        candidates.iter().map(|&candidate| self.cost(candidate)).sum()
    }

    #[inline]
    pub fn is_pinned(&self, candidate: u32) -> bool {
        self.terms.pinned.get(candidate)
    }

    pub fn pins(&self) -> Vec<u32> {
        self.terms.pinned.iter().map(|(candidate, _)| candidate).collect()
    }

    #[inline]
    pub fn weight(&self, demand: u32) -> f64 {
        self.terms.weights.get(demand)
    }

    /// How many chosen candidates each demand needs under this goal.
    #[inline]
    pub fn needs(&self) -> &ByHandle<u8> {
        if self.goal == Goal::Multicover { &self.terms.needs } else { &ONCE }
    }

    /// Whether serving a demand does anything for the goal.
    #[inline]
    pub fn matters(&self, demand: u32) -> bool {
        !self.goal.is_partial() || self.weight(demand) > 0.0
    }

    pub fn candidate_terms(&self, candidate: u32) -> Terms {
        self.terms.candidate(candidate)
    }

    pub fn demand_terms(&self, demand: u32) -> DemandTerms {
        self.terms.demand(demand)
    }

    /// Notes the terms of a demand that is put, or with `None` removed.
    pub fn set_demand_terms(&mut self, demand: u32, new: Option<DemandTerms>) {
        self.terms.set_demand(demand, new);
    }

    /// The same for a candidate.
    pub fn set_candidate_terms(&mut self, candidate: u32, new: Option<Terms>) {
        self.terms.set_candidate(candidate, new);
    }

    /// The space as the type that it was made with.
    pub fn space_as<S: Space>(&mut self) -> &mut S {
        typed(&mut *self.space)
    }

    /// Applies many updates at once. It outdates the cover and the dual.
    pub fn load<S: Editable>(&mut self, updates: impl Iterator<Item = Update<S>>) {
        self.clear_marks();
        typed::<S>(&mut *self.space).load(updates.inspect(|update| match update {
            Update::Demand(at, put) => self.terms.set_demand(*at, put.as_ref().map(|it| it.1)),
            Update::Candidate(at, put) => {
                self.terms.set_candidate(*at, put.as_ref().map(|it| it.1))
            }
        }));
    }

    #[inline]
    pub fn has_reason(&self, demand: u32, reason: Reason) -> bool {
        self.reasons.get(demand) & reason as u8 != 0
    }

    /// See [`ByHandle::prefetch`].
    pub fn prefetch(&self, demands: &[u32]) {
        self.reasons.prefetch(demands.iter().copied());
    }

    /// Gives or takes a reason, and says whether that changed anything.
    pub fn set_reason(&mut self, demand: u32, reason: Reason, holds: bool) -> bool {
        let old = self.reasons.get(demand);
        let new = if holds { old | reason as u8 } else { old & !(reason as u8) };
        self.reasons.set(demand, new);
        if (old == 0) != (new == 0) {
            self.space.set_key(demand, holds);
        }
        old != new
    }

    /// The demands that have a reason, in rising order.
    pub fn with_reason(&self, reason: Reason) -> Vec<u32> {
        let keys = self.reasons.iter().filter(|&(_, reasons)| reasons & reason as u8 != 0);
        keys.map(|(demand, _)| demand).collect()
    }

    /// Leaves no candidate chosen, and no demand a key.
    pub fn clear_marks(&mut self) {
        self.space.clear_marks();
        self.reasons = ByHandle::default();
    }

    pub fn assert_consistent(&self, chosen: &[u32]) {
        let keys = Vec::from_iter(self.reasons.iter().map(|(demand, _)| demand));
        self.space.assert_consistent(chosen, &keys);
        let mut fresh = ItemTerms::new();
        for demand in self.space.demands() {
            fresh.set_demand(demand, Some(self.demand_terms(demand)));
        }
        for candidate in self.space.candidates() {
            fresh.set_candidate(candidate, Some(self.candidate_terms(candidate)));
        }
        assert_eq!(fresh.totals, self.terms.totals);
    }
}
