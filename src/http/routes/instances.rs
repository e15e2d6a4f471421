//! Instances: creating, describing, configuring and deleting them.

use axum::body::Body;
use axum::extract::State;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use utoipa::ToSchema;

use crate::error::{Code, Result};
use crate::formats::request;
use crate::http::app::Shared;
use crate::http::extract::{InstancePath, Path};
use crate::http::{body, reply};
use crate::instance::{Image, Patch, Settings, Status, Summary, Write, check_name, number};
use crate::shard::{Change, Precondition, Published};

/// An instance. Its settings and its summary stand both at the top and as objects of their own,
/// so that `settings` can be sent as it is to create another.
#[derive(Serialize, ToSchema)]
pub struct Description<'a> {
    name: &'a str,
    /// New each time the name is created.
    uid: &'a str,
    #[serde(flatten)]
    top_settings: Settings,
    /// The proven worst-case ratio of the size to the optimum, or null where there is none.
    #[serde(serialize_with = "number::serialize_optional")]
    #[schema(required)]
    guarantee: Option<f64>,
    /// In the plane, the first reference system that a file declared, such as `EPSG:27700`.
    #[serde(skip_serializing_if = "Option::is_none")]
    crs: Option<String>,
    /// How many points it holds.
    points: usize,
    /// How many ranges it holds.
    ranges: usize,
    /// How many links it holds, if it is a table.
    #[serde(skip_serializing_if = "Option::is_none")]
    links: Option<usize>,
    /// Whether the search of effort `background` is still going on.
    improving: bool,
    #[serde(flatten)]
    top_summary: Summary,
    settings: Settings,
    summary: Summary,
}

impl<'a> Description<'a> {
    pub fn of(instance: &'a Published) -> Self {
        // Read first, so that a summary beside `false` is the final one.
        let improving = instance.is_improving();
        let Status { settings, crs, guarantee, points, ranges, links, summary, .. } =
            instance.status();
        let crs = crs.as_deref().map(String::from);
        let links = settings.require_table().ok().map(|()| links);
        let (name, uid) = (&instance.key.name, &instance.key.uid);
        let (top_settings, top_summary) = (settings, summary);
        Self {
            name,
            uid,
            top_settings,
            guarantee,
            crs,
            points,
            ranges,
            links,
            improving,
            top_summary,
            settings,
            summary,
        }
    }
}

pub fn describe(status: StatusCode, instance: &Published) -> Response {
    let description = Description::of(instance);
    let response = reply::tagged(instance, description.summary.revision, reply::json(&description));
    (status, response).into_response()
}

/// Create an instance
#[utoipa::path(put, path = "/v1/instances/{name}", tag = "Instances", params(InstancePath),
    request_body(content = Settings, example = json!({"shape": "disk", "space": "lonlat", "radius": 50000})),
    responses(
        (status = CREATED, description = "It is new.", body = Description),
        (status = OK, description = "It exists, with the same settings.", body = Description)))]
pub async fn create_instance(
    State(app): Shared,
    Path(InstancePath { name }): Path<InstancePath>,
    precondition: Precondition,
    body: Body,
) -> Result<Response> {
    check_name(&name)?;
    let body = body::read(&app, body, body::SMALL).await?;
    let settings = request::settings(body.bytes())?;
    let (instance, created) =
        app.shards.create(&name, Image::empty(settings), precondition).await?;
    let existing = instance.status().settings;
    match created {
        true => Ok(describe(StatusCode::CREATED, &instance)),
        false if existing == settings => Ok(describe(StatusCode::OK, &instance)),
        false => Err(Code::InstanceExists.because(format!(
            "instance {name} exists with other settings, {}; delete it first, or use another name. \
             Only effort, radius, budget and target can change, by PATCH",
            serde_json::json!(existing)
        ))),
    }
}

/// Describe an instance
#[utoipa::path(get, path = "/v1/instances/{name}", tag = "Instances", params(InstancePath),
    responses((status = OK, description = "The instance.", body = Description)))]
pub async fn describe_instance(
    State(app): Shared,
    Path(path): Path<InstancePath>,
) -> Result<Response> {
    Ok(describe(StatusCode::OK, &*app.shards.find(&path.name).await?))
}

/// Change settings
///
/// A new radius, budget or target is a write, with one revision. A new effort alone leaves the
/// solution and the revision as they are.
#[utoipa::path(patch, path = "/v1/instances/{name}", tag = "Instances", params(InstancePath),
    request_body = Patch,
    responses((status = OK, description = "The instance.", body = Description)))]
pub async fn configure_instance(
    State(app): Shared,
    Path(path): Path<InstancePath>,
    precondition: Precondition,
    body: Body,
) -> Result<Response> {
    let instance = app.shards.find(&path.name).await?;
    let body = body::read(&app, body, body::SMALL).await?;
    let patch = request::parse(body.bytes(), Code::InvalidSettings)?;
    app.shards.change(&instance, Change::new(Write::Configure(patch)), precondition).await?;
    Ok(describe(StatusCode::OK, &instance))
}

/// Delete an instance
#[utoipa::path(delete, path = "/v1/instances/{name}", tag = "Instances", params(InstancePath),
    responses((status = NO_CONTENT, description = "It is gone.")))]
pub async fn delete_instance(
    State(app): Shared,
    Path(path): Path<InstancePath>,
    precondition: Precondition,
) -> Result<StatusCode> {
    app.shards.delete(&path.name, precondition).await.map(|()| StatusCode::NO_CONTENT)
}

/// Read the summary
///
/// It takes constant time, and waits for no write.
#[utoipa::path(get, path = "/v1/instances/{name}/size", tag = "Reads", params(InstancePath),
    responses((status = OK, description = "The summary.", body = Summary),
        (status = NOT_MODIFIED, description = "`If-None-Match` names the current revision.")))]
pub async fn read_size(
    State(app): Shared,
    Path(path): Path<InstancePath>,
    known: Precondition,
) -> Result<Response> {
    if let Some(response) = reply::unmodified(&app, &path.name, &known).await? {
        return Ok(response);
    }
    let instance = app.shards.find(&path.name).await?;
    let summary = instance.status().summary;
    Ok(reply::tagged(&instance, summary.revision, reply::json(&summary)))
}
