//! Counts, times and logs each request.

use std::time::{Duration, Instant};

use axum::extract::{Request, State};
use axum::http::StatusCode;
use axum::middleware::Next;
use axum::response::Response;

use super::request_id::REQUEST_ID;
use crate::error::Error;
use crate::http::app::Shared;
use crate::http::extract::route_of;

const SLOW: Duration = Duration::from_secs(1);

pub async fn record(State(app): Shared, request: Request, next: Next) -> Response {
    let start = Instant::now();
    let (id, route) = (request.headers().get(REQUEST_ID).cloned(), route_of(&request).to_owned());
    let (method, uri) = (request.method().clone(), request.uri().clone());

    let response = next.run(request).await;

    let (status, elapsed) = (response.status(), start.elapsed());
    app.metrics.observe(&route, &method, status, elapsed);
    let error = response.extensions().get::<Error>().map(|error| error.detail.as_str());
    // The query is left out, in case someone has put a secret there.
    macro_rules! log {
        ($level:ident) => {
            tracing::$level!(
                request_id = id.as_ref().and_then(|id| id.to_str().ok()),
                method = method.as_str(),
                path = uri.path(),
                status = status.as_u16(),
                milliseconds = elapsed.as_micros() as f64 / 1000.0,
                error,
                "request"
            )
        };
    }
    match status {
        _ if status.is_server_error() => log!(warn),
        StatusCode::OK if elapsed < SLOW => log!(debug),
        _ => log!(info),
    }
    response
}
