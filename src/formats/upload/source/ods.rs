//! OpenDocument spreadsheets. A few bytes can repeat a cell a billion times, so the XML is read here
//! and each copy counted, where a library would hold them all.

use std::rc::Rc;

use super::archive::Archive;
use super::grid::Grid;
use super::room::Room;
use super::row::Cell;
use super::table::Table;
use super::xml::{Element, Node, Xml};
use super::{Context, damaged, layers};
use crate::error::Result;
use crate::formats::json::MAX_MEMBERS;
use crate::instance::number::Number;

pub fn read(archive: &mut Archive<'_>, context: Context<'_>) -> Result<Table> {
    let content = archive.unpack("content.xml")?;
    let content = str::from_utf8(&content).map_err(|cause| damaged("workbook", cause))?;
    let mut xml = Xml::new(content, "workbook");
    let (mut names, mut grids) = (Vec::new(), Vec::new());
    while let Some(element) = xml.element_in(0)? {
        if element.name() == "table" {
            context.room.take(size_of::<(String, Grid)>())?;
            names.push(element.attribute("name").unwrap_or_default().into_owned());
            grids.push(Rc::new(read_sheet(&mut xml, context.room)?));
        }
    }
    layers::choose("sheet", &names, context, |at, _| Table::sheet(grids[at].clone(), context))
}

/// A cell with content: its first column, its count, its text, and whether that is a number.
struct Run(usize, usize, String, bool);

fn read_sheet(xml: &mut Xml<'_>, room: &Room) -> Result<Grid> {
    let (mut grid, mut row, depth) = (Grid::default(), 0usize, xml.depth());
    while let Some(element) = xml.element_in(depth)? {
        if element.name() != "table-row" {
            continue;
        }
        let end = row.saturating_add(count(&element, "number-rows-repeated"));
        let runs = read_row(xml, room)?;
        for row in if runs.is_empty() { 0..0 } else { row..end } {
            for Run(first, count, text, is_number) in &runs {
                let cell = if *is_number { Cell::Number(text) } else { Cell::Text(text) };
                (*first..first + count).try_for_each(|it| grid.put((row, it), cell, room))?;
            }
        }
        row = end;
    }
    Ok(grid)
}

fn read_row(xml: &mut Xml<'_>, room: &Room) -> Result<Vec<Run>> {
    let (mut runs, mut column, depth) = (Vec::new(), 0, xml.depth());
    while let Some(cell) = xml.element_in(depth)? {
        if !matches!(cell.name(), "table-cell" | "covered-table-cell") {
            continue;
        }
        let count = count(&cell, "number-columns-repeated").clamp(1, MAX_MEMBERS);
        let shown = read_text(xml, room)?;
        let number = cell.attribute("value").and_then(|value| value.parse::<f64>().ok());
        // A formula that failed has the value 0, and shows its error.
        let is_error = shown.starts_with("Err:") || (shown.starts_with('#') && shown != "###");
        let number = number.filter(|number| number.is_finite() && !is_error);
        let other = || cell.attribute("date-value").or(cell.attribute("boolean-value"));
        let text = match (number, cell.attribute("time-value")) {
            (Some(number), _) => Number(number).to_string(),
            // `PT09H15M00S`
            (_, Some(time)) => time.replace(['P', 'T', 'S'], "").replace(['H', 'M'], ":"),
            _ => other().map_or(shown, String::from),
        };
        if !text.trim().is_empty() && column <= MAX_MEMBERS {
            runs.push(Run(column, count, text, number.is_some()));
        }
        column += count;
    }
    Ok(runs)
}

/// What a cell shows, without its comments.
fn read_text(xml: &mut Xml<'_>, room: &Room) -> Result<String> {
    let (mut text, depth) = (String::new(), xml.depth());
    while let Some(node) = xml.next_in(depth)? {
        match node {
            Node::Text(part) if xml.depth() > depth => text += &part,
            Node::Open(element) => match element.name() {
                "annotation" => _ = xml.text()?,
                "p" | "line-break" if !text.is_empty() => text.push('\n'),
                "tab" => text.push('\t'),
                "s" => {
                    room.take(count(&element, "c"))?;
                    text += &" ".repeat(count(&element, "c"));
                }
                _ => {}
            },
            _ => {}
        }
    }
    Ok(text)
}

fn count(element: &Element<'_>, attribute: &str) -> usize {
    element.attribute(attribute).and_then(|count| count.parse().ok()).unwrap_or(1)
}
