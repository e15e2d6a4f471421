//! Counting work, and deciding how much to spend.
//!
//! Searches are limited in counted work and not in time, which keeps the engine deterministic. A
//! unit takes about a nanosecond, and each loop states its own price where it runs.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::{Duration, Instant};

use fastrand::Rng;

use super::params::scheduler::*;
use super::sets::Numbering;

/// What an [`Optimizer`](super::Optimizer) may spend.
#[derive(Debug)]
pub struct Allowance {
    pub(crate) deadline: Instant,
    pub(crate) threads: usize,
    /// Its own flag comes last. Any of them ends the search.
    cancelled: Vec<Arc<AtomicBool>>,
    progress: Arc<Progress>,
}

/// What an allowance shares with those that are made from it.
#[derive(Debug, Default)]
struct Progress {
    is_finishing: AtomicBool,
    /// The work of all threads.
    work: AtomicU64,
}

impl Allowance {
    /// Allows this many threads (at least one) until the deadline.
    pub fn new(deadline: Instant, threads: usize) -> Self {
        let (cancelled, progress) = (vec![Arc::default()], Arc::default());
        Self { deadline, threads: threads.max(1), cancelled, progress }
    }

    /// Ends the search early, from any thread.
    pub fn cancel(&self) {
        self.cancelled.last().expect("it has its own").store(true, Ordering::Relaxed);
    }

    /// Ends it as the deadline would, so that it still publishes what it has found.
    pub(crate) fn finish(&self) {
        self.progress.is_finishing.store(true, Ordering::Relaxed);
    }

    /// About how long the work so far would have taken on idle cores.
    pub(crate) fn searched(&self) -> Duration {
        Duration::from_nanos(self.progress.work.load(Ordering::Relaxed) / self.threads as u64)
    }

    /// One that ends with this, or at its own deadline, and can be cancelled apart.
    pub(crate) fn until(&self, deadline: Instant) -> Self {
        let cancelled = self.cancelled.iter().cloned().chain([Arc::default()]).collect();
        let (deadline, progress) = (deadline.min(self.deadline), self.progress.clone());
        Self { deadline, threads: self.threads, cancelled, progress }
    }

    pub(crate) fn is_cancelled(&self) -> bool {
        self.cancelled.iter().any(|flag| flag.load(Ordering::Relaxed))
    }

    pub(crate) fn is_spent(&self) -> bool {
        self.is_cancelled()
            || self.progress.is_finishing.load(Ordering::Relaxed)
            || Instant::now() >= self.deadline
    }
}

/// The work, the time or the memory ran out.
#[derive(Debug)]
pub struct Spent;

pub type Metered<T = ()> = Result<T, Spent>;

/// Counts one thread's work, and says when to stop.
#[derive(Clone)]
pub struct Meter {
    allowance: Option<Arc<Allowance>>,
    used: u64,
    limit: u64,
    next_check: u64,
    /// How much of the work the allowance has heard of.
    told: u64,
}

impl Meter {
    /// Stops after this much work, whatever time it takes.
    pub fn of_work(limit: u64) -> Self {
        Self { allowance: None, used: 0, limit, next_check: 0, told: 0 }
    }

    pub fn unlimited() -> Self {
        Self::of_work(u64::MAX)
    }

    /// Stops once the allowance is spent.
    pub fn of_time(allowance: Arc<Allowance>) -> Self {
        Self { allowance: Some(allowance), ..Self::unlimited() }
    }

    pub fn used(&self) -> u64 {
        self.used
    }

    /// About how much work is left.
    pub fn remaining(&self) -> u64 {
        let time = self.allowance.as_ref().map_or(u64::MAX, |allowance| {
            allowance.deadline.saturating_duration_since(Instant::now()).as_nanos() as u64
        });
        time.min(self.limit.saturating_sub(self.used))
    }

    /// Counts work that cannot be broken off.
    #[inline]
    pub fn charge(&mut self, work: usize) {
        self.used += work as u64;
    }

    #[inline]
    pub fn spend(&mut self, work: usize) -> Metered {
        self.charge(work);
        if self.used < self.next_check { Ok(()) } else { self.check() }
    }

    #[cold]
    fn check(&mut self) -> Metered {
        if let Some(allowance) = &self.allowance {
            let new = self.used - std::mem::replace(&mut self.told, self.used);
            allowance.progress.work.fetch_add(new, Ordering::Relaxed);
        }
        if self.used >= self.limit || self.allowance.as_ref().is_some_and(|it| it.is_spent()) {
            return Err(Spent);
        }
        self.next_check = self.limit.min(self.used + WORK_A_CLOCK_READING);
        Ok(())
    }

    /// Runs a job that may use no more than `work` of what is left.
    pub fn within<T>(&mut self, work: u64, job: impl FnOnce(&mut Self) -> T) -> T {
        let limit = self.limit;
        (self.limit, self.next_check) = (limit.min(self.used.saturating_add(work)), 0);
        let outcome = job(self);
        self.limit = limit;
        outcome
    }
}

/// What one thread searches with.
#[derive(Clone)]
pub struct Worker {
    pub meter: Meter,
    pub random: Rng,
    /// Scratch, for demands and for candidates.
    pub rows: Numbering,
    pub columns: Numbering,
}

impl Worker {
    pub fn new(meter: Meter, seed: u64) -> Self {
        let (rows, columns) = Default::default();
        Self { meter, random: Rng::with_seed(seed), rows, columns }
    }

    pub fn work_of(&mut self, job: impl FnOnce(&mut Self)) -> u64 {
        let before = self.meter.used();
        job(self);
        self.meter.used() - before
    }
}

/// What came of a task.
pub struct Outcome<Task> {
    pub work: u64,
    /// What it saved, in chosen candidates of the usual cost.
    pub gain: f64,
    /// Tasks that may gain likewise. They are taken up only in a streak.
    pub leads: Vec<Task>,
}

impl<Task> Outcome<Task> {
    pub fn of(work: u64) -> Self {
        Self { work, gain: 0.0, leads: Vec::new() }
    }
}

/// A token bucket of work, and the tasks that wait for it.
///
/// Every edit earns a fixed amount of work, and every task spends what it took. A task that the
/// savings do not cover waits for later writes. The exception is a streak of gains, which shows that
/// the solution has fallen behind: tasks are then free. So no input can make the average update
/// slow, but for the work that its gains pay for.
#[derive(Clone, Debug)]
pub struct Scheduler<Task> {
    /// How far the savings are below their limit, so that a new engine starts with full savings.
    spent: u64,
    /// How far spare tasks have drawn ahead of half the earnings. Up to that they run even while
    /// the savings recover, or one costly task would put them off for thousands of edits.
    spare_spent: u64,
    /// How far the latest gains are above par.
    surplus: f64,
    /// What a task has lately taken, and what was paid in advance for each that is under way.
    usual_work: u64,
    advances: VecDeque<u64>,
    urgent: Vec<Task>,
    waiting: Vec<Task>,
}

impl<Task> Default for Scheduler<Task> {
    fn default() -> Self {
        let (advances, urgent, waiting) = Default::default();
        let usual_work = FIRST_ADVANCE;
        Self { spent: 0, spare_spent: 0, surplus: 0.0, usual_work, advances, urgent, waiting }
    }
}

impl<Task> Scheduler<Task> {
    /// The newest task is done first.
    pub fn push(&mut self, task: Task) {
        self.waiting.push(task);
    }

    /// These go before all others.
    pub fn push_urgent(&mut self, task: Task) {
        self.urgent.push(task);
    }

    /// Gives up the tasks that wait, the oldest first.
    pub fn drain(&mut self) -> impl Iterator<Item = Task> {
        self.waiting.drain(..).chain(self.urgent.drain(..))
    }

    pub fn clear(&mut self) {
        (self.urgent, self.waiting) = (Vec::new(), Vec::new());
    }

    /// Forgets the tasks that are under way, too.
    pub fn start_over(&mut self) {
        self.clear();
        self.advances.clear();
    }

    pub fn is_in_streak(&self) -> bool {
        self.surplus > STREAK
    }

    /// Pays for work that could not wait.
    pub fn charge(&mut self, work: u64) {
        self.spent += work;
    }

    /// Whether the savings are not used up, where an edit earns this much.
    pub fn has_savings(&self, work_an_edit: u64) -> bool {
        self.spent < SAVED_EDITS * work_an_edit
    }

    /// Does what a write of `edits` pays for. `spare` tasks are done when no others wait. A task
    /// that has no outcome yet is paid for in advance, and must be [settled](Self::settle).
    pub fn run(
        &mut self,
        edits: usize,
        work_an_edit: u64,
        mut spare: impl Iterator<Item = Task>,
        mut perform: impl FnMut(Task) -> Option<Outcome<Task>>,
    ) {
        let (earned, mut free) = (edits as u64 * work_an_edit, MOST_FREE_WORK);
        let limit = self.spent + earned + MOST_SAVINGS_A_WRITE;
        loop {
            let is_free = self.is_in_streak() && free > 0;
            let affords =
                |savings: u64| is_free || self.spent < limit.min(earned + savings * work_an_edit);
            if !affords(SAVED_EDITS) {
                break;
            }
            let takes_spare = affords(SPARE_EDITS) || self.spare_spent < earned / 2;
            let planned = self.urgent.pop().or_else(|| self.waiting.pop());
            let is_spare = planned.is_none();
            let Some(task) = planned.or_else(|| takes_spare.then(|| spare.next())?) else { break };
            let work = match perform(task) {
                Some(outcome) => self.learn(outcome),
                None => *self.advances.push_back_mut(self.usual_work),
            };
            let forgiven = if is_free { work.min(free) } else { 0 };
            free -= forgiven;
            self.spent += work - forgiven;
            self.spare_spent += if is_spare { work - forgiven } else { 0 };
        }
        self.spent = self.spent.saturating_sub(earned);
        self.spare_spent = self.spare_spent.saturating_sub(earned / 2).min(self.spent);
        for tasks in [&mut self.urgent, &mut self.waiting] {
            if tasks.len() > MOST_WAITING {
                tasks.drain(..tasks.len() - MOST_WAITING / 2);
            }
            tasks.shrink_to(2 * MOST_WAITING);
        }
    }

    /// Takes the outcome of the oldest task that is under way.
    pub fn settle(&mut self, outcome: Outcome<Task>) {
        let (advance, work) = (self.advances.pop_front().unwrap_or(0), self.learn(outcome));
        self.spent = (self.spent + work).saturating_sub(advance);
        self.usual_work = (7 * self.usual_work + work) / 8;
    }

    /// Follows the streak, and returns the work.
    fn learn(&mut self, Outcome { work, gain, leads }: Outcome<Task>) -> u64 {
        let par = PAR * (work as f64 / FULL_TASK).min(1.0);
        self.surplus = (self.surplus + gain - par).clamp(0.0, MOST_SURPLUS);
        if self.is_in_streak() {
            self.waiting.extend(leads);
        }
        work
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The work of a thousand writes whose tasks each lead to two more, and gain this much.
    fn work_at(gain: f64) -> u64 {
        let (mut scheduler, mut total) = (Scheduler::default(), 0);
        for _ in 0..1000 {
            scheduler.push(());
            scheduler.run(1, 100, std::iter::repeat(()), |()| {
                total += 100_000;
                Some(Outcome { work: 100_000, gain, leads: vec![(), ()] })
            });
        }
        total
    }

    #[test]
    fn work_follows_the_edits_unless_it_gains_and_is_bounded_even_then() {
        assert!(work_at(PAR) <= (1000 + SAVED_EDITS) * 100 + 100_000);
        assert!((900 * MOST_FREE_WORK..1010 * MOST_FREE_WORK).contains(&work_at(2.0)));
    }
}
