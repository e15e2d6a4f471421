//! What an upload would make of a file, with the file's first rows as they are written.

use serde::Serialize;
use utoipa::ToSchema;

use super::columns::{self, Evidence};
use super::filter::Filter;
use super::kept::Kept;
use super::links::{self, LinkOptions};
use super::options::Options;
use super::report::Report;
use super::source::{self, Event, Headers, Sample, Source};
use crate::error::{Code, Error, Result};
use crate::instance::{Field, Rows, Schema, Settings};

const MOST_ROWS: usize = 4;
const MOST_COLUMNS: usize = 500;
/// A longer cell, such as a polygon, is cut to so many bytes.
const MOST_CELL_BYTES: usize = 120;

#[derive(Debug, Default, Serialize, ToSchema)]
pub struct Preview {
    /// The file's headers, up to 500. Empty if it cannot be opened.
    headers: Vec<String>,
    /// Its first four rows, with long cells cut short.
    rows: Vec<Vec<String>>,
    /// Why an upload would be refused. `columns` then has those that were found all the same.
    #[schema(required)]
    refusal: Option<Refusal>,
    /// The least x and y of the items, and the greatest. Null where they have none.
    #[schema(required, value_type = Option<Vec<f64>>)]
    extent: Option<[f64; 4]>,
    #[serde(flatten)]
    report: Report,
}

#[derive(Debug, Serialize, ToSchema)]
struct Refusal {
    #[schema(value_type = String)]
    code: Code,
    detail: String,
}

impl Preview {
    /// Fails only where the server is at fault or busy, and not the file.
    pub fn of_items(schema: &Schema, file: &[u8], options: &Options) -> Result<Self> {
        let judge = |headers: &Headers, values: &[Vec<&str>]| {
            columns::judge(schema, &options.headers, Evidence { headers, remarks: &[], values })
        };
        let glimpse = source::open(
            file,
            options,
            &|headers, values| judge(headers, values).fit,
            &|source, _| {
                let (mut preview, sample) = Self::first_rows(source, options);
                if let Some((headers, _)) = sample.rows.first() {
                    let mapping = judge(headers, &sample.values(headers)).mapping;
                    preview.report.account_for(schema, headers, &mapping, &Kept::default());
                }
                Ok(preview)
            },
        );
        let preview = glimpse.unwrap_or_default();
        match super::read(schema, file, options) {
            Ok(upload) => {
                Ok(Self { extent: extent(schema, &upload.rows), report: upload.report, ..preview })
            }
            Err(error) => preview.refused(error),
        }
    }

    /// Where only an instance's ids can tell which end is the point, `columns` has neither.
    pub fn of_links(
        settings: &Settings,
        file: &[u8],
        options: &Options,
        links: &LinkOptions,
    ) -> Result<Self> {
        let judge = |headers: &Headers, _: &[Vec<&str>]| links::fit(headers, links);
        let glimpse = source::open(file, options, &judge, &|source, _| {
            Ok(Self::first_rows(source, options).0)
        });
        let preview = glimpse.unwrap_or_default();
        match links::read(settings, file, options, links) {
            Ok(read) => Ok(Self { report: read.into_report(), ..preview }),
            Err(error) => preview.refused(error),
        }
    }

    fn first_rows(source: &dyn Source, options: &Options) -> (Self, Sample) {
        let mut filter = options.filter.as_deref().and_then(Filter::new);
        let mut sample = Sample::default();
        // A fault of the file comes up again when it is read in full.
        _ = source.scan(&mut |event| {
            if let Event::Row(row) = event
                && filter.as_mut().is_none_or(|filter| filter.admits(row))
            {
                sample.add(row);
            }
            if sample.is_full() {
                Err(Code::LimitExceeded.because("that is enough"))
            } else {
                Ok(())
            }
        });

        // The rows of a JSON file may each have other names.
        let mut headers: Vec<String> = Vec::new();
        let own = source.sheet().map(|sheet| &sheet.headers);
        for name in
            own.into_iter().chain(sample.rows.iter().map(|row| &row.0)).flat_map(|it| &it.names)
        {
            if headers.len() < MOST_COLUMNS && !headers.iter().any(|known| known == name.trim()) {
                headers.push(name.trim().into());
            }
        }
        let mut rows = Vec::new();
        for (own, cells) in sample.rows.iter().take(MOST_ROWS) {
            let cell = |header: &String| {
                let at = own.names.iter().position(|name| name.trim() == header);
                at.and_then(|at| cells.get(at)).map_or(String::new(), |text| shortened(text))
            };
            rows.push(headers.iter().map(cell).collect());
        }
        (Self { headers, rows, ..Self::default() }, sample)
    }

    fn refused(mut self, error: Error) -> Result<Self> {
        if matches!(error.code, Code::Internal | Code::Overloaded) {
            return Err(error);
        }
        self.report.notes.clear();
        Ok(Self { refusal: Some(Refusal { code: error.code, detail: error.detail }), ..self })
    }
}

fn shortened(text: &str) -> String {
    let kept = &text[..text.floor_char_boundary(MOST_CELL_BYTES)];
    if kept.len() < text.len() { format!("{kept}…") } else { kept.into() }
}

fn extent(schema: &Schema, rows: &Rows) -> Option<[f64; 4]> {
    if !schema.figure().starts_with(&[Field::X, Field::Y]) {
        return None;
    }
    let places = (0..rows.len()).map(|row| rows.item(row).figure).filter(|it| !it[0].is_nan());
    places
        .map(|[x, y, ..]| [x, y, x, y])
        .reduce(|a, b| [a[0].min(b[0]), a[1].min(b[1]), a[2].max(b[2]), a[3].max(b[3])])
}
