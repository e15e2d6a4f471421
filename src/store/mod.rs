//! Durable storage: a log of writes for each instance, and checkpoints that replace it.
//!
//! A store keeps opaque *parts*, and for each instance an [`Extent`] that says which of them
//! count. Long entries are staged part by part in short transactions, and one last step makes
//! them count, so that no instance holds the database for long.

mod entry;
#[cfg(test)]
pub mod faulty;
mod memory;
pub mod postgres;
mod record;
mod replay;
mod sql;
mod sqlite;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use entry::Entry;
pub use memory::MemoryStore;
pub use replay::{Stored, read};
pub use sqlite::SqliteStore;

use crate::error::{Code, Error, Result};

/// The version of the tables and of the records in them.
const FORMAT_VERSION: i32 = 2;

/// Names one life of an instance.
#[derive(Debug, PartialEq, Eq)]
pub struct Key {
    pub name: String,
    pub uid: String,
    /// The [`Store::tenure`] under which it was loaded or created.
    pub tenure: u64,
}

/// An instance is checkpoint `base`, then the log entries `base + 1` to `head`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Extent {
    pub uid: String,
    pub base: u64,
    pub head: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    // Stored rows hold these numbers.
    Checkpoint = 0,
    Log = 1,
}

#[derive(Debug)]
pub enum Step {
    /// Stores a part that does not count yet.
    Stage { kind: Kind, sequence: u64, index: u32, body: Vec<u8> },
    /// Makes checkpoint 0 an instance. Fails if the name is taken.
    Create,
    /// Makes a log entry count. Fails unless it follows the head.
    Append { sequence: u64 },
    /// Makes a checkpoint the base. Fails unless it is later than the base.
    Rebase { sequence: u64 },
    /// Drops the staged log parts past the head, which a failed write may have left.
    Abandon,
    /// Ends the instance, leaving its parts to [`Store::sweep`].
    Delete,
}

#[derive(Debug)]
pub struct Action {
    pub key: Arc<Key>,
    pub step: Step,
}

pub type Visit<'a> = &'a mut (dyn FnMut(&[u8]) -> Result<()> + Send);

/// Every method blocks, and may be called from many threads.
pub trait Store: Send + Sync {
    /// The names of all instances.
    fn names(&self) -> Result<Vec<String>>;

    /// Takes all steps or none, and returns once they would survive a power cut. After an error
    /// nothing has changed, unless its code is [`Code::OutcomeUnknown`].
    fn commit(&self, actions: &[Action]) -> Result<()>;

    /// Visits the parts that count, in order and as of one moment.
    fn load(&self, name: &str, visit: Visit<'_>) -> Result<Option<Extent>>;

    /// Frees the parts that can never count again, among them those of the checkpoint `attempted`
    /// unless it became the base.
    fn sweep(&self, key: &Key, attempted: u64) -> Result<()>;

    /// Differs each time that this process takes a name over. Only actions whose key has the
    /// current one count, so work that was begun before a handover cannot land after it.
    fn tenure(&self, _name: &str) -> u64 {
        0
    }

    /// Whether this process may answer for a name. Only a shared store says no.
    fn holds(&self, _name: &str) -> bool {
        true
    }
}

/// A step's condition failed, so the stored instance is not the one in memory.
fn out_of_step(key: &Key) -> Error {
    Code::StorageUnavailable
        .because(format!("instance {} changed in storage; nothing was written, retry", key.name))
}

fn from_a_newer_release(what: &str, version: i32) -> Error {
    Code::StorageDamaged.because(format!(
        "{what} has format version {version}, and this release reads up to version {FORMAT_VERSION}; run \
         the newer coverd that wrote it"
    ))
}
