//! The settings that the flags and the files imply.

use super::failure::Failure;
use super::flags::Flags;
use super::input::{Input, Inputs, note};
use super::wording;
use crate::error::Result;
use crate::formats::upload::{Survey, survey};
use crate::instance::number::Number;
use crate::instance::settings::{Candidates, Radius, Shape, Space};
use crate::instance::{Schema, Settings, Side};

/// The shapes that a file can give without any flag. One that is also a later one is the earlier.
const SHAPES_IN_FILES: [Shape; 5] =
    [Shape::Polygon, Shape::Rectangle, Shape::Disk, Shape::Quadrant, Shape::Interval];

pub fn settings(flags: &Flags, inputs: &Inputs) -> Result<Settings, Failure> {
    let shape = match shape_in_flags(flags)? {
        Some(shape) => shape,
        None => shape_in_file(inputs.ranges.as_ref().unwrap_or(&inputs.points))?,
    };
    let space = flags.space.unwrap_or_else(|| space(flags, inputs, shape));
    let Flags { problem, side, opens, budget, target, need, .. } = *flags;
    let candidates = flags.anywhere.then_some(Candidates::Anywhere);
    let bare =
        Settings { problem, side, opens, budget, target, need, candidates, ..plain(shape, space) };
    let radius = flags.radius.as_ref().map(|radius| radius.resolve(&bare)).transpose();
    let settings = radius.and_then(|radius| Settings { radius, ..bare }.resolve());
    settings.map_err(|error| Failure::Usage(wording::for_settings(&error.detail)))
}

fn shape_in_flags(flags: &Flags) -> Result<Option<Shape>, Failure> {
    let usage = |fault: &str| Err(Failure::Usage(fault.into()));
    Ok(match flags.shape {
        None | Some(Shape::Table) if flags.links.is_some() => Some(Shape::Table),
        Some(_) if flags.links.is_some() => {
            return usage("--links makes a table; leave --shape out");
        }
        Some(Shape::Table) => return usage("a table needs --links"),
        Some(shape) => Some(shape),
        None if flags.side.is_some() => Some(Shape::Square),
        None if flags.radius.is_some() => Some(Shape::Disk),
        None if flags.anywhere => return usage("--anywhere needs --radius or --side"),
        None => flags.opens.map(|_| Shape::Quadrant),
    })
}

fn shape_in_file(ranges: &Input) -> Result<Shape, Failure> {
    let fits = |shape: Shape| {
        let other = match shape {
            Shape::Interval => Some(Space::Time),
            Shape::Disk => Some(Space::Lonlat),
            _ => None,
        };
        [Space::Euclidean].into_iter().chain(other).any(|space| holds(ranges, shape, space))
    };
    if let Some(shape) = SHAPES_IN_FILES.into_iter().find(|&shape| fits(shape)) {
        return Ok(shape);
    }
    // A file that does not even hold places has a fault of its own to report.
    places_in(ranges).map_err(|error| ranges.blame(error))?;
    Err(Failure::Usage(format!(
        "{} does not say how far a site reaches; give --radius, such as --radius 10km, or --side or --links",
        ranges.name
    )))
}

fn space(flags: &Flags, inputs: &Inputs, shape: Shape) -> Space {
    match shape {
        Shape::Interval => {
            let ranges = inputs.ranges.as_ref().unwrap_or(&inputs.points);
            let are_times =
                !holds(ranges, shape, Space::Euclidean) && holds(ranges, shape, Space::Time);
            if are_times { Space::Time } else { Space::Euclidean }
        }
        Shape::Disk if matches!(flags.radius, Some(Radius::Length(_))) => Space::Lonlat,
        Shape::Disk | Shape::Polygon | Shape::Table => {
            let ranges = inputs.ranges.iter().filter(|_| !inputs.is_one_file);
            let files = Vec::from_iter(ranges.chain([&inputs.points]).flat_map(places_in));
            if are_in_degrees(&files) {
                return Space::Lonlat;
            }
            if let (Shape::Disk, Some(Radius::Number(radius))) = (shape, &flags.radius) {
                doubt_radius(*radius, &files);
            }
            Space::Euclidean
        }
        Shape::Square | Shape::Rectangle | Shape::Quadrant => Space::Euclidean,
    }
}

/// One file in degrees is enough, since the globe takes any other that declares its system.
fn are_in_degrees(files: &[Survey]) -> bool {
    files.iter().any(|file| file.is_in_degrees == Some(true))
        || (files.iter().any(|file| file.has_geometries) && files.iter().all(could_be_degrees))
}

fn could_be_degrees(file: &Survey) -> bool {
    let lies_on_globe = |[west, south, east, north]: [f64; 4]| {
        west >= -180.0 && east <= 360.0 && south >= -90.0 && north <= 90.0
    };
    file.is_in_degrees != Some(false) && file.bounds.is_none_or(lies_on_globe)
}

/// Degrees under the headers x and y, with a radius in metres, give an answer that looks fine.
fn doubt_radius(radius: f64, files: &[Survey]) {
    let is_within_one_disk = |file: &Survey| {
        file.bounds
            .is_some_and(|[west, south, east, north]| (east - west).hypot(north - south) < radius)
    };
    if files.iter().all(could_be_degrees) && files.last().is_some_and(is_within_one_disk) {
        note(&format!(
            "the radius is wider than the whole area; if x and y are longitude and latitude, give it \
             a unit, as in --radius {}m",
            Number(radius)
        ));
    }
}

fn holds(ranges: &Input, shape: Shape, space: Space) -> bool {
    look_at(ranges, &Schema::new(&plain(shape, space), Side::Ranges)).is_ok_and(|it| it.fits)
}

/// On the globe, a file that has both degrees and a projected pair shows its degrees.
fn places_in(file: &Input) -> Result<Survey> {
    look_at(file, &Schema::new(&plain(Shape::Disk, Space::Lonlat), Side::Points))
}

fn look_at(file: &Input, schema: &Schema) -> Result<Survey> {
    survey(schema, &file.bytes, &file.options(schema)?)
}

fn plain(shape: Shape, space: Space) -> Settings {
    let settings = serde_json::json!({"shape": shape, "space": space});
    serde_json::from_value(settings).expect("all other settings have defaults")
}
