//! A longer search, on a copy of the instance, whose improvements come back as ordinary writes.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::body::Body;
use axum::extract::State;
use axum::response::Response;
use serde::Deserialize;
use tokio::sync::mpsc;
use utoipa::ToSchema;

use crate::config::cores;
use crate::core::repair::Allowance;
use crate::error::{Code, Error, Result};
use crate::formats::request;
use crate::http::app::{App, Shared};
use crate::http::extract::{InstancePath, Path};
use crate::http::{body, reply};
use crate::instance::{Answer, Ids, Instance, MAX_REPORTED_CHANGES, PlacedRange, Status, Write};
use crate::shard::{Change, Precondition, Reach};

const DEFAULT_SECONDS: f64 = 5.0;
const MAX_SECONDS: f64 = 300.0;

#[derive(Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Search {
    /// How long to search; 5 by default.
    #[schema(exclusive_minimum = 0, maximum = 300, example = 1)]
    seconds: Option<f64>,
}

/// Search for a better solution and bound
///
/// It returns early once the bound is met. Reads and writes go on meanwhile, and each improvement
/// is a revision. `added` and `removed` are the net change since the search began, other
/// writes included.
#[utoipa::path(post, path = "/v1/instances/{name}/optimize", tag = "Writes", params(InstancePath),
    request_body = Search,
    responses((status = OK, description = "The search has ended.", body = Answer)))]
pub async fn optimize(
    State(app): Shared,
    Path(path): Path<InstancePath>,
    precondition: Precondition,
    body: Body,
) -> Result<Response> {
    let deadline = Instant::now() + duration(body::read(&app, body, body::SMALL).await?.bytes())?;
    let run = app.optimize_runs.take(1)?;
    let copy = |instance: &Instance| Ok((instance.optimizer()?, instance.revision()));
    let (instance, (optimizer, revision)) = app.shards.read(&path.name, Reach::Whole, copy).await?;
    precondition.check(&instance.key.uid, revision, || true)?;

    let allowance = CancelOnDrop::share_of_cores(&app, deadline);
    let (publish, mut improvements) = mpsc::channel(1);
    let search = tokio::task::spawn_blocking({
        let allowance = allowance.0.clone();
        move || {
            let _held_to_the_end = run;
            optimizer.run(&allowance, |improvement| _ = publish.blocking_send(improvement));
        }
    });
    let mut has_written = false;
    while let Some(Some(improvement)) = app.stopping.run_until_cancelled(improvements.recv()).await
    {
        let change = Change::new(Write::Adopt(improvement));
        match app.shards.change(&instance, change, Precondition::default()).await {
            Ok(_) => has_written = true,
            // A refusal would say that nothing has changed, so the search just ends early.
            Err(error)
                if has_written
                    && !matches!(error.code, Code::OutcomeUnknown | Code::InstanceNotFound) =>
            {
                break;
            }
            Err(error) => return Err(error),
        }
    }
    drop((allowance, improvements));
    if search.await.is_err() && !has_written {
        return Err(Error::fault());
    }

    let Status { summary, settings, .. } = instance.status();
    // Like any write's, the change must lead to the solution of the answer's revision.
    let changes = instance.changes_after(revision, (summary.revision - revision) as usize);
    let net = changes
        .ok()
        .and_then(|(_, answers)| {
            answers.iter().try_fold(NetChange::default(), NetChange::followed_by)
        })
        .filter(|net| net.added.len() + net.removed.len() <= MAX_REPORTED_CHANGES);
    let placed = settings.places_sites().then(|| net.as_ref().map(NetChange::placed));
    let (added, removed) =
        net.map(|net| (Ids::from_iter(net.added), Ids::from_iter(net.removed))).unzip();
    let answer = Answer { added, removed, placed, ..Answer::unchanged(summary) };
    Ok(reply::tagged(&instance, answer.summary.revision, reply::json(&answer)))
}

fn duration(body: &[u8]) -> Result<Duration> {
    let search: Search = if body.is_empty() {
        Search::default()
    } else {
        request::parse(body, Code::InvalidParameter)?
    };
    time_allowed(search.seconds)
}

pub fn time_allowed(seconds: Option<f64>) -> Result<Duration> {
    match seconds.unwrap_or(DEFAULT_SECONDS) {
        seconds if seconds > 0.0 && seconds <= MAX_SECONDS => Ok(Duration::from_secs_f64(seconds)),
        seconds => Err(Code::InvalidParameter.because(format!(
            "seconds ({seconds:?}) must be more than 0 and at most {MAX_SECONDS}"
        ))),
    }
}

/// Ends the search however the request ends, as when the client hangs up.
pub struct CancelOnDrop(pub Arc<Allowance>);

impl CancelOnDrop {
    /// For a search that already counts among the runs.
    pub fn share_of_cores(app: &App, deadline: Instant) -> Self {
        let threads = cores().get() / app.optimize_runs.used().max(1);
        Self(Arc::new(Allowance::new(deadline, threads)))
    }
}

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.0.cancel();
    }
}

#[derive(Default)]
struct NetChange {
    added: BTreeSet<String>,
    removed: BTreeSet<String>,
    /// The last that was heard of each range that was placed.
    ranges: BTreeMap<String, PlacedRange>,
}

impl NetChange {
    /// Unknown, if the answer does not list its change.
    fn followed_by(mut self, answer: &Arc<Answer>) -> Option<Self> {
        for id in answer.removed.as_ref()?.iter() {
            if !self.added.remove(id) {
                self.removed.insert(id.into());
            }
        }
        for id in answer.added.as_ref()?.iter() {
            if !self.removed.remove(id) {
                self.added.insert(id.into());
            }
        }
        let placed = answer.placed.iter().flatten().flatten();
        self.ranges.extend(placed.map(|range| (range.id.clone(), range.clone())));
        Some(self)
    }

    fn placed(&self) -> Vec<PlacedRange> {
        self.added.iter().filter_map(|id| self.ranges.get(id).cloned()).collect()
    }
}
