//! Doing [`Job`]s on other threads, with the same results as on this one.
//!
//! A job first reads the state, and then searches without it. So after a write the reading goes on
//! while the caller answers, and the searching even while the next write mends. Whatever the helpers
//! have not reached when it is needed, the owner does itself. Each job has a seed of its own, and its
//! proposal is handed over at a set moment, so nothing depends on who did it, or when.

use std::collections::VecDeque;
use std::num::NonZero;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, LazyLock, Weak, mpsc};

use fastrand::Rng;
use parking_lot::{Condvar, Mutex, MutexGuard};

use super::moves::job::{Job, Problem, Proposal};
use super::params::crew::MOST_HELPERS;
use super::state::State;
use super::work::{Meter, Worker};

/// A job on its way.
struct Ticket<T> {
    number: u64,
    /// When its proposal is wanted, by a clock that the owner keeps.
    due: u64,
    random: Rng,
    work: u64,
    /// A panic is passed on to the owner.
    content: std::thread::Result<T>,
}

impl<T> Ticket<T> {
    fn advance<U>(self, worker: &mut Worker, step: impl FnOnce(T, &mut Worker) -> U) -> Ticket<U> {
        let Self { number, due, random, work, content } = self;
        (worker.meter, worker.random) = (Meter::unlimited(), random);
        let content = content.and_then(|it| catch_unwind(AssertUnwindSafe(|| step(it, worker))));
        let (random, work) = (worker.random.clone(), work + worker.meter.used());
        Ticket { number, due, random, work, content }
    }
}

#[derive(Default)]
struct Board {
    /// What the unread jobs are to read.
    state: Option<Arc<State>>,
    unread: VecDeque<Ticket<Job>>,
    being_read: usize,
    unsolved: VecDeque<Ticket<Problem>>,
    /// When each job that is being solved is due.
    being_solved: Vec<u64>,
    done: Vec<Ticket<Proposal>>,
    /// How many helpers have been called, and have not left yet.
    helpers: usize,
    idle_workers: Vec<Worker>,
}

#[derive(Default)]
struct Shared {
    board: Mutex<Board>,
    progress: Condvar,
}

impl Shared {
    /// Reads for one job, if one waits for that.
    fn read_next(&self, board: &mut MutexGuard<Board>) -> bool {
        let Some(ticket) = board.unread.pop_front() else { return false };
        let state = board.state.clone().expect("it is lent while jobs are unread");
        board.being_read += 1;
        let ticket = Self::unlocked(board, ticket, move |job, worker| job.read(&state, worker));
        board.being_read -= 1;
        board.unsolved.push_back(ticket);
        self.progress.notify_one();
        true
    }

    /// Solves one job that is due by then, if one waits for that.
    fn solve_next(&self, board: &mut MutexGuard<Board>, then: u64) -> bool {
        let at = board.unsolved.iter().position(|ticket| ticket.due <= then);
        let Some(ticket) = at.and_then(|at| board.unsolved.remove(at)) else { return false };
        board.being_solved.push(ticket.due);
        let ticket = Self::unlocked(board, ticket, Problem::solve);
        let at = board.being_solved.iter().position(|&due| due == ticket.due);
        board.being_solved.swap_remove(at.expect("pushed above"));
        board.done.push(ticket);
        self.progress.notify_one();
        true
    }

    fn unlocked<T, U>(
        board: &mut MutexGuard<Board>,
        ticket: Ticket<T>,
        step: impl FnOnce(T, &mut Worker) -> U,
    ) -> Ticket<U> {
        let idle = board.idle_workers.pop();
        let mut worker = idle.unwrap_or_else(|| Worker::new(Meter::unlimited(), 0));
        let ticket = MutexGuard::unlocked(board, || ticket.advance(&mut worker, step));
        board.idle_workers.push(worker);
        ticket
    }

    fn help(&self) {
        let board = &mut self.board.lock();
        while self.read_next(board) || self.solve_next(board, u64::MAX) {}
        board.helpers -= 1;
    }
}

/// Threads that all engines share, and how many they are. With none, the owners do all the work.
static HELPERS: LazyLock<(mpsc::Sender<Weak<Shared>>, usize)> = LazyLock::new(|| {
    let (call, calls) = mpsc::channel::<Weak<Shared>>();
    let calls = Arc::new(Mutex::new(calls));
    let start = |_| {
        let calls = calls.clone();
        let serve = move || {
            let next = || calls.lock().recv().ok();
            std::iter::from_fn(next).filter_map(|it| it.upgrade()).for_each(|shared| shared.help());
        };
        std::thread::Builder::new().name("search".into()).spawn(serve).ok()
    };
    let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
    (call, (1..cores).filter_map(start).count())
});

/// One engine's jobs.
#[derive(Default)]
pub struct Crew {
    shared: Arc<Shared>,
    planned: Vec<(Job, u64, Rng)>,
    numbers: u64,
}

impl Crew {
    /// Notes a job for the next [`Crew::start`].
    pub fn plan(&mut self, job: Job, due: u64, random: &mut Rng) {
        self.planned.push((job, due, random.fork()));
    }

    /// Starts the planned jobs. The state is theirs to read until [`Crew::take_back`].
    pub fn start(&mut self, state: &Arc<State>) {
        if self.planned.is_empty() {
            return;
        }
        let ((call, threads), mut board) = (&*HELPERS, self.shared.board.lock());
        let wanted = self.planned.len().min(MOST_HELPERS).min(*threads);
        let missing = wanted.saturating_sub(board.helpers);
        (board.state, board.helpers) = (Some(state.clone()), board.helpers + missing);
        for (job, due, random) in self.planned.drain(..) {
            self.numbers += 1;
            let (number, content) = (self.numbers, Ok(job));
            board.unread.push_back(Ticket { number, due, random, work: 0, content });
        }
        drop(board);
        (0..missing).for_each(|_| _ = call.send(Arc::downgrade(&self.shared)));
    }

    /// Has every job read what it needs, so that the state may change again.
    pub fn take_back<'a>(&self, state: &'a mut Arc<State>) -> &'a mut State {
        let board = &mut self.shared.board.lock();
        while self.shared.read_next(board) {}
        while board.being_read > 0 {
            self.shared.progress.wait(board);
        }
        board.state = None;
        Arc::get_mut(state).expect("only jobs share it")
    }

    /// The proposals that are due, in the order of their jobs, each with the work that it took. The
    /// state must have been taken back.
    pub fn collect(&mut self, now: u64) -> Vec<(Proposal, u64)> {
        let board = &mut self.shared.board.lock();
        while self.shared.solve_next(board, now) {}
        while board.being_solved.iter().any(|&due| due <= now) {
            self.shared.progress.wait(board);
        }
        let mut due = Vec::from_iter(board.done.extract_if(.., |ticket| ticket.due <= now));
        due.sort_unstable_by_key(|ticket| ticket.number);
        let open = |it: Ticket<_>| (it.content.unwrap_or_else(|it| resume_unwind(it)), it.work);
        due.into_iter().map(open).collect()
    }

    /// Does these jobs side by side, and waits for them.
    pub fn complete(jobs: Vec<Job>, state: &mut State, worker: &mut Worker) -> Vec<Proposal> {
        if jobs.len() < 2 {
            return jobs.into_iter().map(|job| job.read(state, worker).solve(worker)).collect();
        }
        let (mut crew, mut lent) = (Self::default(), Arc::new(std::mem::take(state)));
        jobs.into_iter().for_each(|job| crew.plan(job, 0, &mut worker.random));
        crew.start(&lent);
        *state = std::mem::take(crew.take_back(&mut lent));
        let (proposals, works): (_, Vec<_>) = crew.collect(0).into_iter().unzip();
        worker.meter.charge(works.iter().sum::<u64>() as usize);
        proposals
    }
}
