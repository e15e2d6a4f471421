//! A position that stands in one cell, as a pair of numbers or as a geometry.

use super::values::explain_cell;
use crate::core::geometry::polygon::Polygon;
use crate::error::quoted;
use crate::formats::upload::cells::angle::{Angle, Axis, Compass};
use crate::formats::upload::cells::geometry;
use crate::formats::upload::cells::pair;
use crate::formats::upload::columns;
use crate::formats::upload::geometry::{Geometry, Parsed, rectangle};
use crate::formats::upload::sampling::CURES;
use crate::formats::upload::source::{Cell, Row};
use crate::formats::upload::wkb;
use crate::formats::value::Kind;
use crate::instance::settings::{Shape, Space};
use crate::instance::{self, Draft, Field, Schema, Side};

/// What a row says, not yet checked.
#[derive(Default)]
pub struct Fields {
    pub draft: Draft,
    /// The points of a MultiPoint that has several. Each is an item.
    pub points: Vec<[f64; 2]>,
}

pub fn pair(row: &Row<'_>, column: usize, first: Axis, draft: &mut Draft) -> Result<(), String> {
    let explain = |fault| explain_cell(row, column, fault);
    let pair =
        pair::parse(&row.text(column)).ok_or_else(|| explain("is not a pair of coordinates"))?;
    for (Angle { degrees, compass }, axis) in pair.parts.into_iter().zip([first, first.other()]) {
        let field =
            if compass.map_or(axis, Compass::axis) == Axis::X { Field::X } else { Field::Y };
        draft.set(field, compass.map_or(Ok(degrees), |it| it.sign(degrees)).map_err(explain)?);
    }
    Ok(())
}

pub fn read_geometry(schema: &Schema, row: &Row<'_>, column: usize) -> Result<Parsed, String> {
    match row.cells.cell(column) {
        Cell::Binary(bytes) => wkb::read(bytes),
        cell => match &*cell.text() {
            "" => Err("the feature has no geometry".into()),
            text => geometry::parse(schema, text),
        },
    }
}

/// The polygon of a geometry that is in the instance's reference system.
pub fn polygon(schema: &Schema, Parsed { geometry, kind, .. }: Parsed) -> Result<Polygon, String> {
    let Geometry::Polygons(parts) = geometry else {
        let is_line = kind.to_lowercase().contains("line");
        let cure = if is_line { "; ask a router for its isochrones as polygons" } else { "" };
        return Err(format!(
            "the geometry is a {}, not a Polygon or MultiPolygon{cure}",
            quoted(&kind)
        ));
    };
    let is_multi = parts.len() > 1 || kind.eq_ignore_ascii_case("multipolygon");
    instance::polygon::checked(schema, &parts, is_multi)
}

/// Takes the fields from a geometry that is in the instance's reference system.
pub fn take_geometry(
    schema: &Schema,
    row: &Row<'_>,
    parsed: Parsed,
    fields: &mut Fields,
) -> Result<(), String> {
    let kind = || quoted(&parsed.kind);
    let shape = Some(schema.settings.shape).filter(|_| schema.side == Side::Ranges);
    let figure = match (parsed.geometry, shape) {
        (Geometry::Polygons(polygons), Some(Shape::Rectangle)) => rectangle(&polygons)?,
        (_, Some(Shape::Rectangle)) => {
            return Err(format!("the geometry is a {}, and a rectangle is a Polygon", kind()));
        }
        (Geometry::Polygons(polygons), Some(Shape::Square)) => {
            let [west, south, east, north] = rectangle(&polygons)?;
            let side = schema.settings.side.unwrap_or_default();
            let slack = side * 1e-5;
            if (east - west - side).abs().max((north - south - side).abs()) > slack {
                return Err(format!("the Polygon is not a square of side {side}"));
            }
            as_written(schema, row, [west.midpoint(east), south.midpoint(north)], slack)
        }
        (Geometry::Point(point), _) => as_written(schema, row, point, 1e-9),
        (Geometry::MultiPoint(points), _) => {
            let first =
                as_written(schema, row, *points.first().ok_or("the MultiPoint is empty")?, 1e-9);
            fields.points = if points.len() > 1 { points } else { Vec::new() };
            first
        }
        (Geometry::Polygons(_), _) => {
            let or =
                if shape.is_some() { ", or create the instance with shape polygon" } else { "" };
            return Err(format!(
                "the geometry is a {} where a Point is expected; {CURES}{or}",
                kind()
            ));
        }
        _ => {
            return Err(format!(
                "the geometry is a {} where a Point is expected; export the centroids, or name \
                     two properties with ?x= and ?y=",
                kind()
            ));
        }
    };
    for (&field, value) in columns::located(schema).iter().zip(figure) {
        fields.draft.set(field, value);
    }
    Ok(())
}

/// Our own lists round a square's corners and wrap longitudes past 180, but keep the numbers as
/// they were written among the properties. Those are taken if they agree with the geometry.
fn as_written(schema: &Schema, row: &Row<'_>, [x, y]: [f64; 2], slack: f64) -> [f64; 4] {
    let written = |name: &str| {
        let column = row.headers.names.iter().position(|header| header == name)?;
        Kind::Number.parse(&row.text(column)).ok()
    };
    let wraps = schema.settings.space == Space::Lonlat;
    let exact = schema.settings.side.is_none() || schema.side == Side::Points;
    match written("x").zip(written("y")) {
        Some((east, north)) if wraps && east - 360.0 == x && north == y => [east, north, 0.0, 0.0],
        Some((a, b)) if !exact && (a - x).abs().max((b - y).abs()) <= slack => [a, b, 0.0, 0.0],
        _ => [x, y, 0.0, 0.0],
    }
}
