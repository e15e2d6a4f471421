//! The HTTP API. A request comes in on a `connection`, passes the `layers`, and reaches one of the
//! `routes`. Imports point down this list only:
//!
//! 1. `connection`: sockets and their limits.
//! 2. `layers`: what surrounds every request, as `tower` layers.
//! 3. `routes`: one file for each resource.
//! 4. `extract`, `body`, `problem`, `reply`: the parts of requests and answers; and `tiles`.
//! 5. `app`: the shared state, with its `capacity`, `forwarder` and `metrics`.

mod app;
mod body;
mod capacity;
mod connection;
mod extract;
mod forwarder;
mod layers;
mod metrics;
mod problem;
mod reply;
mod routes;
mod tiles;

use std::sync::Arc;

use tokio::net::TcpListener;

pub use app::{App, blocking};
pub use layers::Guard;
pub use tiles::TileSource;

/// Serves the API until the app stops and the requests under way are answered.
pub async fn serve(listener: TcpListener, app: Arc<App>, guard: Guard, tiles: Option<TileSource>) {
    if app.capacity.feeds < app.limits.feeds {
        let reason = app.capacity.explain(app.capacity.feeds, "open feeds");
        tracing::warn!("{reason}, which is fewer than --max-feeds");
    }
    let router = layers::surround(routes::all(tiles), &app, guard);
    connection::accept(listener, router, app).await;
}
