//! Uploading a file of items.

use axum::body::Body;
use axum::extract::State;
use axum::http::HeaderMap;
use axum::http::header::CONTENT_TYPE;
use axum::response::Response;
use serde::Serialize;
use utoipa::ToSchema;

use super::openapi::{self, ColumnParameters, SideParameter};
use crate::error::Result;
use crate::formats::upload::{self, Format, Options, Parameters, Report};
use crate::http::app::{App, Shared};
use crate::http::body::Held;
use crate::http::extract::{InstancePath, Path, Query, SidePath, header_text};
use crate::http::{body, reply};
use crate::instance::{Answer, Schema, Settings, Side};
use crate::shard::{Change, Precondition, Published};

#[derive(Serialize, ToSchema)]
pub struct Uploaded<'a> {
    #[serde(flatten)]
    pub answer: &'a Answer,
    #[serde(flatten)]
    pub report: Report,
}

/// Upload a file of items
///
/// It takes CSV, JSON, GeoJSON, workbooks, zipped shapefiles, GeoPackage, Parquet and KML, plain,
/// gzipped or zipped, as one write. Columns are found by their usual names, or named: `?id=icao&x=lon&y=lat`.
#[utoipa::path(post, path = "/v1/instances/{name}/{side}", tag = "Writes",
    params(InstancePath, SideParameter, Parameters, ColumnParameters),
    request_body(content = openapi::File, content_type = "application/octet-stream"),
    responses((status = OK, description = "The write is durable.", body = Uploaded)))]
pub async fn upload_items(
    State(app): Shared,
    Path(SidePath { name, side }): Path<SidePath>,
    Query(query): Query<Parameters>,
    precondition: Precondition,
    headers: HeaderMap,
    body: Body,
) -> Result<Response> {
    let instance = app.shards.find(&name).await?;
    let (status, items) = (instance.status(), app.shards.items());
    let replaceable = if side == Side::Points { status.points } else { status.ranges };
    let max_rows = items.limit().saturating_sub(items.used()) + replaceable;
    let schema = Schema::new(&status.settings, side);
    let mut options = Options { max_rows, ..query.for_items(&schema)? };

    let body = receive(&app, &status.settings, &headers, body, &mut options).await?;
    // The default radius, or the reference system, may have changed while the body came.
    let status = instance.status();
    let (schema, replace) = (Schema::new(&status.settings, side), options.replace);
    options.plane_crs = status.crs.as_deref().map(String::from);
    options.property_quota = Some((app.shards.property_bytes().clone(), status.property_bytes));
    let (read, share) = body.parse(move |file| upload::read(&schema, file, &options)).await?;
    let (write, report) = read.into_write(side, replace);
    let change = Change::parsed(write, &schema.settings, Some(share));
    apply(&app, &instance, change, precondition, report).await
}

/// Makes the write that a file was read as, and answers with its report.
pub async fn apply(
    app: &App,
    instance: &Published,
    change: Change,
    precondition: Precondition,
    mut report: Report,
) -> Result<Response> {
    let answer = app.shards.change(instance, change, precondition).await?;
    report.notes.extend(answer.diagnosis.clone());
    let uploaded = reply::json(&Uploaded { answer: &answer, report });
    Ok(reply::tagged(instance, answer.summary.revision, uploaded))
}

/// Reads the body, and tells the options its type and how much room is left beside it.
pub async fn receive(
    app: &App,
    settings: &Settings,
    headers: &HeaderMap,
    body: Body,
    options: &mut Options,
) -> Result<Held> {
    heed_content_type(headers, options);
    let body = body::read(app, body, usize::MAX).await?;
    options.max_bytes = app.limits.body_bytes.min(app.limits.upload_bytes - body.bytes().len());
    options.max_details = Some(app.shards.details(settings.shape).limit());
    options.quota = Some(app.bodies.clone());
    let is_slow = upload::is_packed(body.bytes()) || options.sampling.is_some();
    Ok(if is_slow { body.slow_to_parse() } else { body })
}

/// Takes the format and the encoding from the content type, where the query names none.
fn heed_content_type(headers: &HeaderMap, options: &mut Options) {
    let content_type = header_text(headers, CONTENT_TYPE).unwrap_or_default().to_ascii_lowercase();
    let mut parts = content_type.split(';').map(str::trim);
    options.format = options.format.or(parts.next().and_then(Format::of_media_type));
    // Clients claim UTF-8 and Latin-1 by default, whatever the file is, and both are found anyway.
    let charset =
        parts.find_map(|part| part.strip_prefix("charset=")).map(|it| it.trim_matches('"'));
    let charset =
        charset.filter(|charset| !matches!(*charset, "utf-8" | "iso-8859-1" | "us-ascii"));
    options.encoding = options.encoding.take().or(charset.map(String::from));
}
