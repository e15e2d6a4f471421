//! Trying a file without storing it.

use axum::body::Body;
use axum::extract::State;
use axum::http::HeaderMap;
use axum::response::Response;
use serde::Deserialize;
use utoipa::IntoParams;

use super::links::FileParameters;
use super::openapi::{self, ColumnParameters, SideParameter};
use super::uploads;
use crate::error::Result;
use crate::formats::request;
use crate::formats::upload::{LinkParameters, Options, Parameters, Preview};
use crate::http::app::Shared;
use crate::http::extract::{Path, Query};
use crate::http::reply;
use crate::instance::{Schema, Settings, Side};

#[derive(Deserialize)]
pub struct PreviewPath {
    side: Side,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct PreviewQuery {
    /// Those of the instance that the file is meant for, as JSON.
    #[param(example = r#"{"shape": "disk", "space": "lonlat"}"#)]
    settings: String,
}

impl PreviewQuery {
    fn settings(&self) -> Result<Settings> {
        request::settings(self.settings.as_bytes()).map_err(|error| error.at("?settings="))
    }
}

/// Preview a file of items
///
/// It reads the file as an upload would, and stores nothing. The answer has the file's first rows,
/// the columns that were found, the notes, and the refusal that an upload would get.
#[utoipa::path(post, path = "/v1/preview/{side}", tag = "Reads",
    params(SideParameter, PreviewQuery, Parameters, ColumnParameters),
    request_body(content = openapi::File, content_type = "application/octet-stream"),
    responses((status = OK, description = "What an upload would make of it.", body = Preview)))]
pub async fn preview_items(
    State(app): Shared,
    Path(PreviewPath { side }): Path<PreviewPath>,
    Query(preview): Query<PreviewQuery>,
    Query(mut query): Query<Parameters>,
    headers: HeaderMap,
    body: Body,
) -> Result<Response> {
    let schema = Schema::new(&preview.settings()?, side);
    query.headers.remove("settings");
    let mut options = Options { max_rows: app.limits.items, ..query.for_items(&schema)? };
    options.property_quota = Some((app.shards.property_bytes().clone(), 0));
    let body = uploads::receive(&app, &schema.settings, &headers, body, &mut options).await?;
    let (preview, _) = body.parse(move |file| Preview::of_items(&schema, file, &options)).await?;
    Ok(reply::json(&preview))
}

/// Preview a file of links
///
/// Where only an instance's ids could tell which end is the point, `columns` has neither end.
#[utoipa::path(post, path = "/v1/preview/links", tag = "Reads",
    params(PreviewQuery, LinkParameters, FileParameters),
    request_body(content = openapi::File, content_type = "application/octet-stream"),
    responses((status = OK, description = "What an upload would make of it.", body = Preview)))]
pub async fn preview_links(
    State(app): Shared,
    Query(preview): Query<PreviewQuery>,
    Query(mut query): Query<LinkParameters>,
    Query(shared): Query<Parameters>,
    headers: HeaderMap,
    body: Body,
) -> Result<Response> {
    let settings = preview.settings()?;
    settings.require_table()?;
    query.others.remove("settings");
    let (mut options, links) = query.with(shared)?;
    options.max_rows = app.limits.items;
    let body = uploads::receive(&app, &settings, &headers, body, &mut options).await?;
    let read = move |file: &[u8]| Preview::of_links(&settings, file, &options, &links);
    Ok(reply::json(&body.parse(read).await?.0))
}
