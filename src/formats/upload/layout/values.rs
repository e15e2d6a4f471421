//! Values that other cells may qualify: an angle, a length and a moment.

use crate::error::quoted;
use crate::formats::upload::cells::angle::{self, Angle, Compass};
use crate::formats::upload::cells::decimal::Style;
use crate::formats::upload::cells::{Fault, length, moment, number, pair};
use crate::formats::upload::columns::{AngleForm, LengthForm, MomentForm, Reading};
use crate::formats::upload::source::{Cell, Row};
use crate::formats::value::{self, Kind};
use crate::instance::Field;
use crate::instance::number::Moment;

/// A number that a workbook holds as one has no decimal mark to doubt.
pub fn style_of(cell: Cell<'_>, sheet: Option<Style>) -> Option<Style> {
    sheet.filter(|_| !matches!(cell, Cell::Number(_)))
}

pub fn angle(
    style: Option<Style>,
    row: &Row<'_>,
    &Reading { field, column, .. }: &Reading,
    text: &str,
    form: &AngleForm,
) -> Result<f64, String> {
    let explain = |fault| value::explain(field, text, fault);
    let style = |column| style_of(row.cells.cell(column), style);
    let Angle { mut degrees, mut compass } = degrees_in(style(column), text).map_err(explain)?;
    if form.minutes.is_some() {
        let part = |column: Option<usize>| match column.map(|at| (at, row.text(at))) {
            Some((at, text)) if !text.is_empty() => {
                let bare = text.trim_end_matches(['\'', '"', '′', '″']);
                number::parse(bare, style(at)).map_err(|fault| explain_cell(row, at, fault))
            }
            _ => Ok(0.0),
        };
        let (minutes, seconds) = (part(form.minutes)?, part(form.seconds)?);
        let is_negative = [degrees, minutes, seconds].iter().any(|it| it.is_sign_negative());
        let size = angle::join([degrees, minutes, seconds].map(f64::abs));
        let size = size.filter(|_| degrees.fract() == 0.0 || (minutes, seconds) == (0.0, 0.0));
        let fault = "must be whole degrees, beside minutes and seconds from 0 to 60";
        degrees = size.ok_or_else(|| explain(fault))? * if is_negative { -1.0 } else { 1.0 };
    }
    if let Some(at) = form.hemisphere {
        let word = row.text(at);
        match (Compass::along(form.axis, &word), &*word) {
            (Some(side), _) if compass.is_none_or(|own| own == side) => compass = Some(side),
            (None, "-" | "-1") => degrees = -degrees.abs(),
            (None, "+" | "1" | "+1") => {}
            (None, "") if compass.is_some() || degrees <= 0.0 => {}
            _ => {
                return Err(explain_cell(
                    row,
                    at,
                    "is not this coordinate's hemisphere; write N or S, and E or W",
                ));
            }
        }
        degrees = angle::unpack(text, form.axis).unwrap_or(degrees);
    }
    match compass {
        Some(side) if side.axis() != form.axis => {
            Err(explain("has the other axis's compass point. Are longitude and latitude swapped?"))
        }
        Some(Compass::O) => form.letter_o.sign(degrees).map_err(explain),
        Some(side) => side.sign(degrees).map_err(explain),
        None if form.is_reversed => Ok(0.0 - degrees / form.divisor),
        None => Ok(degrees / form.divisor),
    }
}

fn degrees_in(style: Option<Style>, text: &str) -> Result<Angle, Fault> {
    let fault = match number::parse(bare_number(Field::X, text), style) {
        Ok(degrees) if degrees.abs() <= 360.0 || !angle::has_lost_its_decimal_mark(text) => {
            return Ok(Angle { degrees, compass: None });
        }
        outcome => outcome.err().unwrap_or_default(),
    };
    if angle::has_lost_its_decimal_mark(text) {
        return Err("has lost its decimal mark: a spreadsheet took it for thousands. Import the \
                        original file again, with this column as text");
    }
    // A plain number with the wrong decimal mark stays a fault.
    let is_plain =
        style.is_some() && text.chars().all(|it| it.is_ascii_digit() || "+-.,".contains(it));
    match angle::parse(text).filter(|_| !is_plain) {
        Some(angle) => Ok(angle),
        None if pair::parse(text).is_some() => {
            Err("holds both coordinates; split them into two columns")
        }
        None if text.contains(['°', '\'', ':']) => {
            Err("is not an angle such as 47°30'36\"N, with minutes and seconds up to 60")
        }
        None => Err(fault),
    }
}

pub fn length(
    style: Option<Style>,
    row: &Row<'_>,
    text: &str,
    form: &LengthForm,
) -> Result<f64, String> {
    let explain = |fault| value::explain(Field::Radius, text, fault);
    let (amount, mut metres) = length::split_unit(text);
    let amount = number::parse(amount, style).map_err(explain)?;
    if let Some(at) = form.unit {
        let unit = row.text(at);
        match (length::unit(&unit), metres.or(form.metres)) {
            (Some(given), Some(other)) if given != other => {
                return Err(explain_cell(row, at, "is another unit than the radius has"));
            }
            (Some(given), _) => metres = Some(given),
            (None, Some(_)) if unit.is_empty() => {}
            (None, _) => {
                return Err(explain_cell(row, at, "is not a unit of length such as m, km or mi"));
            }
        }
    }
    Ok(amount * metres.or(form.metres).unwrap_or(1.0))
}

pub fn moment(row: &Row<'_>, field: Field, text: &str, form: &MomentForm) -> Result<f64, String> {
    let explain = |fault| value::explain(field, text, fault);
    let (local, offset) = match form.day {
        None => {
            let local = Kind::Moment.parse(text).map_err(explain)?;
            (
                local,
                ((form.zone.is_some() || form.offset.is_some()) && moment::has_zone(text))
                    .then_some(0.0),
            )
        }
        Some(at) => {
            let day =
                Kind::Moment.parse(&row.text(at)).map_err(|fault| explain_cell(row, at, fault))?;
            if day % moment::DAY != 0.0 {
                return Err(explain_cell(
                    row,
                    at,
                    "has a time of its own, where a day is expected",
                ));
            }
            let minutes = form.minutes.map_or("0".into(), |at| row.text(at));
            let counted = || form.counts_hours.then(|| moment::clock(&format!("{text}:{minutes}")));
            let fault = "is not a time of day such as 14:05; write it so, or have the day and the \
                         time joined in one column";
            let (time, offset) =
                moment::clock(text).or_else(|| counted()?).ok_or_else(|| explain(fault))?;
            (day + time, offset)
        }
    };
    let offset = match (offset, form.zone) {
        (Some(own), _) => own,
        (None, Some(at)) => moment::offset(&row.text(at))
            .map_err(|fault| format!("the zone in {}", explain_cell(row, at, fault)))?,
        (None, None) => form.offset.unwrap_or_default(),
    };
    Some(local - offset)
        .filter(|it| Moment::RANGE.contains(it))
        .ok_or_else(|| explain("lies outside the years 0 to 9999"))
}

/// A cell without the sign or the unit that goes with its field.
pub fn bare_number(field: Field, text: &str) -> &str {
    match field {
        Field::Cost => number::split_currency(text).0,
        Field::Radius => text,
        _ => text.strip_suffix('°').unwrap_or(text),
    }
}

pub fn explain_cell(row: &Row<'_>, column: usize, fault: Fault) -> String {
    format!("column {} ({}) {fault}", quoted(&row.headers.names[column]), quoted(&row.text(column)))
}
