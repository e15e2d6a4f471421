//! The links of a table: one by one, as a file, and as a list.

use axum::body::Body;
use axum::extract::State;
use axum::http::HeaderMap;
use axum::response::Response;
use serde::Deserialize;
use utoipa::IntoParams;
use utoipa::openapi::path::{Parameter, ParameterIn};

use super::items::write;
use super::lists::{self, ListQuery, Wanted};
use super::openapi;
use super::uploads::{self, Uploaded};
use crate::error::Result;
use crate::formats::links::LinkJson;
use crate::formats::request;
use crate::formats::upload::{self, LinkParameters, Parameters};
use crate::http::app::Shared;
use crate::http::extract::{InstancePath, Path, Query};
use crate::http::{body, reply};
use crate::instance::links::{LinkOp, LinkWrite};
use crate::instance::{Answer, Instance, Write};
use crate::shard::{Change, Precondition, Reach};

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Path)]
pub struct LinkPath {
    /// The name of the instance.
    #[param(pattern = "^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$", example = "depots")]
    name: String,
    /// The id of the point, percent-encoded.
    #[param(min_length = 1, max_length = 256, example = "a")]
    point: String,
    /// The id of the range, percent-encoded.
    #[param(min_length = 1, max_length = 256, example = "b")]
    range: String,
}

/// The parameters that a file of links shares with one of items.
pub struct FileParameters;

impl IntoParams for FileParameters {
    fn into_params(place: impl Fn() -> Option<ParameterIn>) -> Vec<Parameter> {
        let all = Parameters::into_params(place).into_iter();
        all.filter(|parameter| LinkParameters::SHARED.contains(&parameter.name.as_str())).collect()
    }
}

/// Upload a file of links
///
/// It takes a list or a matrix in any format that an upload of items does, or a router's JSON, as
/// one write. It creates the ends that are absent. An empty, `NA` or null distance is no link, and
/// `replace` deletes the links that the file lacks.
#[utoipa::path(post, path = "/v1/instances/{name}/links", tag = "Writes",
    params(InstancePath, LinkParameters, FileParameters),
    request_body(content = openapi::File, content_type = "application/octet-stream"),
    responses((status = OK, description = "The write is durable.", body = Uploaded)))]
pub async fn upload_links(
    State(app): Shared,
    Path(InstancePath { name }): Path<InstancePath>,
    Query(query): Query<LinkParameters>,
    Query(shared): Query<Parameters>,
    precondition: Precondition,
    headers: HeaderMap,
    body: Body,
) -> Result<Response> {
    let instance = app.shards.find(&name).await?;
    let (status, items) = (instance.status(), app.shards.items());
    status.settings.require_table()?;
    let (mut options, mut links) = query.with(shared)?;
    options.max_rows = items.limit().saturating_sub(items.used()) + status.points + status.ranges;

    let body = uploads::receive(&app, &status.settings, &headers, body, &mut options).await?;
    let status = instance.status();
    links.has_links = status.links > 0;
    let read = move |file: &[u8]| upload::links::read(&status.settings, file, &options, &links);
    let (file, share) = body.parse(read).await?;
    let (_, (write, report)) = app.shards.read(&name, Reach::Whole, |it| file.fit_to(it)).await?;
    let change = Change::parsed(write, &status.settings, Some(share));
    uploads::apply(&app, &instance, change, precondition, report).await
}

/// Insert or change a link
///
/// It creates an end that is absent. A null distance says that there is no link.
#[utoipa::path(put, path = "/v1/instances/{name}/links/{point}/{range}", tag = "Writes", params(LinkPath),
    request_body(content = openapi::LinkBody, example = json!({"distance": 12.5})),
    responses((status = OK, description = "The write is durable.", body = Answer)))]
pub async fn put_link(
    State(app): Shared,
    Path(LinkPath { name, point, range }): Path<LinkPath>,
    precondition: Precondition,
    body: Body,
) -> Result<Response> {
    let instance = app.shards.find(&name).await?;
    let body = body::read(&app, body, body::SMALL).await?;
    let op = request::link(&instance.status().settings, &[point, range], body.bytes())?;
    write(&app, &instance, Change::new(Write::Links(LinkWrite::Single(op))), precondition).await
}

/// Delete a link
#[utoipa::path(delete, path = "/v1/instances/{name}/links/{point}/{range}", tag = "Writes", params(LinkPath),
    responses((status = OK, description = "The write is durable.", body = Answer)))]
pub async fn delete_link(
    State(app): Shared,
    Path(LinkPath { name, point, range }): Path<LinkPath>,
    mut precondition: Precondition,
) -> Result<Response> {
    let instance = app.shards.find(&name).await?;
    // An absent link gets 404 anyway, which goes before 412 (RFC 9110, 13.2.1).
    if precondition.wants_existing() {
        precondition.matching = Box::default();
    }
    let op = LinkOp { ids: [point, range], distance: None };
    write(&app, &instance, Change::new(Write::Links(LinkWrite::Single(op))), precondition).await
}

/// Read a link
#[utoipa::path(get, path = "/v1/instances/{name}/links/{point}/{range}", tag = "Reads", params(LinkPath),
    responses((status = OK, description = "The link.", body = LinkJson)))]
pub async fn read_link(
    State(app): Shared,
    Path(LinkPath { name, point, range }): Path<LinkPath>,
) -> Result<Response> {
    let op = LinkOp { ids: [point.clone(), range.clone()], distance: None };
    let read = move |instance: &Instance| Ok((instance.link(&op)?, instance.revision()));
    let (instance, (distance, revision)) = app.shards.read(&name, Reach::Item, read).await?;
    Ok(reply::tagged(&instance, revision, reply::json(&LinkJson::new([&point, &range], distance))))
}

/// List the links
///
/// They are in byte order of their points' ids, and then of their ranges'. Those beyond the radius
/// are among them.
#[utoipa::path(get, path = "/v1/instances/{name}/links", tag = "Lists", params(InstancePath, ListQuery),
    responses((status = OK, description = "The links.", body = openapi::Links)))]
pub async fn list_links(
    State(app): Shared,
    Path(path): Path<InstancePath>,
    wanted: Wanted,
) -> Result<Response> {
    lists::respond(&app, &path.name, None, wanted).await
}
