//! Folds a checkpoint and the log after it into an image. No engine runs, so what a release
//! stored does not depend on how that release searched.

use std::collections::BTreeSet;

use super::entry::weight_of;
use super::record::{self, Header, Record};
use super::{Extent, FORMAT_VERSION, Store};
use crate::core::geometry::polygon::Outline;
use crate::core::{CandidateHandle, DemandHandle, DemandTerms};
use crate::error::{Code, Result};
use crate::instance::links::{Distance, Link};
use crate::instance::{Image, Item, Settings, Side, polygon};

/// An instance as the store has it.
pub struct Stored {
    pub extent: Extent,
    pub image: Image,
    /// The space that its parts take.
    pub bytes: u64,
}

pub fn read(store: &dyn Store, name: &str) -> Result<Option<Stored>> {
    let damaged = |what: &str| {
        Code::StorageDamaged.because(format!(
            "the stored instance {name} is damaged ({what}); restore the database from a backup"
        ))
    };
    let mut replay = Replay::default();
    let Some(extent) = store.load(name, &mut |body| replay.take_part(body).map_err(damaged))?
    else {
        return Ok(None);
    };
    let bytes = replay.bytes;
    let image = replay.finish(&extent).map_err(damaged)?;
    Ok(Some(Stored { extent, image, bytes }))
}

const MISSING_PART: &str = "a part of it is missing";
/// The checksum was good, and in a shared database a newer node may be at work.
const UNKNOWN_RECORD: &str = "a record makes no sense, unless a newer coverd wrote it";

#[derive(Default)]
struct Replay {
    base: Option<u64>,
    /// The sequence number and index of the part that must come next.
    next: (u64, u32),
    bytes: u64,
    image: Option<Image>,
    chosen: Vec<bool>,
    weights: Vec<f64>,
    /// As bits, since doubles have no `Ord`.
    cuts: BTreeSet<u64>,
}

impl Replay {
    fn take_part(&mut self, body: &[u8]) -> Result<(), &'static str> {
        let (Header { sequence, index, last }, mut records) =
            record::unseal(body).ok_or("a checksum does not match")?;
        if self.base.is_none() {
            (self.base, self.next) = (Some(sequence), (sequence, 0));
        }
        if (sequence, index) != self.next {
            return Err(MISSING_PART);
        }
        self.next = if last { (sequence + 1, 0) } else { (sequence, index + 1) };
        self.bytes += weight_of(body);
        while !records.is_empty() {
            let record;
            (record, records) = postcard::take_from_bytes(records).map_err(|_| UNKNOWN_RECORD)?;
            self.take_record(record).ok_or(UNKNOWN_RECORD)?;
        }
        Ok(())
    }

    fn take_record(&mut self, record: Record<'_>) -> Option<()> {
        match record {
            Record::Settings(json) => {
                let settings: Settings = serde_json::from_str(json).ok()?;
                self.image.get_or_insert_with(|| Image::empty(settings)).settings = settings;
            }
            Record::Revision(revision) => self.image.as_mut()?.revision = revision,
            Record::Put { side, slot, id, figure, terms } => {
                let rows = &mut self.image.as_mut()?.rows[side as usize];
                rows.set(slot as usize, id, &figure.into_item(terms));
            }
            Record::Delete { side, slot } => {
                let rows = &mut self.image.as_mut()?.rows[side as usize];
                rows.has_id(slot as usize).then(|| rows.vacate(slot as usize))?;
            }
            Record::Choose(slot) => set(&mut self.chosen, slot, true),
            Record::Drop(slot) => set(&mut self.chosen, slot, false),
            Record::Weigh(slot, weight) => set(&mut self.weights, slot, weight),
            Record::Cut(at) => _ = self.cuts.insert(at.to_bits()),
            Record::Join(at) => _ = self.cuts.remove(&at.to_bits()),
            Record::Version(version) => (version <= FORMAT_VERSION).then_some(())?,
            Record::DemandTerms { slot, weight, need } => {
                let (image, slot) = (self.image.as_mut()?, slot as usize);
                let rows = &mut image.rows[image.settings.demand_side() as usize];
                let item = rows.has_id(slot).then(|| rows.item(slot))?;
                rows.set_item(slot, &Item { demand_terms: DemandTerms::new(weight, need), ..item });
            }
            Record::LastSite(number) => self.image.as_mut()?.last_site = number,
            Record::Rate(rate) => self.image.as_mut()?.marks.rate = rate,
            Record::Properties { side, slot, json } => {
                let rows = &mut self.image.as_mut()?.rows[side as usize];
                rows.has_id(slot as usize).then(|| rows.set_properties(slot as usize, json))?;
            }
            Record::Crs(name) => self.image.as_mut()?.crs = Some(name.into()),
            Record::Polygon { slot, parts, is_multi } => {
                let (image, slot) = (self.image.as_mut()?, slot as usize);
                let polygon =
                    polygon::in_space(image.settings.space, Outline::new(&parts, is_multi))?;
                let rows = &mut image.rows[Side::Ranges as usize];
                let item = rows.has_id(slot).then(|| rows.item(slot))?;
                rows.set_item(slot, &Item { polygon: Some(polygon), ..item });
            }
            Record::Links { point, ranges } => {
                let link = |(range, it)| Link { point, range, distance: Distance::from_stored(it) };
                let run = Vec::from_iter(ranges.into_iter().map(link));
                self.image.as_mut()?.links.set_run(&run, |_, _| {});
            }
        }
        Some(())
    }

    fn finish(self, extent: &Extent) -> Result<Image, &'static str> {
        let whole = self.base == Some(extent.base) && self.next == (extent.head + 1, 0);
        let mut image = self.image.filter(|_| whole).ok_or(MISSING_PART)?;
        let candidates = image.rows[image.settings.candidate_side() as usize].occupied();
        let chosen = candidates.filter(|&slot| self.chosen.get(slot as usize) == Some(&true));
        image.marks.chosen = chosen.map(CandidateHandle).collect();
        let demands = image.rows[image.settings.demand_side() as usize].occupied();
        image.marks.weights = demands
            .filter_map(|slot| Some((DemandHandle(slot), *self.weights.get(slot as usize)?)))
            .filter(|&(_, weight)| weight > 0.0)
            .collect();
        image.marks.cuts = self.cuts.into_iter().map(f64::from_bits).collect();
        image.marks.cuts.sort_unstable_by(f64::total_cmp);
        Ok(image)
    }
}

fn set<T: Clone + Default>(values: &mut Vec<T>, slot: u32, value: T) {
    if values.len() <= slot as usize {
        values.resize(slot as usize + 1, T::default());
    }
    values[slot as usize] = value;
}
