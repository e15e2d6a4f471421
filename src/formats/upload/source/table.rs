//! A sheet or a layer, unpacked: the source behind every format that is not plain text.

use std::rc::Rc;

use super::Context;
use super::grid::Grid;
use super::header::{HEADER_LINES, LINES_BY_VALUES, has_number};
use super::row::{Cell, Cells, Event, Headers, Judge, Place, Row, Sheet, Source, Visit};
use super::sample::Sample;
use crate::error::Result;
use crate::formats::upload::options::Decimal;

pub struct Table {
    grid: Rc<Grid>,
    headers: Rc<Headers>,
    /// For a sheet, whose header is one of the grid's rows.
    sheet: Option<Sheet>,
    /// How many empty columns a sheet has to the left of its table.
    margin: usize,
    pub crs: Option<String>,
    pub notes: Vec<String>,
}

impl Table {
    /// A layer, whose format names the columns. The geometry's, if any, follows them.
    pub fn layer(grid: Grid, names: Vec<String>, geometry: Option<&str>) -> Self {
        let mut headers =
            Headers { geometry: geometry.map(|_| names.len()), ..Headers::new(names) };
        headers.names.extend(geometry.map(String::from));
        Self::with_headers(grid, headers)
    }

    pub fn with_headers(grid: impl Into<Rc<Grid>>, headers: Headers) -> Self {
        Self {
            grid: grid.into(),
            headers: Rc::new(headers),
            sheet: None,
            margin: 0,
            crs: None,
            notes: Vec::new(),
        }
    }

    /// A sheet. Its header is the first row that has every column needed, or else the nearest.
    pub fn sheet(grid: impl Into<Rc<Grid>>, context: Context<'_>) -> Result<Self> {
        let mut table = Self::with_headers(grid, Headers::default());
        table.margin = table.grid.margin();
        let mut best = None;
        for row in 0..table.grid.rows().min(HEADER_LINES) {
            table.set_header(row);
            let names = &table.headers.names;
            let fit = (context.judge)(&table.headers, &[]);
            let fits_by_values = || {
                row < LINES_BY_VALUES
                    && !names.iter().any(|name| has_number(name))
                    && table.fits(context.judge)
            };
            let is_header = fit.complete && !names[0].starts_with('#');
            let rank = (is_header, fit.complete || fits_by_values(), fit.found, names.len());
            if best.is_none_or(|(_, best)| rank > best) {
                best = Some((row, rank));
            }
            if is_header {
                break;
            }
        }
        best.inspect(|best| table.set_header(best.0));
        // Rows are read at the header's width, however few cells they have.
        context.room.take(table.grid.rows().saturating_mul(table.headers.names.len()))?;
        Ok(table)
    }

    pub fn is_empty(&self) -> bool {
        self.grid.rows() == 0
    }

    /// Whether it has all the columns that an item needs.
    pub fn fits(&self, judge: Judge<'_>) -> bool {
        judge(&self.headers, &Sample::of(self).values(&self.headers)).complete
    }

    fn set_header(&mut self, row: usize) {
        let names =
            (self.margin..self.grid.width(row)).map(|at| self.grid.cell(row, at).text().into());
        self.headers = Rc::new(Headers::new(names.collect()));
        self.sheet = Some(Sheet {
            headers: self.headers.clone(),
            header_place: Place::at(row),
            habit: Decimal::Point,
            may_have_commas: true,
        });
    }
}

impl Source for Table {
    fn scan(&self, visit: Visit<'_>) -> Result<()> {
        visit(Event::Crs(self.crs.as_deref()))?;
        self.notes.iter().try_for_each(|note| visit(Event::Note(note)))?;
        let header = self.sheet.as_ref().map(|sheet| sheet.header_place.offset());
        for index in (0..self.grid.rows()).filter(|&index| Some(index) != header) {
            // By this a comment is known.
            let raw = match self.grid.cell(index, self.margin) {
                Cell::Text(first) if header.is_some() && first.starts_with(['#', '/']) => first,
                _ => "",
            };
            let (place, cells) = (Place::at(index), &TableRow { table: self, index });
            let row = Row { place, headers: &self.headers, cells, raw, rest: "" };
            visit(if Some(index) < header { Event::Title(&row) } else { Event::Row(&row) })?;
        }
        Ok(())
    }

    fn line(&self, place: Place) -> usize {
        self.grid.number(place.offset())
    }

    fn sheet(&self) -> Option<&Sheet> {
        self.sheet.as_ref()
    }

    fn describe(&self, place: Place) -> String {
        format!("row {}", self.line(place))
    }
}

struct TableRow<'a> {
    table: &'a Table,
    index: usize,
}

impl Cells for TableRow<'_> {
    /// Cells cannot slip here, so those to the right of the header are remarks.
    fn count(&self) -> usize {
        self.table.headers.names.len()
    }

    fn cell(&self, column: usize) -> Cell<'_> {
        self.table.grid.cell(self.index, self.table.margin + column)
    }
}
