//! Gathers the items of a file, and decides what a bad row does to the whole.

use super::options::Options;
use super::report::Report;
use super::source::{Place, Source};
use crate::error::{Code, Error, Result, quoted};
use crate::instance::{IdIndex, Item, Rows, Schema, Side, Write};
use crate::quota::Share;

pub struct Upload {
    /// Those for which the file has no id have an empty one.
    pub rows: Rows,
    /// For each skipped row, how many of `rows` stand before it.
    pub gaps: Vec<u32>,
    /// The ids of rows that gave no item. The file does not lack these, so `replace` must keep them.
    pub spared: Vec<String>,
    /// The reference system that an instance in the plane should remember from now on.
    pub crs: Option<String>,
    pub report: Report,
}

impl Upload {
    /// The write that stores it. With `replace`, that deletes the side's other items.
    pub fn into_write(self, side: Side, replace: bool) -> (Write, Report) {
        let Self { rows, gaps, spared, crs, report, .. } = self;
        let (keep_only, crs) = (replace.then_some(spared), crs.map(Into::into));
        (Write::Upload { side, rows, gaps, keep_only, crs }, report)
    }
}

pub struct Collector<'a> {
    source: &'a dyn Source,
    options: &'a Options,
    skips_invalid: bool,
    pub upload: Upload,
    places: Vec<Place>,
    ids: IdIndex,
    /// The first bad row's fault, which says where it is.
    pub first_fault: Option<Error>,
    /// Those of the row that is being read, which each of its items gets.
    pub properties: String,
    /// A short file can have long properties, since each row repeats the headers.
    property_bytes: Option<Share>,
}

impl<'a> Collector<'a> {
    pub fn new(
        schema: &Schema,
        source: &'a dyn Source,
        options: &'a Options,
        skips_invalid: bool,
    ) -> Self {
        let (rows, report) = (Rows::new(schema), Report::default());
        let upload = Upload { rows, gaps: Vec::new(), spared: Vec::new(), crs: None, report };
        let (places, ids) = (Vec::new(), IdIndex::default());
        Self {
            source,
            options,
            skips_invalid,
            upload,
            places,
            ids,
            first_fault: None,
            properties: String::new(),
            property_bytes: options.property_quota.as_ref().map(|it| it.0.take_anyway(0)),
        }
    }

    pub fn note(&mut self, note: &str) {
        self.upload.report.note(note);
    }

    /// Takes an item, under an empty id if it has none.
    pub fn take(&mut self, place: Place, id: &str, item: &Item) -> Result<()> {
        // Not a row to skip: there is no telling which of the two is meant.
        if let Some(earlier) = self.ids.find(&self.upload.rows, id) {
            return Err(Code::DuplicateId.because(format!(
                "the id {} is on {} and on {}; make ids unique, name another column with ?id=, or \
                 leave ?id= empty for fresh ids",
                quoted(id),
                self.source.describe(self.places[earlier as usize]),
                self.source.describe(place)
            )));
        }
        self.check_count(self.upload.rows.len())?;
        let rows = &mut self.upload.rows;
        let vertices = rows.vertex_count() + item.vertex_count();
        if let Some(most) = self.options.max_details.filter(|&most| vertices > most) {
            return Err(Code::LimitExceeded.because(format!(
                "the file has more than the {most} vertices that the server has room for; simplify \
                 the polygons, or raise --max-vertices"
            )));
        }
        rows.push(id, item);
        if rows.set_properties(rows.len() - 1, &self.properties)
            && let (Some(share), Some((_, replaceable))) =
                (&mut self.property_bytes, &self.options.property_quota)
        {
            share.resize(rows.property_bytes().saturating_sub(*replaceable))?;
        }
        self.places.push(place);
        if !id.is_empty() {
            self.ids.insert(rows, rows.len() as u32 - 1);
        }
        Ok(())
    }

    /// Refuses the file for a bad row, or skips the row if the client allowed that. `ids` are those
    /// that it may have.
    pub fn reject(&mut self, place: Place, ids: &[String], error: Error) -> Result<()> {
        let first =
            self.first_fault.get_or_insert_with(|| error.clone().at(self.source.describe(place)));
        if !self.skips_invalid {
            return Err(first.clone());
        }
        if self.options.replace && ids.is_empty() {
            self.note(
                "a skipped row has no id that can be read, so replace could not keep its item",
            );
        }
        self.spare(ids)?;
        let Upload { rows, gaps, report, .. } = &mut self.upload;
        gaps.push(rows.len() as u32);
        report.skip(self.source.line(place), error.detail);
        Ok(())
    }

    /// Keeps `replace` from deleting these.
    pub fn spare(&mut self, ids: &[String]) -> Result<()> {
        if self.options.replace && !ids.is_empty() {
            self.check_count(self.upload.spared.len())?;
            self.upload.spared.extend_from_slice(ids);
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<Upload> {
        // A file that is wrong throughout must not pass for an empty one, least of all with `replace`.
        match self.first_fault.filter(|_| self.upload.rows.len() == 0) {
            Some(error) if self.options.replace || error.code == Code::InvalidColumns => {
                Err(error.at("no row is valid"))
            }
            _ => {
                self.upload.report.written = self.upload.rows.len();
                Ok(self.upload)
            }
        }
    }

    fn check_count(&self, count: usize) -> Result<()> {
        let most = self.options.max_rows;
        if count < most {
            return Ok(());
        }
        Err(Code::LimitExceeded.because(format!(
            "the file has more than the {most} rows that the server has room for; delete items, or \
             raise --max-items"
        )))
    }
}
