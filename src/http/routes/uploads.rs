//! Uploading a file of items.

use std::collections::BTreeMap;

use axum::body::Body;
use axum::extract::State;
use axum::http::HeaderMap;
use axum::http::header::CONTENT_TYPE;
use axum::response::Response;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::openapi::{self, ColumnParameters, SideParameter};
use crate::error::{Code, Result, quoted};
use crate::formats::upload::{
    self, Column, Decimal, Format, Keep, Options, Polygons, Report, Sampling,
};
use crate::http::app::{App, Shared};
use crate::http::body::Held;
use crate::http::extract::{Flag, InstancePath, Path, Query, SidePath, header_text};
use crate::http::{body, reply};
use crate::instance::{Answer, Schema, Settings, Side};
use crate::shard::{Change, Precondition};

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct UploadQuery {
    /// By default the one that the content type names, or else the one that the content shows.
    #[param(inline)]
    format: Option<Format>,
    /// Also deletes this side's items that the file lacks.
    #[serde(default)]
    #[param(value_type = Option<bool>)]
    replace: Flag,
    /// Takes the good rows and reports the bad ones, where one would refuse the whole file.
    #[serde(default)]
    #[param(value_type = Option<bool>)]
    skip_invalid: Flag,
    /// For a file without a byte-order mark that is neither UTF-8 nor Windows-1252: `shift_jis`.
    encoding: Option<String>,
    /// The decimal mark, for a CSV file whose numbers leave it in doubt.
    #[param(inline)]
    decimal: Option<Decimal>,
    /// The sheet of a workbook that has several with data.
    sheet: Option<String>,
    /// The layer of a GeoPackage, the folder of a KML file, or the file in a zip.
    layer: Option<String>,
    /// `COLUMN=VALUE` takes only the rows that match.
    r#where: Option<String>,
    /// The file's reference system, whatever it declares: `EPSG:27700`.
    crs: Option<String>,
    /// The columns to keep as each item's `properties`: `all` that serve no field, or `name,address`.
    keep: Option<String>,
    /// Where points are expected, `centre` makes each polygon one point inside it.
    #[param(inline)]
    polygons: Option<Polygons>,
    /// Or else each polygon becomes points this far apart, which share its weight. With `lonlat`, it
    /// is metres, or a length such as `2km`.
    spacing: Option<String>,
    #[serde(flatten)]
    #[param(ignore, value_type = Option<String>)]
    pub headers: BTreeMap<String, String>,
}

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
    params(InstancePath, SideParameter, UploadQuery, ColumnParameters),
    request_body(content = openapi::File, content_type = "application/octet-stream"),
    responses((status = OK, description = "The write is durable.", body = Uploaded)))]
pub async fn upload_items(
    State(app): Shared,
    Path(SidePath { name, side }): Path<SidePath>,
    Query(query): Query<UploadQuery>,
    precondition: Precondition,
    headers: HeaderMap,
    body: Body,
) -> Result<Response> {
    let instance = app.shards.find(&name).await?;
    let (status, items) = (instance.status(), app.shards.items());
    let replaceable = if side == Side::Points { status.points } else { status.ranges };
    let max_rows = items.limit().saturating_sub(items.used()) + replaceable;
    let schema = Schema::new(&status.settings, side);
    let sampling = Sampling::new(&schema, query.polygons, query.spacing.as_deref())?;
    let mut options = Options { sampling, ..options(query, &headers, max_rows)? };

    let body = receive(&app, &status.settings, body, &mut options).await?;
    // The default radius, or the reference system, may have changed while the body came.
    let status = instance.status();
    let (schema, replace) = (Schema::new(&status.settings, side), options.replace);
    options.plane_crs = status.crs.as_deref().map(String::from);
    options.property_quota = Some((app.shards.property_bytes().clone(), status.property_bytes));
    let (read, share) = body.parse(move |file| upload::read(&schema, file, &options)).await?;
    let (write, mut report) = read.into_write(side, replace);
    let change = Change::parsed(write, &schema.settings, Some(share));
    let answer = app.shards.change(&instance, change, precondition).await?;
    report.notes.extend(answer.diagnosis.clone());
    let uploaded = reply::json(&Uploaded { answer: &answer, report });
    Ok(reply::tagged(&instance, answer.summary.revision, uploaded))
}

/// Reads the body, and tells the options how much room is left beside it.
pub async fn receive(
    app: &App,
    settings: &Settings,
    body: Body,
    options: &mut Options,
) -> Result<Held> {
    let body = body::read(app, body, usize::MAX).await?;
    options.max_bytes = app.limits.body_bytes.min(app.limits.upload_bytes - body.bytes().len());
    options.max_details = Some(app.shards.details(settings.shape).limit());
    options.quota = Some(app.bodies.clone());
    let is_slow = upload::is_packed(body.bytes()) || options.sampling.is_some();
    Ok(if is_slow { body.slow_to_parse() } else { body })
}

pub fn options(query: UploadQuery, headers: &HeaderMap, max_rows: usize) -> Result<Options> {
    let content_type = header_text(headers, CONTENT_TYPE).unwrap_or_default().to_ascii_lowercase();
    let mut parts = content_type.split(';').map(str::trim);
    let format = query.format.or(parts.next().and_then(Format::of_media_type));
    // Clients claim UTF-8 and Latin-1 by default, whatever the file is, and both are found anyway.
    let charset =
        parts.find_map(|part| part.strip_prefix("charset=")).map(|it| it.trim_matches('"'));
    let charset =
        charset.filter(|charset| !matches!(*charset, "utf-8" | "iso-8859-1" | "us-ascii"));

    // A mistyped `replace` that went unnoticed would leave the wrong items in place.
    let named = |(parameter, header): (String, String)| match Column::of_parameter(&parameter) {
        Some(column) => Ok((column, header)),
        None => Err(Code::InvalidParameter.because(format!(
            "the query parameter {} is unknown; an upload takes format, replace, skip_invalid, \
             encoding, decimal, sheet, layer, where, crs, keep, polygons, spacing, and id or a \
             field's name to name its column",
            quoted(&parameter)
        ))),
    };
    Ok(Options {
        format,
        encoding: query.encoding.or(charset.map(String::from)),
        decimal: query.decimal,
        headers: query.headers.into_iter().map(named).collect::<Result<_>>()?,
        skip_invalid: query.skip_invalid.0,
        replace: query.replace.0,
        max_rows,
        layer: query.sheet.or(query.layer).filter(|name| !name.is_empty()),
        filter: query.r#where,
        crs: query.crs,
        keep: query.keep.as_deref().map(Keep::parse).unwrap_or_default(),
        ..Options::default()
    })
}
