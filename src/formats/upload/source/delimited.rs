//! CSV and its kin.

use std::rc::Rc;

use csv::StringRecord;

use super::header::{self, Header};
use super::quotes::{self, Span};
use super::records::Records;
use super::row::{Event, Judge, Place, Row, Sheet, Source, Visit};
use super::text::Lines;
use crate::error::{Code, Result};
use crate::formats::upload::options::{Decimal, Options};

/// A row is held whole while it is read, at several times its size.
const MAX_LINE_BYTES: usize = 16 << 20;

pub struct Delimited<'a> {
    text: &'a str,
    lines: Lines<'a>,
    delimiter: u8,
    /// Where the rows begin.
    body: usize,
    sheet: Sheet,
}

impl<'a> Delimited<'a> {
    pub fn open(text: &'a str, options: &Options, judge: Judge<'_>) -> Result<Self> {
        let Header { delimiter, start, end, headers, .. } = header::find(text, options, judge)?;
        if text.len() > MAX_LINE_BYTES
            && text.split(['\n', '\r']).any(|line| line.len() > MAX_LINE_BYTES)
        {
            let detail = format!("a line has at most {MAX_LINE_BYTES} bytes");
            return Err(Code::LimitExceeded.because(detail));
        }
        let sheet = Sheet {
            headers: Rc::new(headers),
            header_place: Place::at(start),
            habit: if delimiter == b';' { Decimal::Comma } else { Decimal::Point },
            may_have_commas: text[end..].contains(if delimiter == b',' { '"' } else { ',' }),
        };
        Ok(Self { text, lines: Lines::new(text), delimiter, body: end, sheet })
    }

    fn row<'r>(&'r self, raw: &'r str, cells: &'r StringRecord) -> Row<'r> {
        let place = Place::of(raw, self.text);
        let rest = &self.text[place.offset() + raw.len()..];
        Row { place, headers: &self.sheet.headers, cells, raw, rest }
    }

    /// Reads a record that has a quote and a line break.
    fn span(&self, raw: &str, record: &StringRecord, visit: Visit<'_>) -> Result<()> {
        match quotes::judge(raw, self.delimiter, self.sheet.headers.names.len()) {
            Span::OneRow => visit(Event::Row(&self.row(raw, record))),
            Span::Rows => {
                visit(Event::Note("a quote that would join several rows was taken as plain text"))?;
                for line in quotes::lines(raw) {
                    let cells = quotes::split_plainly(line, self.delimiter);
                    visit(Event::Row(&self.row(line, &cells)))?;
                }
                Ok(())
            }
            // The rows after it are inside its cell, so skipping it would drop them unsaid.
            Span::Swallowed => Err(Code::InvalidFile.because(format!(
                "{}: a quote opens here and is not closed where its cell ends, so it swallows the \
                 rows below; close it, and double any quote inside the cell",
                self.describe(Place::of(raw, self.text))
            ))),
        }
    }
}

impl Source for Delimited<'_> {
    fn scan(&self, visit: Visit<'_>) -> Result<()> {
        let above = &self.text[..self.sheet.header_place.offset()];
        let mut titles = Records::new(above, 0, self.delimiter);
        while let Some((_, raw)) = titles.advance() {
            if !raw.trim_start_matches('"').to_lowercase().starts_with("sep=") {
                visit(Event::Title(&self.row(raw, &titles.record)))?;
            }
        }
        let mut records = Records::new(self.text, self.body, self.delimiter);
        while let Some((offset, raw)) = records.advance() {
            let record = &records.record;
            if raw.contains('"') && raw.contains(['\n', '\r']) {
                self.span(raw, record, visit)?;
            } else if self.delimiter == b' '
                && record.len() != self.sheet.headers.names.len()
                && !raw.starts_with('#')
            {
                let detail = "spaces part the cells of this file, and this row has not as many as \
                              the header; put quotes around a cell that is empty or has a space";
                visit(Event::Broken { place: Place::at(offset), text: raw, detail })?;
            } else {
                visit(Event::Row(&self.row(raw, record)))?;
            }
        }
        Ok(())
    }

    fn line(&self, place: Place) -> usize {
        self.lines.at(place.offset())
    }

    fn sheet(&self) -> Option<&Sheet> {
        Some(&self.sheet)
    }
}
