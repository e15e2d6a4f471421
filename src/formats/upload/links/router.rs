//! The matrix in a router's JSON: a row for each source, and a column for each destination. Ids are
//! positions from 0.

use serde_json::value::RawValue;

use super::collector::Collector;
use super::{LinkOptions, rows};
use crate::error::{Code, Error, Result, quoted};
use crate::formats::json::{Object, each_element};
use crate::formats::upload::source::Cell;
use crate::instance::Side;
use crate::instance::links::Link;

/// What OSRM and openrouteservice call each matrix, and what Valhalla calls the same in a cell.
const MEASURES: [[&str; 2]; 2] = [["durations", "time"], ["distances", "distance"]];
const VALHALLA: &str = "sources_to_targets";

/// The text of a file that starts like JSON.
pub fn json_in(file: &[u8]) -> Option<&str> {
    let text = file.strip_prefix("\u{feff}".as_bytes()).unwrap_or(file).trim_ascii_start();
    std::str::from_utf8(Some(text).filter(|it| matches!(it, [b'{' | b'[', ..]))?).ok()
}

/// The refusal for a router's answer that was sent as a list.
pub fn explain_list(file: &[u8]) -> Option<Error> {
    let answer: Object<'_> = serde_json::from_str(json_in(file)?).ok()?;
    answer.get(VALHALLA).or(MEASURES.iter().find_map(|names| answer.get(names[0])))?;
    Some(Code::InvalidFile.because(
        "this is a router's matrix; add ?layout=matrix if its sources are the points, or \
         ?layout=matrix_transposed if they are the ranges",
    ))
}

pub fn read(json: &str, options: &LinkOptions, collector: &mut Collector<'_>) -> Result<()> {
    let malformed = |error| Code::Malformed.because(format!("the file is not valid JSON: {error}"));
    let named = options.distance.as_deref().map(|name| {
        MEASURES.into_iter().find(|names| names.contains(&name)).ok_or_else(|| {
            Code::InvalidParameter.because(format!(
                "?distance= ({}) must be durations or distances for a router's JSON",
                quoted(name)
            ))
        })
    });
    let (matrix, [name, in_cell]) =
        find_matrix(serde_json::from_str(json).map_err(malformed)?, named.transpose()?)?;
    if json.starts_with('{') {
        collector.report.columns.insert("distance", name.into());
        if name == MEASURES[0][0] {
            collector.report.note("the distances are the router's durations, in seconds; ?distance=distances takes its lengths");
        }
    }
    let (mut row, mut ranges) = (0, Vec::new());
    let not_rows =
        |_| Code::InvalidFile.because(format!("{name} must be a list of rows, each a list"));
    let read = each_element(matrix.get(), |cells: &RawValue| {
        let (point, mut column) = (collector.end(Side::Points, &row.to_string())?, 0);
        let read = each_element(cells.get(), |cell: &RawValue| {
            if column == ranges.len() {
                ranges.push(collector.end(Side::Ranges, &column.to_string())?);
                if row > 0 {
                    return Err(uneven(row));
                }
            }
            let value = match cell.get().starts_with('{') {
                true => Object::parse(cell)
                    .and_then(|it| it.get(in_cell))
                    .ok_or_else(|| format!("{in_cell} is missing")),
                false => Ok(cell),
            };
            match value.and_then(|value| rows::distance(Cell::Json(value), None)) {
                Ok(distance) => collector.take(Link { point, range: ranges[column], distance })?,
                Err(fault) => {
                    let ids = [row.to_string(), column.to_string()];
                    let place = (row + 1, format!("{name}[{row}][{column}]"));
                    collector.reject(place, Some([&ids[0], &ids[1]]), fault)?;
                }
            }
            column += 1;
            Ok(())
        });
        read.map_err(not_rows)??;
        row += 1;
        if column == ranges.len() { Ok(()) } else { Err(uneven(row - 1)) }
    });
    read.map_err(not_rows)?
}

/// The rows, and the names of what they measure.
fn find_matrix<'a>(
    document: &'a RawValue,
    named: Option<[&'static str; 2]>,
) -> Result<(&'a RawValue, [&'static str; 2])> {
    let mut inner = document;
    if let Some(rows) = Object::parse(document).and_then(|answer| answer.get(VALHALLA)) {
        inner = rows;
    }
    let Some(answer) = Object::parse(inner) else {
        return Ok((inner, named.unwrap_or(MEASURES[0])));
    };
    let mut measures = MEASURES.into_iter().filter(|names| named.is_none_or(|it| it == *names));
    measures.find_map(|names| Some((answer.get(names[0])?, names))).ok_or_else(|| {
        Code::InvalidFile.because(format!(
            "the JSON has no {}; a matrix is a router's answer with durations, distances or \
             {VALHALLA}, or a list of rows",
            named.map_or("matrix", |names| names[0])
        ))
    })
}

fn uneven(row: usize) -> Error {
    Code::InvalidFile
        .because(format!("row {row} of the matrix, counted from 0, is not as long as the first"))
}
