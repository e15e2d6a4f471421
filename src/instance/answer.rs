//! What comes of a write.

use serde::Serialize;
use utoipa::ToSchema;

use super::Summary;
use super::anywhere::PlacedRange;
use super::engine::Touch;
use super::links::Link;
use super::rows::Ids;
use crate::core::Changes;

/// An answer lists at most this many changed ids.
pub const MAX_REPORTED_CHANGES: usize = 1000;

/// The summary after a write, and the net change of the solution.
#[derive(Clone, Debug, PartialEq, Serialize, ToSchema)]
pub struct Answer {
    #[serde(flatten)]
    pub summary: Summary,
    /// The ids that entered the solution. Null with `bootstrap`, after a rebuild, and when more
    /// than 1,000 ids changed: read the solution again.
    #[schema(required, value_type = Option<Vec<String>>)]
    pub added: Option<Ids>,
    /// The ids that left the solution. Null whenever `added` is.
    #[schema(required, value_type = Option<Vec<String>>)]
    pub removed: Option<Ids>,
    /// Only with `candidates` `anywhere`: the added ranges in full. Null whenever `added` is.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Vec<PlacedRange>>)]
    pub placed: Option<Option<Vec<PlacedRange>>>,
    /// In a batch: how many deletions found no such id.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub missing: Option<usize>,
    /// After an upload that leaves most demands uncovered: the likely cause, for its notes.
    #[serde(skip)]
    pub diagnosis: Option<String>,
}

impl Answer {
    pub fn unchanged(summary: Summary) -> Self {
        let (added, removed) = (Some(Ids::default()), Some(Ids::default()));
        Self { summary, added, removed, placed: None, missing: None, diagnosis: None }
    }
}

/// What a write did: the answer for the client, and the difference for the log.
#[derive(Debug)]
pub struct Applied {
    pub answer: Answer,
    pub touches: Vec<Touch>,
    /// The changes of links, in order.
    pub links: Vec<Link>,
    /// Empty for the paper's engines, whose solutions are not stored.
    pub changes: Changes,
    /// By [`Side`]: the slots whose properties have changed.
    pub relabelled: [Vec<u32>; 2],
    /// Whether it gave the plane its reference system.
    pub sets_crs: bool,
}

impl Applied {
    /// Of a write that touched no item.
    pub(super) fn new(answer: Answer, changes: Changes) -> Self {
        let (touches, links, relabelled) = Default::default();
        Self { answer, touches, links, changes, relabelled, sets_crs: false }
    }
}
