//! Reads a file of items as people really save it. What is ambiguous is refused with its cause
//! and its line: nothing is guessed at, and nothing is dropped unsaid.
//!
//! There are four stages, each a module with one job:
//!
//! 1. [`source`] turns bytes into rows of cells. A new format is one more file there.
//! 2. [`columns`] says which column is which field, by headers and first values.
//! 3. [`cells`] has one parser for each kind of value.
//! 4. [`doubts`] checks what can be read and may yet be wrong, such as a row of sums.
//!
//! [`layouts`] holds what the second stage finds, a [`layout`] reads one row with the third, and a
//! [`pass`] takes all rows through the fourth to the [`collector`]. Sources and cells know no other
//! stage; columns use cells to judge values; doubts use all three.
//!
//! Every spelling of a geometry becomes one [`geometry::Geometry`], and [`systems`] brings it into
//! the instance's reference system before any field is taken from it.
//!
//! The [`links`] of a table share the sources and the cells, and have columns of their own.

mod areas;
mod cells;
mod collector;
mod columns;
mod crs;
mod doubts;
mod filter;
#[cfg(test)]
mod format_tests;
mod geometry;
mod kept;
mod layout;
mod layouts;
pub mod links;
mod options;
mod parameters;
mod pass;
mod preview;
mod report;
mod sampling;
mod source;
mod survey;
mod systems;
#[cfg(test)]
mod tests;
mod weights;
mod wkb;

pub use collector::Upload;
pub(super) use columns::{PROPERTY_PREFIX, inert_columns, is_reserved};
pub use options::{Column, Decimal, Format, Keep, Options};
pub use parameters::{LinkParameters, Parameters};
pub use preview::Preview;
pub use report::Report;
pub use sampling::{Polygons, Sampling};
pub use source::is_packed;
pub use survey::{Survey, survey};

use crate::error::{Code, Error, Result};
use crate::instance::Schema;
use columns::Evidence;
use layouts::Layouts;
use pass::{Pass, Policy};
use source::{Headers, Source};

const SKIP_ADVICE: &str = "Mend the row, or add ?skip_invalid=true";

/// Reads a whole file. Rows for which it has no id get an empty one.
pub fn read(schema: &Schema, file: &[u8], options: &Options) -> Result<Upload> {
    columns::check_named(schema, &options.headers)?;
    options.crs.as_deref().map_or(Ok(()), systems::check_stated)?;
    options.filter.as_deref().map_or(Ok(()), filter::check)?;
    let unweighted = weights::without_guess(schema, options);
    let named = &unweighted.as_ref().unwrap_or(options).headers;
    let judge = |headers: &Headers, values: &[Vec<&str>]| {
        columns::judge(schema, named, Evidence { headers, remarks: &[], values }).fit
    };
    source::open(file, options, &judge, &|source, notes| {
        let read = |options: &Options| {
            let policy = Policy { skips_invalid: options.skip_invalid, is_origin_missing: false };
            read_rows(source, &Layouts::new(schema, options, source)?, policy)
        };
        let mut upload = match &unweighted {
            Some(unweighted) if !schema.settings.has_goal() => {
                weights::drop_if_unfit(schema, read(options), || read(unweighted))?
            }
            _ => read(options)?,
        };
        upload.report.notes.splice(..0, notes.iter().cloned());
        Ok(upload)
    })
}

/// The name by which an instance remembers a reference system.
pub(super) fn canonical_crs(text: &str) -> Result<String, String> {
    crs::Crs::parse(text).map(crs::Crs::into_name)
}

fn read_rows(source: &dyn Source, layouts: &Layouts<'_>, policy: Policy) -> Result<Upload> {
    let mut pass = Pass::new(source, layouts, policy);
    if let Err(error) = pass.run() {
        let is_a_rows_fault = !policy.skips_invalid && pass.collector.first_fault.is_some();
        drop(pass);
        return Err(if is_a_rows_fault { advise(error, source, layouts, policy) } else { error });
    }
    if let Some(cure) = pass.swap_cure() {
        return Err(Code::InvalidItem.because(format!(
            "longitude and latitude look swapped throughout the file, so the rows that are not \
             out of range would be in the wrong place too; {cure}, or else mend those rows"
        )));
    }
    if !policy.is_origin_missing && pass.places.is_origin_missing(layouts.schema) {
        drop(pass);
        return read_rows(source, layouts, Policy { is_origin_missing: true, ..policy });
    }
    pass.finish()
}

/// Adds a cure to a row's fault. Skipping is tried first, so that it is advised only if it works.
fn advise(error: Error, source: &dyn Source, layouts: &Layouts<'_>, policy: Policy) -> Error {
    let mut trial = Pass::new(source, layouts, Policy { skips_invalid: true, ..policy });
    let works = trial.run().is_ok() && trial.collector.upload.rows.len() > 0;
    let cure = match trial.swap_cure() {
        Some(cure) => format!("If they are swapped throughout, {cure}"),
        None if works => SKIP_ADVICE.into(),
        None => return error,
    };
    let stop = if error.detail.ends_with('?') { "" } else { "." };
    error.code.because(format!("{error}{stop} {cure}"))
}
