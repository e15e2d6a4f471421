//! What a client can ask to change.

use std::sync::Arc;

use foldhash::HashSet;

use super::Patch;
use super::item::{Item, Side};
use super::links::LinkWrite;
use super::rows::Rows;
use crate::core::repair::Improvement;

/// Puts an item, or deletes one if there is none to put.
#[derive(Clone, Debug)]
pub struct Op {
    pub side: Side,
    pub id: String,
    pub item: Option<Item>,
    /// They replace those that the item had.
    pub properties: String,
}

impl Op {
    /// One without properties.
    pub fn new(side: Side, id: String, item: Option<Item>) -> Self {
        Self { side, id, item, properties: String::new() }
    }
}

/// Its items are valid for the instance's settings.
#[derive(Debug)]
pub enum Write {
    /// Fails if it deletes an absent id.
    Single(Op),
    /// Applied in order. Deleting an absent id does nothing, and is counted.
    Batch(Vec<Op>),
    /// Rows with distinct or empty ids. With `keep_only`, the side's other items are deleted,
    /// but for those with these ids, and their parts: `a#1` and `a#2` of `a`. `gaps` has, for each
    /// row of the file that was skipped, the number of `rows` before it. `crs` is the reference
    /// system that the file brings to a plane that had none when the file was read.
    Upload {
        side: Side,
        rows: Rows,
        gaps: Vec<u32>,
        keep_only: Option<Vec<String>>,
        crs: Option<Arc<str>>,
    },
    /// For a table.
    Links(LinkWrite),
    /// Makes no revision unless some of it still holds.
    Adopt(Improvement),
    /// Makes no revision unless [`Patch::is_write`].
    Configure(Patch),
}

impl Write {
    /// An upload of all these rows, which deletes nothing.
    #[cfg(test)]
    pub fn upload(side: Side, rows: Rows) -> Self {
        Self::Upload { side, rows, gaps: Vec::new(), keep_only: None, crs: None }
    }

    pub(super) fn ops(&self) -> &[Op] {
        match self {
            Self::Single(op) => std::slice::from_ref(op),
            Self::Batch(ops) | Self::Links(LinkWrite::Batch { ops, .. }) => ops,
            Self::Upload { .. } | Self::Links(_) | Self::Adopt(_) | Self::Configure(_) => &[],
        }
    }

    /// How many ops or rows it has, or more: a bound on how many items it can add.
    pub fn size(&self) -> usize {
        match self {
            Self::Upload { rows, .. } => rows.len(),
            Self::Links(LinkWrite::Upload(upload)) => {
                upload.ids.iter().map(|it| it.iter().len()).sum()
            }
            Self::Links(links) => self.ops().len() + 2 * links.len(),
            _ => self.ops().len(),
        }
    }

    /// How many links or vertices it can add, at most.
    pub fn detail_count(&self) -> usize {
        match self {
            Self::Upload { rows, .. } => rows.vertex_count(),
            Self::Links(links) => links.len(),
            _ => self.ops().iter().flat_map(|op| &op.item).map(Item::vertex_count).sum(),
        }
    }

    /// Gives the radius `new` to its disks of radius `old`. A write that was read before the
    /// default radius changed thus ends as if it had come first.
    pub fn resize_disks(&mut self, old: f64, new: f64) {
        let ops = match self {
            Self::Single(op) => std::slice::from_mut(op),
            Self::Batch(ops) => ops,
            Self::Upload { side: Side::Ranges, rows, .. } => {
                for row in 0..rows.len() {
                    if let Some(disk) = rows.item(row).resized(old, new) {
                        rows.set_item(row, &disk);
                    }
                }
                return;
            }
            Self::Upload { .. } | Self::Links(_) | Self::Adopt(_) | Self::Configure(_) => return,
        };
        for op in ops.iter_mut().filter(|op| op.side == Side::Ranges) {
            op.item = op.item.take().map(|disk| disk.resized(old, new).unwrap_or(disk));
        }
    }

    pub(super) fn touches_side(&self, wanted: Side) -> bool {
        matches!(self, Self::Upload { side, .. } if *side == wanted)
            || self.ops().iter().any(|op| op.side == wanted)
    }
}

/// The stored items that these ids stand for. A feature with several points is stored as `a#1`, `a#2`
/// and so on, and a row that could not be read does not say how many it has.
pub(super) fn spared_slots(stored: &Rows, ids: &[String]) -> Vec<u32> {
    fn whole(id: &str) -> &str {
        id.rsplit_once('#').filter(|(_, part)| part.parse::<u32>().is_ok()).map_or(id, |it| it.0)
    }
    if ids.is_empty() {
        return Vec::new();
    }
    let ids: HashSet<_> = ids.iter().map(String::as_str).collect();
    let is_spared = |id| ids.contains(id) || ids.contains(whole(id));
    stored.occupied().filter(|&slot| is_spared(stored.id(slot as usize))).collect()
}
