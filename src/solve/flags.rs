//! The flags of `coverd solve`.

use std::path::PathBuf;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use serde::de::{DeserializeOwned, IntoDeserializer};

use crate::formats::list::Format;
use crate::instance::length::parse_metres;
use crate::instance::settings::{Opens, Problem, Radius, Shape, Space};

/// A year, which a clock can add to any moment.
const MAX_SECONDS: f64 = 365.0 * 86_400.0;

const EXAMPLES: &str = "Examples:
  coverd solve towns.xlsx clinics.xlsx --radius 40km --out chosen.csv
  coverd solve towns.csv --radius 25mi --budget 10 --plot map.svg
  coverd solve tracts.csv --links minutes.csv --radius 30 --target 90%

It exits with 0 if there is a solution, even a partial one, 1 on bad input, and 2 on bad usage.";

/// What to solve, and where the answer goes.
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Flags {
    /// The places to serve: CSV, a workbook, a shapefile, GeoJSON or any other file that an upload takes; - for standard input
    pub(super) points: PathBuf,
    /// The sites to choose from [default: the points themselves]
    pub(super) ranges: Option<PathBuf>,

    /// How far a site reaches: a length such as 40km or 25mi, or a number in the unit of the coordinates or the links
    #[arg(long, value_name = "LENGTH", value_parser = radius, help_heading = "Reach")]
    pub(super) radius: Option<Radius>,
    /// Sites reach a square with this side, in the unit of the coordinates
    #[arg(long, value_name = "NUMBER", value_parser = side, conflicts_with_all = ["radius", "links"], help_heading = "Reach")]
    pub(super) side: Option<f64>,
    /// A table of distances or travel times between points and sites
    #[arg(long, value_name = "FILE", help_heading = "Reach")]
    pub(super) links: Option<PathBuf>,
    /// Place sites anywhere; RANGES are then the ones that exist
    #[arg(long, conflicts_with = "links", help_heading = "Reach")]
    pub(super) anywhere: bool,

    /// Serve the most weight within this cost; a site costs 1 unless its file says otherwise
    #[arg(long, value_name = "COST", help_heading = "Goal")]
    pub(super) budget: Option<f64>,
    /// Serve this share of the weight at least cost: 90% or 0.9
    #[arg(long, value_name = "SHARE", value_parser = share, conflicts_with = "budget", help_heading = "Goal")]
    pub(super) target: Option<f64>,
    /// Serve each point by this many sites
    #[arg(long, value_name = "N", conflicts_with_all = ["budget", "target"], help_heading = "Goal")]
    pub(super) need: Option<u32>,
    /// How long to search. It stops sooner once the answer is proven, and on Ctrl-C
    #[arg(long, default_value_t = 5.0, value_parser = seconds, help_heading = "Goal")]
    pub(super) seconds: f64,

    /// Where the chosen sites go: .csv, .json, .ndjson or .geojson [default: standard output, as CSV]
    #[arg(long, value_name = "FILE", value_parser = ListFile::parse, help_heading = "Output")]
    pub(super) out: Option<ListFile>,
    /// Also write which site serves each point, in the same formats
    #[arg(long, value_name = "FILE", value_parser = ListFile::parse, help_heading = "Output")]
    pub(super) assignment: Option<ListFile>,
    /// Also draw the solution, as .svg
    #[arg(long, value_name = "FILE", value_parser = picture, help_heading = "Output")]
    pub(super) plot: Option<PathBuf>,

    /// The column of the weights [default: weight, population or pop]
    #[arg(long, value_name = "COLUMN", help_heading = "Reading the files")]
    pub(super) weight: Option<String>,
    /// The column of the costs [default: cost]
    #[arg(long, value_name = "COLUMN", help_heading = "Reading the files")]
    pub(super) cost: Option<String>,
    /// Pass over bad rows, where one would refuse its file
    #[arg(long, help_heading = "Reading the files")]
    pub(super) skip_invalid: bool,
    /// How to read POINTS, such as id=NAME, x=East, sheet=Towns, crs=EPSG:27700 or polygons=centre; give it once for each
    #[arg(long, value_name = "NAME=VALUE", value_parser = pair, help_heading = "Reading the files")]
    pub(super) read_points: Vec<(String, String)>,
    /// The same for RANGES
    #[arg(long, value_name = "NAME=VALUE", value_parser = pair, help_heading = "Reading the files")]
    pub(super) read_ranges: Vec<(String, String)>,
    /// The same for the links, such as point=origin or layout=matrix
    #[arg(long, value_name = "NAME=VALUE", value_parser = pair, requires = "links", help_heading = "Reading the files")]
    pub(super) read_links: Vec<(String, String)>,

    /// The shape of the ranges [default: what the flags and files show]
    #[arg(long, value_parser = one_of::<Shape>(&["disk", "square", "rectangle", "polygon", "table", "interval", "quadrant"]), help_heading = "The kind of problem")]
    pub(super) shape: Option<Shape>,
    /// What coordinates mean [default: what the flags and files show]
    #[arg(long, value_parser = one_of::<Space>(&["lonlat", "euclidean", "time"]), help_heading = "The kind of problem")]
    pub(super) space: Option<Space>,
    /// With hitting, points are chosen so that every range holds one
    #[arg(long, default_value = "cover", value_parser = one_of::<Problem>(&["cover", "hitting"]), help_heading = "The kind of problem")]
    pub(super) problem: Problem,
    /// Ranges are quadrants, which extend in this direction from their corner
    #[arg(long, value_parser = one_of::<Opens>(&["ne", "nw", "se", "sw"]), conflicts_with_all = ["radius", "side", "links"], help_heading = "The kind of problem")]
    pub(super) opens: Option<Opens>,
}

/// A file for a list, in the format that its name ends in.
#[derive(Clone)]
pub struct ListFile {
    pub path: PathBuf,
    pub format: Format,
}

impl ListFile {
    fn parse(text: &str) -> Result<Self, &'static str> {
        let format = match text.to_ascii_lowercase().rsplit_once('.').map(|(_, ending)| ending) {
            Some("csv") => Format::Csv,
            Some("json") => Format::Json,
            Some("ndjson" | "jsonl") => Format::Ndjson,
            Some("geojson") => Format::Geojson,
            _ => return Err("end its name in .csv, .json, .ndjson or .geojson"),
        };
        Ok(Self { path: text.into(), format })
    }
}

/// A setting, by the names that it has in JSON.
fn one_of<T>(names: &'static [&'static str]) -> impl TypedValueParser<Value = T>
where
    T: DeserializeOwned + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(names).try_map(|name: String| {
        T::deserialize(IntoDeserializer::<serde::de::value::Error>::into_deserializer(name))
    })
}

fn radius(text: &str) -> Result<Radius, &'static str> {
    match text.trim().parse() {
        Ok(number) => Ok(Radius::Number(number)),
        Err(_) if parse_metres(text).is_some() => Ok(Radius::Length(text.into())),
        Err(_) => Err("give a number, or a length such as 2.5km, in m, km, mi, nmi, yd or ft"),
    }
}

fn side(text: &str) -> Result<f64, &'static str> {
    let advice = "give a number in the unit of the coordinates; on the globe, use --radius";
    text.trim().parse().map_err(|_| advice)
}

fn share(text: &str) -> Result<f64, &'static str> {
    // Dividing by 100 would round twice, and 57.7% would not be 0.577.
    let share = match text.trim().strip_suffix('%') {
        Some(percent) => format!("{}e-2", percent.trim()).parse(),
        None => text.trim().parse(),
    };
    let share = share.ok().filter(|&share| share > 0.0 && share <= 1.0);
    share.ok_or("give a share above 0 and up to 100%, as 90% or 0.9")
}

fn seconds(text: &str) -> Result<f64, &'static str> {
    let seconds = text.trim().parse().ok().filter(|it| (0.0..=MAX_SECONDS).contains(it));
    seconds.ok_or("give a number of seconds, from 0 up to a year")
}

fn picture(text: &str) -> Result<PathBuf, &'static str> {
    let is_svg = text.to_ascii_lowercase().ends_with(".svg");
    if is_svg { Ok(text.into()) } else { Err("the picture is SVG, so end its name in .svg") }
}

fn pair(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("write it as NAME=VALUE, such as id=code")?;
    Ok((name.into(), value.into()))
}
