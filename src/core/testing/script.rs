//! Random scripts of writes.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};

use super::{Model, Sample, Spot};
use crate::core::geometry::Opens;
use crate::core::repair::Goal;
use crate::core::{CandidateHandle, DemandHandle, DemandTerms, Edit, Terms};

/// What kind of scripts to run.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scenario {
    /// How many scripts.
    pub cases: u32,
    /// The most writes in one script.
    pub writes: usize,
    /// How many grid lines each axis has. They are centred on the origin.
    pub span: i32,
    /// The greatest width and height of a range.
    pub extent: i32,
    /// How many demand handles there are, at most 128.
    pub demands: u32,
    /// How many candidate handles there are.
    pub candidates: u32,
    /// Whether candidates have costs and pins.
    pub terms: bool,
    /// Whether demands have weights and needs.
    pub weights: bool,
    /// The goals that a repair engine goes through, if any.
    pub goals: &'static [Goal],
    /// Whether candidates may be edited only while there are no demands.
    pub fixed_candidates: bool,
    /// Turns uniform spots into a layout.
    pub arrange: fn(Spot) -> Spot,
}

impl Default for Scenario {
    fn default() -> Self {
        Self {
            cases: 100,
            writes: 60,
            span: 9,
            extent: 5,
            demands: 20,
            candidates: 16,
            terms: false,
            weights: false,
            goals: &[],
            fixed_candidates: false,
            arrange: |spot| spot,
        }
    }
}

/// A put or a removal. Whether a put inserts or moves depends on what came before.
#[derive(Clone, Copy, Debug)]
pub(super) enum Step {
    PutDemand(u32, Spot, DemandTerms),
    RemoveDemand(u32),
    PutCandidate(u32, Spot, Terms),
    RemoveCandidate(u32),
    RemoveAllDemands,
    RemoveAllCandidates,
}

/// One write, and the seed of whatever else a test does after it.
#[derive(Clone, Debug)]
pub(super) struct Round {
    pub steps: Vec<Step>,
    pub seed: u64,
}

impl Scenario {
    /// Panics with the smallest script on which `test` panics.
    pub(super) fn run(&self, test: impl Fn(&[Round])) {
        let config = Config {
            cases: self.cases,
            failure_persistence: None,
            max_shrink_iters: 2000,
            ..Config::default()
        };
        let random = TestRng::deterministic_rng(RngAlgorithm::XorShift);
        let outcome = TestRunner::new_with_rng(config, random).run(&self.script(), |script| {
            test(&script);
            Ok(())
        });
        if let Err(failure) = outcome {
            panic!("{}", failure.to_string().split_whitespace().collect::<Vec<_>>().join(" "));
        }
    }

    fn script(&self) -> impl Strategy<Value = Vec<Round>> {
        let bulk = 2 * (self.demands + self.candidates) as usize;
        let steps = prop_oneof![
            16 => prop::collection::vec(self.step(), 1),
            4 => prop::collection::vec(self.step(), 0..6),
            1 => prop::collection::vec(self.step(), 0..bulk),
        ];
        let round = (steps, any::<u64>().no_shrink());
        prop::collection::vec(round.prop_map(|(steps, seed)| Round { steps, seed }), 1..self.writes)
    }

    fn step(&self) -> impl Strategy<Value = Step> + use<> {
        let Self { span, extent, demands, candidates, terms, weights, arrange, .. } = *self;
        let axis = -(span / 2)..span - span / 2;
        let spot = (axis.clone(), axis, 0..=extent, 0..=extent, 0..4usize).prop_map(
            move |(x, y, width, height, opens)| {
                arrange(Spot { x, y, width, height, opens: Opens::ALL[opens] })
            },
        );
        let terms = (0..8usize, 0..10).prop_map(move |(cost, pin)| Terms {
            cost: if terms { [1.0, 1.0, 1.0, 2.0, 2.0, 3.0, 7.0, 0.3][cost] } else { 1.0 },
            pinned: terms && pin == 9,
        });
        (0..300usize, 0..demands, 0..candidates, spot, terms).prop_map(
            move |(kind, demand, candidate, spot, terms)| match kind {
                0..110 => {
                    let weight = [1.0, 1.0, 0.0, 2.0, 5.0, 40.0, 0.7][kind % 7];
                    let terms = DemandTerms { weight, need: [1, 2, 2, 3][kind % 4] };
                    Step::PutDemand(
                        demand,
                        spot,
                        if weights { terms } else { DemandTerms::default() },
                    )
                }
                110..210 => Step::PutCandidate(candidate, spot, terms),
                210..250 => Step::RemoveDemand(demand),
                250..297 => Step::RemoveCandidate(candidate),
                297..299 => Step::RemoveAllDemands,
                _ => Step::RemoveAllCandidates,
            },
        )
    }

    /// The steps that make a legal write: each handle once, and only present ones removed.
    pub(super) fn edits<P: Sample>(&self, model: &Model<P>, steps: &[Step]) -> Vec<Edit<P>> {
        let mut demands = Vec::new();
        let mut candidates = Vec::new();
        for &step in steps {
            match step {
                Step::PutDemand(slot, spot, terms) => demands.push((slot, Some((spot, terms)))),
                Step::RemoveDemand(slot) => demands.push((slot, None)),
                Step::PutCandidate(slot, spot, terms) => {
                    candidates.push((slot, Some((spot, terms))));
                }
                Step::RemoveCandidate(slot) => candidates.push((slot, None)),
                Step::RemoveAllDemands => demands.extend((0..self.demands).map(|at| (at, None))),
                Step::RemoveAllCandidates => {
                    candidates.extend((0..self.candidates).map(|at| (at, None)));
                }
            }
        }
        if self.fixed_candidates && !model.demands.is_empty() {
            candidates.clear();
        } else if self.fixed_candidates && model.candidates.len() < self.candidates as usize / 4 {
            // Otherwise most scripts would be stuck with next to no candidates.
            demands.clear();
        }
        let demands = last_of_each(demands).filter_map(|(slot, put)| {
            let handle = DemandHandle(slot);
            let removal = model.demands.contains_key(&handle).then_some(Edit::RemoveDemand(handle));
            put.map(|(spot, terms)| Edit::PutDemandWith(handle, P::demand(spot), terms)).or(removal)
        });
        let candidates = last_of_each(candidates).filter_map(|(slot, put)| {
            let handle = CandidateHandle(slot);
            let removal =
                model.candidates.contains_key(&handle).then_some(Edit::RemoveCandidate(handle));
            put.map(|(spot, terms)| Edit::PutCandidate(handle, P::candidate(spot), terms))
                .or(removal)
        });
        let mut edits: Vec<_> = demands.chain(candidates).collect();
        fastrand::Rng::with_seed(edits.len() as u64).shuffle(&mut edits);
        edits
    }
}

fn last_of_each<T>(steps: Vec<(u32, T)>) -> impl Iterator<Item = (u32, T)> {
    steps.into_iter().collect::<std::collections::BTreeMap<_, _>>().into_iter()
}
