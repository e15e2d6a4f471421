//! An instance with its solution and its certificate. These keep their invariants under every
//! step, and hold no heuristics: [`moves`](super::moves) decide which steps to take.

mod cover;
mod dual;
mod instance;
mod margins;
mod terms;

pub(super) use cover::{Cover, Step};
pub(super) use dual::Dual;
pub(super) use instance::{Instance, Reason};
pub(super) use terms::ItemTerms;

use super::model::{Goal, Proof};
use super::params::dual::OVERLOAD;
use super::space::{Item, Space, Table};
use super::work::{Meter, Worker};
use crate::core::{DemandTerms, Summary, Terms};

pub struct State {
    pub instance: Instance,
    pub cover: Cover,
    pub dual: Dual,
}

/// An empty table.
impl Default for State {
    fn default() -> Self {
        let instance = Instance::new(Box::new(Table::default()), Goal::Cover);
        Self { instance, cover: Cover::default(), dual: Dual::default() }
    }
}

impl State {
    /// An instance in which these distinct candidates are chosen, and nothing is proven. It needs
    /// mending.
    pub fn new(mut instance: Instance, chosen: &[u32], worker: &mut Worker) -> Self {
        let cover = Cover::new(&mut instance, chosen, worker);
        Self { instance, cover, dual: Dual::default() }
    }

    /// Starts over likewise, in the same instance.
    pub fn reset(&mut self, chosen: &[u32], worker: &mut Worker) {
        self.instance.clear_marks();
        (self.cover, self.dual) = Default::default();
        self.cover = Cover::new(&mut self.instance, chosen, worker);
    }

    /// See [`Space::fork`].
    pub fn fork(&self, deep: bool) -> Self {
        let (mut cover, mut dual) = (self.cover.clone(), self.dual.clone());
        (cover.log, dual.journal) = (Vec::new(), None);
        Self { instance: self.instance.fork(deep), cover, dual }
    }

    pub fn space(&self) -> &dyn Space {
        &*self.instance.space
    }

    pub fn goal(&self) -> Goal {
        self.instance.goal
    }

    /// Whether a candidate is chosen and may be dropped.
    pub fn is_free(&self, candidate: u32) -> bool {
        self.cover.holds(candidate) && !self.instance.is_pinned(candidate)
    }

    /// The chosen candidates that may be dropped, in the space's order.
    pub fn free_candidates(&self) -> Vec<u32> {
        let mut candidates = self.space().candidates();
        candidates.retain(|&candidate| self.is_free(candidate));
        candidates
    }

    /// The candidates that these steps chose, and that may still be dropped.
    pub fn newly_chosen(&self, steps: &[Step]) -> Vec<u32> {
        let chosen = steps.iter().filter(|step| step.is_chosen).map(|step| step.candidate);
        chosen.filter(|&candidate| self.is_free(candidate)).collect()
    }

    pub fn choose(&mut self, candidate: u32, worker: &mut Worker) {
        self.cover.choose(&mut self.instance, candidate, worker);
    }

    pub fn drop(&mut self, candidate: u32, worker: &mut Worker) {
        self.cover.drop(&mut self.instance, candidate, worker);
    }

    pub fn prune(&mut self, favoured: &[u32], worker: &mut Worker) {
        self.cover.prune(&mut self.instance, favoured, worker);
    }

    /// Notes that a short demand has all the candidates that there are.
    pub fn set_uncovered(&mut self, demand: u32) {
        self.cover.set_uncovered(&mut self.instance, demand, true);
        if self.goal() != Goal::Multicover {
            self.dual.grant(&mut self.instance, demand, 0.0, OVERLOAD);
        }
    }

    /// Gives a demand as much of this dual as there is room for.
    pub fn grant(&mut self, demand: u32, dual: f64, worker: &mut Worker) {
        worker.meter.charge(self.dual.grant(&mut self.instance, demand, dual, OVERLOAD));
    }

    /// The same, for a caller that knows the demand's candidates.
    pub fn grant_among(&mut self, demand: u32, dual: f64, candidates: &[u32], worker: &mut Worker) {
        let work = self.dual.grant_among(&mut self.instance, demand, dual, OVERLOAD, candidates);
        worker.meter.charge(work);
    }

    pub fn fill(&mut self, demand: u32, worker: &mut Worker) {
        worker.meter.charge(self.dual.fill(&mut self.instance, demand));
    }

    /// Drops the certificate, and starts one at this rate.
    pub fn clear_duals(&mut self, rate: f64, worker: &mut Worker) {
        for (demand, _) in Vec::from_iter(self.dual.values()) {
            self.grant(demand, 0.0, worker);
        }
        self.dual.rate = rate;
    }

    /// Follows a demand that has just entered the space.
    pub fn admit_demand(&mut self, demand: u32, terms: DemandTerms) {
        self.instance.set_demand_terms(demand, Some(terms));
        self.cover.admit_demand(&self.instance, demand);
    }

    /// Lets go of a demand that is about to leave the space or to change.
    pub fn withdraw_demand(&mut self, demand: u32, worker: &mut Worker) {
        self.grant(demand, 0.0, worker);
        self.cover.withdraw_demand(&mut self.instance, demand);
        self.instance.set_demand_terms(demand, None);
    }

    /// Follows a candidate that has just entered the space, and returns the keys that it serves.
    pub fn admit_candidate(
        &mut self,
        candidate: u32,
        terms: Terms,
        worker: &mut Worker,
    ) -> Vec<u32> {
        self.instance.set_candidate_terms(candidate, Some(terms));
        let keys = self.space().keys_of(candidate);
        self.dual.admit_candidate(&mut self.instance, candidate, &keys);
        self.cover.admit_candidate(&mut self.instance, candidate, &keys, worker);
        keys
    }

    /// Lets go of a candidate that is about to leave the space or to change.
    pub fn withdraw_candidate(&mut self, candidate: u32, worker: &mut Worker) {
        self.cover.withdraw_candidate(&mut self.instance, candidate, worker);
        self.dual.withdraw_candidate(&mut self.instance, candidate);
        self.instance.set_candidate_terms(candidate, None);
    }

    pub fn served_weight(&self) -> f64 {
        (self.instance.totals().demands.weight - self.cover.short().weight).value()
    }

    /// How much more weight could go unserved with the goal still met. It is negative while a
    /// target that can be reached is not.
    pub fn spare_weight(&self) -> f64 {
        let Proof { servable_weight, total_weight, .. } = self.proof();
        let left_out = (self.cover.short().weight - self.cover.uncovered().weight).value();
        self.goal().spare_weight(servable_weight, total_weight).max(0.0) - left_out
    }

    pub fn proof(&self) -> Proof {
        let totals = self.instance.totals();
        Proof {
            duals: self.dual.total(),
            rate: self.dual.rate,
            pinned_cost: totals.pinned_cost.value(),
            servable_weight: (totals.demands.weight - self.cover.uncovered().weight).value(),
            total_weight: totals.demands.weight.value(),
            costs_are_whole: totals.fractional_costs == 0,
            weights_are_whole: totals.fractional_weights == 0,
        }
    }

    /// See [`Goal::strength`].
    pub fn strength(&self) -> f64 {
        self.goal().strength(&self.proof())
    }

    pub fn is_proven_optimal(&self) -> bool {
        self.goal().is_reached(&self.proof(), self.cover.cost(), self.served_weight())
    }

    pub fn summary(&self) -> Summary {
        let (goal, proof, uncovered) = (self.goal(), self.proof(), self.cover.uncovered().count);
        let (cost, served_weight) = (self.cover.cost(), self.served_weight());
        Summary {
            size: self.cover.len() as u64,
            // What exceeds the budget by rounding alone is, in the user's decimals, the budget.
            cost: match goal {
                Goal::Budget(budget) if goal.affords(cost) => cost.min(budget),
                _ => cost,
            },
            lower_bound: goal.lower_bound(&proof),
            upper_bound: goal.upper_bound(&proof).map(|bound| bound.max(served_weight)),
            feasible: match goal.is_partial() {
                true => goal.spare_weight(proof.servable_weight, proof.total_weight) >= 0.0,
                false => uncovered == 0,
            },
            uncovered: Some(uncovered),
            served: Some(self.instance.totals().demands.count - self.cover.short().count),
            served_weight: Some(served_weight),
            total_weight: Some(proof.total_weight),
        }
    }

    /// Panics unless every invariant holds, as it must between writes.
    pub fn assert_consistent(&self) {
        let chosen = self.cover.chosen();
        assert!(chosen.iter().all(|&candidate| self.space().has(Item::Candidate(candidate))));
        self.instance.assert_consistent(&chosen);
        self.cover.assert_consistent(&self.instance, &mut Worker::new(Meter::unlimited(), 0));
        self.dual.assert_consistent(&self.instance);
        assert!(self.spare_weight() >= 0.0, "the target is missed");
        let is_affordable = self.goal().affords(self.cover.cost());
        assert!(is_affordable || self.free_candidates().is_empty(), "the budget is exceeded");
    }
}
