//! Improving instances in the background, on the cores that requests leave free.
//!
//! Each instance that wants it has a task, which takes *turns*: it copies the instance, searches on
//! the copy, and sends what it finds back as writes. A turn ends when the copy has fallen behind,
//! when another instance waits, or when the search has long found nothing.

use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};
use tokio::task::JoinSet;

use super::{Change, Precondition, Published, Reach, Shards};
use crate::config::cores;
use crate::core::repair::{Allowance, Improvement, Optimizer};
use crate::error::{Error, Result};
use crate::instance::{Instance, Write};
use crate::quota::Quota;

/// A turn is no shorter than this, which bounds the revisions that a steady stream of writes
/// brings on.
const SHORTEST_TURN: Duration = Duration::from_millis(250);
/// The instance's requests wait while it is copied, and while it adopts. So a turn lasts this many
/// times as long as its copy, and while writes keep coming, the next waits for as many times both.
const TIME_A_HOLDUP: u32 = 20;
/// The search ends once it has found nothing for this many such turns, for this long an item, and for
/// as long as it took to the last gain.
const PATIENCE_IN_TURNS: u32 = 16;
const PATIENCE_AN_ITEM: Duration = Duration::from_micros(200);
const MOST_PATIENCE: Duration = Duration::from_secs(60);
const LONGEST_TURN: Duration = Duration::from_secs(3600);
/// A busy thread of ordinary priority then gets nine tenths of a core that they share.
#[cfg(target_os = "linux")]
const NICENESS: i32 = 10;
/// How often a turn looks whether it should end.
const TICK: Duration = Duration::from_millis(25);

struct Improver {
    shards: Arc<Shards>,
    /// A permit for each thread. They go to those that have waited longest.
    threads: Arc<Semaphore>,
    /// Counts the instances that wait for one.
    waiting: Arc<Quota>,
}

/// How the search has gone since the last write.
#[derive(Default)]
struct Progress {
    /// The revision of that write.
    edited: u64,
    /// In work rather than by the clock, or a search on a busy machine would give up unheard.
    searched: Duration,
    /// How much of that time had passed at the last gain.
    last_gain: Duration,
}

/// Improves each instance that asks for it. Dropping the future ends all searches.
pub async fn improve_in_background(shards: Arc<Shards>) {
    let Some(mut wanted) = shards.take_wishes_to_improve() else { return };
    let threads = Arc::new(Semaphore::new((cores().get() - 1).max(1)));
    let waiting = Quota::new(usize::MAX, Error::fault());
    let (improver, mut tasks) = (Arc::new(Improver { shards, threads, waiting }), JoinSet::new());
    while let Some(instance) = wanted.recv().await {
        while tasks.try_join_next().is_some() {}
        let improver = improver.clone();
        tasks.spawn(async move { improver.tend(&instance).await });
    }
}

impl Improver {
    async fn tend(&self, instance: &Published) {
        let (mut progress, mut pause) = (Progress::default(), SHORTEST_TURN);
        loop {
            let (start, mut holdup) = (Instant::now(), Duration::ZERO);
            let outcome = self.take_turn(instance, &mut progress, &mut holdup).await;
            // A full disk or mailbox is left alone for longer and longer.
            pause = if outcome.is_ok() { SHORTEST_TURN } else { MOST_PATIENCE.min(2 * pause) };
            if outcome.is_ok_and(|is_exhausted| is_exhausted) {
                instance.settle(progress.edited);
            }
            tokio::time::sleep_until((start + pause).into()).await;
            let deadline = start + MOST_PATIENCE.min(TIME_A_HOLDUP * holdup);
            wait_for_quiet(instance, progress.edited, deadline).await;
            if !instance.keep_tending() {
                return;
            }
        }
    }

    /// Says whether the search has nothing more to give for the instance as it was copied, and adds
    /// to `holdup` how long it kept the instance from its requests.
    async fn take_turn(
        &self,
        instance: &Published,
        progress: &mut Progress,
        holdup: &mut Duration,
    ) -> Result<bool> {
        let threads = self.wait_for_threads().await;
        let copy = |instance: &Instance| {
            let start = Instant::now();
            Ok((instance.optimizer()?, instance.edited(), instance.item_count(), start.elapsed()))
        };
        let read = self.shards.read(&instance.key.name, Reach::Whole, copy);
        let (_, (optimizer, edited, items, copying)) = read.await?;
        *holdup += copying;
        if edited != progress.edited {
            *progress = Progress { edited, ..Progress::default() };
        }
        let (start, before) = (Instant::now(), progress.searched);
        let shortest = SHORTEST_TURN.max(TIME_A_HOLDUP * copying);
        let least_patience = (PATIENCE_IN_TURNS * shortest).max(PATIENCE_AN_ITEM * items as u32);
        let mut search = Search::start(optimizer, threads)?;
        // Set once the search has been told to end: whether that was for lack of gains.
        let mut verdict = None;
        loop {
            let next = tokio::time::timeout(TICK, search.improvements.recv()).await;
            progress.searched = before + search.allowance.searched();
            match next {
                // If it ends by itself, it has proven the optimum or tried all that it can.
                Ok(None) => return Ok(verdict.unwrap_or(true)),
                Ok(Some(improvement)) => {
                    let change = Change::new(Write::Adopt(improvement));
                    let (revision, sent) = (instance.status().summary.revision, Instant::now());
                    let answer =
                        self.shards.change(instance, change, Precondition::default()).await?;
                    *holdup += sent.elapsed();
                    // Each turn may find again what the instance has already.
                    if answer.summary.revision > revision {
                        progress.last_gain = progress.searched;
                    }
                }
                Err(_) if !instance.is_improving() => return Ok(false),
                Err(_) if verdict.is_some() => {}
                Err(_) => {
                    let fruitless = progress.searched - progress.last_gain;
                    let patience = progress.last_gain.max(least_patience);
                    let is_exhausted = fruitless > patience.min(MOST_PATIENCE);
                    // A new turn begins the search anew, so the turns that are shared grow longer.
                    let is_awaited = self.waiting.used() > 0
                        && start.elapsed() > before.min(PATIENCE_IN_TURNS * shortest);
                    let is_outdated = instance.status().edited != edited;
                    if is_exhausted || (start.elapsed() > shortest && (is_outdated || is_awaited)) {
                        search.allowance.finish();
                        verdict = Some(is_exhausted);
                    }
                }
            }
        }
    }

    /// One thread, and all that are free besides.
    async fn wait_for_threads(&self) -> OwnedSemaphorePermit {
        let _counted = self.waiting.take_anyway(1);
        let mut threads = self.threads.clone().acquire_owned().await.expect("it is never closed");
        while let Ok(another) = self.threads.clone().try_acquire_owned() {
            threads.merge(another);
        }
        threads
    }
}

/// Waits until a short turn's time has passed without a write after the revision `edited`.
async fn wait_for_quiet(instance: &Published, mut edited: u64, deadline: Instant) {
    while Instant::now() < deadline && instance.status().edited != edited {
        edited = instance.status().edited;
        tokio::time::sleep(SHORTEST_TURN).await;
    }
}

/// A search on threads of its own. Dropping it cancels it.
struct Search {
    allowance: Arc<Allowance>,
    improvements: mpsc::Receiver<Improvement>,
}

impl Search {
    fn start(optimizer: Optimizer, threads: OwnedSemaphorePermit) -> Result<Self> {
        let deadline = Instant::now() + LONGEST_TURN;
        let allowance = Arc::new(Allowance::new(deadline, threads.num_permits()));
        let ((publish, improvements), own) = (mpsc::channel(1), allowance.clone());
        let run = move || {
            // On Linux this lowers one thread, and those that it starts. It cannot be undone, so
            // the thread is not from a pool.
            #[cfg(target_os = "linux")]
            let _ = rustix::process::nice(NICENESS);
            optimizer.run(&own, |improvement| _ = publish.blocking_send(improvement));
            drop(threads);
        };
        let thread = std::thread::Builder::new().name("background".into()).spawn(run);
        thread.map(|_| Self { allowance, improvements }).map_err(|_| Error::fault())
    }
}

impl Drop for Search {
    fn drop(&mut self) {
        self.allowance.cancel();
    }
}
