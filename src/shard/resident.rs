//! An instance in memory, with the writes that it has applied and not yet committed.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::checkpoint::Footprint;
use super::request::{Change, Reach, Reader, Reply, ResidentTask, Task};
use super::{Context, Precondition, Published};
use crate::error::{Code, Error, Result};
use crate::instance::links::LinkWrite;
use crate::instance::settings::Engine;
use crate::instance::{Answer, Image, Instance, Write, properties};
use crate::quota::Share;
use crate::store::{self, Action, Entry, Key, Kind, Stored};

/// Work on fewer slots than this ends within a few milliseconds, whatever it is.
const SMALL_INSTANCE: usize = 5000;
const FEW_PROPERTY_BYTES: usize = 4 << 20;
/// So many links or vertices take about as much work as an item.
const DETAILS_AN_ITEM: usize = 20;
/// A write of no more ops than this is taken to add an item with each, while there is room.
const ROUGHLY_COUNTED: usize = 1000;
const SLOW_WRITE: Duration = Duration::from_millis(10);

pub struct Resident {
    context: Arc<Context>,
    pub published: Arc<Published>,
    instance: Instance,
    items: Share,
    property_bytes: Share,
    /// Its links, or its vertices.
    details: Share,
    footprint: Footprint,
    /// The sequence number of the last committed log entry.
    head: u64,
    /// Whether no log entry has been committed since the load.
    fresh: bool,
    /// Whether the last write was slow, so that the next may well be.
    sluggish: bool,
    /// Until then, changes get this error without being tried.
    pub pause: Option<(Instant, Error)>,
    /// Set once memory holds something that the store does not, and never will.
    spoiled: Option<Error>,
    group: Group,
}

/// Where a change's result goes, and that result.
type Verdict = (Reply<Arc<Answer>>, Result<Arc<Answer>>);

/// What waits for the next commit. Refusals and reads wait too: they may reflect its writes.
#[derive(Default)]
struct Group {
    entry: Option<Entry>,
    /// The size of the entry, once it is on its way to the store.
    sealed_bytes: Option<u64>,
    revisions: Vec<Arc<Answer>>,
    replies: Vec<Verdict>,
    readers: Vec<Reader>,
}

impl Resident {
    pub fn create(context: &Arc<Context>, key: Arc<Key>, image: Image) -> Result<Self> {
        let mut items = context.items.take(image.rows.iter().map(|rows| rows.len()).sum())?;
        let property_bytes = image.rows.iter().map(|rows| rows.property_bytes()).sum();
        let _reserved = context.property_bytes.take(property_bytes)?;
        let _details = context.details(image.settings.shape).take(image.detail_count())?;
        let (instance, _) = Instance::restore(image);
        items.resize(instance.item_count())?;
        let mut entry = Entry::new(context.store.clone(), key.clone(), Kind::Checkpoint, 0);
        entry.image(&instance.image());
        let bytes = entry.commit()?;
        let published = Arc::new(Published::new(key, instance.status()));
        Ok(Self::new(context, published, instance, items, 0, bytes))
    }

    /// Reads an instance from the store. Its followers keep `previous` if it is the same one.
    pub fn load(
        context: &Arc<Context>,
        name: &str,
        tenure: u64,
        previous: Option<Arc<Published>>,
    ) -> Result<Option<Self>> {
        let Some(Stored { extent, image, bytes }) = store::read(&*context.store, name)? else {
            return Ok(None);
        };
        let stored_marks = image.marks.clone();
        let (instance, exact) = Instance::restore(image);
        let published = previous.filter(|old| old.key.uid == extent.uid).unwrap_or_else(|| {
            let key = Arc::new(Key { name: name.into(), uid: extent.uid, tenure });
            Arc::new(Published::new(key, instance.status()))
        });
        let items = context.items.take_anyway(instance.item_count());
        let mut resident = Self::new(context, published, instance, items, extent.head, bytes);
        if !exact {
            let applied = resident.instance.announce_rebuild();
            let (entry, instance) = resident.entry();
            entry.replace_marks(&stored_marks, &instance.marks());
            entry.write(instance, &applied);
            resident.group.revisions.push(Arc::new(applied.answer));
            resident.commit();
        }
        if let Some(error) = resident.spoiled {
            return Err(error);
        }
        resident.published.publish(resident.instance.status(), Vec::new());
        Ok(Some(resident))
    }

    fn new(
        context: &Arc<Context>,
        published: Arc<Published>,
        instance: Instance,
        items: Share,
        head: u64,
        stored_bytes: u64,
    ) -> Self {
        Self {
            context: context.clone(),
            published,
            details: context
                .details(instance.settings().shape)
                .take_anyway(instance.detail_count()),
            property_bytes: context.property_bytes.take_anyway(instance.property_bytes()),
            instance,
            items,
            footprint: Footprint::new(stored_bytes),
            head,
            fresh: true,
            sluggish: false,
            pause: None,
            spoiled: None,
            group: Group::default(),
        }
    }

    pub fn has_uncommitted(&self) -> bool {
        self.group.entry.is_some()
    }

    pub fn spoiled(&self) -> Option<&Error> {
        self.spoiled.as_ref()
    }

    /// Whether a task could hold up the shard's other instances.
    pub fn finds_long(&self, task: &ResidentTask) -> bool {
        let large = self.is_large();
        // The paper's engines have only amortized bounds: any write may be the one that rebuilds.
        let erratic = large && self.instance.settings().engine != Engine::Repair;
        match task {
            ResidentTask::Read { reach: Reach::Item, .. } => erratic,
            ResidentTask::Read { reach: Reach::Whole, .. } => large,
            ResidentTask::Change {
                change: Change { write: Write::Configure(patch), .. }, ..
            } => patch.is_write(),
            ResidentTask::Change { .. } => erratic || self.sluggish || !task.is_small_write(),
        }
    }

    pub fn perform(&mut self, task: ResidentTask) {
        match task {
            _ if self.spoiled.is_some() => Task::Resident(task).refuse(reloading()),
            ResidentTask::Read { reader, .. } if self.has_uncommitted() => {
                self.group.readers.push(reader);
            }
            ResidentTask::Read { reader, .. } => self.read(reader),
            ResidentTask::Change { key, change, precondition, reply } => {
                match self.guard(|resident| resident.change(&key.uid, change, &precondition)) {
                    Some(result) if self.has_uncommitted() => {
                        self.group.replies.push((reply, result));
                    }
                    Some(result) => _ = reply.send(result),
                    None => _ = reply.send(Err(Error::fault())),
                }
            }
        }
    }

    /// The actions that commit the group. [`Resident::settle`] must hear what became of them.
    pub fn seal(&mut self) -> Vec<Action> {
        match self.group.entry.take().map(Entry::finish) {
            Some(Ok((actions, bytes))) => {
                self.group.sealed_bytes = Some(bytes);
                actions
            }
            Some(Err(error)) => {
                self.spoil(error);
                Vec::new()
            }
            None => Vec::new(),
        }
    }

    /// Publishes and answers the group, or refuses all of it.
    pub fn settle(&mut self, outcome: &Result<()>) {
        let Some(bytes) = self.group.sealed_bytes else { return };
        if let Err(error) = outcome {
            return self.spoil(error.clone());
        }
        let group = std::mem::take(&mut self.group);
        (self.head, self.fresh) = (self.head + 1, false);
        self.footprint.grow(bytes);
        self.published.publish(self.instance.status(), group.revisions);
        for (reply, result) in group.replies {
            _ = reply.send(result);
        }
        group.readers.into_iter().for_each(|reader| self.read(reader));
    }

    /// Commits the group by itself.
    pub fn commit(&mut self) {
        let actions = self.seal();
        self.settle(&self.context.commit(&actions));
    }

    /// A load that has committed nothing may share its head with an earlier load's checkpoint,
    /// still being written. Waiting for a commit gives each checkpoint a sequence number of its own.
    pub fn wants_checkpoint(&self) -> bool {
        !self.fresh && self.spoiled.is_none() && self.footprint.is_due(&self.instance, self.head)
    }

    pub fn is_large(&self) -> bool {
        self.instance.slot_count() + self.instance.detail_count() / DETAILS_AN_ITEM > SMALL_INSTANCE
            || self.instance.property_bytes() > FEW_PROPERTY_BYTES
    }

    /// Copies the committed instance, and writes it in the background.
    pub fn start_checkpoint(&mut self) {
        self.guard(|resident| {
            let Self { context, published, instance, footprint, head, .. } = resident;
            footprint.checkpoint(context, published.key.clone(), *head, instance);
        });
    }

    fn change(&mut self, uid: &str, change: Change, wanted: &Precondition) -> Result<Arc<Answer>> {
        let key = &self.published.key;
        if uid != key.uid {
            return Err(Code::InstanceNotFound.because(format!(
                "instance {} was deleted while this request was under way",
                key.name
            )));
        }
        wanted.check(uid, self.instance.revision(), || match &change.write {
            Write::Single(op) => self.instance.holds(op.side, &op.id),
            Write::Links(LinkWrite::Single(op)) => self.instance.link(op).is_ok(),
            _ => true,
        })?;
        if let Some((_, error)) = self.pause.as_ref().filter(|(until, _)| Instant::now() < *until) {
            return Err(error.clone());
        }
        let mut write = change.write;
        if let (Some(old), Some(new)) = (change.default_radius, self.instance.settings().radius)
            && old != new
        {
            write.resize_disks(old, new);
        }
        self.write(write)
    }

    /// Takes from the server's limits at least what a write would add.
    fn reserve(&mut self, write: &Write) -> Result<()> {
        // Counting exactly costs a lookup for each id. Others lack what is taken in excess, though.
        if write.size() > ROUGHLY_COUNTED
            || self.items.resize(self.instance.item_count() + write.size()).is_err()
        {
            self.items.resize(self.instance.item_count_after(write))?;
        }
        if self.details.resize(self.instance.detail_count() + write.detail_count()).is_err() {
            self.details.resize(self.instance.detail_count_after(write))?;
        }
        let roughly = self.instance.property_bytes() + properties::bytes_in(write);
        if self.property_bytes.resize(roughly).is_err() {
            self.property_bytes.resize(properties::bytes_after(&self.instance, write))?;
        }
        Ok(())
    }

    fn write(&mut self, write: Write) -> Result<Arc<Answer>> {
        let (start, revision) = (Instant::now(), self.instance.revision());
        let configures = matches!(write, Write::Configure(_));
        let applied = self.reserve(&write).and_then(|()| self.instance.apply(write));
        // The write has happened, and the sites that it placed could not be counted beforehand.
        self.items.resize_anyway(self.instance.item_count());
        self.property_bytes.resize(self.instance.property_bytes())?;
        self.details.resize(self.instance.detail_count())?;
        let applied = applied?;
        if configures {
            let (entry, instance) = self.entry();
            entry.settings(instance.settings());
        }
        if self.instance.revision() == revision {
            return Ok(Arc::new(applied.answer));
        }
        let (entry, instance) = self.entry();
        entry.write(instance, &applied);
        let answer = Arc::new(applied.answer);
        self.group.revisions.push(answer.clone());
        self.sluggish = start.elapsed() > SLOW_WRITE;
        Ok(answer)
    }

    fn read(&mut self, reader: Reader) {
        match self.spoiled {
            Some(_) => reader(Err(reloading())),
            None => _ = self.guard(|it| reader(Ok((&it.instance, &it.published)))),
        }
    }

    /// The group's log entry, and the instance that it records.
    fn entry(&mut self) -> (&mut Entry, &Instance) {
        let entry = self.group.entry.get_or_insert_with(|| {
            let (store, key) = (self.context.store.clone(), self.published.key.clone());
            let mut entry = Entry::new(store, key, Kind::Log, self.head + 1);
            if self.fresh {
                entry.start_afresh();
            }
            entry
        });
        (entry, &self.instance)
    }

    /// Contains a panic. What it left half done is never looked at: the instance is reloaded.
    fn guard<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> Option<T> {
        let result = catch_unwind(AssertUnwindSafe(|| work(self))).ok();
        if result.is_none() {
            self.spoil(reloading());
        }
        result
    }

    fn spoil(&mut self, error: Error) {
        tracing::error!(instance = self.published.key.name, %error, "reloading the instance");
        let group = std::mem::take(&mut self.group);
        for (reply, result) in group.replies {
            let unapplied = result.is_err() && error.code == Code::OutcomeUnknown;
            _ = reply.send(Err(if unapplied { reloading() } else { error.clone() }));
        }
        group.readers.into_iter().for_each(|reader| reader(Err(reloading())));
        self.spoiled = Some(error);
    }
}

fn reloading() -> Error {
    Code::Starting.because("the instance is being reloaded; nothing was changed, retry")
}
