//! The property tests that every engine must pass: seeded scripts of writes on tiny grids, checked
//! against brute force after each one. A failing script is shrunk and printed.

mod goal;
mod model;
mod repair;
mod sample;
mod script;

pub(crate) use goal::best_value;
pub(crate) use model::Model;
pub(crate) use repair::check_repair;
pub(crate) use sample::{Sample, Spot};
pub(crate) use script::Scenario;

use super::{Changes, Edit, Engine};

/// Runs the scenario's scripts on fresh engines. `observe` sees each engine after each write.
pub(crate) fn check_engine<E: Engine<Problem: Sample>>(
    scenario: &Scenario,
    make: impl Fn() -> E,
    observe: impl Fn(&E),
) {
    scenario.run(|script| {
        let mut trial = Trial::new(make());
        for round in script {
            trial.write(scenario.edits(&trial.model, &round.steps));
            observe(&trial.engine);
        }
    });
}

/// An engine beside the model of what it holds.
pub(crate) struct Trial<E: Engine> {
    pub engine: E,
    pub model: Model<E::Problem>,
}

impl<E: Engine> Trial<E> {
    /// Starts from an empty engine.
    pub fn new(engine: E) -> Self {
        let trial = Self { engine, model: Model::default() };
        trial.model.check(&trial.engine);
        trial
    }

    /// Applies one write, and checks every answer of the engine.
    pub fn write(&mut self, edits: Vec<Edit<E::Problem>>) -> Option<Changes> {
        let before = model::chosen(&self.engine);
        edits.iter().for_each(|&edit| self.model.edit(edit));
        let changes = self.engine.apply(edits.into_iter());
        self.model.check(&self.engine);
        if let Some(changes) = &changes {
            let after = model::replay(&before, &changes.added, &changes.removed);
            assert_eq!(after, model::chosen(&self.engine), "the changes lead to another solution");
            assert_eq!(self.engine.summary().size, after.len() as u64, "an explicit multiset");
        }
        changes
    }
}
