//! What a stream of events needs on the node that its client is connected to, whichever node the
//! events come from.

use std::sync::Arc;

use axum::body::{Body, Bytes};
use axum::extract::{Request, State};
use axum::http::header::{ACCEPT, CACHE_CONTROL};
use axum::http::{Method, StatusCode};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, stream};

use super::peer::Peer;
use crate::error::{Code, Error};
use crate::http::app::Shared;
use crate::http::extract::{header_text, route_of};
use crate::http::forwarder::is_event_stream;
use crate::http::reply;
use crate::quota::Share;

pub async fn sustain(State(app): Shared, request: Request, next: Next) -> Response {
    if route_of(&request) != "/v1/instances/{name}/changes" || request.method() != Method::GET {
        return next.run(request).await;
    }
    let accepts = header_text(request.headers(), ACCEPT).unwrap_or_default();
    let is_event_source = accepts.contains("text/event-stream");
    let resumes = request.headers().contains_key("last-event-id");
    let peer = Peer::of(&request).clone();

    let mut response = next.run(request).await;
    if is_event_stream(response.headers()) {
        response = match app.feed_connections.take(1) {
            Ok(place) => response.map(|events| Watched::body(events, peer, place)),
            Err(refusal) => refusal.into_response(),
        };
    }
    // A newcomer to a full server is told so. Any other 503 passes by itself.
    match response.extensions().get::<Error>() {
        Some(error)
            if is_event_source
                && response.status() == StatusCode::SERVICE_UNAVAILABLE
                && (resumes || error.code != Code::Overloaded) =>
        {
            come_back(error)
        }
        _ => response,
    }
}

/// A browser's `EventSource` gives up for good at any status but 200, and comes back after a stream
/// that ends (HTML, "Server-sent events").
fn come_back(error: &Error) -> Response {
    let events = format!(": {}\nretry: 1000\n\n", error.detail.replace(['\r', '\n'], " "));
    let mut response =
        ([(CACHE_CONTROL, "no-cache")], reply::typed("text/event-stream", events)).into_response();
    // For the log.
    response.extensions_mut().insert(error.clone());
    response
}

/// Events that gain an empty comment when their client closes its sending side. If it has hung up,
/// that makes it reset the connection, and its place is free without waiting for a keep-alive.
struct Watched {
    events: axum::body::BodyDataStream,
    /// Until the comment has been sent.
    peer: Option<Arc<Peer>>,
    is_between_lines: bool,
    _place: Share,
}

impl Watched {
    fn body(events: Body, peer: Arc<Peer>, _place: Share) -> Body {
        let events = events.into_data_stream();
        let watched = Self { events, peer: Some(peer), is_between_lines: true, _place };
        Body::from_stream(stream::unfold(watched, |mut watched| async {
            Some((watched.next().await?, watched))
        }))
    }

    async fn next(&mut self) -> Option<Result<Bytes, axum::Error>> {
        let chunk = match &self.peer {
            Some(peer) if self.is_between_lines => tokio::select! {
                biased;
                chunk = self.events.next() => chunk?,
                () = peer.done_sending.cancelled() => {
                    self.peer = None;
                    Ok(Bytes::from_static(b":\n"))
                }
            },
            _ => self.events.next().await?,
        };
        self.is_between_lines = chunk.as_ref().is_ok_and(|bytes| bytes.ends_with(b"\n"));
        Some(chunk)
    }
}
