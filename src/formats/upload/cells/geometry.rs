//! Geometries, spelled as GeoJSON, as WKT, or as the hexadecimal WKB of a point that PostGIS dumps.

use serde_json::value::RawValue;
use wkt::Wkt;
use wkt::types::{Coord, Polygon};

use super::is_among;
use crate::error::{Code, quoted};
use crate::formats::json::{Object, each_element};
use crate::formats::value;
use crate::instance::{Field, Schema};

/// The most points that one MultiPoint may have, since they are held at once.
const MAX_MULTIPOINT: usize = 2_000_000;
const NOT_A_BOX: &str = "the Polygon is not a rectangle whose edges follow the axes";
const SEVERAL_PARTS: &str = "the MultiPolygon has several parts";

pub enum Geometry {
    Point([f64; 2]),
    MultiPoint(Vec<[f64; 2]>),
    /// Its west, south, east and north, or why it is no rectangle along the axes.
    Polygon(Result<[f64; 4], &'static str>),
    Other,
}

pub struct Parsed {
    pub geometry: Geometry,
    /// What its format calls it.
    pub kind: String,
    /// The reference system that it declares.
    pub crs: Option<String>,
}

/// The kind of geometry that a text seems to spell, without reading all of it.
pub fn kind(text: &str) -> Option<String> {
    if text.starts_with('{') {
        let object: Object<'_> = serde_json::from_str(text).ok()?;
        return object.get("coordinates").and(object.text("type")).map(String::from);
    }
    let kinds =
        "POINT MULTIPOINT LINESTRING MULTILINESTRING POLYGON MULTIPOLYGON GEOMETRYCOLLECTION";
    let (word, rest) = split_srid(text).1.split_once('(')?;
    let word = word.trim_end_matches([' ', 'Z', 'M', 'z', 'm']);
    let has_numbers =
        rest.trim_start().starts_with(|it: char| it.is_ascii_digit() || "(-+.P".contains(it));
    (is_among(kinds, word) && has_numbers).then(|| word.into())
}

pub fn is_point(text: &str) -> bool {
    kind(text).is_some_and(|kind| is_among("point multipoint", &kind)) || from_wkb(text).is_some()
}

pub fn parse(schema: &Schema, text: &str) -> Result<Parsed, String> {
    if text.starts_with('{') {
        let object = serde_json::from_str(text);
        return from_geojson(schema, &object.map_err(|_| "the geometry is not valid JSON")?);
    }
    match kind(text) {
        Some(kind) => from_wkt(text, kind),
        None => from_wkb(text).ok_or_else(|| {
            format!("the geometry ({}) is not one such as POINT (2.17 41.38)", quoted(text))
        }),
    }
}

fn from_geojson(schema: &Schema, object: &Object<'_>) -> Result<Parsed, String> {
    let kind = object.text("type").unwrap_or_default();
    let coordinates = || object.get("coordinates").ok_or("the geometry has no coordinates");
    let polygon = |rings: &RawValue| {
        let ring = positions(schema, only(rings).ok_or(NOT_A_BOX)?, 5).map_err(|_| NOT_A_BOX)?;
        bounds(&ring)
    };
    let geometry = match kind.as_ref() {
        "Point" => Geometry::Point(position(schema, coordinates()?)?),
        "MultiPoint" => Geometry::MultiPoint(positions(schema, coordinates()?, MAX_MULTIPOINT)?),
        "Polygon" => Geometry::Polygon(polygon(coordinates()?)),
        // QGIS writes a layer's polygons as MultiPolygons of one part each.
        "MultiPolygon" => {
            Geometry::Polygon(only(coordinates()?).ok_or(SEVERAL_PARTS).and_then(polygon))
        }
        _ => Geometry::Other,
    };
    Ok(Parsed { geometry, kind: kind.into(), crs: object.crs() })
}

/// PostGIS writes `SRID=4326;` before WKT.
fn split_srid(text: &str) -> (Option<&str>, &str) {
    text.strip_prefix("SRID=")
        .and_then(|it| it.split_once(';'))
        .map_or((None, text), |it| (Some(it.0), it.1))
}

fn from_wkt(text: &str, kind: String) -> Result<Parsed, String> {
    let (srid, text) = split_srid(text);
    let crs = srid.filter(|&srid| srid != "0").map(|srid| format!("EPSG:{srid}"));
    // A collection may nest without end, and is of no use.
    if !is_among("point multipoint polygon multipolygon", &kind) {
        return Ok(Parsed { geometry: Geometry::Other, kind, crs });
    }
    if text.matches(',').count() >= MAX_MULTIPOINT {
        return Err(format!("a geometry has at most {MAX_MULTIPOINT} positions"));
    }
    let place = |coord: &Coord<f64>| [coord.x, coord.y];
    let polygon = |polygon: &Polygon<f64>| match polygon.rings() {
        [ring] => bounds(&ring.coords().iter().map(place).collect::<Vec<_>>()),
        _ => Err(NOT_A_BOX),
    };
    // Some writers give a height without the Z that announces it.
    let read = text
        .parse::<Wkt<f64>>()
        .or_else(|fault| text.replacen('(', " Z (", 1).parse().map_err(|_| fault));
    let geometry = match read
        .map_err(|it| format!("the geometry ({}) is not valid WKT: {it}", quoted(text)))?
    {
        Wkt::Point(point) => Geometry::Point(point.coord().map(place).ok_or("the Point is empty")?),
        Wkt::MultiPoint(all) => Geometry::MultiPoint(
            all.points().iter().filter_map(|it| it.coord().map(place)).collect(),
        ),
        Wkt::Polygon(only) => Geometry::Polygon(polygon(&only)),
        Wkt::MultiPolygon(parts) => Geometry::Polygon(match parts.polygons() {
            [only] => polygon(only),
            _ => Err(SEVERAL_PARTS),
        }),
        _ => Geometry::Other,
    };
    Ok(Parsed { geometry, kind, crs })
}

/// A little-endian point: a 1, the type with its flags, the SRID if a flag says so, then doubles.
fn from_wkb(text: &str) -> Option<Parsed> {
    const HAS_SRID: u32 = 0x2000_0000;
    let rest = text.trim_start_matches("\\x").strip_prefix("01").filter(|it| it.len() <= 80)?;
    let word = |at: usize| u32::from_str_radix(rest.get(at..at + 8)?, 16).ok().map(u32::swap_bytes);
    let double = |at| Some(f64::from_bits(u64::from(word(at)?) | u64::from(word(at + 8)?) << 32));
    let flags = word(0).filter(|flags| (flags & 0x0fff_ffff) % 1000 == 1)?;
    let (crs, at) = match flags & HAS_SRID {
        0 => (None, 8),
        _ => (Some(format!("EPSG:{}", word(8)?)), 16),
    };
    let geometry = Geometry::Point([double(at)?, double(at + 16)?]);
    Some(Parsed { geometry, kind: "Point".into(), crs })
}

/// The bounds of a ring that is a rectangle along the axes.
fn bounds(ring: &[[f64; 2]]) -> Result<[f64; 4], &'static str> {
    let &[a, b, c, d, closing] = ring else { return Err(NOT_A_BOX) };
    let others = [[a[0], c[1]], [c[0], a[1]]];
    if closing != a || (others != [b, d] && others != [d, b]) {
        return Err(NOT_A_BOX);
    }
    Ok([a[0].min(c[0]), a[1].min(c[1]), a[0].max(c[0]), a[1].max(c[1])])
}

/// The element of an array that has just one.
fn only(array: &RawValue) -> Option<&RawValue> {
    serde_json::from_str::<[&RawValue; 1]>(array.get()).ok().map(|[element]| element)
}

fn positions(schema: &Schema, array: &RawValue, most: usize) -> Result<Vec<[f64; 2]>, String> {
    let mut positions = Vec::new();
    let read = each_element(array.get(), |element| {
        let position = match positions.len() == most {
            true => Err(format!("a geometry has at most {most} positions")),
            false => position(schema, element),
        };
        positions.push(position.map_err(|detail| Code::InvalidItem.because(detail))?);
        Ok(())
    });
    read.map_err(|_| "the coordinates are not an array")?.map_err(|error| error.detail)?;
    Ok(positions)
}

/// The first two numbers of a position; an altitude is of no use here.
fn position(schema: &Schema, array: &RawValue) -> Result<[f64; 2], String> {
    let (mut position, mut count) = ([0.0; 2], 0);
    let read = each_element(array.get(), |number| {
        if let Some(&field) = [Field::X, Field::Y].get(count) {
            let value = value::from_json(schema, field, number);
            position[count] = value.map_err(|detail| Code::InvalidItem.because(detail))?;
            count += 1;
        }
        Ok(())
    });
    read.unwrap_or(Ok(())).map_err(|error| error.detail)?;
    if count == 2 {
        Ok(position)
    } else {
        Err("a position is an array of two numbers, [x, y]".into())
    }
}
