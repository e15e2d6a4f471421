//! Writes that name links. A link that is put creates an end that is absent.

use foldhash::{HashMap, HashSet};

use super::{Distance, Link, Links};
use crate::error::{Code, Result, quoted};
use crate::instance::table::Table;
use crate::instance::{Ids, Item, Op, Settings, Side, Touch};

/// Puts a link, or deletes one if there is no distance to put.
#[derive(Clone, Debug)]
pub struct LinkOp {
    /// By [`Side`].
    pub ids: [String; 2],
    pub distance: Option<Distance>,
}

/// The links of a file.
#[derive(Debug, Default)]
pub struct LinkUpload {
    /// By [`Side`]: the distinct ids of their ends.
    pub ids: [Ids; 2],
    /// Between positions in `ids`, with no pair twice.
    pub links: Vec<Link>,
    /// If it is there, all other links are deleted, but for those between these ids.
    pub keep_only: Option<Vec<[String; 2]>>,
}

#[derive(Debug)]
pub enum LinkWrite {
    /// Fails if it deletes an absent link.
    Single(LinkOp),
    /// A batch that has links among its ops. Each comes with the number of `ops` before it.
    Batch {
        ops: Vec<Op>,
        links: Vec<(usize, LinkOp)>,
    },
    Upload(LinkUpload),
}

impl LinkOp {
    /// The slots of its ends, if both are there.
    pub(in crate::instance) fn slots(&self, tables: &[Table; 2]) -> Option<(u32, u32)> {
        slots(tables, &self.ids)
    }

    pub(in crate::instance) fn is_stored(&self, tables: &[Table; 2], links: &Links) -> bool {
        self.slots(tables)
            .is_some_and(|(point, range)| links.rows().distance(point, range).is_link())
    }

    pub(in crate::instance) fn check_stored(
        &self,
        tables: &[Table; 2],
        links: &Links,
    ) -> Result<()> {
        if self.is_stored(tables, links) {
            return Ok(());
        }
        let [point, range] = self.ids.each_ref().map(|id| quoted(id));
        Err(Code::ItemNotFound
            .because(format!("there is no link from point {point} to range {range}")))
    }
}

fn slots(tables: &[Table; 2], [point, range]: &[String; 2]) -> Option<(u32, u32)> {
    tables[Side::Points as usize].find(point).zip(tables[Side::Ranges as usize].find(range))
}

impl LinkUpload {
    /// Makes its points the ranges, and its ranges the points.
    pub fn transpose(&mut self) {
        self.ids.reverse();
        self.keep_only.iter_mut().flatten().for_each(|ids| ids.reverse());
        self.links.iter_mut().for_each(|it| (it.point, it.range) = (it.range, it.point));
    }

    /// Writes to the tables and the links, and returns the ends that are new.
    pub(in crate::instance) fn stage(
        self,
        settings: &Settings,
        tables: &mut [Table; 2],
        stored: &mut Links,
    ) -> Vec<Touch> {
        let Self { ids, mut links, keep_only } = self;
        let mut touches = Vec::new();
        let [points, ranges] = Side::BOTH.map(|side| {
            let table = &mut tables[side as usize];
            let slot_of = |id| {
                table.find(id).unwrap_or_else(|| {
                    let slot = table.insert(id, &Item::nowhere());
                    touches.push(Touch { side, slot, present: true });
                    slot
                })
            };
            Vec::from_iter(ids[side as usize].iter().map(slot_of))
        });
        for link in &mut links {
            (link.point, link.range) = (points[link.point as usize], ranges[link.range as usize]);
        }
        links.sort_unstable_by_key(Link::key);
        if let Some(spared) = keep_only {
            let spared = HashSet::from_iter(spared.iter().filter_map(|ids| slots(tables, ids)));
            let mut given = links.iter().map(Link::key).peekable();
            let is_lacking = |link: &Link| {
                while given.next_if(|&key| key < link.key()).is_some() {}
                given.peek() != Some(&link.key()) && !spared.contains(&(link.point, link.range))
            };
            let lacking = stored.rows().iter().filter(is_lacking);
            let doomed =
                Vec::from_iter(lacking.map(|it| Link { distance: Distance::NO_LINK, ..it }));
            links.extend(doomed);
        }
        stored.set(settings, links.into());
        touches
    }

    fn link_count_after(&self, tables: &[Table; 2], stored: &Links) -> usize {
        let given = self.links.iter().filter(|link| link.distance.is_link()).count();
        if let Some(spared) = &self.keep_only {
            return given + spared.len().min(stored.rows().len());
        }
        let [points, ranges] = [0, 1]
            .map(|side| Vec::from_iter(self.ids[side].iter().map(|id| tables[side].find(id))));
        let is_stored = |link: &&Link| {
            let ends = points[link.point as usize].zip(ranges[link.range as usize]);
            ends.is_some_and(|(point, range)| stored.rows().distance(point, range).is_link())
        };
        stored.rows().len() + given - self.links.iter().filter(is_stored).count()
    }
}

impl LinkWrite {
    /// How many links it names.
    pub fn len(&self) -> usize {
        match self {
            Self::Upload(upload) => upload.links.len(),
            _ => self.link_ops().count(),
        }
    }

    pub(in crate::instance) fn check(
        &self,
        settings: &Settings,
        tables: &[Table; 2],
        stored: &Links,
    ) -> Result<()> {
        settings.require_table()?;
        // The instance may have got its radius since the write was read.
        let is_unstated = match self {
            Self::Single(op) if op.distance.is_none() => return op.check_stored(tables, stored),
            _ if settings.radius.is_none() => false,
            Self::Upload(it) => it.links.iter().any(|link| link.distance == Distance::UNSTATED),
            _ => self.link_ops().any(|op| op.distance == Some(Distance::UNSTATED)),
        };
        if is_unstated {
            Distance::left_out(settings.radius).map_err(|it| Code::InvalidItem.because(it))?;
        }
        Ok(())
    }

    /// How many ends it creates, at most, beside the items that its ops put.
    pub(in crate::instance) fn new_ends(&self, tables: &[Table; 2]) -> usize {
        let ops = if let Self::Batch { ops, .. } = self { &ops[..] } else { &[] };
        let is_put: HashMap<_, _> =
            ops.iter().map(|op| ((op.side, op.id.as_str()), op.item.is_some())).collect();
        let new_ends = |side: Side| {
            let is_new = |id: &&str| match is_put.get(&(side, *id)) {
                Some(is_put) => !is_put,
                None => tables[side as usize].find(id).is_none(),
            };
            if let Self::Upload(upload) = self {
                return upload.ids[side as usize].iter().filter(is_new).count();
            }
            let puts = self.link_ops().filter(|op| op.distance.is_some());
            HashSet::from_iter(puts.map(|op| op.ids[side as usize].as_str()).filter(is_new)).len()
        };
        Side::BOTH.into_iter().map(new_ends).sum()
    }

    /// How many links there would be after it, at most.
    pub(in crate::instance) fn link_count_after(
        &self,
        tables: &[Table; 2],
        stored: &Links,
    ) -> usize {
        if let Self::Upload(upload) = self {
            return upload.link_count_after(tables, stored);
        }
        let last_ops: HashMap<_, _> = self.link_ops().map(|op| (&op.ids, op)).collect();
        last_ops.into_values().fold(stored.rows().len(), |count, op| {
            let is_put = op.distance.is_some_and(Distance::is_link);
            count + usize::from(is_put) - usize::from(op.is_stored(tables, stored))
        })
    }

    fn link_ops(&self) -> impl Iterator<Item = &LinkOp> {
        let (single, batch) = match self {
            Self::Single(op) => (Some(op), &[][..]),
            Self::Batch { links, .. } => (None, &links[..]),
            Self::Upload(_) => (None, &[][..]),
        };
        single.into_iter().chain(batch.iter().map(|(_, op)| op))
    }
}
