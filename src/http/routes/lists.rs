//! Lists of items in each of their forms, and the picture.

use std::num::NonZeroUsize;

use axum::extract::{FromRequestParts, State};
use axum::http::header::{ACCEPT, CACHE_CONTROL, LINK, VARY};
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderValue};
use axum::response::{IntoResponse, Response};
use serde::Deserialize;
use utoipa::{IntoParams, ToSchema};

use super::openapi::{self, SideParameter};
use crate::error::{Code, Error, Result};
use crate::formats::links;
use crate::formats::list::{self, Format};
use crate::formats::plot::Scene;
use crate::http::app::{App, Shared, blocking};
use crate::http::extract::{InstancePath, Path, Query, SidePath, header_text};
use crate::http::reply;
use crate::instance::{List, Page, Side};
use crate::shard::{Precondition, Reach};

/// A list this short is spelled at once, and sent with its length.
pub const SHORT_LIST: usize = 1000;
const FEW_PROPERTY_BYTES: usize = 64 << 10;
const FEW_VERTICES: usize = 10_000;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct ListQuery {
    /// Gives a page of at most this many items, in byte order of id.
    #[param(value_type = Option<u64>, minimum = 1)]
    limit: Option<NonZeroUsize>,
    /// The `next` of the previous page.
    after: Option<String>,
    /// By default the one that `Accept` prefers, or else JSON; for `export`, CSV. A generated client
    /// that expects JSON of a list reads the other forms through `export`.
    #[param(inline)]
    format: Option<Format>,
    /// For the solution, `load` adds `assigned` and `assigned_weight` to each item. For the
    /// assignment, `properties` adds `properties` and `served_by_properties`.
    #[param(inline)]
    with: Option<Extra>,
}

/// What a list gives only when asked.
#[derive(Clone, Copy, PartialEq, Eq, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Extra {
    Load,
    Properties,
}

/// Which part of a list is wanted, and in what form.
pub struct Wanted {
    pub page: Page,
    /// The one that the query names.
    format: Option<Format>,
    /// The one for a query that names none.
    default_format: Format,
    /// The path and query of the next page, but for `after`.
    next_page: String,
    known: Precondition,
}

impl Wanted {
    pub fn format(&self) -> Format {
        self.format.unwrap_or(self.default_format)
    }

    /// Adds the header that leads to the next page, if there is one.
    pub fn with_next(&self, mut response: Response, next: Option<String>) -> Result<Response> {
        if let Some(next) = next {
            let after: String = form_urlencoded::byte_serialize(next.as_bytes()).collect();
            let link = format!("<{}&after={after}>; rel=\"next\"", self.next_page);
            response
                .headers_mut()
                .insert(LINK, HeaderValue::try_from(link).map_err(|_| Error::fault())?);
        }
        Ok(response)
    }
}

impl<S: Sync> FromRequestParts<S> for Wanted {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self> {
        let Query(ListQuery { limit, after, format, with }) =
            Query::from_request_parts(parts, state).await?;
        let known = Precondition::from_request_parts(parts, state).await?;
        let query = form_urlencoded::parse(parts.uri.query().unwrap_or_default().as_bytes());
        // A client that pages in another way would be given the first page for ever.
        if query.clone().any(|(name, _)| matches!(&*name, "offset" | "page" | "skip" | "cursor")) {
            return Err(Code::InvalidParameter
                .because("lists are paged by ?limit= and ?after=, which takes a page's next"));
        }
        let mut kept = form_urlencoded::Serializer::new(String::new());
        kept.extend_pairs(query.filter(|(name, _)| matches!(&**name, "limit" | "format" | "with")));
        Ok(Self {
            page: Page {
                after,
                limit: limit.map(NonZeroUsize::get),
                with_load: with == Some(Extra::Load),
                with_properties: with == Some(Extra::Properties),
            },
            format,
            default_format: preferred(&parts.headers),
            next_page: format!("{}?{}", parts.uri.path(), kept.finish()),
            known,
        })
    }
}

/// The format that `Accept` rates highest, the first on a tie.
pub fn preferred(headers: &HeaderMap) -> Format {
    let mut best = (Format::Json, 0.0);
    for offer in header_text(headers, ACCEPT).unwrap_or_default().to_ascii_lowercase().split(',') {
        let mut parts = offer.split(';').map(str::trim);
        let wanted = parts.next().unwrap_or_default();
        let quality = parts.find_map(|part| part.strip_prefix("q=")?.parse().ok()).unwrap_or(1.0);
        let is_wanted = |format: &Format| format.content_type().split(';').next() == Some(wanted);
        let (format, quality) = match wanted {
            // A type that is named beats a wildcard of the same rating.
            "*/*" => (Some(Format::Json), quality - 1e-4),
            _ => (Format::ALL.into_iter().find(is_wanted), quality),
        };
        if let Some(format) = format.filter(|_| quality > best.1) {
            best = (format, quality);
        }
    }
    best.0
}

/// Answers with a list of items, or without one with the links.
pub async fn respond(
    app: &App,
    name: &str,
    list: impl Into<Option<List>>,
    wanted: Wanted,
) -> Result<Response> {
    let list = list.into();
    if wanted.page.with_load && list != Some(List::Solution) {
        return Err(Code::InvalidParameter.because("?with=load applies only to the solution"));
    }
    let response = match (reply::unmodified(app, name, &wanted.known).await?, list) {
        (Some(response), _) => response,
        (None, Some(list)) => read(app, name, list, wanted).await?,
        (None, None) => read_links(app, name, wanted).await?,
    };
    // All forms share one ETag. A browser that kept one would offer it, and be told 304, for another.
    Ok(([(VARY, "accept"), (CACHE_CONTROL, "no-store")], response).into_response())
}

async fn read(app: &App, name: &str, list: List, wanted: Wanted) -> Result<Response> {
    let (format, page) = (wanted.format(), wanted.page.clone());
    let (instance, listing) =
        app.shards.read(name, Reach::Whole, move |it| it.list(list, &page)).await?;
    if format == Format::Geojson && !listing.schema.is_planar() {
        return Err(Code::Unsupported.because("intervals have no GeoJSON; use json, ndjson or csv"));
    }
    let (revision, next) = (listing.summary.revision, listing.next.clone());
    let property_bytes = listing.property_bytes();
    let is_light =
        property_bytes <= FEW_PROPERTY_BYTES && listing.rows.vertex_count() <= FEW_VERTICES;
    let body = if listing.rows.len() <= SHORT_LIST && is_light {
        list::write(listing, format).collect::<Vec<_>>().concat().into()
    } else {
        let room = reply::room_for_copy(app, listing.rows.len(), property_bytes)?;
        blocking(move || Ok(reply::streamed(list::write(listing, format), room))).await?
    };
    wanted.with_next(
        reply::tagged(&instance, revision, reply::typed(format.content_type(), body)),
        next,
    )
}

/// List the points or the ranges
#[utoipa::path(get, path = "/v1/instances/{name}/{side}", tag = "Lists",
    params(InstancePath, SideParameter, ListQuery),
    responses((status = OK, description = "The items.", body = openapi::Items)))]
pub async fn list_items(
    State(app): Shared,
    Path(path): Path<SidePath>,
    wanted: Wanted,
) -> Result<Response> {
    respond(&app, &path.name, List::Items(path.side), wanted).await
}

/// List the solution
#[utoipa::path(get, path = "/v1/instances/{name}/solution", tag = "Lists", params(InstancePath, ListQuery),
    responses((status = OK, description = "The summary, and the chosen candidates.", body = openapi::Solution)))]
pub async fn list_solution(
    State(app): Shared,
    Path(path): Path<InstancePath>,
    wanted: Wanted,
) -> Result<Response> {
    respond(&app, &path.name, List::Solution, wanted).await
}

/// List the demands that no candidate can serve
#[utoipa::path(get, path = "/v1/instances/{name}/uncovered", tag = "Lists", params(InstancePath, ListQuery),
    responses((status = OK, description = "The demands.", body = openapi::Items)))]
pub async fn list_uncovered(
    State(app): Shared,
    Path(path): Path<InstancePath>,
    wanted: Wanted,
) -> Result<Response> {
    respond(&app, &path.name, List::Uncovered, wanted).await
}

/// List the demands that the solution leaves out
///
/// Without a budget or a target, they are the uncovered ones.
#[utoipa::path(get, path = "/v1/instances/{name}/unserved", tag = "Lists", params(InstancePath, ListQuery),
    responses((status = OK, description = "The demands.", body = openapi::Items)))]
pub async fn list_unserved(
    State(app): Shared,
    Path(path): Path<InstancePath>,
    wanted: Wanted,
) -> Result<Response> {
    respond(&app, &path.name, List::Unserved, wanted).await
}

/// List which chosen candidate serves each demand
///
/// Among disks and squares it is the one whose centre is nearest, and in a table the one with the
/// least distance.
#[utoipa::path(get, path = "/v1/instances/{name}/assignment", tag = "Lists", params(InstancePath, ListQuery),
    responses((status = OK, description = "Every demand.", body = openapi::Assignment)))]
pub async fn list_assignment(
    State(app): Shared,
    Path(path): Path<InstancePath>,
    wanted: Wanted,
) -> Result<Response> {
    respond(&app, &path.name, List::Assignment, wanted).await
}

/// List the weights that prove the bound
///
/// No candidate holds more weight than its cost times 1 + 1e-9. The bound is the sum of the
/// weights, divided by 1 + 1e-8 and rounded up if all costs are whole, plus the pinned costs.
/// With a budget or a target, no weight is more than `rate` times its demand's own, and every solution
/// has cost + rate × (servable weight − served weight) ≥ that sum. With `need`, a candidate may hold
/// more than it costs, and the excess is taken off the bound.
#[utoipa::path(get, path = "/v1/instances/{name}/certificate", tag = "Lists", params(InstancePath, ListQuery),
    responses((status = OK, description = "The weighted demands.", body = openapi::Certificate)))]
pub async fn list_certificate(
    State(app): Shared,
    Path(path): Path<InstancePath>,
    wanted: Wanted,
) -> Result<Response> {
    respond(&app, &path.name, List::Certificate, wanted).await
}

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum ListName {
    Points,
    Ranges,
    Solution,
    Uncovered,
    Unserved,
    Assignment,
    Certificate,
    Links,
}

/// Export a list as a file
///
/// It is any of the lists, as CSV unless `format` names another form. Generated clients parse an
/// operation's answer in one way only, and this one's they take as text.
#[utoipa::path(get, path = "/v1/instances/{name}/export/{list}", tag = "Lists",
    params(InstancePath, ("list" = inline(ListName), Path), ListQuery),
    responses((status = OK, description = "The list.", content((str = "text/csv"), (str = "*/*")))))]
pub async fn export_list(
    State(app): Shared,
    Path((name, list)): Path<(String, ListName)>,
    wanted: Wanted,
) -> Result<Response> {
    let wanted = Wanted { default_format: Format::Csv, ..wanted };
    let list = match list {
        ListName::Links => return respond(&app, &name, None, wanted).await,
        ListName::Points => List::Items(Side::Points),
        ListName::Ranges => List::Items(Side::Ranges),
        ListName::Solution => List::Solution,
        ListName::Uncovered => List::Uncovered,
        ListName::Unserved => List::Unserved,
        ListName::Assignment => List::Assignment,
        ListName::Certificate => List::Certificate,
    };
    respond(&app, &name, list, wanted).await
}

/// Draw the instance
#[utoipa::path(get, path = "/v1/instances/{name}/plot.svg", tag = "Reads", params(InstancePath),
    responses((status = OK, description = "The picture.", body = str, content_type = "image/svg+xml")))]
pub async fn draw_plot(State(app): Shared, Path(path): Path<InstancePath>) -> Result<Response> {
    let read = |instance: &_| Ok((Scene::of(instance)?, instance.revision()));
    let (instance, (scene, revision)) = app.shards.read(&path.name, Reach::Whole, read).await?;
    let picture = blocking(move || Ok(scene.draw(&path.name))).await?;
    Ok(reply::tagged(&instance, revision, reply::picture(picture)))
}

async fn read_links(app: &App, name: &str, wanted: Wanted) -> Result<Response> {
    let (format, page) = (wanted.format(), wanted.page.clone());
    let (instance, mut listing) =
        app.shards.read(name, Reach::Whole, move |it| it.list_links(&page)).await?;
    let is_short = listing.links.len() <= SHORT_LIST;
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
