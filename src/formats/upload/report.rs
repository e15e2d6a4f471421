//! The account of what became of a file.

use std::collections::BTreeMap;

use serde::Serialize;
use utoipa::ToSchema;

use super::columns::{self, Mapping};
use super::source::Headers;
use crate::instance::Schema;

const MAX_NOTES: usize = 20;
const MAX_REPORTED_COLUMNS: usize = 1000;

/// What became of a file.
#[derive(Debug, Default, Serialize, ToSchema)]
#[schema(as = UploadReport)]
pub struct Report {
    /// How many rows were written.
    pub written: usize,
    /// The header that served as each field.
    pub columns: BTreeMap<&'static str, String>,
    /// The headers that served as none.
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

    /// Records what each header served as.
    pub(super) fn account_for(&mut self, schema: &Schema, headers: &Headers, mapping: &Mapping) {
        let name = |at: usize| headers.names[at].trim();
        let id = mapping.id.or(mapping.own_id).map(|at| ("id", at));
        let fields = mapping.readings.iter().map(|it| (it.field.name(), it.column));
        let mut served: Vec<_> = id.into_iter().chain(fields).collect();
        if let Some(whole) = mapping.whole {
            served.extend(columns::located(schema).iter().map(|it| (it.name(), whole.column)));
        }
        for (field, at) in served {
            self.columns.entry(field).or_insert_with(|| name(at).into());
        }
        mapping.notes.iter().for_each(|note| self.note(note));

        let own = [mapping.id, headers.geometry, headers.own_id].into_iter().flatten();
        let used: Vec<_> = mapping.columns().chain(own).collect();
        for at in (0..headers.names.len()).filter(|at| !used.contains(at)) {
            // `location` served if `location.lat` did.
            let holds = |&part: &usize| {
                name(part).strip_prefix(name(at)).is_some_and(|it| it.starts_with('.'))
            };
            let ignored = &mut self.ignored_columns;
            if ignored.len() < MAX_REPORTED_COLUMNS
                && !used.iter().any(holds)
                && ignored.iter().all(|known| known != name(at))
            {
                ignored.push(name(at).into());
            }
        }
    }
}
