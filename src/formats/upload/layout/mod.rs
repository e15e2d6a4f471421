//! Reads one row: it hands each cell that the columns' mapping names to the parser of its kind.

mod position;
mod values;

use std::borrow::Cow;
use std::cell::OnceCell;

pub use position::{Fields, read_geometry};
pub use values::{bare_number, style_of};

use super::cells::decimal::Style;
use super::cells::{Fault, angle, length, number};
use super::columns::{Form, Mapping, Reading, Whole};
use super::geometry::Geometry;
use super::kept::Kept;
use super::source::{Cell, Row};
use super::systems::Systems;
use crate::error::{Error, quoted};
use crate::formats::formula::unguard;
use crate::formats::value::{self, Kind};
use crate::instance::{Field, Schema, check_id};

/// How to read the rows that have one set of headers.
pub struct Layout {
    pub schema: Schema,
    pub mapping: Mapping,
    /// Why these headers give no item.
    pub refusal: Option<Error>,
    /// The decimal marks of a sheet.
    pub style: Option<Style>,
    /// Whether a polygon may stand where a point is expected.
    pub takes_areas: bool,
    pub currency: OnceCell<char>,
    pub kept: Kept,
}

impl Layout {
    /// The row's id, which is empty if it has none.
    pub fn id<'r>(&self, row: &'r Row<'_>) -> Result<Cow<'r, str>, String> {
        let is_null =
            |&at: &usize| matches!(row.cells.cell(at), Cell::Json(it) if value::is_null(it));
        let column = self.mapping.id.filter(|at| !is_null(at)).or(self.mapping.own_id);
        column.map_or(Ok("".into()), |column| id_in(row, column))
    }

    /// The row's fields, which `systems` brings into the instance's reference system.
    pub fn fields(&self, row: &Row<'_>, systems: &mut Systems) -> Result<Fields, String> {
        check_width(row)?;
        let mut fields = Fields::default();
        for reading in &self.mapping.readings {
            if let Some(value) = self.value(row, reading)? {
                fields.draft.set(reading.field, value);
            }
        }
        match self.mapping.whole {
            Some(Whole { column, .. })
                if self.schema.may_lack_place() && row.text(column).is_empty() =>
            {
                return Ok(fields);
            }
            Some(Whole { column, first: Some(first) }) => {
                position::pair(row, column, first, &mut fields.draft)?
            }
            Some(Whole { column, first: None }) => {
                let mut parsed = position::read_geometry(&self.schema, row, column)?;
                systems.place_geometry(&mut parsed)?;
                let is_area = matches!(parsed.geometry, Geometry::Polygons(_));
                if self.schema.has_polygon() || (self.takes_areas && is_area) {
                    fields.draft.polygon = Some(position::polygon(&self.schema, parsed)?);
                } else {
                    position::take_geometry(&self.schema, row, parsed, &mut fields)?;
                }
                return Ok(fields);
            }
            None => {}
        }
        systems.place_columns(&self.mapping, &mut fields.draft)?;
        Ok(fields)
    }

    fn value(&self, row: &Row<'_>, reading: &Reading) -> Result<Option<f64>, String> {
        let Reading { field, column, ref form } = *reading;
        let cell = row.cells.cell(column);
        let text = &*cell.text();
        let is_json = matches!(cell, Cell::Json(_));
        // NA is how R writes an empty cell.
        if text.is_empty() || (text == "NA" && !is_json) {
            if is_json || self.schema.default_of(field).is_some() || self.schema.may_lack_place() {
                return Ok(None);
            }
            let header = quoted(&row.headers.names[column]);
            return Err(format!("{} is empty in column {header}", field.name()));
        }
        if matches!(cell, Cell::Json(raw) if raw.get().starts_with(['{', '['])) {
            return Err(format!(
                "{} holds many values; write one object for each item, as pandas does with \
                 orient=\"records\"",
                field.name()
            ));
        }
        let explain = |fault| value::explain(field, text, fault);
        let mut style = values::style_of(cell, self.style);
        let start = || row.headers.names[column].trim().get(..3);
        if field == Field::Weight && start().is_some_and(|it| it.eq_ignore_ascii_case("pop")) {
            style = style.map(Style::for_counts);
        }
        match form {
            Form::Plain => self.plain(field, text, style).map_err(explain),
            Form::Angle(form) => values::angle(self.style, row, reading, text, form),
            Form::Length(form) => values::length(style, row, text, form),
            Form::Moment(form) => values::moment(row, field, text, form),
        }
        .map(Some)
    }

    fn plain(&self, field: Field, text: &str, style: Option<Style>) -> Result<f64, Fault> {
        match Kind::of(&self.schema, field) {
            Kind::Number if field == Field::Cost => {
                let (amount, currency) = number::split_currency(text);
                if currency.is_some_and(|sign| *self.currency.get_or_init(|| sign) != sign) {
                    return Err("is in another currency than the costs before it");
                }
                number::parse(amount, style)
            }
            Kind::Number => number::parse(bare_number(field, text), style).map_err(|fault| {
                let is_angle = self.schema.is_planar()
                    && angle::parse(text).is_some_and(|it| it.compass.is_some());
                match field {
                    Field::Radius if length::split_unit(text).1.is_some() => {
                        "has a unit, and in the plane a radius has that of the coordinates; leave \
                         it out, or use an instance with space lonlat"
                    }
                    _ if is_angle => "is an angle, which needs an instance with space lonlat",
                    _ => fault,
                }
            }),
            kind => kind.parse(text),
        }
    }
}

/// Empty cells past the header are harmless, but any other means that the row has slipped.
pub fn check_width(row: &Row<'_>) -> Result<(), String> {
    let (width, count) = (row.headers.names.len(), row.cells.count());
    if (width..count).any(|at| !row.text(at).is_empty()) {
        return Err(format!(
            "the row has {count} cells and the header has {width}; give each column a header, \
                 and put quotes around a cell that holds the delimiter, as a decimal comma may. For \
                 one column with decimal commas, add ?decimal=comma"
        ));
    }
    Ok(())
}

/// The id in a cell. Space around one is part of it only inside quotes.
pub fn id_in<'r>(row: &'r Row<'_>, column: usize) -> Result<Cow<'r, str>, String> {
    let cell = match row.cells.cell(column) {
        Cell::Json(raw) => return value::id(raw),
        Cell::Text(key) if row.raw.is_empty() => return check_id(key).map(|()| key.into()),
        Cell::Text(cell) => cell,
        other => return check_id(&other.text()).map(|()| other.text()),
    };
    let id = unguard(row.as_typed(cell));
    check_id(id).map(|()| id.into())
}
