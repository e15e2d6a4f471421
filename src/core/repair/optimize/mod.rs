//! The long search, on a copy that stands still. `proto-docs/optimize.md` explains it.
//!
//! It cuts the copy into [parts](plan), runs the engine's own moves on them from several threads,
//! and answers with [`Improvement`]s.

mod backlog;
mod part;
mod plan;
mod report;
mod schedule;

use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use super::model::Improvement;
use super::moves::{adopt, line};
use super::params::optimize::*;
use super::state::State;
use super::work::{Allowance, Meter, Worker};
pub(super) use backlog::Backlog;
use plan::{Plan, Written};
use report::Reporter;
use schedule::Schedule;

pub(crate) type Publish<'a> = &'a (dyn Fn(Improvement) + Sync);
type Search = dyn FnOnce(&Allowance, Publish<'_>) + Send;

/// A search on a private copy of an instance.
pub struct Optimizer(Box<Search>);

impl Optimizer {
    pub(crate) fn new(search: impl FnOnce(&Allowance, Publish<'_>) + Send + 'static) -> Self {
        Self(Box::new(search))
    }

    /// Searches until the allowance is spent or the solution is proven optimal. Improvements are
    /// published in order, a few times a second at most, each building on the ones before.
    pub fn run(self, allowance: &Allowance, publish: impl Fn(Improvement) + Sync) {
        (self.0)(allowance, &publish);
    }
}

/// Searches until the allowance is spent or nothing is left to gain. The problem is written out if
/// that takes no more than `bytes`. The workers search, and this thread reports.
pub(super) fn optimize(mut start: State, bytes: usize, allowance: &Allowance, publish: Publish) {
    let own = Arc::new(allowance.until(allowance.deadline));
    let mut meter = Meter::of_time(own.clone());
    // If that takes too long, or costs differ by more than its precision, the search goes on.
    if let Some(optimum) = solve_line(&mut start, &mut meter) {
        publish(optimum);
        if start.is_proven_optimal() {
            return;
        }
    }
    let Ok(plan) = Plan::new(&start, bytes, &mut meter) else { return };
    let schedule = Schedule::new(&plan.parts, own.threads, true);
    let mut reporter = Reporter::new(&plan, start, Some(allowance));
    std::thread::scope(|scope| {
        // Nothing is sent: the channel closes when the last worker ends.
        let (working, workers) = mpsc::channel::<()>();
        for seed in 0..own.threads as u64 {
            let (working, meter, schedule) = (working.clone(), meter.clone(), &schedule);
            scope.spawn(move || (schedule.work(meter, seed), drop(working)));
        }
        drop(working);
        let mut reporting = Duration::ZERO;
        loop {
            // The last report must fit before the deadline too.
            let left = own.deadline.saturating_duration_since(Instant::now() + reporting);
            let pause = REPORTING_PAUSE.max(PAUSE_A_REPORT * reporting);
            let is_last = left < pause + reporting;
            let ending = workers.recv_timeout(if is_last { left } else { pause });
            if is_last || ending != Err(RecvTimeoutError::Timeout) {
                break;
            }
            let began = Instant::now();
            let improvement = reporter.report(false);
            reporting = began.elapsed();
            improvement.into_iter().for_each(publish);
            if reporter.is_proven() {
                break;
            }
        }
        own.cancel();
    });
    reporter.report(true).into_iter().for_each(publish);
}

/// Takes the optimum of an instance on a line, if half the time is enough, and returns the way there.
fn solve_line(state: &mut State, meter: &mut Meter) -> Option<Improvement> {
    let mut optimum =
        meter.within(meter.remaining() / 2, |meter| line::optimum(state, meter)).ok()??;
    let worker = &mut Worker::new(Meter::unlimited(), 0);
    let mut pieces = report::split(state, optimum.exchanges[0].clone(), None, worker);
    pieces
        .retain(|piece| state.instance.cost_of(&piece.add) < state.instance.cost_of(&piece.remove));
    // The whole comes last, and is refused unless one piece has spoiled another.
    optimum.exchanges.splice(..0, pieces);
    adopt::improvement(state, &optimum, worker);
    Some(optimum)
}

/// Searches on this thread for about this much work, so that equal problems get equal answers.
/// Returns what it found, and the work that it took.
pub(super) fn polish(start: &State, work: u64) -> (Improvement, u64) {
    let mut meter = Meter::of_work(work);
    let Ok(plan) = Plan::new(start, POLISHING_BYTES, &mut meter) else {
        return (Improvement::default(), work);
    };
    let spent = Schedule::new(&plan.parts, 1, false).work(meter, 0);
    let mut reporter = Reporter::new(&plan, start.fork(false), None);
    let improvement = reporter.report(true).unwrap_or_default();
    (improvement, spent + reporter.work() + WORK_AN_ITEM * start.space().len() as u64)
}

/// Whether [`polish`] would write the problem out, and so reduce it and raise its bound.
pub(super) fn is_written_out(start: &State, work: u64) -> bool {
    Written::fits(start, POLISHING_BYTES, &mut Meter::of_work(work)).unwrap_or(false)
}
