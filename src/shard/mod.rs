//! Shards: a fixed set of threads, each the only owner of its instances.
//!
//! Nobody sees a state that is not durable. A write is answered and published after its commit,
//! and a read that arrives in between waits for that commit too.

mod actor;
mod checkpoint;
mod cluster;
mod errand;
mod improver;
mod precondition;
mod published;
mod request;
mod resident;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;
use std::sync::{Arc, mpsc};
use std::thread::JoinHandle;
use std::time::Instant;

use foldhash::HashMap;
use futures_util::future::join_all;
use parking_lot::{Mutex, RwLock};
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use tokio::runtime::Handle;
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use tokio::sync::{Semaphore, oneshot};
use tokio_util::sync::CancellationToken;

pub use cluster::Cluster;
pub use improver::improve_in_background;
pub use precondition::Precondition;
pub use published::Published;
pub use request::{Change, Reach};

use crate::config::{Limits, cores};
use crate::error::{Code, Error, Result, quoted};
use crate::instance::settings::Shape;
use crate::instance::{Answer, Image, Instance};
use crate::quota::Quota;
pub use crate::store::postgres::Member;
use crate::store::{Action, Key, Store};
use actor::{Actor, Message, NameFilter};
use request::{Reply, Request, ResidentTask, Task};

/// What all shards share.
struct Context {
    store: Arc<dyn Store>,
    runtime: Handle,
    /// By name. Only an instance's shard changes its entry.
    directory: RwLock<HashMap<String, Arc<Published>>>,
    /// The names that have never loaded, and so are not in the directory.
    unloadable: Mutex<BTreeSet<String>>,
    instances: Arc<Quota>,
    items: Arc<Quota>,
    property_bytes: Arc<Quota>,
    links: Arc<Quota>,
    vertices: Arc<Quota>,
    /// Loads take turns: each needs a core, a connection, and memory beyond the instance's own.
    loads: Arc<Semaphore>,
    /// Tells the improver of an instance. Each is sent once at a time.
    wishes_to_improve: UnboundedSender<Arc<Published>>,
    commit_seconds: Histogram,
}

impl Context {
    /// What limits [`Instance::detail_count`].
    fn details(&self, shape: Shape) -> &Arc<Quota> {
        if shape == Shape::Table { &self.links } else { &self.vertices }
    }

    fn commit(&self, actions: &[Action]) -> Result<()> {
        if actions.is_empty() {
            return Ok(());
        }
        let start = Instant::now();
        let outcome = self.store.commit(actions);
        self.commit_seconds.observe(start.elapsed().as_secs_f64());
        outcome
    }
}

struct Mailbox {
    /// Unbounded, because returning errands must never be turned away; `places` bounds requests.
    sender: mpsc::Sender<Message>,
    places: Arc<Quota>,
}

pub struct Shards {
    context: Arc<Context>,
    mailboxes: Vec<Mailbox>,
    threads: Mutex<Vec<JoinHandle<()>>>,
    wishes_to_improve: Mutex<Option<UnboundedReceiver<Arc<Published>>>>,
    ended: CancellationToken,
}

impl Shards {
    /// Starts the threads, with no instance loaded. It must be called within a Tokio runtime.
    pub fn start(store: Arc<dyn Store>, count: usize, limits: &Limits) -> Self {
        let at_most = |limit, what: &str, flag: &str| {
            let detail =
                format!("a server holds at most {limit} {what}; delete some, or raise --{flag}");
            Quota::new(limit, Code::LimitExceeded.because(detail))
        };
        let (wishes_to_improve, wishes) = unbounded_channel();
        let context = Arc::new(Context {
            wishes_to_improve,
            store,
            runtime: Handle::current(),
            directory: RwLock::default(),
            unloadable: Mutex::default(),
            instances: at_most(limits.instances, "instances", "max-instances"),
            items: at_most(limits.items, "items", "max-items"),
            property_bytes: at_most(
                limits.property_bytes,
                "bytes of properties",
                "max-property-bytes",
            ),
            links: at_most(limits.links, "links", "max-links"),
            vertices: at_most(limits.vertices, "vertices of polygons", "max-vertices"),
            loads: Arc::new(Semaphore::new(cores().get().clamp(2, 8))),
            commit_seconds: Histogram::new(exponential_buckets(0.000_05, 2.0, 16)),
        });
        let full = Code::Overloaded.because(format!(
            "too many requests are waiting (--mailbox-size is {}); nothing was changed, retry",
            limits.mailbox
        ));
        let ended = CancellationToken::new();
        let start = |number| {
            let (sender, messages) = mpsc::channel();
            let places = Quota::new(limits.mailbox, full.clone());
            let actor = Actor::new(context.clone(), places.clone(), sender.clone());
            let thread = std::thread::Builder::new().name(format!("shard-{number}"));
            let alive = ended.clone().drop_guard();
            let run = move || {
                let _held_to_the_end = alive;
                actor.run(&messages);
            };
            (Mailbox { sender, places }, thread.spawn(run).expect("a thread can start"))
        };
        let (mailboxes, threads) = (0..count).map(start).unzip();
        let (threads, wishes_to_improve) = (Mutex::new(threads), Mutex::new(Some(wishes)));
        Self { context, mailboxes, threads, wishes_to_improve, ended }
    }

    fn take_wishes_to_improve(&self) -> Option<UnboundedReceiver<Arc<Published>>> {
        self.wishes_to_improve.lock().take()
    }

    /// Completes once a thread has ended. Before [`Shards::dismiss`], that is a panic outside the
    /// work on any one instance.
    pub async fn ended(&self) {
        self.ended.cancelled().await;
    }

    /// Seats these stored instances at once, so that later requests wait for them, and returns
    /// the outcomes of loading them.
    pub fn open(&self, names: Vec<String>) -> impl Future<Output = Vec<Result<()>>> + use<> {
        let open = |name: String| {
            ask(self.mailbox(&name), |reply| Message::Open {
                tenure: self.context.store.tenure(&name),
                name,
                reply,
            })
        };
        join_all(names.into_iter().map(open).map(outcome).collect::<Vec<_>>())
    }

    /// Forgets the instances whose names pass a filter. They stay in the store.
    pub fn close(&self, filter: NameFilter) {
        self.mailboxes.iter().for_each(|it| _ = it.sender.send(Message::Close(filter.clone())));
    }

    /// Tells the threads to commit what is under way, and end.
    pub fn dismiss(&self) {
        self.mailboxes.iter().for_each(|mailbox| _ = mailbox.sender.send(Message::Stop));
    }

    /// Dismisses the threads, and waits for them.
    pub fn stop(&self) {
        self.dismiss();
        self.threads.lock().drain(..).for_each(|thread| _ = thread.join());
    }

    /// Finds an instance, without entering a mailbox if it is loaded.
    pub async fn find(&self, name: &str) -> Result<Arc<Published>> {
        let loaded = self.context.directory.read().get(name).cloned();
        match loaded.filter(|published| self.is_current(published)) {
            Some(published) => Ok(published),
            // Only the shard can tell an instance that is loading from one that does not exist.
            None => Ok(self.read(name, Reach::Item, |_| Ok(())).await?.0),
        }
    }

    /// The loaded instances, by name.
    pub fn all(&self) -> Vec<Arc<Published>> {
        let mut all: Vec<_> = self.context.directory.read().values().cloned().collect();
        all.retain(|published| self.is_current(published));
        all.sort_unstable_by(|a, b| a.key.name.cmp(&b.key.name));
        all
    }

    /// A name can go to another node and come back before a busy shard hears of either.
    pub fn is_current(&self, published: &Published) -> bool {
        let Key { name, tenure, .. } = &*published.key;
        self.holds(name) && self.context.store.tenure(name) == *tenure
    }

    /// The names of the instances that are stored, and could not be loaded.
    pub fn unloadable(&self) -> BTreeSet<String> {
        self.context.unloadable.lock().clone()
    }

    /// Creates an instance unless the name is taken, and tells whether it did.
    pub async fn create(
        &self,
        name: &str,
        image: Image,
        precondition: Precondition,
    ) -> Result<(Arc<Published>, bool)> {
        self.request(name, |reply| Task::Create { image: Box::new(image), precondition, reply })
            .await
    }

    pub async fn delete(&self, name: &str, precondition: Precondition) -> Result<()> {
        self.request(name, |reply| Task::Delete { precondition, reply }).await
    }

    pub async fn change(
        &self,
        instance: &Published,
        change: Change,
        precondition: Precondition,
    ) -> Result<Arc<Answer>> {
        let key = instance.key.clone();
        let task =
            |reply| Task::Resident(ResidentTask::Change { key, change, precondition, reply });
        self.request(&instance.key.name, task).await
    }

    /// Runs `read` on a durable state of the instance.
    pub async fn read<T: Send + 'static>(
        &self,
        name: &str,
        reach: Reach,
        read: impl FnOnce(&Instance) -> Result<T> + Send + 'static,
    ) -> Result<(Arc<Published>, T)> {
        let task = |reply: Reply<(Arc<Published>, T)>| {
            let reader: request::Reader = Box::new(move |found| {
                if !reply.is_closed() {
                    _ = reply
                        .send(found.and_then(|(instance, it)| Ok((it.clone(), read(instance)?))));
                }
            });
            Task::Resident(ResidentTask::Read { reach, reader })
        };
        self.request(name, task).await
    }

    /// Whether this node may answer for a name.
    pub fn holds(&self, name: &str) -> bool {
        self.context.store.holds(name)
    }

    /// The limit on items, and how much of it is used.
    pub fn items(&self) -> &Arc<Quota> {
        &self.context.items
    }

    /// The limit on the bytes of properties, and how much of it is used.
    pub fn property_bytes(&self) -> &Arc<Quota> {
        &self.context.property_bytes
    }

    /// The limit on the links or the vertices of an instance of this shape.
    pub fn details(&self, shape: Shape) -> &Arc<Quota> {
        self.context.details(shape)
    }

    pub fn mailbox_depths(&self) -> impl Iterator<Item = usize> + '_ {
        self.mailboxes.iter().map(|mailbox| mailbox.places.used())
    }

    pub fn commit_seconds(&self) -> Histogram {
        self.context.commit_seconds.clone()
    }

    async fn request<T>(&self, name: &str, task: impl FnOnce(Reply<T>) -> Task) -> Result<T> {
        let mailbox = self.mailbox(name);
        let _place = mailbox.places.take(1)?;
        // A name is held only once its instance has been told to load, so this queues behind that.
        let (name, tenure) = (name.to_owned(), self.context.store.tenure(name));
        if !self.holds(&name) {
            return Err(Error::changing_owner());
        }
        let message = |reply| Message::Request(Request { name, tenure, task: task(reply), _place });
        outcome(ask(mailbox, message)).await
    }

    fn mailbox(&self, name: &str) -> &Mailbox {
        &self.mailboxes[crc32fast::hash(name.as_bytes()) as usize % self.mailboxes.len()]
    }
}

/// Sends a message at once, and returns where its reply will arrive.
fn ask<T>(mailbox: &Mailbox, message: impl FnOnce(Reply<T>) -> Message) -> Pending<T> {
    let (reply, pending) = oneshot::channel();
    if let Err(mpsc::SendError(Message::Request(request))) = mailbox.sender.send(message(reply)) {
        request.task.refuse(stopping());
    }
    pending
}

type Pending<T> = oneshot::Receiver<Result<T>>;

async fn outcome<T>(pending: Pending<T>) -> Result<T> {
    // A reply is dropped unsent only by a panic.
    pending.await.unwrap_or_else(|_| Err(Error::fault()))
}

fn stopping() -> Error {
    Code::Stopping.because("the server is stopping; nothing was changed")
}

fn no_such_instance(name: &str) -> Error {
    Code::InstanceNotFound.because(format!(
        "there is no instance named {}; create it with PUT /v1/instances/{{name}}",
        quoted(name)
    ))
}
