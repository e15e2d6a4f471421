//! What can be asked of a shard.

use std::sync::Arc;

use tokio::sync::oneshot;

use super::{Precondition, Published};
use crate::error::{Error, Result};
use crate::instance::links::LinkWrite;
use crate::instance::{Answer, Image, Instance, Settings, Write};
use crate::quota::Share;
use crate::store::Key;

pub(super) type Reply<T> = oneshot::Sender<Result<T>>;
pub(super) type Reader = Box<dyn FnOnce(Result<(&Instance, &Arc<Published>)>) + Send>;

pub struct Change {
    pub(super) write: Write,
    /// The default radius that its disks were read under, which may change while it waits.
    pub(super) default_radius: Option<f64>,
    /// The share of memory that it is counted under, which must last while it waits.
    _share: Option<Share>,
}

impl Change {
    /// A write that took nothing from the settings.
    pub fn new(write: Write) -> Self {
        Self { write, default_radius: None, _share: None }
    }

    /// A write whose items were read under these settings.
    pub fn parsed(write: Write, settings: &Settings, share: Option<Share>) -> Self {
        Self { write, default_radius: settings.radius, _share: share }
    }
}

/// How much of an instance a read looks at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    Item,
    Whole,
}

#[expect(clippy::large_enum_variant, reason = "a box would cost every write an allocation")]
pub(super) enum Task {
    /// Tells whether the instance is new, or was there already.
    Create {
        image: Box<Image>,
        precondition: Precondition,
        reply: Reply<(Arc<Published>, bool)>,
    },
    Delete {
        precondition: Precondition,
        reply: Reply<()>,
    },
    Resident(ResidentTask),
}

/// A task that needs the instance in memory.
#[expect(clippy::large_enum_variant, reason = "a box would cost every write an allocation")]
pub(super) enum ResidentTask {
    /// `key` names the instance whose settings the change was checked against.
    Change {
        key: Arc<Key>,
        change: Change,
        precondition: Precondition,
        reply: Reply<Arc<Answer>>,
    },
    Read {
        reach: Reach,
        reader: Reader,
    },
}

pub(super) struct Request {
    pub name: String,
    /// The name's tenure when the request was let in.
    pub tenure: u64,
    pub task: Task,
    /// Its place in the mailbox, held until the shard starts on it.
    pub _place: Share,
}

impl ResidentTask {
    /// Whether it is a write of so few ops that it usually takes a millisecond or two at most.
    pub fn is_small_write(&self) -> bool {
        let Self::Change { change: Change { write, .. }, .. } = self else { return false };
        let has_ops = matches!(
            write,
            Write::Single(_)
                | Write::Batch(_)
                | Write::Links(LinkWrite::Single(_) | LinkWrite::Batch { .. })
        );
        has_ops && write.size() <= 200 && write.detail_count() <= 20_000
    }
}

impl Task {
    pub fn refuse(self, error: Error) {
        match self {
            Self::Create { reply, .. } => _ = reply.send(Err(error)),
            Self::Delete { reply, .. } => _ = reply.send(Err(error)),
            Self::Resident(ResidentTask::Change { reply, .. }) => _ = reply.send(Err(error)),
            Self::Resident(ResidentTask::Read { reader, .. }) => reader(Err(error)),
        }
    }
}
