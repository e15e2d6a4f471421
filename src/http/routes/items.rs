//! Single items, and batches of puts and deletes.

use axum::body::Body;
use axum::extract::State;
use axum::response::Response;
use serde::Serialize;
use utoipa::ToSchema;

use super::openapi::{self, IdParameter, SideParameter};
use crate::error::Result;
use crate::formats::request;
use crate::http::app::{App, Shared};
use crate::http::extract::{InstancePath, ItemPath, Path};
use crate::http::{body, reply};
use crate::instance::{Answer, Instance, Op, Schema, Write};
use crate::shard::{Change, Precondition, Published, Reach};

pub async fn write(
    app: &App,
    instance: &Published,
    change: Change,
    precondition: Precondition,
) -> Result<Response> {
    let answer = app.shards.change(instance, change, precondition).await?;
    Ok(reply::tagged(instance, answer.summary.revision, reply::json(&*answer)))
}

/// Insert or move an item
#[utoipa::path(put, path = "/v1/instances/{name}/{side}/{id}", tag = "Writes",
    params(InstancePath, SideParameter, IdParameter),
    request_body(content = openapi::Item, example = json!({"x": 3, "y": 4})),
    responses((status = OK, description = "The write is durable.", body = Answer)))]
pub async fn put_item(
    State(app): Shared,
    Path(ItemPath { name, side, id }): Path<ItemPath>,
    precondition: Precondition,
    body: Body,
) -> Result<Response> {
    let instance = app.shards.find(&name).await?;
    let has_polygon = Schema::new(&instance.status().settings, side).has_polygon();
    let body = body::read(&app, body, if has_polygon { usize::MAX } else { body::SMALL }).await?;
    let settings = instance.status().settings;
    let read = move |bytes: &[u8]| request::item(&Schema::new(&settings, side), &id, bytes);
    let (op, share) = body.parse(read).await?;
    let change = Change::parsed(Write::Single(op), &settings, Some(share));
    write(&app, &instance, change, precondition).await
}

/// Delete an item
#[utoipa::path(delete, path = "/v1/instances/{name}/{side}/{id}", tag = "Writes",
    params(InstancePath, SideParameter, IdParameter),
    responses((status = OK, description = "The write is durable.", body = Answer)))]
pub async fn delete_item(
    State(app): Shared,
    Path(ItemPath { name, side, id }): Path<ItemPath>,
    mut precondition: Precondition,
) -> Result<Response> {
    let instance = app.shards.find(&name).await?;
    // An absent item gets 404 anyway, which goes before 412 (RFC 9110, 13.2.1).
    if precondition.wants_existing() {
        precondition.matching = Box::default();
    }
    let change = Change::new(Write::Single(Op::new(side, id, None)));
    write(&app, &instance, change, precondition).await
}

/// Apply puts and deletes as one write
///
/// The ops are applied in order. Deleting an absent id or link does nothing and is counted in `missing`,
/// so a batch can be retried.
#[utoipa::path(post, path = "/v1/instances/{name}/batch", tag = "Writes", params(InstancePath),
    request_body(content = openapi::Batch, example = json!({"ops": [
        {"op": "put_point", "id": "a", "x": 1, "y": 2}, {"op": "delete_range", "id": "b"}]})),
    responses((status = OK, description = "The write is durable.", body = Answer)))]
pub async fn apply_batch(
    State(app): Shared,
    Path(path): Path<InstancePath>,
    precondition: Precondition,
    body: Body,
) -> Result<Response> {
    let instance = app.shards.find(&path.name).await?;
    let body = body::read(&app, body, usize::MAX).await?;
    let (settings, max_ops) = (instance.status().settings, app.limits.batch_ops);
    let (batch, share) = body.parse(move |bytes| request::batch(&settings, bytes, max_ops)).await?;
    let change = Change::parsed(batch, &settings, Some(share));
    write(&app, &instance, change, precondition).await
}

/// Read an item
///
/// A demand comes with `served_by`, and a candidate with `multiplicity`.
#[utoipa::path(get, path = "/v1/instances/{name}/{side}/{id}", tag = "Reads",
    params(InstancePath, SideParameter, IdParameter),
    responses((status = OK, description = "The item.", body = openapi::Item)))]
pub async fn read_item(
    State(app): Shared,
    Path(ItemPath { name, side, id }): Path<ItemPath>,
) -> Result<Response> {
    let (instance, listing) =
        app.shards.read(&name, Reach::Item, move |it| it.item(side, &id)).await?;
    Ok(reply::tagged(&instance, listing.summary.revision, reply::json(&listing.json(0))))
}

#[derive(Serialize, ToSchema)]
pub struct Membership {
    revision: u64,
    id: String,
    /// How often the solution holds the candidate; 0 if it is not chosen.
    multiplicity: u32,
}

/// Ask whether a candidate is chosen
#[utoipa::path(get, path = "/v1/instances/{name}/solution/{id}", tag = "Reads",
    params(InstancePath, IdParameter),
    responses((status = OK, description = "Its multiplicity.", body = Membership)))]
pub async fn read_multiplicity(
    State(app): Shared,
    Path((name, id)): Path<(String, String)>,
) -> Result<Response> {
    let read = move |instance: &Instance| {
        Ok(Membership {
            revision: instance.revision(),
            multiplicity: instance.multiplicity(&id)?,
            id,
        })
    };
    let (instance, membership) = app.shards.read(&name, Reach::Item, read).await?;
    Ok(reply::tagged(&instance, membership.revision, reply::json(&membership)))
}
