//! What a client can say about its file.

use std::sync::Arc;

use serde::Deserialize;
use utoipa::ToSchema;

use super::sampling::Sampling;
use crate::instance::Field;
use crate::quota::Quota;

/// The form of a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[schema(as = UploadFormat)]
pub enum Format {
    Csv,
    Tsv,
    Json,
    Ndjson,
    Geojson,
    Xlsx,
    Xls,
    Ods,
    Shapefile,
    Gpkg,
    Parquet,
    Geoparquet,
    Kml,
    Kmz,
    Zip,
}

impl Format {
    /// The format that a media type names, if it names one.
    pub fn of_media_type(media_type: &str) -> Option<Self> {
        Some(match media_type {
            "text/csv" | "application/csv" => Self::Csv,
            "text/tab-separated-values" => Self::Tsv,
            "application/json" => Self::Json,
            "application/x-ndjson" | "application/ndjson" | "application/jsonl" => Self::Ndjson,
            "application/geo+json" => Self::Geojson,
            _ => return None,
        })
    }
}

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub format: Option<Format>,
    /// The label of an encoding, for a file without a byte-order mark.
    pub encoding: Option<String>,
    pub decimal: Option<Decimal>,
    /// The headers that the client named. An empty one means that no column serves.
    pub headers: Vec<(Column, String)>,
    pub skip_invalid: bool,
    /// Whether the rows will replace all others.
    pub replace: bool,
    pub max_rows: usize,
    /// The most links, or vertices of polygons, if there is a limit.
    pub max_details: Option<usize>,
    /// What a polygon becomes where a point is expected.
    pub sampling: Option<Sampling>,
    /// The most bytes that a file may unpack to, and the quota that they count against.
    pub max_bytes: usize,
    pub quota: Option<Arc<Quota>>,
    /// The sheet, the layer, or the file in a zip.
    pub layer: Option<String>,
    /// `COLUMN=VALUE`: only such rows are read.
    pub filter: Option<String>,
    /// The file's reference system, whatever it declares.
    pub crs: Option<String>,
    /// The reference system that an instance in the plane remembers.
    pub plane_crs: Option<String>,
    pub keep: Keep,
    /// The limit on the bytes of properties, and how many of those in use the file may replace.
    pub property_quota: Option<(Arc<Quota>, usize)>,
}

/// The columns that become properties.
#[derive(Clone, Debug, Default)]
pub enum Keep {
    /// None, with a note on how to keep them.
    #[default]
    Unsaid,
    /// Every column that serves no field.
    All,
    Named(Vec<String>),
}

impl Keep {
    /// Takes `all`, or headers as a line of CSV: `name,"Town, county"`.
    pub fn parse(text: &str) -> Self {
        if text.trim() == "all" {
            return Self::All;
        }
        let mut reader = csv::ReaderBuilder::new().has_headers(false).from_reader(text.as_bytes());
        let line = reader.records().flatten().next().unwrap_or_default();
        Self::Named(
            line.iter().map(str::trim).filter(|it| !it.is_empty()).map(String::from).collect(),
        )
    }
}

/// The mark before the fraction of a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Decimal {
    Point,
    Comma,
}

/// What a column can serve as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Column {
    Id,
    Geometry,
    Field(Field),
}

impl Column {
    pub fn name(self) -> &'static str {
        match self {
            Self::Id => "id",
            Self::Geometry => "geometry",
            Self::Field(field) => field.name(),
        }
    }

    /// The column that a query parameter names a header for.
    pub fn of_parameter(name: &str) -> Option<Self> {
        let name = match name {
            "lon" => "x",
            "lat" => "y",
            name => name,
        };
        let mut all = [Self::Id, Self::Geometry].into_iter().chain(Field::ALL.map(Self::Field));
        all.find(|column| column.name() == name)
    }
}

/// `x=Start%20Time`: a parameter that names a column, ready to be pasted into an address.
pub fn parameter(name: &str, header: &str) -> String {
    let header = &header[..header.floor_char_boundary(200)];
    let encoded: String = form_urlencoded::byte_serialize(header.as_bytes()).collect();
    format!("{name}={}", encoded.replace('+', "%20"))
}
