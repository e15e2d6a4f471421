//! Lets a request through to this node's routes, or passes it to the node that holds its instance.

use axum::extract::{Request, State};
use axum::middleware::Next;
use axum::response::Response;
use percent_encoding::percent_decode_str;

use crate::error::Result;
use crate::http::app::Shared;
use crate::http::extract::route_of;
use crate::http::forwarder::check_addressee;

pub async fn to_owner(State(app): Shared, request: Request, next: Next) -> Result<Response> {
    check_addressee(app.forwarder.as_ref(), request.headers())?;
    let route = route_of(&request);
    // A node that is still loading has seats for all that it holds, so it can take requests early.
    match &app.forwarder {
        Some(forwarder) if route.starts_with("/v1/instances/") => {
            let name = request.uri().path().split('/').nth(3).unwrap_or_default();
            let name = percent_decode_str(name).decode_utf8_lossy().into_owned();
            if !app.shards.holds(&name) {
                return forwarder.forward(&name, request, &app.stopping).await;
            }
        }
        None if route.starts_with("/v1/") => app.check_loaded()?,
        _ => {}
    }
    Ok(next.run(request).await)
}
