//! The links of a table: one by one, as a file, and as a list.

use std::collections::BTreeMap;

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
use super::uploads::{self, UploadQuery, Uploaded};
use crate::error::{Code, Result, quoted};
use crate::formats::links::{self, LinkJson};
use crate::formats::request;
use crate::formats::upload;
use crate::formats::upload::links::{Layout, LinkOptions};
use crate::http::app::{App, Shared, blocking};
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

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct LinksQuery {
    /// `list` by default. A matrix has a row for each point and a column for each range, and a
    /// transposed one the other way.
    #[param(inline)]
    layout: Option<Layout>,
    /// The header of the column of points' ids.
    point: Option<String>,
    /// The header of the column of ranges' ids.
    range: Option<String>,
    /// The header of the column of distances, or empty for none. For a router's JSON, `durations` or
    /// `distances`.
    distance: Option<String>,
    #[serde(flatten)]
    #[param(ignore, value_type = Option<String>)]
    others: BTreeMap<String, String>,
}

/// The parameters that a file of links shares with one of items.
struct FileParameters;

impl FileParameters {
    const NAMES: [&str; 8] =
        ["format", "replace", "skip_invalid", "encoding", "decimal", "sheet", "layer", "where"];
}

impl IntoParams for FileParameters {
    fn into_params(place: impl Fn() -> Option<ParameterIn>) -> Vec<Parameter> {
        let all = UploadQuery::into_params(place).into_iter();
        all.filter(|parameter| Self::NAMES.contains(&parameter.name.as_str())).collect()
    }
}

/// Upload a file of links
///
/// It takes a list or a matrix in any format that an upload of items does, or a router's JSON, as
/// one write. It creates the ends that are absent. An empty, `NA` or null distance is no link, and
/// `replace` deletes the links that the file lacks.
#[utoipa::path(post, path = "/v1/instances/{name}/links", tag = "Writes",
    params(InstancePath, LinksQuery, FileParameters),
    request_body(content = openapi::File, content_type = "application/octet-stream"),
    responses((status = OK, description = "The write is durable.", body = Uploaded)))]
pub async fn upload_links(
    State(app): Shared,
    Path(InstancePath { name }): Path<InstancePath>,
    Query(LinksQuery { layout, point, range, distance, others }): Query<LinksQuery>,
    Query(mut query): Query<UploadQuery>,
    precondition: Precondition,
    headers: HeaderMap,
    body: Body,
) -> Result<Response> {
    let instance = app.shards.find(&name).await?;
    let (status, items) = (instance.status(), app.shards.items());
    status.settings.require_table()?;
    if let Some(unknown) = others.keys().find(|it| !FileParameters::NAMES.contains(&it.as_str())) {
        return Err(Code::InvalidParameter.because(format!(
            "the query parameter {} is unknown; an upload of links takes layout, point, range, \
             distance, {}",
            quoted(unknown),
            FileParameters::NAMES.join(", ")
        )));
    }
    query.headers.clear();
    let max_ends = items.limit().saturating_sub(items.used()) + status.points + status.ranges;
    let mut options = uploads::options(query, &headers, max_ends)?;

    let body = uploads::receive(&app, &status.settings, body, &mut options).await?;
    let (status, layout) = (instance.status(), layout.unwrap_or_default());
    let links = LinkOptions { layout, ends: [point, range], distance, has_links: status.links > 0 };
    let read = move |file: &[u8]| upload::links::read(&status.settings, file, &options, &links);
    let (file, share) = body.parse(read).await?;
    let (_, (write, mut report)) =
        app.shards.read(&name, Reach::Whole, |it| file.fit_to(it)).await?;
    let change = Change::parsed(write, &status.settings, Some(share));
    let answer = app.shards.change(&instance, change, precondition).await?;
    report.notes.extend(answer.diagnosis.clone());
    let uploaded = reply::json(&Uploaded { answer: &answer, report });
    Ok(reply::tagged(&instance, answer.summary.revision, uploaded))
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

pub async fn read_list(app: &App, name: &str, wanted: Wanted) -> Result<Response> {
    let (format, page) = (wanted.format(), wanted.page.clone());
    let (instance, mut listing) =
        app.shards.read(name, Reach::Whole, move |it| it.list_links(&page)).await?;
    let is_short = listing.links.len() <= lists::SHORT_LIST;
    let room = reply::room_for_copy(
        app,
        if is_short { 0 } else { listing.links.len() / reply::LINKS_AN_ITEM },
        0,
    )?;
    let spell = move || {
        listing.sort();
        let (revision, next) = (listing.revision, listing.next.clone());
        let chunks = links::write(listing, format);
        let body = if is_short {
            Vec::from_iter(chunks).concat().into()
        } else {
            reply::streamed(chunks, room)
        };
        Ok((revision, next, body))
    };
    let (revision, next, body) = blocking(spell).await?;
    wanted.with_next(
        reply::tagged(&instance, revision, reply::typed(format.content_type(), body)),
        next,
    )
}
