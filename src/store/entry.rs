//! Writes one log entry or checkpoint.

use std::sync::Arc;

use super::record::{self, Header, Record};
use super::{Action, FORMAT_VERSION, Key, Kind, Step, Store};
use crate::core::DemandTerms;
use crate::core::repair::Marks;
use crate::error::{Code, Result};
use crate::instance::links::Link;
use crate::instance::{Applied, Image, Instance, Rows, Schema, Settings, Side};

/// Staging a part of this size holds the database for a few milliseconds.
const PART_BYTES: usize = if cfg!(test) { 200 } else { 1 << 20 };
/// A point with more links takes several records, so that parts keep their size.
const LINKS_A_RECORD: usize = 4096;

/// Collects records, staging each part that fills up. A failure waits for [`Entry::finish`].
pub struct Entry {
    store: Arc<dyn Store>,
    key: Arc<Key>,
    kind: Kind,
    sequence: u64,
    index: u32,
    records: Vec<u8>,
    bytes: u64,
    /// What goes with the next part.
    actions: Vec<Action>,
    staging: Result<()>,
}

impl Entry {
    pub fn new(store: Arc<dyn Store>, key: Arc<Key>, kind: Kind, sequence: u64) -> Self {
        let (mut records, actions) = (Vec::new(), Vec::new());
        record::append(&Record::Version(FORMAT_VERSION), &mut records);
        Self { store, key, kind, sequence, index: 0, records, bytes: 0, actions, staging: Ok(()) }
    }

    /// Clears away first what an earlier attempt at this log entry may have staged.
    pub fn start_afresh(&mut self) {
        self.take_step(Step::Abandon);
    }

    pub fn settings(&mut self, settings: &Settings) {
        self.push(&Record::Settings(&serde_json::to_string(settings).expect("settings are JSON")));
    }

    pub fn revision(&mut self, revision: u64) {
        self.push(&Record::Revision(revision));
    }

    /// Records a write that `instance` has just applied.
    pub fn write(&mut self, instance: &Instance, applied: &Applied) {
        for touch in &applied.touches {
            let (side, slot) = (touch.side, touch.slot);
            if touch.present {
                self.put(&Schema::new(instance.settings(), side), instance.rows(side), slot);
            } else {
                self.push(&Record::Delete { side, slot });
            }
        }
        for (side, slots) in Side::BOTH.into_iter().zip(&applied.relabelled) {
            slots.iter().for_each(|&slot| self.properties(side, instance.rows(side), slot));
        }
        self.extend(instance.crs().filter(|_| applied.sets_crs).into_iter().map(Record::Crs));
        self.links(&applied.links);
        let changes = &applied.changes;
        self.extend(changes.removed.iter().map(|candidate| Record::Drop(candidate.0)));
        self.extend(changes.added.iter().map(|candidate| Record::Choose(candidate.0)));
        self.extend(changes.weights.iter().map(|(demand, new)| Record::Weigh(demand.0, *new)));
        self.extend(changes.cuts_removed.iter().copied().map(Record::Join));
        self.extend(changes.cuts_added.iter().copied().map(Record::Cut));
        self.extend(changes.rate.into_iter().map(Record::Rate));
        if instance.settings().places_sites()
            && applied.touches.iter().any(|it| it.side == Side::Ranges)
        {
            self.push(&Record::LastSite(instance.last_site()));
        }
        self.revision(instance.revision());
    }

    /// Records the replacement of one solution and certificate by another.
    pub fn replace_marks(&mut self, old: &Marks, new: &Marks) {
        self.extend(old.chosen.iter().map(|candidate| Record::Drop(candidate.0)));
        self.extend(old.weights.iter().map(|(demand, _)| Record::Weigh(demand.0, 0.0)));
        self.extend(old.cuts.iter().copied().map(Record::Join));
        self.extend(new.chosen.iter().map(|candidate| Record::Choose(candidate.0)));
        self.extend(new.weights.iter().map(|(demand, weight)| Record::Weigh(demand.0, *weight)));
        self.extend(new.cuts.iter().copied().map(Record::Cut));
        if new.rate != old.rate {
            self.push(&Record::Rate(new.rate));
        }
    }

    /// Records a whole instance.
    pub fn image(&mut self, image: &Image) {
        self.settings(&image.settings);
        self.extend(image.crs.as_deref().into_iter().map(Record::Crs));
        for (side, rows) in Side::BOTH.into_iter().zip(&image.rows) {
            let schema = Schema::new(&image.settings, side);
            rows.occupied().for_each(|slot| self.put(&schema, rows, slot));
            let labelled = rows.occupied().filter(|&it| !rows.properties(it as usize).is_empty());
            labelled.for_each(|slot| self.properties(side, rows, slot));
        }
        for point in image.rows[Side::Points as usize].occupied() {
            self.links(&Vec::from_iter(image.links.of_point(point)));
        }
        self.replace_marks(&Marks::default(), &image.marks);
        if image.last_site > 0 {
            self.push(&Record::LastSite(image.last_site));
        }
        self.revision(image.revision);
    }

    /// The actions whose commit makes the entry count, and how many bytes it has in all.
    pub fn finish(mut self) -> Result<(Vec<Action>, u64)> {
        self.close_part(true);
        let sequence = self.sequence;
        self.take_step(match (self.kind, sequence) {
            (Kind::Log, _) => Step::Append { sequence },
            (Kind::Checkpoint, 0) => Step::Create,
            (Kind::Checkpoint, _) => Step::Rebase { sequence },
        });
        self.staging.map(|()| (self.actions, self.bytes))
    }

    /// Commits the entry by itself, and returns how many bytes it has.
    pub fn commit(self) -> Result<u64> {
        let store = self.store.clone();
        let (actions, bytes) = self.finish()?;
        store.commit(&actions).map(|()| bytes)
    }

    fn put(&mut self, schema: &Schema, rows: &Rows, slot: u32) {
        let (id, item) = (rows.id(slot as usize), rows.item(slot as usize));
        self.push(&Record::put(schema.side, slot, id, &item, schema.figure().len()));
        if item.demand_terms != DemandTerms::default() {
            let DemandTerms { weight, need, .. } = item.demand_terms;
            self.push(&Record::DemandTerms { slot, weight, need });
        }
        if let Some(outline) = item.polygon.as_ref().map(|polygon| polygon.outline()) {
            let parts = outline.parts().map(|rings| rings.into_iter().map(Into::into).collect());
            self.push(&Record::Polygon {
                slot,
                parts: parts.collect(),
                is_multi: outline.is_multi,
            });
        }
    }

    fn links(&mut self, links: &[Link]) {
        for run in links.chunk_by(Link::precedes_in_run).flat_map(|it| it.chunks(LINKS_A_RECORD)) {
            let ranges = run.iter().map(|link| (link.range, link.distance.stored())).collect();
            self.push(&Record::Links { point: run[0].point, ranges });
        }
    }

    fn properties(&mut self, side: Side, rows: &Rows, slot: u32) {
        self.push(&Record::Properties { side, slot, json: rows.properties(slot as usize) });
    }

    fn extend<'a>(&mut self, records: impl Iterator<Item = Record<'a>>) {
        records.for_each(|record| self.push(&record));
    }

    fn push(&mut self, record: &Record<'_>) {
        if self.staging.is_err() {
            return;
        }
        record::append(record, &mut self.records);
        if self.records.len() >= PART_BYTES {
            self.close_part(false);
            self.staging = self.store.commit(&std::mem::take(&mut self.actions)).map_err(|error| {
                // A staged part counts for nothing, so the write's outcome is known even so.
                match error.code {
                    Code::OutcomeUnknown => Code::StorageUnavailable
                        .because("storage failed; nothing was written, retry"),
                    _ => error,
                }
            });
        }
    }

    fn close_part(&mut self, last: bool) {
        let (kind, sequence, index) = (self.kind, self.sequence, self.index);
        let body = record::seal(&Header { sequence, index, last }, &self.records);
        self.bytes += weight_of(&body);
        self.take_step(Step::Stage { kind, sequence, index, body });
        self.records.clear();
        self.index += 1;
    }

    fn take_step(&mut self, step: Step) {
        self.actions.push(Action { key: self.key.clone(), step });
    }
}

/// Roughly the space that a part takes, with its row and its index entry.
pub(super) fn weight_of(body: &[u8]) -> u64 {
    body.len() as u64 + 100
}
