//! The layouts of a file: one for a sheet, and one for each set of names in JSON.

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use foldhash::HashMap;

use super::cells::decimal::{Style, Survey};
use super::cells::length;
use super::columns::{self, Evidence, Form, Mapping, Verdict};
use super::doubts;
use super::kept::Kept;
use super::layout::{Layout, bare_number};
use super::options::{Decimal, Options};
use super::source::{Cell, Event, Headers, Row, Sample, Sheet, Source};
use crate::error::Result;
use crate::formats::value::Kind;
use crate::instance::settings::Space;
use crate::instance::{Field, Schema};

/// So many are remembered.
const MOST_LAYOUTS: usize = 256;
/// So many rows below a header may describe its columns.
const MOST_HEADER_ROWS: usize = 3;

pub struct Layouts<'a> {
    pub schema: &'a Schema,
    pub options: &'a Options,
    pub sample: Sample,
    /// How many of a sheet's first rows belong to its header, and what they say of each column.
    pub header_rows: usize,
    remarks: Vec<String>,
    known: RefCell<HashMap<Rc<Headers>, Rc<Layout>>>,
}

impl<'a> Layouts<'a> {
    /// Refuses a sheet whose columns give no items.
    pub fn new(schema: &'a Schema, options: &'a Options, source: &dyn Source) -> Result<Self> {
        let (sample, known) = (Sample::of(source), RefCell::default());
        let mut layouts =
            Self { schema, options, sample, header_rows: 0, remarks: Vec::new(), known };
        if let Some(sheet) = source.sheet() {
            let Verdict { mut mapping, refusal, .. } = layouts.judge_sheet(&sheet.headers);
            refusal.map_or(Ok(()), Err)?;
            let style = Some(layouts.number_style(source, sheet, &mut mapping));
            let layout = Layout {
                schema: *schema,
                kept: Kept::new(schema, &options.keep, &sheet.headers, &mapping),
                mapping,
                refusal: None,
                style,
                takes_areas: options.sampling.is_some(),
                currency: OnceCell::new(),
            };
            layouts.known.get_mut().insert(sheet.headers.clone(), Rc::new(layout));
        }
        Ok(layouts)
    }

    pub fn of_sheet(&self, sheet: &Sheet) -> Rc<Layout> {
        self.known.borrow()[&sheet.headers].clone()
    }

    pub fn of(&self, row: &Row<'_>) -> Rc<Layout> {
        let mut known = self.known.borrow_mut();
        if let Some(layout) = known.get(row.headers) {
            return layout.clone();
        }
        let mut own = Sample::default();
        own.add(row);
        let sample = if self.sample.has(row.headers) { &self.sample } else { &own };
        let Verdict { mapping, refusal, .. } = self.judge(row.headers, sample);
        let layout = Rc::new(Layout {
            schema: *self.schema,
            kept: Kept::new(self.schema, &self.options.keep, row.headers, &mapping),
            mapping,
            refusal,
            style: None,
            takes_areas: self.options.sampling.is_some(),
            currency: OnceCell::new(),
        });
        if known.len() < MOST_LAYOUTS {
            known.insert(row.headers.clone(), layout.clone());
        }
        layout
    }

    fn judge(&self, headers: &Headers, sample: &Sample) -> Verdict {
        let evidence =
            Evidence { headers, remarks: &self.remarks, values: &sample.values(headers) };
        columns::judge(self.schema, &self.options.headers, evidence)
    }

    /// Takes rows of units into the header, and judges again with what they say.
    fn judge_sheet(&mut self, headers: &Headers) -> Verdict {
        loop {
            let verdict = self.judge(headers, &self.sample);
            let is_header = |row: &(_, Vec<String>)| {
                doubts::is_second_header(self.schema, &verdict.mapping, &row.1)
            };
            if self.header_rows == MOST_HEADER_ROWS
                || !self.sample.rows.first().is_some_and(is_header)
            {
                return verdict;
            }
            self.header_rows += 1;
            self.remarks.resize(headers.names.len(), String::new());
            for (remark, cell) in self.remarks.iter_mut().zip(self.sample.rows.remove(0).1) {
                *remark += &format!(" {cell}");
            }
        }
    }

    /// The decimal mark is the one that all of a sheet's numbers show.
    fn number_style(&self, source: &dyn Source, sheet: &Sheet, mapping: &mut Mapping) -> Style {
        if let Some(decimal) = self.options.decimal {
            return Style::stated(decimal);
        }
        let mut survey = Survey::default();
        let mut numbers = Vec::new();
        for reading in
            mapping.readings.iter().filter(|it| Kind::of(self.schema, it.field) == Kind::Number)
        {
            let are_degrees = matches!(reading.form, Form::Angle(_))
                && self.schema.settings.space == Space::Lonlat;
            numbers.extend(reading.columns().map(|column| (column, reading.field, are_degrees)));
        }
        if sheet.may_have_commas || sheet.habit == Decimal::Comma {
            // A fault of the file comes up again when it is read.
            _ = source.scan(&mut |event| {
                let Event::Row(row) = event else { return Ok(()) };
                for &(column, field, are_degrees) in &numbers {
                    let cell @ Cell::Text(_) = row.cells.cell(column) else { continue };
                    let text = cell.text();
                    let bare = if field == Field::Radius {
                        length::split_unit(&text).0.trim()
                    } else {
                        bare_number(field, &text)
                    };
                    survey.see(bare, are_degrees);
                }
                Ok(())
            });
        }
        if sheet.habit == Decimal::Comma && survey.rests_on_habit() {
            let note =
                "commas in numbers were taken for decimal commas; ?decimal=point says otherwise";
            mapping.notes.push(note.into());
        }
        survey.conclude(sheet.habit)
    }
}
