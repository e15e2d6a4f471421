//! Shares the work out among the parts, in proportion to their sizes.

use std::collections::BTreeMap;

use parking_lot::Mutex;

use super::part::Part;
use crate::core::repair::model::{Excerpt, Goal, Matrix};
use crate::core::repair::params::Pace;
use crate::core::repair::params::optimize::*;
use crate::core::repair::solve::Relaxation;
use crate::core::repair::work::{Meter, Metered, Worker};

/// A way to work on a part.
enum Job<'a> {
    Search,
    /// It makes its state in its first turn.
    Relax(&'a Matrix, Option<Relaxation>),
    /// Tiles, round and round the demands of a part that is not written out.
    Raise {
        demands: Vec<u32>,
        done: usize,
    },
    Prove(&'a Matrix, u64),
}

impl Job<'_> {
    /// Takes one turn, and says whether another would help.
    fn run(&mut self, part: &Part, worker: &mut Worker) -> Metered<bool> {
        match self {
            // Even a solved part needs its certificate.
            Self::Relax(matrix, state) => {
                let start = || Relaxation::new(matrix, part.state.read().dual.rate, Pace::LONG);
                return part.relax(matrix, state.get_or_insert_with(start), worker);
            }
            _ if part.is_solved() => {}
            Self::Search => part.search(worker),
            Self::Raise { demands, done } => {
                *done +=
                    part.raise(&demands[*done % demands.len()..], *done / demands.len(), worker);
            }
            Self::Prove(matrix, work) => {
                part.prove(matrix, *work, worker);
                *work = work.saturating_mul(PROOF_GROWTH);
            }
        }
        Ok(!part.is_solved())
    }

    /// Its claim on the work, beside the other jobs of its part.
    fn share(&self) -> f64 {
        match self {
            Self::Search => 1.0,
            Self::Relax(_, Some(relaxation)) if relaxation.sweeps() > EARLY_SWEEPS => {
                LATE_BOUND_SHARE
            }
            Self::Relax(..) | Self::Raise { .. } => BOUND_SHARE,
            Self::Prove(..) => PROOF_SHARE,
        }
    }
}

struct Task<'a> {
    part: &'a Part,
    job: Job<'a>,
    /// How many chosen candidates it stands for.
    size: usize,
}

impl Task<'_> {
    /// The virtual time in which it earns this much work.
    fn time_for(&self, work: u64) -> u64 {
        1 + (work as f64 / self.job.share() / self.size.max(1) as f64) as u64
    }
}

/// The waiting tasks, by the virtual time of their next turn and then by number.
pub struct Schedule<'a>(Mutex<BTreeMap<(u64, usize), Task<'a>>>);

impl<'a> Schedule<'a> {
    /// A part that is not written out gets tiles only if `raises`.
    pub fn new(parts: &'a [Part], threads: usize, raises: bool) -> Self {
        let mut waiting = BTreeMap::new();
        for part in parts {
            let mut add = |job: Job<'a>, size: usize, wait: u64| {
                let task = Task { part, job, size };
                waiting.insert((task.time_for(wait), waiting.len()), task);
            };
            let state = part.state.read();
            let most_threads =
                if state.goal().is_partial() { threads } else { part.size / SIZE_A_THREAD };
            let searches = most_threads.clamp(1, threads);
            if let Some(Excerpt { matrix, .. }) = &part.excerpt {
                add(Job::Relax(matrix, None), part.size, 0);
                let most_size = match state.goal() {
                    Goal::Cover => Some(MOST_EXACT_SIZE),
                    goal => goal.is_partial().then_some(MOST_ENUMERATED_SIZE),
                };
                if matrix.pairs() <= MOST_EXACT_PAIRS && Some(part.size) <= most_size {
                    // A proof waits for the search, since a good cover prunes its tree.
                    add(Job::Prove(matrix, FIRST_PROOF_WORK), part.size, FIRST_PROOF_WORK / 8);
                }
            } else if raises && state.instance.totals().demands.count > 0 {
                add(Job::Raise { demands: state.space().demands(), done: 0 }, part.size, 0);
            }
            (0..searches).for_each(|_| add(Job::Search, part.size / searches, 0));
        }
        Self(Mutex::new(waiting))
    }

    /// Takes turns until the meter runs out or no task waits. Tasks never multiply, so from then on
    /// the other threads are enough. Returns the work that the meter has counted.
    pub fn work(&self, meter: Meter, seed: u64) -> u64 {
        let mut worker = Worker::new(meter, seed);
        // Running out of work is how a search ends.
        _ = self.take_turns(&mut worker);
        worker.meter.used()
    }

    fn take_turns(&self, worker: &mut Worker) -> Metered {
        loop {
            let before = worker.meter.used();
            worker.meter.spend(1000)?;
            let Some(((due, number), mut task)) = self.0.lock().pop_first() else { return Ok(()) };
            if task.job.run(task.part, worker)? {
                let due = due + task.time_for(worker.meter.used() - before);
                self.0.lock().insert((due, number), task);
            }
        }
    }
}
