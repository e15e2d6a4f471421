//! `/livez`, `/readyz` and `/metrics`.

use axum::extract::State;
use axum::response::Response;

use crate::error::{Code, Result};
use crate::http::app::{Shared, blocking};
use crate::http::reply;

pub fn is_probe(route: &str) -> bool {
    matches!(route, "/livez" | "/readyz")
}

/// Whether the process is running
#[utoipa::path(get, path = "/livez", tag = "Operation", security(()),
    responses((status = OK, description = "It is.", body = str)))]
pub async fn live() -> &'static str {
    "ok\n"
}

/// Whether the server takes requests
///
/// It does not while it loads its instances, while it stops, or while PostgreSQL is away.
#[utoipa::path(get, path = "/readyz", tag = "Operation", security(()),
    responses((status = OK, description = "It does.", body = str)))]
pub async fn ready(State(app): Shared) -> Result<&'static str> {
    app.check_loaded()?;
    if app.stopping.is_cancelled() {
        return Err(Code::Stopping.because("the server is stopping"));
    }
    app.forwarder.as_ref().map_or(Ok(()), |forwarder| forwarder.cluster.check_ready())?;
    Ok("ok\n")
}

/// Metrics, for Prometheus
#[utoipa::path(get, path = "/metrics", tag = "Operation", responses(
    (status = OK, description = "OpenMetrics text.", body = str, content_type = "application/openmetrics-text")))]
pub async fn read_metrics(State(app): Shared) -> Result<Response> {
    let page = blocking(move || app.metrics.page()).await?;
    Ok(reply::typed("application/openmetrics-text; version=1.0.0; charset=utf-8", page))
}
