//! Geometries, spelled as GeoJSON, as WKT, or as the hexadecimal WKB that PostGIS dumps.

use std::cell::Cell;

use serde_json::value::RawValue;
use wkt::Wkt;
use wkt::types::{Coord, Polygon};

use super::is_among;
use crate::error::{Code, quoted};
use crate::formats::json::{Object, each_element};
use crate::formats::polygon::read_parts;
use crate::formats::upload::geometry::{Geometry, MAX_POSITIONS, Parsed, explain_too_many};
use crate::formats::upload::wkb;
use crate::formats::value;
use crate::instance::{Field, Schema};

/// The kind of geometry that a text seems to spell, without reading all of it.
pub fn kind(text: &str) -> Option<String> {
    if text.starts_with('{') {
        let object: Object<'_> = serde_json::from_str(text).ok()?;
        return object.get("coordinates").and(object.text("type")).map(String::from);
    }
    if let Some(start) = from_hex(text.get(..44).unwrap_or(text)) {
        return wkb::kind(&start).map(String::from);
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
    kind(text).is_some_and(|kind| is_among("point multipoint", &kind))
}

pub fn parse(schema: &Schema, text: &str) -> Result<Parsed, String> {
    if text.starts_with('{') {
        let object = serde_json::from_str(text);
        return from_geojson(schema, &object.map_err(|_| "the geometry is not valid JSON")?);
    }
    match (from_hex(text), kind(text)) {
        (Some(bytes), _) => wkb::read(&bytes),
        (None, Some(kind)) => from_wkt(text, kind),
        (None, None) => {
            Err(format!("the geometry ({}) is not one such as POINT (2.17 41.38)", quoted(text)))
        }
    }
}

fn from_geojson(schema: &Schema, object: &Object<'_>) -> Result<Parsed, String> {
    let kind = object.text("type").unwrap_or_default();
    let coordinates = || object.get("coordinates").ok_or("the geometry has no coordinates");
    let count = &Cell::new(0);
    let ring = |ring: &RawValue| elements(ring, count, |it| position(schema, it));
    let polygon = |rings: &RawValue| elements(rings, count, ring);
    let geometry = match kind.as_ref() {
        "Point" => Geometry::Point(position(schema, coordinates()?)?),
        "MultiPoint" => Geometry::MultiPoint(ring(coordinates()?)?),
        "Polygon" | "MultiPolygon" if schema.has_polygon() => {
            Geometry::Polygons(read_parts(coordinates()?, kind == "MultiPolygon")?)
        }
        "Polygon" => Geometry::Polygons(vec![polygon(coordinates()?)?]),
        "MultiPolygon" => Geometry::Polygons(elements(coordinates()?, count, polygon)?),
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
    if text.matches(',').count() >= MAX_POSITIONS {
        return Err(explain_too_many());
    }
    let place = |coord: &Coord<f64>| [coord.x, coord.y];
    let polygon = |polygon: &Polygon<f64>| {
        polygon.rings().iter().map(|ring| ring.coords().iter().map(place).collect()).collect()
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
        Wkt::Polygon(only) => Geometry::Polygons(vec![polygon(&only)]),
        Wkt::MultiPolygon(all) => Geometry::Polygons(all.polygons().iter().map(polygon).collect()),
        _ => Geometry::Other,
    };
    Ok(Parsed { geometry, kind, crs })
}

/// The bytes of hexadecimal WKB, which has at least the 21 of a point, the first being 0 or 1.
fn from_hex(text: &str) -> Option<Vec<u8>> {
    let digits = text.trim_start_matches("\\x").as_bytes();
    if !matches!(digits, [b'0', b'0' | b'1', ..]) || digits.len() < 42 || digits.len() % 2 == 1 {
        return None;
    }
    let digit = |digit: u8| char::from(digit).to_digit(16).map(|it| it as u8);
    digits.chunks(2).map(|pair| Some(digit(pair[0])? << 4 | digit(pair[1])?)).collect()
}

/// Reads each element of an array. `count` counts those of the whole geometry.
fn elements<T>(
    array: &RawValue,
    count: &Cell<usize>,
    read: impl Fn(&RawValue) -> Result<T, String>,
) -> Result<Vec<T>, String> {
    let mut elements = Vec::new();
    let outcome = each_element(array.get(), |element| {
        count.set(count.get() + 1);
        let element =
            if count.get() > MAX_POSITIONS { Err(explain_too_many()) } else { read(element) };
        elements.push(element.map_err(|detail| Code::InvalidItem.because(detail))?);
        Ok(())
    });
    outcome.map_err(|_| "the coordinates are not an array")?.map_err(|error| error.detail)?;
    Ok(elements)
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
