//! The chosen candidates, what they leave unserved, and the proof that none of them is needless.
//!
//! Each chosen candidate that is not pinned has a *witness*: a demand that would be short without
//! it. Nothing is counted for the other demands, so a candidate may serve any number of them. One
//! that loses its witness is *doubted* until [`Cover::prune`] finds another or drops it.

use foldhash::fast::FixedState;
use hashbrown::HashMap;

use super::instance::{Instance, Reason, TWICE};
use super::margins::Margins;
use super::terms::Tally;
use crate::core::journal::ExactSum;
use crate::core::repair::sets::ByHandle;
use crate::core::repair::space::Exposed;
use crate::core::repair::work::Worker;

/// A candidate that was chosen or dropped, at this cost.
#[derive(Clone, Copy)]
pub struct Step {
    pub candidate: u32,
    pub cost: f64,
    pub is_chosen: bool,
}

#[derive(Clone, Default)]
pub struct Cover {
    /// By chosen candidate.
    witnesses: HashMap<u32, Option<u32>, FixedState>,
    cost: ExactSum,
    /// The demands that have fewer servers than they need.
    is_short: ByHandle<bool>,
    short: Tally,
    /// Those of them that have too few candidates.
    uncovered: Tally,
    /// Only under a budget or a target.
    margins: Option<Margins>,
    doubted: Vec<u32>,
    /// Demands that may be short and not uncovered, and that mending has yet to look at.
    pub pending: Vec<u32>,
    /// What has happened since the caller last emptied this.
    pub log: Vec<Step>,
}

impl Cover {
    /// The cover of these distinct candidates, in an instance without marks.
    pub fn new(instance: &mut Instance, chosen: &[u32], worker: &mut Worker) -> Self {
        let mut cover = Self { pending: instance.space.demands(), ..Self::default() };
        for at in 0..cover.pending.len() {
            cover.set_short(instance, cover.pending[at], true);
        }
        chosen.iter().for_each(|&candidate| cover.choose(instance, candidate, worker));
        if instance.goal.is_partial() {
            cover.margins = Some(Margins::default());
            for candidate in instance.space.candidates() {
                cover.appraise(instance, candidate, worker);
            }
        }
        cover
    }

    pub fn len(&self) -> usize {
        self.witnesses.len()
    }

    pub fn cost(&self) -> f64 {
        self.cost.value()
    }

    #[inline]
    pub fn holds(&self, candidate: u32) -> bool {
        self.witnesses.contains_key(&candidate)
    }

    /// In rising order.
    pub fn chosen(&self) -> Vec<u32> {
        let mut chosen = Vec::from_iter(self.witnesses.keys().copied());
        chosen.sort_unstable();
        chosen
    }

    pub fn witness(&self, candidate: u32) -> Option<u32> {
        *self.witnesses.get(&candidate)?
    }

    #[inline]
    pub fn is_short(&self, demand: u32) -> bool {
        self.is_short.get(demand)
    }

    pub fn short_demands(&self) -> impl Iterator<Item = u32> {
        self.is_short.iter().map(|(demand, _)| demand)
    }

    pub fn short(&self) -> Tally {
        self.short
    }

    pub fn uncovered(&self) -> Tally {
        self.uncovered
    }

    /// # Panics
    /// Without a budget or a target.
    pub fn margins(&self) -> &Margins {
        self.margins.as_ref().expect("a budget or a target keeps margins")
    }

    /// The chosen candidates whose witnesses are among these demands.
    pub fn vouched_for_by(&self, instance: &Instance, demands: &[u32]) -> Vec<u32> {
        let mut owners = Vec::new();
        for &demand in demands.iter().filter(|&&it| instance.has_reason(it, Reason::Witness)) {
            let servers = instance.space.servers(demand).into_iter();
            owners.extend(servers.filter(|&server| self.witness(server) == Some(demand)));
        }
        owners
    }

    pub fn choose(&mut self, instance: &mut Instance, candidate: u32, worker: &mut Worker) {
        let keys = instance.space.keys_of(candidate);
        worker.meter.charge(2 * instance.space.lookup_work(keys.len()));
        self.dismiss(instance, &keys);
        instance.space.set_chosen(candidate, true);
        let exposed = self.account_for(instance, candidate, true, worker);
        let witness = exposed.into_iter().find(|&demand| instance.matters(demand));
        self.witnesses.insert(candidate, None);
        match witness {
            _ if instance.is_pinned(candidate) => {}
            Some(witness) => self.vouch(instance, candidate, witness),
            None => self.doubted.push(candidate),
        }
    }

    /// Drops a chosen candidate. The demands that miss it are left pending.
    pub fn drop(&mut self, instance: &mut Instance, candidate: u32, worker: &mut Worker) {
        let witness = self.witnesses.remove(&candidate).expect("it is chosen");
        instance.space.set_chosen(candidate, false);
        self.dismiss(instance, witness.as_slice());
        let exposed = self.account_for(instance, candidate, false, worker);
        self.pending.extend(exposed);
    }

    /// Follows a candidate into or out of the solution. Returns the demands that depend on it.
    fn account_for(
        &mut self,
        instance: &Instance,
        candidate: u32,
        is_chosen: bool,
        worker: &mut Worker,
    ) -> Vec<u32> {
        let (cost, sign) = (instance.cost(candidate), if is_chosen { 1.0 } else { -1.0 });
        self.cost.add(sign * cost);
        self.log.push(Step { candidate, cost, is_chosen });
        let depth = if self.margins.is_some() { &TWICE } else { instance.needs() };
        let exposed = instance.space.exposed(&[candidate], depth, usize::MAX, worker);
        let (mut dependents, mut worth) = (Vec::with_capacity(exposed.len()), 0.0);
        for Exposed { demand, servers, server } in exposed {
            let (need, weight) = (instance.needs().get(demand), instance.weight(demand));
            if let Some(margins) = &mut self.margins {
                let others = &[server][..servers.into()];
                worker.meter.charge(margins.credit(instance, demand, others, -sign * weight));
            }
            if servers + 1 == need {
                self.set_short(instance, demand, !is_chosen);
            }
            if servers < need {
                dependents.push(demand);
                worth += weight;
            }
        }
        if let Some(margins) = &mut self.margins {
            margins.enter(instance, candidate, worth, is_chosen);
        }
        worker.meter.charge(200 + 15 * dependents.len());
        dependents
    }

    /// Drops the doubted candidates that are needless: the dearest first, and last those in
    /// `favoured`, which is sorted.
    pub fn prune(&mut self, instance: &mut Instance, favoured: &[u32], worker: &mut Worker) {
        let mut doubted = std::mem::take(&mut self.doubted);
        doubted.sort_by_key(|&candidate| {
            let cost = instance.cost(candidate).to_bits();
            (favoured.binary_search(&candidate).is_ok(), std::cmp::Reverse(cost))
        });
        for candidate in doubted {
            if self.witnesses.get(&candidate) != Some(&None) || instance.is_pinned(candidate) {
                continue;
            }
            let mut find_witness = |enough| {
                let exposed =
                    instance.space.exposed(&[candidate], instance.needs(), enough, worker);
                let witness = exposed.iter().find(|exposed| instance.matters(exposed.demand));
                (witness.map(|exposed| exposed.demand), exposed.is_empty())
            };
            let witness = match find_witness(1) {
                (None, false) => find_witness(usize::MAX).0,
                (witness, _) => witness,
            };
            match witness {
                Some(witness) => self.vouch(instance, candidate, witness),
                None => self.drop(instance, candidate, worker),
            }
        }
    }

    fn vouch(&mut self, instance: &mut Instance, candidate: u32, witness: u32) {
        self.witnesses.insert(candidate, Some(witness));
        instance.set_reason(witness, Reason::Witness, true);
    }

    /// Makes these demands witnesses no longer.
    fn dismiss(&mut self, instance: &mut Instance, demands: &[u32]) {
        for owner in self.vouched_for_by(instance, demands) {
            self.witnesses.insert(owner, None);
            self.doubted.push(owner);
        }
        demands.iter().for_each(|&it| _ = instance.set_reason(it, Reason::Witness, false));
    }

    fn set_short(&mut self, instance: &Instance, demand: u32, is_short: bool) {
        if self.is_short.set(demand, is_short) != is_short {
            self.short.change(instance.weight(demand), is_short);
        }
    }

    /// Notes that a short demand has too few candidates, or that this is in doubt again.
    pub fn set_uncovered(&mut self, instance: &mut Instance, demand: u32, is_uncovered: bool) {
        if instance.set_reason(demand, Reason::Uncovered, is_uncovered) {
            self.uncovered.change(instance.weight(demand), is_uncovered);
            self.pending.extend((!is_uncovered).then_some(demand));
        }
    }

    /// Follows a demand that has just entered the space.
    pub fn admit_demand(&mut self, instance: &Instance, demand: u32) {
        let servers = instance.space.servers(demand);
        if servers.len() < instance.needs().get(demand).into() {
            self.set_short(instance, demand, true);
            self.pending.push(demand);
        }
        if let Some(margins) = &mut self.margins {
            margins.credit(instance, demand, &servers, instance.weight(demand));
        }
    }

    /// Lets go of a demand that is about to leave the space.
    pub fn withdraw_demand(&mut self, instance: &mut Instance, demand: u32) {
        self.dismiss(instance, &[demand]);
        self.set_uncovered(instance, demand, false);
        self.set_short(instance, demand, false);
        if let Some(margins) = &mut self.margins {
            let servers = instance.space.servers(demand);
            margins.credit(instance, demand, &servers, -instance.weight(demand));
        }
    }

    /// Follows a candidate that has just entered the space, and serves these keys.
    pub fn admit_candidate(
        &mut self,
        instance: &mut Instance,
        candidate: u32,
        keys: &[u32],
        worker: &mut Worker,
    ) {
        keys.iter().for_each(|&demand| self.set_uncovered(instance, demand, false));
        self.appraise(instance, candidate, worker);
    }

    /// Lets go of a candidate that is about to leave the space.
    pub fn withdraw_candidate(
        &mut self,
        instance: &mut Instance,
        candidate: u32,
        worker: &mut Worker,
    ) {
        if self.holds(candidate) {
            self.drop(instance, candidate, worker);
        } else if self.margins.is_some() {
            // It may be the last candidate of a demand that the solution leaves out.
            let demands = instance.space.demands_of(candidate).into_iter();
            self.pending.extend(demands.filter(|&demand| self.is_short.get(demand)));
        }
        self.margins.iter_mut().for_each(|margins| margins.remove(candidate));
    }

    fn appraise(&mut self, instance: &Instance, candidate: u32, worker: &mut Worker) {
        if self.margins.is_some() {
            let (worth, is_chosen) =
                (self.worth(instance, candidate, worker), self.holds(candidate));
            self.margins.iter_mut().for_each(|it| it.enter(instance, candidate, worth, is_chosen));
        }
    }

    /// Works out what [`Margins`] keeps.
    fn worth(&self, instance: &Instance, candidate: u32, worker: &mut Worker) -> f64 {
        if self.holds(candidate) {
            let exposed =
                instance.space.exposed(&[candidate], instance.needs(), usize::MAX, worker);
            return exposed.iter().map(|exposed| instance.weight(exposed.demand)).sum();
        }
        let demands = instance.space.demands_of(candidate).into_iter();
        demands.filter(|&it| self.is_short(it)).map(|it| instance.weight(it)).sum()
    }

    pub fn assert_consistent(&self, instance: &Instance, worker: &mut Worker) {
        assert!(self.doubted.is_empty() && self.pending.is_empty());
        let space = &instance.space;
        let (mut short, mut uncovered) = (Tally::default(), Tally::default());
        for demand in space.demands() {
            let (candidates, need) = (space.candidates_of(demand), instance.needs().get(demand));
            let servers = candidates.iter().filter(|&&it| self.holds(it)).count();
            let (is_short, is_uncovered) = (servers < need.into(), candidates.len() < need.into());
            assert_eq!(self.is_short(demand), is_short, "whether demand {demand} is short");
            assert_eq!(instance.has_reason(demand, Reason::Uncovered), is_uncovered);
            assert!(!is_short || servers == candidates.len() || instance.goal.is_partial());
            let vouches = candidates.iter().any(|&it| self.witness(it) == Some(demand));
            assert_eq!(instance.has_reason(demand, Reason::Witness), vouches);
            assert!(!vouches || (servers <= need.into() && instance.matters(demand)));
            is_short.then(|| short.change(instance.weight(demand), true));
            is_uncovered.then(|| uncovered.change(instance.weight(demand), true));
        }
        assert_eq!((short, uncovered), (self.short, self.uncovered));
        let mut cost = ExactSum::default();
        for (&candidate, witness) in &self.witnesses {
            cost.add(instance.cost(candidate));
            assert_eq!(witness.is_none(), instance.is_pinned(candidate));
            assert!(witness.is_none_or(|it| space.candidates_of(it).contains(&candidate)));
        }
        assert_eq!(cost, self.cost);
        assert!(instance.pins().into_iter().all(|candidate| self.holds(candidate)));
        assert_eq!(self.margins.is_some(), instance.goal.is_partial());
        if let Some(margins) = &self.margins {
            // The drift is in step with the largest weights that were ever added.
            for candidate in space.candidates() {
                let drift = margins.worth(candidate) - self.worth(instance, candidate, worker);
                assert!(drift.abs() <= 1e-14 * crate::core::DemandTerms::MAX_WEIGHT);
            }
        }
    }
}
