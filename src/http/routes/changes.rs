//! The change feed, as JSON and as server-sent events.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use axum::extract::State;
use axum::http::HeaderMap;
use axum::http::header::ACCEPT;
use axum::response::sse::{Event, Sse};
use axum::response::{IntoResponse, Response};
use futures_util::{Stream, StreamExt, stream};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::error::{Code, Result, quoted};
use crate::formats::request::Flag;
use crate::http::app::{App, Shared, blocking};
use crate::http::extract::{InstancePath, Path, Query, header_text};
use crate::http::reply;
use crate::instance::Answer;
use crate::quota::Share;
use crate::shard::Published;

const KEEP_ALIVE: Duration = Duration::from_secs(10);
/// More answers than this are spelled off the runtime.
const SHORT_HISTORY: usize = 64;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Cursor {
    /// The revision that the client holds; by default the current one.
    after: Option<u64>,
    /// The `uid` that this revision belongs to.
    uid: Option<String>,
    /// Streams server-sent events, as `Accept: text/event-stream` does.
    #[serde(default)]
    #[param(value_type = Option<bool>)]
    follow: Flag,
}

#[derive(Serialize, ToSchema)]
pub struct Changes<'a> {
    uid: &'a str,
    revision: u64,
    /// The answer of each later write, in order.
    items: Vec<&'a Answer>,
}

/// Read or follow the changes
///
/// At least the last 1,000 revisions since the instance was loaded are kept. A stream has one
/// event for each revision, and resumes from `Last-Event-ID`. After 410, read the solution again
/// and follow from its revision.
#[utoipa::path(get, path = "/v1/instances/{name}/changes", tag = "Reads",
    params(InstancePath, Cursor, ("Last-Event-ID" = Option<String>, Header, nullable = false,
        description = "The id of the last event that a stream gave. It goes before `after` and `uid`.")),
    responses((status = OK, description = "The changes.", content(
        (Changes = "application/json"), (str = "text/event-stream")))))]
pub async fn read_changes(
    State(app): Shared,
    Path(path): Path<InstancePath>,
    Query(mut cursor): Query<Cursor>,
    headers: HeaderMap,
) -> Result<Response> {
    let instance = app.shards.find(&path.name).await?;
    // A browser reconnects to the same URL, so the header is the later word.
    if let Some(id) = header_text(&headers, "last-event-id").filter(|id| !id.is_empty()) {
        let parsed =
            id.split_once(':').and_then(|(uid, after)| Some((uid.into(), after.parse().ok()?)));
        let malformed =
            || Code::Malformed.because(format!("Last-Event-ID {} is not uid:revision", quoted(id)));
        (cursor.uid, cursor.after) = Some(parsed.ok_or_else(malformed)?).unzip();
    }
    if cursor.uid.is_some_and(|uid| uid != instance.key.uid) {
        return Err(Code::HistoryGone.because(
            "the uid is not this instance's, which has been created anew; read the solution again \
             and follow from its revision",
        ));
    }
    let after = cursor.after.unwrap_or_else(|| instance.status().summary.revision);
    let accepts = header_text(&headers, ACCEPT).unwrap_or_default();
    if cursor.follow.0 || accepts.contains("text/event-stream") {
        instance.changes_after(after, 0)?;
        let events = events(app.clone(), instance, after, app.feeds.take(1)?);
        // Tells nginx not to hold events back.
        return Ok(([("x-accel-buffering", "no")], Sse::new(events)).into_response());
    }
    let (revision, answers) = instance.changes_after(after, usize::MAX)?;
    let is_short = answers.len() <= SHORT_HISTORY;
    let spell = move || {
        let items = answers.iter().map(Arc::as_ref).collect();
        let changes = Changes { uid: &instance.key.uid, revision, items };
        Ok(reply::tagged(&instance, revision, reply::json(&changes)))
    };
    if is_short { spell() } else { blocking(spell).await }
}

/// Each follower pulls from the shared history at its own pace, so none can slow a writer. One
/// that falls out of the history has its stream ended, and hears why when it reconnects.
fn events(
    app: Arc<App>,
    instance: Arc<Published>,
    after: u64,
    place: Share,
) -> impl Stream<Item = Result<Event, Infallible>> {
    let state = (app, instance.follow(), instance, after, place);
    let bursts = stream::unfold(state, |(app, mut follower, instance, after, place)| async move {
        let wait = tokio::time::timeout(KEEP_ALIVE, follower.passed(after));
        let answers = match app.stopping.run_until_cancelled(wait).await? {
            Ok(true) => instance.changes_after(after, 256).ok()?.1,
            Err(_) if app.shards.is_current(&instance) => Vec::new(),
            _ => return None,
        };
        let event = |answer: &Arc<Answer>| {
            let id = format!("{}:{}", instance.key.uid, answer.summary.revision);
            Event::default().id(id).json_data(&**answer).expect("answers are plain data")
        };
        let mut burst: Vec<_> = answers.iter().map(event).collect();
        if burst.is_empty() {
            burst.push(Event::default().comment("keep-alive"));
        }
        Some((stream::iter(burst), (app, follower, instance, after + answers.len() as u64, place)))
    });
    // Some clients see the headers only once the body has begun.
    stream::iter([Event::default().comment("following")]).chain(bursts.flatten()).map(Ok)
}
