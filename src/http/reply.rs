//! The forms that answers take.

use std::convert::Infallible;

use axum::body::Body;
use axum::http::header::{CONTENT_SECURITY_POLICY, CONTENT_TYPE, ETAG};
use axum::http::{HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use serde::Serialize;

use super::app::App;
use crate::error::Result;
use crate::quota::Share;
use crate::shard::{Precondition, Published};

/// JSON and a line break, so that a shell's prompt starts on a line of its own.
pub fn json(value: &impl Serialize) -> Response {
    let mut bytes = Vec::with_capacity(192);
    serde_json::to_writer(&mut bytes, value).expect("answers are plain data");
    bytes.push(b'\n');
    typed("application/json", bytes)
}

pub fn typed(content_type: &'static str, body: impl Into<Body>) -> Response {
    let mut response = Response::new(body.into());
    response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static(content_type));
    response
}

/// SVG, which may load and run nothing.
pub fn picture(svg: String) -> Response {
    let policy = [(CONTENT_SECURITY_POLICY, "default-src 'none'; style-src 'unsafe-inline'")];
    (policy, typed("image/svg+xml", svg)).into_response()
}

/// Adds the `ETag` of a revision.
pub fn tagged(instance: &Published, revision: u64, mut response: Response) -> Response {
    let tag = HeaderValue::try_from(format!("\"{}:{revision}\"", instance.key.uid));
    response.headers_mut().insert(ETAG, tag.expect("a uid is hexadecimal"));
    response
}

/// 304, if the client has read the current revision. It is told so without the work of a read.
pub async fn unmodified(app: &App, name: &str, known: &Precondition) -> Result<Option<Response>> {
    if known.not_matching.is_empty() {
        return Ok(None);
    }
    let instance = app.shards.find(name).await?;
    let revision = instance.status().summary.revision;
    let response = || tagged(&instance, revision, StatusCode::NOT_MODIFIED.into_response());
    Ok(known.is_known(&instance.key.uid, revision).then(response))
}

/// The copies of so many links take the room of one item's.
pub const LINKS_AN_ITEM: usize = 3;

/// Accounts for a copy of this many items, which lives as long as its reader takes. One copy is
/// always allowed, however large.
pub fn room_for_copy(app: &App, items: usize, property_bytes: usize) -> Result<Share> {
    const BYTES_AN_ITEM: usize = 48;
    app.answers.take((items * BYTES_AN_ITEM + property_bytes).min(app.answers.limit()))
}

/// A body whose chunks are made as the client takes them.
pub fn streamed(chunks: impl Iterator<Item = Vec<u8>> + Send + 'static, room: Share) -> Body {
    Body::from_stream(futures_util::stream::iter(chunks.map(move |chunk| {
        let _held_to_the_end = &room;
        Ok::<_, Infallible>(chunk)
    })))
}
