//! What a connection tells the layers about itself, as an extension of each request.

use std::sync::Arc;

use axum::extract::Request;
use tokio_util::sync::CancellationToken;

use crate::error::Result;
use crate::http::app::App;
use crate::http::extract::route_of;
use crate::http::routes::is_probe;

pub struct Peer {
    /// It came when the server had no room for another connection.
    is_spare: bool,
    /// Cancelled once the client has closed its sending side, or has hung up.
    pub done_sending: CancellationToken,
}

impl Peer {
    pub fn new(is_spare: bool) -> Self {
        Self { is_spare, done_sending: CancellationToken::new() }
    }

    pub(super) fn of(request: &Request) -> &Arc<Self> {
        request.extensions().get().expect("every request comes from a connection")
    }
}

/// A spare connection serves only probes.
pub fn check_room(app: &App, request: &Request) -> Result<()> {
    if Peer::of(request).is_spare && !is_probe(route_of(request)) {
        return Err(app.connections.refusal());
    }
    Ok(())
}
