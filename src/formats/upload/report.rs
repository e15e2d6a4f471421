//! The account of what became of a file.

use std::collections::BTreeMap;

use serde::Serialize;
use utoipa::ToSchema;

use super::columns::{self, Mapping};
use super::kept::Kept;
use super::source::Headers;
use crate::instance::Schema;

const MAX_NOTES: usize = 20;
const MAX_REPORTED_ROWS: usize = 100;
const MAX_REPORTED_COLUMNS: usize = 1000;

/// What became of a file.
#[derive(Debug, Default, Serialize, ToSchema)]
#[schema(as = UploadReport)]
pub struct Report {
    /// How many rows were written.
    pub written: usize,
    /// The header that served as each field.
    pub columns: BTreeMap<&'static str, String>,
    /// The headers whose cells became properties.
    pub kept_columns: Vec<String>,
    /// The headers that served as neither.
    pub ignored_columns: Vec<String>,
    /// How many bad rows `skip_invalid` passed over.
    pub skipped: usize,
    /// The first 100 of them.
    pub skipped_rows: Vec<SkippedRow>,
    /// Whatever else was assumed or passed over, such as a title above the header.
    pub notes: Vec<String>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct SkippedRow {
    pub line: usize,
    pub detail: String,
}

impl Report {
    pub(super) fn note(&mut self, note: &str) {
        if self.notes.len() < MAX_NOTES && self.notes.iter().all(|known| known != note) {
            self.notes.push(note.into());
        }
    }

    pub(super) fn skip(&mut self, line: usize, detail: String) {
        self.skipped += 1;
        if self.skipped_rows.len() < MAX_REPORTED_ROWS {
            self.skipped_rows.push(SkippedRow { line, detail });
        }
    }

    /// Records a header that served as nothing.
    pub(super) fn ignore(&mut self, header: &str) {
        let ignored = &mut self.ignored_columns;
        if ignored.len() < MAX_REPORTED_COLUMNS && ignored.iter().all(|known| known != header) {
            ignored.push(header.into());
        }
    }

    /// Records what each header served as.
    pub(super) fn account_for(
        &mut self,
        schema: &Schema,
        headers: &Headers,
        mapping: &Mapping,
        kept: &Kept,
    ) {
        let name = |at: usize| headers.names[at].trim();
        let id = mapping.id.or(mapping.own_id).map(|at| ("id", at));
        let fields = mapping.readings.iter().map(|it| (it.field.name(), it.column));
        let mut served: Vec<_> = id.into_iter().chain(fields).collect();
        if let Some(whole) = mapping.whole {
            served.extend(columns::located(schema).iter().map(|it| (it.name(), whole.column)));
            served.extend(schema.has_polygon().then_some(("geometry", whole.column)));
        }
        for (field, at) in served {
            self.columns.entry(field).or_insert_with(|| name(at).into());
        }
        mapping.notes.iter().for_each(|note| self.note(note));

        let spare = mapping.spare_columns(headers);
        for at in 0..headers.names.len().min(2 * MAX_REPORTED_COLUMNS) {
            let list = match kept.has(at) {
                true => &mut self.kept_columns,
                false if spare.binary_search(&at).is_ok() => &mut self.ignored_columns,
                false => continue,
            };
            if list.len() < MAX_REPORTED_COLUMNS && list.iter().all(|known| known != name(at)) {
                list.push(name(at).into());
            }
        }
    }
}
