//! The certificate: a solution of the dual linear program, with a value on each demand.
//!
//! A candidate's *load* is the sum of the duals inside it, and is at most its cost. Each dual is
//! first rounded up to a unit that the cost fixes. Such sums are exact, so loads never drift and do
//! not depend on history. Under a budget or a target, a dual is also at most the rate times its
//! demand's weight. Where demands need several candidates, a dual counts once for each, and a load
//! may exceed the cost, the excess being taken off the total.

use super::instance::{Instance, Reason};
use crate::core::DemandHandle;
use crate::core::journal::{ExactSum, Journal};
use crate::core::repair::model::Goal;
use crate::core::repair::params::dual::*;
use crate::core::repair::sets::ByHandle;

/// How much one candidate can hold.
#[derive(Clone, Copy)]
struct Capacity(f64);

impl Capacity {
    /// A pinned candidate is paid for already, so it holds nothing.
    #[inline]
    fn of(instance: &Instance, candidate: u32) -> Option<Self> {
        let factor = if instance.goal == Goal::Multicover { MOST_LOAD_WITH_NEEDS } else { 1.0 };
        (!instance.is_pinned(candidate)).then(|| Self(factor * instance.cost(candidate)))
    }

    /// A dual, rounded up to a multiple of 2⁻⁵¹ of the power of two at or below the capacity.
    #[inline]
    fn rounded(self, dual: f64) -> f64 {
        let above = 2.0 * f64::from_bits(self.0.to_bits() & f64::INFINITY.to_bits());
        let nearest = (dual + above) - above;
        if nearest < dual { nearest + above * f64::EPSILON } else { nearest }
    }

    /// As much of a dual as fits beside a load, if they may exceed the capacity by this share.
    #[inline]
    fn admit(self, load: f64, dual: f64, overload: f64) -> f64 {
        if load + self.rounded(dual) <= self.0 * (1.0 + overload) {
            dual
        } else if self.0 - load <= self.0 * FULL {
            0.0
        } else {
            self.0 - load
        }
    }
}

#[derive(Clone, Default)]
pub struct Dual {
    values: ByHandle<f64>,
    /// How often each dual counts beyond once.
    repeats: ByHandle<u8>,
    loads: ByHandle<f64>,
    total: ExactSum,
    /// Lowering it outdates the duals.
    pub rate: f64,
    /// It hears of each change, while the caller has put one here.
    pub journal: Option<Journal>,
}

impl Dual {
    pub fn total(&self) -> f64 {
        self.total.value()
    }

    #[inline]
    pub fn value(&self, demand: u32) -> f64 {
        self.values.get(demand)
    }

    /// The demands that have a dual, in rising order.
    pub fn values(&self) -> impl Iterator<Item = (u32, f64)> {
        self.values.iter()
    }

    #[inline]
    pub fn load(&self, candidate: u32) -> f64 {
        self.loads.get(candidate)
    }

    /// See [`ByHandle::prefetch`].
    pub fn prefetch(&self, candidates: &[u32]) {
        self.loads.prefetch(candidates.iter().copied());
    }

    /// How many candidates that are not pinned a demand with these must have chosen.
    pub fn multiple(instance: &Instance, demand: u32, candidates: &[u32]) -> usize {
        let pinned = candidates.iter().filter(|&&candidate| instance.is_pinned(candidate)).count();
        candidates.len().min(instance.needs().get(demand).into()).saturating_sub(pinned)
    }

    /// The most that a demand's dual may be, whatever room there is.
    pub fn ceiling(&self, instance: &Instance, demand: u32) -> f64 {
        if instance.goal.is_partial() { self.rate * instance.weight(demand) } else { f64::INFINITY }
    }

    /// Sets a dual that there is room for. `candidates` are the demand's.
    pub fn set(&mut self, instance: &mut Instance, demand: u32, new: f64, candidates: &[u32]) {
        let multiple = Self::multiple(instance, demand, candidates);
        self.set_counted(
            instance,
            demand,
            if multiple > 0 { new } else { 0.0 },
            multiple,
            candidates,
        );
    }

    fn set_counted(
        &mut self,
        instance: &mut Instance,
        demand: u32,
        new: f64,
        multiple: usize,
        candidates: &[u32],
    ) {
        let old = self.values.set(demand, new);
        let repeats = if new > 0.0 { multiple as u8 - 1 } else { 0 };
        (0..=self.repeats.set(demand, repeats)).for_each(|_| self.total.add(-old));
        (0..=repeats).for_each(|_| self.total.add(new));
        if old == new {
            return;
        }
        for &candidate in candidates {
            if let Some(capacity) = Capacity::of(instance, candidate) {
                let change = capacity.rounded(new) - capacity.rounded(old);
                self.set_load(instance, candidate, self.load(candidate) + change);
            }
        }
        instance.set_reason(demand, Reason::Dual, new > 0.0);
        self.journal.iter_mut().for_each(|it| it.reweighed(DemandHandle(demand), old, new));
    }

    #[inline]
    fn set_load(&mut self, instance: &Instance, candidate: u32, new: f64) {
        let old = self.loads.set(candidate, new);
        if instance.goal == Goal::Multicover {
            let cost = instance.cost(candidate);
            self.total.add((old - cost).max(0.0));
            self.total.add(-(new - cost).max(0.0));
        }
    }

    /// Gives a demand as much of this dual as there is room for, where loads may exceed their
    /// limits by the share `overload`. Returns the work.
    pub fn grant(
        &mut self,
        instance: &mut Instance,
        demand: u32,
        wanted: f64,
        overload: f64,
    ) -> usize {
        if wanted == self.value(demand) {
            return 5;
        }
        let candidates = instance.space.candidates_of(demand);
        self.prefetch(&candidates);
        let work = self.grant_among(instance, demand, wanted, overload, &candidates);
        work + instance.space.lookup_work(candidates.len())
    }

    /// The same, for a caller that knows the demand's candidates.
    pub fn grant_among(
        &mut self,
        instance: &mut Instance,
        demand: u32,
        wanted: f64,
        overload: f64,
        candidates: &[u32],
    ) -> usize {
        let old = self.value(demand);
        let mut new = if wanted > 0.0 { wanted.min(self.ceiling(instance, demand)) } else { 0.0 };
        for &candidate in candidates.iter().filter(|_| wanted > old) {
            if let Some(capacity) = Capacity::of(instance, candidate) {
                new = capacity.admit(self.load(candidate) - capacity.rounded(old), new, overload);
            }
        }
        self.set(instance, demand, new, candidates);
        100 + 6 * candidates.len()
    }

    /// Raises a dual for as long as that raises the total, unless the gain is a mere scrap. Returns
    /// the work.
    pub fn fill(&mut self, instance: &mut Instance, demand: u32) -> usize {
        let (old, candidates) = (self.value(demand), instance.space.candidates_of(demand));
        let work = instance.space.lookup_work(candidates.len()) + 4 * candidates.len();
        let Some(rank) = Self::multiple(instance, demand, &candidates).checked_sub(1) else {
            return work;
        };
        let free = candidates.iter().filter(|&&candidate| !instance.is_pinned(candidate));
        let cheapest = free.clone().map(|&it| instance.cost(it)).fold(f64::INFINITY, f64::min);
        let mut rooms = Vec::from_iter(free.map(|&it| instance.cost(it) - self.load(it)));
        let room = *rooms.select_nth_unstable_by(rank, f64::total_cmp).1;
        if room < (SCRAP * cheapest).min(self.ceiling(instance, demand) - old) || room <= 0.0 {
            return work;
        }
        work + self.grant_among(instance, demand, old + room, OVERLOAD, &candidates)
    }

    /// Works out the load of a candidate that has just entered the space and serves these keys, and
    /// lowers the duals that it has no room for.
    pub fn admit_candidate(&mut self, instance: &mut Instance, candidate: u32, keys: &[u32]) {
        let (capacity, mut load) = (Capacity::of(instance, candidate), 0.0);
        for &demand in keys {
            let old = self.value(demand);
            let new = capacity.map_or(old, |capacity| capacity.admit(load, old, OVERLOAD));
            if old > 0.0 && (new < old || capacity.is_none() || instance.goal == Goal::Multicover) {
                let mut others = instance.space.candidates_of(demand);
                let multiple = Self::multiple(instance, demand, &others);
                others.retain(|&other| other != candidate);
                let new = if multiple > 0 { new } else { 0.0 };
                self.set_counted(instance, demand, new, multiple, &others);
            }
            load += capacity.map_or(0.0, |capacity| capacity.rounded(self.value(demand)));
        }
        self.set_load(instance, candidate, load);
    }

    /// Lets go of a candidate that is about to leave the space. Where each demand needs one, a
    /// demand that loses its last keeps its dual until it is found uncovered.
    pub fn withdraw_candidate(&mut self, instance: &mut Instance, candidate: u32) {
        if instance.goal == Goal::Multicover {
            for demand in instance.space.keys_of(candidate) {
                let mut others = instance.space.candidates_of(demand);
                others.retain(|&other| other != candidate);
                self.set(instance, demand, self.value(demand), &others);
            }
        }
        self.set_load(instance, candidate, 0.0);
    }

    pub fn assert_consistent(&self, instance: &Instance) {
        let mut total = ExactSum::default();
        assert!(self.values().map(|(demand, _)| demand).eq(instance.with_reason(Reason::Dual)));
        for (demand, value) in self.values() {
            let multiple = Self::multiple(instance, demand, &instance.space.candidates_of(demand));
            assert!(multiple > 0 && value > 0.0 && value <= self.ceiling(instance, demand));
            (0..multiple).for_each(|_| total.add(value));
        }
        for candidate in instance.space.candidates() {
            let Some(capacity) = Capacity::of(instance, candidate) else { continue };
            let inside = instance.space.demands_of(candidate).into_iter();
            let load: f64 = inside.map(|demand| capacity.rounded(self.value(demand))).sum();
            assert_eq!(load, self.load(candidate), "the load of {candidate}");
            assert!(load <= capacity.0 * (1.0 + RESTORED_OVERLOAD), "{candidate} holds too much");
            if instance.goal == Goal::Multicover {
                total.add(-(load - instance.cost(candidate)).max(0.0));
            }
        }
        assert_eq!(total, self.total);
        assert!(self.rate == 0.0 || instance.goal.is_partial());
    }
}
