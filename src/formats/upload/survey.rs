//! What the first rows of a file show, for a caller that has yet to choose its settings.

use super::Options;
use super::columns::{self, Evidence, Whole};
use super::crs::Crs;
use super::geometry::Position;
use super::layout::{Layout, read_geometry};
use super::layouts::Layouts;
use super::source::{self, Event, Headers, Row};
use super::systems::Systems;
use crate::error::{Code, Result};
use crate::instance::{Field, Schema};

const MOST_ROWS: usize = 200;

#[derive(Debug, Default)]
pub struct Survey {
    /// Whether some row has all that an item needs.
    pub fits: bool,
    /// Whether headers or a reference system say that positions are degrees, or that they are not.
    pub is_in_degrees: Option<bool>,
    /// Whether positions are geometries, which are mostly in degrees where nothing else is said.
    pub has_geometries: bool,
    /// West, south, east and north, as the file has them.
    pub bounds: Option<[f64; 4]>,
}

/// It fails if the file cannot be opened, or has no columns for this schema.
pub fn survey(schema: &Schema, file: &[u8], options: &Options) -> Result<Survey> {
    let judge = |headers: &Headers, values: &[Vec<&str>]| {
        columns::judge(schema, &options.headers, Evidence { headers, remarks: &[], values }).fit
    };
    source::open(file, options, &judge, &|source, _| {
        let layouts = Layouts::new(schema, options, source)?;
        let (mut survey, mut declared, mut rows) = (Survey::default(), None, 0);
        // A fault of the file comes up again when it is read in full.
        _ = source.scan(&mut |event| {
            match event {
                Event::Crs(Some(name)) | Event::CrsOfRow(name) => declared = Some(name.to_owned()),
                Event::Row(_) if rows == MOST_ROWS => {
                    return Err(Code::LimitExceeded.because("the survey has seen enough"));
                }
                Event::Row(row) => {
                    rows += 1;
                    declared = survey.see(&layouts.of(row), row).or(declared.take());
                }
                _ => {}
            }
            Ok(())
        });
        let system = options.crs.as_ref().or(declared.as_ref()).and_then(|it| Crs::parse(it).ok());
        survey.is_in_degrees = survey.is_in_degrees.or(system.map(|it| it.is_in_degrees()));
        Ok(survey)
    })
}

impl Survey {
    /// Returns the reference system that the row's geometry declares.
    fn see(&mut self, layout: &Layout, row: &Row<'_>) -> Option<String> {
        if layout.refusal.is_some() {
            return None;
        }
        let fields = layout.fields(row, &mut Systems::default()).ok();
        self.fits |= fields.is_some();
        if let Some(Whole { column, first: None }) = layout.mapping.whole {
            let mut parsed = read_geometry(&layout.schema, row, column).ok()?;
            self.has_geometries = true;
            parsed.geometry.positions_mut().for_each(|position| self.extend_to(*position));
            return parsed.crs;
        }
        if layout.mapping.is_in_degrees && !layout.mapping.is_large {
            self.is_in_degrees = Some(true);
        }
        let draft = fields?.draft;
        self.extend_to([draft.get(Field::X)?, draft.get(Field::Y)?]);
        None
    }

    fn extend_to(&mut self, [x, y]: Position) {
        let [west, south, east, north] = self.bounds.unwrap_or([x, y, x, y]);
        self.bounds = Some([west.min(x), south.min(y), east.max(x), north.max(y)]);
    }
}
