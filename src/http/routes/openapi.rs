//! The parts of the OpenAPI document that no handler's own types supply.
//!
//! Items are read and written field by field, as their instance's settings decide, so the types
//! here only describe them. The tests of the routes check real answers against the document.

use utoipa::openapi::path::{Operation, Parameter, ParameterBuilder, ParameterIn};
use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityScheme};
use utoipa::openapi::{
    Content, Header, Object, Ref, RefOr, Required, Response, ResponseBuilder, Type,
};
use utoipa::{IntoParams, OpenApi, ToSchema};

use crate::formats::links::LinkJson;
use crate::formats::list::Format;
use crate::formats::upload::Column;
use crate::http::problem::{self, Problem};
use crate::instance::settings::Opens;
use crate::instance::{Field, Side, Summary};
pub use shapes::*;

const ETAG: &str = "`\"uid:revision\"`, in its quotes.";

#[derive(OpenApi)]
#[openapi(
    info(
        title = "coverd",
        description = "Keeps a geometric set cover or hitting set up to date while points and \
            ranges come and go. The side that is chosen from is the *candidates*, and the other \
            the *demands*. Answers about an instance carry the ETag \"uid:revision\"."
    ),
    components(schemas(Problem, Side)),
    security((), ("token" = [])),
    tags((name = "Instances"), (name = "Writes"), (name = "Reads"), (name = "Lists"), (name = "Operation"))
)]
struct Base;

pub fn base() -> utoipa::openapi::OpenApi {
    Base::openapi()
}

/// Adds what holds for whole families of routes.
pub fn complete(mut document: utoipa::openapi::OpenApi) -> utoipa::openapi::OpenApi {
    let components = document.components.get_or_insert_default();
    components
        .add_security_scheme("token", SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer)));
    // A description has the settings among other members, which this would forbid.
    if let Some(RefOr::T(utoipa::openapi::Schema::Object(settings))) =
        components.schemas.get_mut("Settings")
    {
        settings.additional_properties = None;
    }
    for (route, path) in &mut document.paths.paths {
        let is_of_instance = route.starts_with("/v1/instances/");
        if let Some(read) = &mut path.get {
            complete_operation(read, is_of_instance);
            if read.tags.iter().flatten().any(|tag| tag == "Lists") {
                complete_list(read);
            }
            if read.responses.responses.contains_key("304") {
                add_request_header(read, "If-None-Match", "An ETag. The current one gets 304.");
            }
        }
        let writes = [&mut path.put, &mut path.post, &mut path.patch, &mut path.delete];
        for write in writes.into_iter().flatten() {
            complete_operation(write, is_of_instance);
            // Its body may be left out. `Option<Search>` would also say that it may be `null`.
            if route.ends_with("/optimize")
                && let Some(RefOr::T(body)) = &mut write.request_body
            {
                body.required = Some(Required::False);
            }
            let about = "With `*`, a PUT gets 412 if its item or instance exists.";
            add_request_header(write, "If-None-Match", about);
        }
    }
    document
}

fn complete_operation(operation: &mut Operation, is_of_instance: bool) {
    if is_of_instance {
        let about = "An ETag, or `*` for any. It gets 412 unless it is the current one.";
        add_request_header(operation, "If-Match", about);
    }
    let responses = &mut operation.responses.responses;
    for (status, response) in responses.iter_mut() {
        let RefOr::T(response) = response else { continue };
        if is_of_instance && status != "204" {
            add_header(response, "ETag", ETAG);
        }
        // Generators drop an answer whose media types are all strange to them. Any can be had as bytes.
        let is_common = |kind: &String| kind.ends_with("/json") || kind.starts_with("text/");
        if !response.content.is_empty() && !response.content.keys().any(is_common) {
            let bytes = Content::new(Some(Ref::from_schema_name(File::name())));
            response.content.insert("application/octet-stream".into(), bytes.into());
        }
    }
    for (status, about) in [("4XX", "Refused."), ("5XX", "Failed. After 503, retry.")] {
        let content = Content::new(Some(Ref::from_schema_name(Problem::name())));
        let mut response =
            ResponseBuilder::new().description(about).content(problem::MEDIA_TYPE, content).build();
        if status == "5XX" {
            add_header(&mut response, "Retry-After", "With 503, the seconds to wait.");
        }
        responses.insert(status.into(), response.into());
    }
}

fn complete_list(operation: &mut Operation) {
    let responses = &mut operation.responses.responses;
    if let Some(RefOr::T(list)) = responses.get_mut("200") {
        add_header(list, "Link", "The next page, if there is one: `<PATH>; rel=\"next\"`.");
        if list.content.contains_key(Format::Json.content_type()) {
            for format in [Format::Ndjson, Format::Csv, Format::Geojson] {
                let kind = if format == Format::Geojson { Type::Object } else { Type::String };
                let content = Content::new(Some(Object::with_type(kind)));
                list.content.insert(format.content_type().into(), content.into());
            }
        }
    }
    let mut unmodified = Response::new("`If-None-Match` names the current revision.");
    add_header(&mut unmodified, "ETag", ETAG);
    responses.insert("304".into(), unmodified.into());
}

fn add_request_header(operation: &mut Operation, name: &str, about: &str) {
    let header = text_parameter(name, ParameterIn::Header, about);
    operation.parameters.get_or_insert_default().push(header.into());
}

fn add_header(response: &mut Response, name: &str, about: &str) {
    let mut header = Header::new(Object::with_type(Type::String));
    header.description = Some(about.into());
    response.headers.insert(name.into(), header.into());
}

fn text_parameter(name: &str, place: ParameterIn, about: &str) -> Parameter {
    let parameter =
        ParameterBuilder::new().name(name).parameter_in(place).required(Required::False);
    parameter.description(Some(about)).schema(Some(Object::with_type(Type::String))).build()
}

/// `?id=`, `?x=` and the like.
pub struct ColumnParameters;

impl IntoParams for ColumnParameters {
    fn into_params(_: impl Fn() -> Option<ParameterIn>) -> Vec<Parameter> {
        let names = [Column::Id, Column::Geometry]
            .map(Column::name)
            .into_iter()
            .chain(Field::ALL.map(Field::name));
        let about = "The header of the column to read it from, or empty for none.";
        names.map(|name| text_parameter(name, ParameterIn::Query, about)).collect()
    }
}

#[expect(dead_code, reason = "these types are described, and never made")]
mod shapes {
    use super::*;

    #[derive(IntoParams)]
    #[into_params(parameter_in = Path)]
    pub struct SideParameter {
        side: Side,
    }

    #[derive(IntoParams)]
    #[into_params(parameter_in = Path)]
    pub struct IdParameter {
        /// 1 to 256 bytes, percent-encoded.
        #[param(min_length = 1, max_length = 256, example = "a")]
        id: String,
    }

    /// A number, or with `space: time` an RFC 3339 string.
    #[derive(ToSchema)]
    #[serde(untagged)]
    pub enum Coordinate {
        Number(f64),
        Time(String),
    }

    /// A string of 1 to 256 bytes. An integer is taken as its digits.
    #[derive(ToSchema)]
    #[serde(untagged)]
    pub enum Id {
        Text(String),
        Integer(i64),
    }

    /// A GeoJSON Polygon or MultiPolygon. The boundary is inside, and winding does not matter.
    #[derive(ToSchema)]
    #[serde(tag = "type")]
    pub enum Geometry {
        Polygon { coordinates: Vec<Vec<Vec<f64>>> },
        MultiPolygon { coordinates: Vec<Vec<Vec<Vec<f64>>>> },
    }

    #[derive(ToSchema)]
    pub struct LinkBody {
        point: Option<Id>,
        range: Option<Id>,
        /// It may be left out unless the instance has a radius. Null means that there is no link.
        #[schema(minimum = 0)]
        distance: Option<f64>,
    }

    #[derive(ToSchema)]
    pub struct Links<'a> {
        #[serde(flatten)]
        page: Page,
        items: Vec<LinkJson<'a>>,
    }

    /// A point or a range. A point has `x`, and in the plane `y`. An interval has `lo` and `hi`; a
    /// square `x` and `y`; a quadrant `x`, `y` and `opens`; a disk `x`, `y` and `radius`; a
    /// rectangle `x_min`, `y_min`, `x_max` and `y_max`; and a polygon `geometry`. In a table, both
    /// sides may have `x` and `y`. Any other field gets 422.
    #[derive(ToSchema)]
    pub struct Item {
        id: Option<Id>,
        /// With `space: lonlat`, the longitude; `lon` is accepted too.
        x: Option<Coordinate>,
        /// With `space: lonlat`, the latitude; `lat` is accepted too.
        y: Option<f64>,
        lo: Option<Coordinate>,
        hi: Option<Coordinate>,
        x_min: Option<f64>,
        y_min: Option<f64>,
        x_max: Option<f64>,
        y_max: Option<f64>,
        radius: Option<f64>,
        opens: Option<Opens>,
        geometry: Option<Geometry>,
        /// For candidates of `repair`; 1 by default.
        cost: Option<f64>,
        /// For the same candidates: whether it is always in the solution.
        pinned: Option<bool>,
        /// For demands of `repair`: how much serving it counts; 1 by default.
        #[schema(minimum = 0, maximum = 1e15)]
        weight: Option<f64>,
        /// For demands of an instance with the setting `need`, which is its default.
        #[schema(minimum = 1, maximum = 255)]
        need: Option<u32>,
        /// With `need`, how many servers an uncovered demand lacks. Ignored in a write.
        short: Option<u32>,
        /// With `?with=load`, how many demands are assigned to a candidate. Ignored in a write.
        assigned: Option<u64>,
        /// The weight of those demands. Ignored in a write.
        assigned_weight: Option<f64>,
        /// How often the solution holds a candidate. Ignored in a write.
        multiplicity: Option<u32>,
        /// The chosen candidate that serves a demand, or null. Ignored in a write.
        served_by: Option<String>,
        properties: Option<Properties>,
    }

    /// The user's own columns: a flat object of at most 16 KiB, which is kept and never interpreted.
    #[derive(ToSchema)]
    pub struct Properties(std::collections::BTreeMap<String, serde_json::Value>);

    #[derive(ToSchema)]
    #[serde(rename_all = "snake_case")]
    pub enum Verb {
        PutPoint,
        PutRange,
        DeletePoint,
        DeleteRange,
        PutLink,
        DeleteLink,
    }

    /// An op on an item has `id`, and one on a link `point` and `range`. A put has the other fields too.
    #[derive(ToSchema)]
    pub struct Op {
        op: Verb,
        #[serde(flatten)]
        item: Item,
        #[serde(flatten)]
        link: LinkBody,
    }

    #[derive(ToSchema)]
    pub struct Batch {
        ops: Vec<Op>,
    }

    #[derive(ToSchema)]
    #[schema(value_type = String, format = Binary)]
    pub struct File(Vec<u8>);

    #[derive(ToSchema)]
    pub struct Page {
        revision: u64,
        /// The `after` of the next page, if there is one.
        next: Option<String>,
    }

    #[derive(ToSchema)]
    pub struct Items {
        #[serde(flatten)]
        page: Page,
        items: Vec<Item>,
    }

    #[derive(ToSchema)]
    pub struct Solution {
        #[serde(flatten)]
        summary: Summary,
        #[serde(flatten)]
        items: Items,
    }

    #[derive(ToSchema)]
    pub struct Served {
        id: String,
        #[schema(required)]
        served_by: Option<String>,
        /// For squares and disks, between the point and the centre; with `lonlat`, in metres. For a
        /// table, that of the link.
        distance: Option<f64>,
        /// With the setting `need`: every chosen candidate that serves it, the nearest first.
        servers: Option<Vec<String>>,
        /// With `?with=properties`.
        properties: Option<Properties>,
        /// With `?with=properties`. Null for a demand that is not served.
        served_by_properties: Option<Properties>,
    }

    #[derive(ToSchema)]
    pub struct Assignment {
        #[serde(flatten)]
        page: Page,
        items: Vec<Served>,
    }

    #[derive(ToSchema)]
    pub struct Weighted {
        id: String,
        weight: f64,
        /// With `?with=properties`.
        properties: Option<Properties>,
    }

    #[derive(ToSchema)]
    pub struct Certificate {
        #[serde(flatten)]
        page: Page,
        /// Null with a budget.
        #[schema(required)]
        lower_bound: Option<f64>,
        /// With a budget.
        upper_bound: Option<f64>,
        /// With a budget or a target: what a unit of weight is worth, in cost.
        rate: Option<f64>,
        items: Vec<Weighted>,
    }
}
