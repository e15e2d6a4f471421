//! The further promises of [`Repair`]: marks, the certificate, restoring and optimizing.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use fastrand::Rng;

use super::goal::check_goal;
use super::{Model, Sample, Scenario, Trial, model};
use crate::core::repair::{Allowance, Goal, Improvement, Marks, Repair};
use crate::core::{CandidateHandle, Changes, DemandHandle};

/// Like [`check_engine`](super::check_engine). Between writes it also swaps the engine for a
/// restored one, and adopts improvements both fresh and outdated.
pub(crate) fn check_repair<E: Repair<Problem: Sample>>(
    scenario: &Scenario,
    make: impl Fn() -> E,
    observe: impl Fn(&E),
) {
    scenario.run(|script| {
        let mut trial = Trial::new(make());
        let mut waiting = Vec::new();
        if let Some(&goal) = Rng::with_seed(script[0].seed).choice(scenario.goals) {
            trial.set_goal(goal);
        }
        for round in script {
            let before = trial.engine.marks();
            let changes = trial.write(scenario.edits(&trial.model, &round.steps));
            trial.check_marks(&before, &changes.expect("a repair engine reports its changes"));
            observe(&trial.engine);
            let random = &mut Rng::with_seed(round.seed);
            match random.u32(0..60) {
                0..3 => trial = trial.renumbered(make(), scenario, random),
                3..5 => trial = trial.mended(make(), scenario, random),
                5 => trial.optimize().into_iter().for_each(|found| trial.adopt(found)),
                6 => waiting.extend(trial.optimize()),
                7..16 => waiting.drain(..).for_each(|found| trial.adopt(found)),
                16..24 if !scenario.goals.is_empty() => {
                    trial.set_goal(scenario.goals[random.usize(..scenario.goals.len())]);
                }
                _ => {}
            }
        }
    });
}

impl<E: Repair> Trial<E> {
    /// Sets the goal, and checks every answer of the engine.
    pub fn set_goal(&mut self, goal: Goal) {
        let before = self.engine.marks();
        let changes = self.engine.set_goal(goal);
        self.model.goal = goal;
        self.model.check(&self.engine);
        self.check_marks(&before, &changes);
    }

    fn check_marks(&self, before: &Marks, changes: &Changes) {
        let mut weights: BTreeMap<_, _> = before.weights.iter().copied().collect();
        assert!(changes.weights.is_sorted_by(|a, b| a.0 < b.0), "the weights are not sorted");
        for &(demand, weight) in &changes.weights {
            let old = weights.insert(demand, weight).unwrap_or(0.0);
            assert_ne!(old, weight, "the weight of {demand:?} did not change");
        }
        let replayed = Marks {
            chosen: model::replay(&before.chosen, &changes.added, &changes.removed),
            weights: weights.into_iter().filter(|entry| entry.1 != 0.0).collect(),
            cuts: model::replay(&before.cuts, &changes.cuts_added, &changes.cuts_removed),
            rate: changes.rate.unwrap_or(before.rate),
        };
        assert_eq!(replayed, self.engine.marks(), "the changes lead to other marks");
        self.check_certificate();
    }

    fn check_certificate(&self) {
        let marks = self.engine.marks();
        assert_eq!(marks.chosen, model::chosen(&self.engine));
        assert!(
            marks.cuts.is_sorted_by(|a, b| a < b) && marks.cuts.iter().all(|at| at.is_finite())
        );
        check_goal(&self.model, &self.engine);
    }

    fn restored(mut engine: E, model: Model<E::Problem>, marks: &Marks, random: &mut Rng) -> Self {
        let mut puts = model.puts();
        random.shuffle(&mut puts);
        engine.set_goal(model.goal);
        engine.restore(puts.into_iter(), marks);
        let trial = Self { engine, model };
        trial.model.check(&trial.engine);
        trial.check_certificate();
        trial
    }

    /// The same items and marks under other handles.
    fn renumbered(&self, empty: E, scenario: &Scenario, random: &mut Rng) -> Self {
        let [demands, candidates] = [scenario.demands, scenario.candidates].map(|count| {
            let mut numbers: Vec<u32> = (0..count).collect();
            random.shuffle(&mut numbers);
            numbers
        });
        let demand = |old: &DemandHandle| DemandHandle(demands[old.0 as usize]);
        let candidate = |old: &CandidateHandle| CandidateHandle(candidates[old.0 as usize]);
        let model = Model {
            demands: self.model.demands.iter().map(|(at, item)| (demand(at), *item)).collect(),
            candidates: self.model.candidates.iter().map(|(at, c)| (candidate(at), *c)).collect(),
            demand_terms: self
                .model
                .demand_terms
                .iter()
                .map(|(at, it)| (demand(at), *it))
                .collect(),
            goal: self.model.goal,
        };
        let mut marks = self.engine.marks();
        marks.chosen.iter_mut().for_each(|chosen| *chosen = candidate(chosen));
        marks.chosen.sort();
        marks.weights.iter_mut().for_each(|entry| entry.0 = demand(&entry.0));
        marks.weights.sort_by_key(|entry| entry.0);
        let trial = Self::restored(empty, model, &marks, random);
        assert_eq!(trial.engine.marks(), marks, "the marks did not come back");
        assert_eq!(trial.engine.summary(), self.engine.summary(), "the summary did not come back");
        trial
    }

    /// The same items, restored from marks that mean nothing.
    fn mended(&self, empty: E, scenario: &Scenario, random: &mut Rng) -> Self {
        let mut marks = if random.bool() { self.engine.marks() } else { Marks::default() };
        let rarity = random.u32(1..8);
        marks.chosen.retain(|_| random.u32(0..8) > 0);
        marks.chosen.extend(self.model.candidates.keys().filter(|_| random.u32(0..rarity) == 0));
        marks.chosen.sort();
        marks.chosen.dedup();
        for &demand in self.model.demands.keys() {
            if random.u32(0..rarity) == 0 {
                let weight = [1.0, 1.0, 0.25, 9.0, 1e300, 0.0, -1.0, f64::NAN][random.usize(0..8)];
                marks.weights.insert(0, (demand, weight));
            }
        }
        marks.rate = [marks.rate, 0.3, 0.0, -1.0, f64::NAN][random.usize(0..5)];
        marks.weights.sort_by_key(|entry| entry.0);
        marks.weights.dedup_by_key(|entry| entry.0);
        for _ in 0..random.u32(0..4) {
            marks.cuts.push(f64::from(random.i32(-scenario.span..scenario.span)) / 2.0);
        }
        marks.cuts.sort_by(f64::total_cmp);
        marks.cuts.dedup();
        Self::restored(empty, self.model.clone(), &marks, random)
    }

    /// What a brief search publishes.
    pub fn optimize(&self) -> Vec<Improvement> {
        let found = Mutex::new(Vec::new());
        let allowance = Allowance::new(Instant::now() + Duration::from_millis(5), 1);
        self.engine.optimizer().run(&allowance, |next| found.lock().unwrap().push(next));
        found.into_inner().unwrap()
    }

    /// Adopts an improvement, and checks every answer of the engine.
    pub fn adopt(&mut self, improvement: Improvement) {
        let (marks, before) = (self.engine.marks(), self.engine.summary());
        let changes = self.engine.adopt(improvement);
        self.model.check(&self.engine);
        self.check_marks(&marks, &changes);
        let after = self.engine.summary();
        match self.model.goal {
            Goal::Budget(_) => assert!(after.served_weight >= before.served_weight, "weight fell"),
            _ => assert!(after.cost <= before.cost + 1e-9, "adopting raised the cost"),
        }
        assert!(after.upper_bound <= before.upper_bound, "adopting raised the upper bound");
        assert!(after.lower_bound >= before.lower_bound, "adopting lowered the bound");
    }
}
