//! `If-Match` on a read, by which a client holds the pages of a list to one revision.

use axum::extract::Request;
use axum::http::header::ETAG;
use axum::middleware::Next;
use axum::response::Response;

use crate::error::Result;
use crate::http::extract::header_text;
use crate::shard::Precondition;

/// Judges the tag of the finished answer, so that no write can come between the check and the read.
/// A write's own precondition is checked by its shard.
pub async fn hold_read(wanted: Precondition, request: Request, next: Next) -> Result<Response> {
    let is_read = request.method().is_safe();
    let response = next.run(request).await;
    if is_read && let Some(tag) = header_text(response.headers(), ETAG) {
        wanted.check_current(tag.trim_matches('"'))?;
    }
    Ok(response)
}
