//! Brute force: what an engine holds, and what its answers must be.

use std::collections::{BTreeMap, HashMap};
use std::fmt::Debug;

use crate::core::geometry::Problem;
use crate::core::repair::Goal;
use crate::core::{CandidateHandle, DemandHandle, DemandTerms, Edit, Engine, Terms};

/// The items of an instance.
#[derive(Clone, Debug)]
pub(crate) struct Model<P: Problem> {
    pub demands: BTreeMap<DemandHandle, P::Demand>,
    pub candidates: BTreeMap<CandidateHandle, (P::Candidate, Terms)>,
    pub demand_terms: BTreeMap<DemandHandle, DemandTerms>,
    pub goal: Goal,
}

impl<P: Problem> Default for Model<P> {
    fn default() -> Self {
        let (demands, candidates, demand_terms, goal) = Default::default();
        Self { demands, candidates, demand_terms, goal }
    }
}

impl<P: Problem> Model<P> {
    pub fn edit(&mut self, edit: Edit<P>) {
        match edit {
            Edit::PutDemand(handle, demand) => {
                self.edit(Edit::PutDemandWith(handle, demand, DemandTerms::default()));
            }
            Edit::PutDemandWith(handle, demand, terms) => {
                self.demands.insert(handle, demand);
                self.demand_terms.insert(handle, terms);
            }
            Edit::RemoveDemand(handle) => {
                self.demands.remove(&handle).expect("present");
                self.demand_terms.remove(&handle);
            }
            Edit::PutCandidate(handle, item, terms) => {
                self.candidates.insert(handle, (item, terms));
            }
            Edit::RemoveCandidate(handle) => _ = self.candidates.remove(&handle).expect("present"),
        }
    }

    /// The write that builds the instance from nothing.
    pub fn puts(&self) -> Vec<Edit<P>> {
        let demands = self
            .demands
            .iter()
            .map(|(at, &item)| Edit::PutDemandWith(*at, item, self.demand_terms[at]));
        let candidates = self.candidates.iter();
        demands.chain(candidates.map(|(&at, put)| Edit::PutCandidate(at, put.0, put.1))).collect()
    }

    pub fn is_coverable(&self, demand: &P::Demand) -> bool {
        self.candidates.values().any(|(candidate, _)| P::serves(candidate, demand))
    }

    /// The least cost of serving every demand that can be served, of at most 128.
    pub fn optimum(&self) -> f64 {
        assert!(self.demands.len() <= 128);
        let (mut open, mut pinned, mut pinned_cost, mut sets) = (0, 0, 0.0, Vec::new());
        for (candidate, terms) in self.candidates.values() {
            let served = self.demands.values().enumerate().filter(|d| P::serves(candidate, d.1));
            let set = served.fold(0u128, |set, (index, _)| set | 1 << index);
            open |= set;
            sets.push((set, terms.cost));
            if terms.pinned {
                pinned |= set;
                pinned_cost += terms.cost;
            }
        }
        pinned_cost + least_cost(open & !pinned, &sets, &mut HashMap::new())
    }

    /// Asserts everything that [`Engine`] promises about the current state.
    pub fn check(&self, engine: &impl Engine<Problem = P>) {
        engine.assert_consistent();
        let summary = engine.summary();
        let solution: BTreeMap<_, _> = engine.solution().into_iter().collect();
        assert_eq!(solution.len(), engine.solution().len(), "a candidate is reported twice");
        let (mut size, mut cost) = (0, 0.0);
        for (handle, &copies) in &solution {
            let (_, terms) = self.candidates.get(handle).expect("a chosen candidate is present");
            assert!(copies > 0, "{handle:?} is reported with no copies");
            size += u64::from(copies);
            cost += f64::from(copies) * terms.cost;
        }
        assert_eq!(summary.size, size, "the size differs from the report");
        assert!((summary.cost - cost).abs() < 1e-9, "cost {}, not {cost}", summary.cost);
        for (&handle, (_, terms)) in &self.candidates {
            let copies = solution.get(&handle).copied().unwrap_or(0);
            assert_eq!(engine.multiplicity(handle), copies, "the multiplicity of {handle:?}");
            assert!(copies > 0 || !terms.pinned, "{handle:?} is pinned and not chosen");
        }

        // The other goals have checks of their own.
        if self.goal != Goal::Cover {
            return;
        }
        let mut uncovered = engine.uncovered();
        uncovered.sort();
        let expected = self.demands.iter().filter(|(_, demand)| !self.is_coverable(demand));
        assert_eq!(uncovered, expected.map(|entry| *entry.0).collect::<Vec<_>>(), "uncovered");
        assert_eq!(summary.feasible, uncovered.is_empty(), "feasibility");
        // The engines that keep a bound are those of `repair`, which always count.
        let is_counted = summary.feasible || summary.lower_bound.is_some();
        assert_eq!(summary.uncovered, is_counted.then_some(uncovered.len() as u64), "the count");
        self.check_servers(engine, &solution);

        let optimum = self.optimum();
        if let Some(factor) = engine.guarantee() {
            assert!(cost <= factor * optimum + 1e-9, "{cost} exceeds {factor} times {optimum}");
        }
        if let Some(bound) = summary.lower_bound {
            assert!(bound <= optimum + 1e-9, "the bound {bound} exceeds the optimum {optimum}");
        }
    }

    fn check_servers(
        &self,
        engine: &impl Engine<Problem = P>,
        solution: &BTreeMap<CandidateHandle, u32>,
    ) {
        let handles: Vec<_> = self.demands.keys().copied().collect();
        let servers = engine.servers(&handles);
        assert_eq!(servers.len(), handles.len());
        for ((&handle, demand), server) in self.demands.iter().zip(servers) {
            let distance = |chosen: &CandidateHandle| {
                let (candidate, _) = &self.candidates[chosen];
                P::serves(candidate, demand).then(|| P::distance(candidate, demand))
            };
            let least = solution.keys().filter_map(distance).min_by(f64::total_cmp);
            assert_eq!(least.is_some(), self.is_coverable(demand), "{handle:?} is not served");
            assert!(server.is_none_or(|server| solution.contains_key(&server)), "not chosen");
            assert_eq!(server.is_some(), least.is_some(), "the server of {handle:?}");
            assert_eq!(server.as_ref().and_then(distance), least, "the server of {handle:?}");
            assert_eq!(engine.servers(&[handle]), [server], "the server depends on the others");
        }
    }
}

/// Branches on the open demand that has the fewest undominated servers.
fn least_cost(open: u128, sets: &[(u128, f64)], known: &mut HashMap<u128, f64>) -> f64 {
    if open == 0 {
        return 0.0;
    }
    if let Some(&cost) = known.get(&open) {
        return cost;
    }
    let mut useful: Vec<(u128, f64)> = Vec::new();
    for (set, cost) in sets.iter().map(|&(set, cost)| (set & open, cost)) {
        if set != 0 && !useful.iter().any(|other| set & !other.0 == 0 && other.1 <= cost) {
            useful.retain(|other| other.0 & !set != 0 || other.1 < cost);
            useful.push((set, cost));
        }
    }
    let servers = |index: u32| useful.iter().filter(move |(set, _)| set >> index & 1 == 1);
    let demands = (open.trailing_zeros()..=open.ilog2()).filter(|index| open >> index & 1 == 1);
    let rarest = demands.min_by_key(|&index| servers(index).count()).expect("a demand is open");
    let branches =
        servers(rarest).map(|(set, cost)| cost + least_cost(open & !set, &useful, known));
    let cost = branches.fold(f64::INFINITY, f64::min);
    known.insert(open, cost);
    cost
}

/// The chosen candidates, sorted.
pub(super) fn chosen(engine: &impl Engine) -> Vec<CandidateHandle> {
    let mut chosen: Vec<_> = engine.solution().into_iter().map(|entry| entry.0).collect();
    chosen.sort();
    chosen
}

/// Applies a net change to a sorted set, and asserts that it is one.
pub(super) fn replay<T: Copy + Debug + PartialOrd>(set: &[T], gained: &[T], lost: &[T]) -> Vec<T> {
    assert!(gained.is_sorted_by(|a, b| a < b) && lost.is_sorted_by(|a, b| a < b), "not sorted");
    assert!(gained.iter().all(|item| !set.contains(item)), "{gained:?} meets {set:?}");
    assert!(lost.iter().all(|item| set.contains(item)), "{lost:?} is not within {set:?}");
    let mut next: Vec<T> = set.iter().chain(gained).copied().collect();
    next.retain(|item| !lost.contains(item));
    next.sort_by(|a, b| a.partial_cmp(b).expect("comparable"));
    next
}

#[test]
fn the_optimum_matches_trying_every_subset() {
    let mut random = fastrand::Rng::with_seed(4);
    for _ in 0..300 {
        let sets: Vec<_> = (0..8)
            .map(|_| (random.u128(..1024) & random.u128(..), random.u8(1..4).into()))
            .collect();
        let union = |subset: u32| {
            let members = sets.iter().enumerate().filter(|set| subset >> set.0 & 1 == 1);
            members.fold((0, 0.0), |sum, (_, set)| (sum.0 | set.0, sum.1 + set.1))
        };
        let all = union(255).0;
        let least =
            (0..256).map(union).filter(|sum| sum.0 == all).map(|sum| sum.1).reduce(f64::min);
        assert_eq!(Some(least_cost(all, &sets, &mut HashMap::new())), least);
    }
}
