//! What becomes of a request body that its handler did not read, as when it is refused.
//!
//! hyper closes such a connection unless the rest of the body has arrived already, and by then it
//! has sent an answer that does not say so. The client's next request would be lost.

use std::convert::Infallible;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use axum::body::{Body, Bytes, HttpBody};
use axum::http::header::{CONNECTION, EXPECT};
use axum::http::{HeaderValue, Request};
use axum::response::Response;
use http_body_util::BodyExt;
use http_body_util::combinators::Fuse;
use hyper::body::{Frame, Incoming, SizeHint};
use parking_lot::Mutex;

/// A longer or slower rest is not worth holding the answer back for.
const MOST_BYTES: u64 = 64 << 10;
const PATIENCE: Duration = Duration::from_millis(500);

/// Gets the answer from `handle`. Then either the whole body has been read, and the connection
/// takes another request, or the answer says `Connection: close`.
pub async fn settle<Answer: Future<Output = Result<Response, Infallible>>>(
    request: Request<Incoming>,
    handle: impl FnOnce(Request<Body>) -> Answer,
) -> Result<Response, Infallible> {
    let (head, body) = request.into_parts();
    let waits_to_be_asked = head.headers.contains_key(EXPECT);
    let kept = (!body.is_end_stream()).then(|| Arc::new(Mutex::new(body.fuse())));
    let lent = kept.clone().map_or_else(Body::empty, |body| Body::new(Lent(body)));
    let Ok(mut response) = handle(Request::from_parts(head, lent)).await;
    let is_read = match kept.map(|body| Arc::into_inner(body).map(Mutex::into_inner)) {
        None => true,
        Some(Some(rest)) => rest.is_end_stream() || (!waits_to_be_asked && discard(rest).await),
        // It is still on its way to another node, which has answered already.
        Some(None) => false,
    };
    if !is_read {
        response.headers_mut().insert(CONNECTION, HeaderValue::from_static("close"));
    }
    Ok(response)
}

/// Whether the body ended soon.
async fn discard(rest: Fuse<Incoming>) -> bool {
    if rest.size_hint().lower() > MOST_BYTES {
        return false;
    }
    let rest = http_body_util::Limited::new(rest, MOST_BYTES as usize).collect();
    matches!(tokio::time::timeout(PATIENCE, rest).await, Ok(Ok(_)))
}

/// A body that outlives the handler that drops it.
struct Lent(Arc<Mutex<Fuse<Incoming>>>);

impl HttpBody for Lent {
    type Data = Bytes;
    type Error = hyper::Error;

    fn poll_frame(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, hyper::Error>>> {
        Pin::new(&mut *self.0.lock()).poll_frame(context)
    }

    fn is_end_stream(&self) -> bool {
        self.0.lock().is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.0.lock().size_hint()
    }
}
