//! What anyone may see of an instance without asking its shard. Only durable state gets here.

use std::collections::VecDeque;
use std::sync::Arc;

use tokio::sync::watch;

use super::Precondition;
use crate::error::{Code, Result};
use crate::instance::settings::Effort;
use crate::instance::{Answer, Status};
use crate::store::Key;

/// These many revisions are kept whatever their size.
const PROMISED_REVISIONS: usize = 1000;
const KEPT_REVISIONS: usize = 2048;
/// A burst of writes must not outrun a follower that is merely a few milliseconds behind.
const KEPT_REVISIONS_WHILE_FOLLOWED: usize = 32_768;
/// Revisions beyond the promised ones are kept only while all of them list fewer ids than this.
const KEPT_IDS: usize = 100_000;

#[derive(Debug)]
pub struct State {
    status: Status,
    /// The answers of the latest revisions, without gaps.
    history: VecDeque<Arc<Answer>>,
    ids_in_history: usize,
    closed: bool,
    /// The [`Status::edited`] at which the background search last had nothing more to give.
    settled: Option<u64>,
    /// Whether a task of the improver looks after it.
    is_tended: bool,
}

impl State {
    fn is_improving(&self) -> bool {
        let Status { settings, edited, .. } = &self.status;
        settings.effort == Some(Effort::Background) && self.settled != Some(*edited) && !self.closed
    }
}

#[derive(Debug)]
pub struct Published {
    pub key: Arc<Key>,
    state: watch::Sender<State>,
}

impl Published {
    pub(super) fn new(key: Arc<Key>, status: Status) -> Self {
        let state = State {
            status,
            history: VecDeque::new(),
            ids_in_history: 0,
            closed: false,
            settled: None,
            is_tended: false,
        };
        Self { key, state: watch::Sender::new(state) }
    }

    pub fn status(&self) -> Status {
        self.state.borrow().status.clone()
    }

    /// Whether the background search has yet to end.
    pub fn is_improving(&self) -> bool {
        self.state.borrow().is_improving()
    }

    /// Says whether the improver must be told of it, which it is then taken to be.
    pub(super) fn start_tending(&self) -> bool {
        self.is_improving() && self.quietly(|state| !std::mem::replace(&mut state.is_tended, true))
    }

    /// Says whether its task must go on. If not, the next write starts another.
    pub(super) fn keep_tending(&self) -> bool {
        self.quietly(|state| {
            state.is_tended = state.is_improving();
            state.is_tended
        })
    }

    pub(super) fn settle(&self, edited: u64) {
        self.quietly(|state| state.settled = Some(edited));
    }

    /// Makes a change that followers need not wake for.
    fn quietly<T: Default>(&self, change: impl FnOnce(&mut State) -> T) -> T {
        let mut result = T::default();
        self.state.send_if_modified(|state| {
            result = change(state);
            false
        });
        result
    }

    /// The current revision and the answers after `revision`, at most `limit` of them.
    pub fn changes_after(&self, revision: u64, limit: usize) -> Result<(u64, Vec<Arc<Answer>>)> {
        let state = self.state.borrow();
        let current = state.status.summary.revision;
        let oldest = current - state.history.len() as u64;
        if !(oldest..=current).contains(&revision) {
            return Err(Code::HistoryGone.because(format!(
                "changes can be read after revisions {oldest} to {current}, not after {revision}; \
                 read the solution again and follow from its revision"
            )));
        }
        let later = state.history.range((revision - oldest) as usize..);
        Ok((current, later.take(limit).cloned().collect()))
    }

    pub(super) fn satisfies(&self, precondition: &Precondition) -> Result<()> {
        precondition.check(&self.key.uid, self.status().summary.revision, || true)
    }

    pub fn follow(&self) -> Follower {
        Follower(self.state.subscribe())
    }

    /// Moves to a new status, by way of these answers.
    pub(super) fn publish(&self, status: Status, answers: Vec<Arc<Answer>>) {
        let followed = self.state.receiver_count() > 0;
        let kept = if followed { KEPT_REVISIONS_WHILE_FOLLOWED } else { KEPT_REVISIONS };
        self.state.send_modify(|state| {
            // A commit of unknown outcome turned out to have made revisions that nobody saw.
            if state.status.summary.revision + answers.len() as u64 != status.summary.revision {
                state.history.clear();
                state.ids_in_history = 0;
            }
            state.status = status;
            state.ids_in_history += answers.iter().map(|answer| ids_in(answer)).sum::<usize>();
            state.history.extend(answers);
            while state.history.len() > kept
                || (state.history.len() > PROMISED_REVISIONS && state.ids_in_history > KEPT_IDS)
            {
                state.ids_in_history -= state.history.pop_front().map_or(0, |old| ids_in(&old));
            }
        });
    }

    /// The instance is deleted, or no longer this node's.
    pub(super) fn close(&self) {
        self.state.send_modify(|state| state.closed = true);
    }
}

fn ids_in(answer: &Answer) -> usize {
    [&answer.added, &answer.removed].into_iter().flatten().map(|ids| ids.iter().len()).sum()
}

pub struct Follower(watch::Receiver<State>);

impl Follower {
    /// Waits for a revision after this one. False means that there will be none.
    pub async fn passed(&mut self, revision: u64) -> bool {
        let later = |state: &State| state.status.summary.revision > revision;
        self.0.wait_for(|state| later(state) || state.closed).await.is_ok_and(|state| later(&state))
    }
}
