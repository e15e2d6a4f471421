//! What surrounds every request, as a stack of `tower` layers.
//!
//! Limits and timeouts are not tower's own. Those answer with bare statuses or make a request wait,
//! where coverd refuses at once and names the limit.

mod access;
mod conditional;
mod dispatch;
mod feeds;
mod observe;
mod peer;
mod request_id;

use std::sync::Arc;

use axum::Router;
use axum::body::Body;
use axum::extract::Request;
use axum::http::HeaderValue;
use axum::http::header::X_CONTENT_TYPE_OPTIONS;
use axum::middleware::{from_fn, from_fn_with_state};
use axum::response::{IntoResponse, Response};
use tower::ServiceBuilder;
use tower_http::propagate_header::PropagateHeaderLayer;
use tower_http::set_header::{SetRequestHeaderLayer, SetResponseHeaderLayer};
use tower_http::validate_request::{ValidateRequest, ValidateRequestHeaderLayer};

pub use access::Guard;
pub use peer::Peer;
use request_id::REQUEST_ID;

use super::app::App;
use super::body;
use crate::error::Result;

/// A request passes these layers from the top down, and its answer from the bottom up.
pub fn surround(routes: Router<Arc<App>>, app: &Arc<App>, guard: Guard) -> Router {
    let (cross_origin, guard) = (guard.cross_origin(), Arc::new(guard));
    let choose_id = |request: &Request| Some(request_id::choose(request));
    let no_sniffing = HeaderValue::from_static("nosniff");
    let check_room = {
        let app = app.clone();
        move |request: &Request| peer::check_room(&app, request)
    };
    let layers = ServiceBuilder::new()
        .layer(SetResponseHeaderLayer::overriding(X_CONTENT_TYPE_OPTIONS, no_sniffing))
        .layer(SetRequestHeaderLayer::overriding(REQUEST_ID, choose_id))
        .layer(PropagateHeaderLayer::new(REQUEST_ID))
        .layer(from_fn_with_state(app.clone(), observe::record))
        .layer(require(move |request| guard.check(request)))
        .layer(from_fn_with_state(app.clone(), feeds::sustain))
        .layer(require(check_room))
        .layer(require(body::check_encoding))
        .layer(from_fn_with_state(app.clone(), dispatch::to_owner))
        .layer(from_fn(conditional::hold_read));
    let router = routes.layer(layers).with_state(app.clone());
    match cross_origin {
        Some(cross_origin) => router.layer(cross_origin),
        None => router,
    }
}

/// A layer that answers with the error of a check that fails.
fn require<F: Fn(&Request) -> Result<()>>(check: F) -> ValidateRequestHeaderLayer<Check<F>> {
    ValidateRequestHeaderLayer::custom(Check(check))
}

#[derive(Clone)]
struct Check<F>(F);

impl<F: Fn(&Request) -> Result<()>> ValidateRequest<Body> for Check<F> {
    type ResponseBody = Body;

    fn validate(&mut self, request: &mut Request) -> Result<(), Response> {
        self.0(request).map_err(IntoResponse::into_response)
    }
}
