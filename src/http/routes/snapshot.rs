//! An instance as one file, out and in.

use axum::body::Body;
use axum::extract::State;
use axum::http::StatusCode;
use axum::response::Response;

use super::instances::{Description, describe};
use super::openapi;
use crate::error::{Code, Result};
use crate::formats::snapshot;
use crate::http::app::Shared;
use crate::http::extract::{InstancePath, Path};
use crate::http::{body, reply};
use crate::instance::check_name;
use crate::instance::settings::Shape;
use crate::shard::{Precondition, Reach};

/// Download a snapshot
///
/// It holds the settings, the items, the solution and the certificate of one revision.
#[utoipa::path(get, path = "/v1/instances/{name}/snapshot", tag = "Instances", params(InstancePath),
    responses((status = OK, description = "The snapshot.", body = str, content_type = "application/x-ndjson")))]
pub async fn read_snapshot(State(app): Shared, Path(path): Path<InstancePath>) -> Result<Response> {
    let (instance, image) = app.shards.read(&path.name, Reach::Whole, |it| Ok(it.image())).await?;
    let items = image.rows.iter().map(|rows| rows.len()).sum::<usize>()
        + image.links.len() / reply::LINKS_AN_ITEM;
    let property_bytes = image.rows.iter().map(|rows| rows.property_bytes()).sum();
    let room = reply::room_for_copy(&app, items, property_bytes)?;
    let revision = image.revision;
    let body = reply::streamed(snapshot::write(image), room);
    Ok(reply::tagged(&instance, revision, reply::typed("application/x-ndjson", body)))
}

/// Create an instance from a snapshot
///
/// The name must be free. The instance gets a new `uid`, and starts at revision 0. The file may be
/// gzipped, and is bounded by the limits on items, links and vertices, not the one on bodies.
#[utoipa::path(put, path = "/v1/instances/{name}/snapshot", tag = "Instances", params(InstancePath),
    request_body(content = openapi::File, content_type = "application/octet-stream"),
    responses((status = CREATED, description = "It is new.", body = Description)))]
pub async fn restore_snapshot(
    State(app): Shared,
    Path(InstancePath { name }): Path<InstancePath>,
    precondition: Precondition,
    body: Body,
) -> Result<Response> {
    check_name(&name)?;
    let taken = Code::InstanceExists
        .because(format!("instance {name} exists; delete it first, or restore under another name"));
    if let Ok(existing) = app.shards.find(&name).await {
        precondition.check(&existing.key.uid, existing.status().summary.revision, || true)?;
        return Err(taken);
    }
    let mut items = app.shards.items().take(0)?;
    let mut property_bytes = app.shards.property_bytes().take(0)?;
    let mut links = app.shards.details(Shape::Table).take(0)?;
    let mut vertices = app.shards.details(Shape::Polygon).take(0)?;
    let read = move |input: &mut dyn std::io::BufRead| {
        snapshot::read(input, |load| {
            items.resize(load.items)?;
            links.resize(load.links)?;
            vertices.resize(load.vertices)?;
            property_bytes.resize(load.property_bytes)
        })
    };
    let image = body::parse_streamed(&app, body, read).await?;
    match app.shards.create(&name, image, precondition).await? {
        (instance, true) => Ok(describe(StatusCode::CREATED, &instance)),
        (_, false) => Err(taken),
    }
}
