//! A shard's thread: it applies what is waiting, commits it once, then answers and publishes.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender};
use std::time::{Duration, Instant};

use foldhash::HashMap;

use super::errand::{Errand, Return, Runner, Whereabouts, silently};
use super::request::{Reply, Request, ResidentTask, Task};
use super::resident::Resident;
use super::{Context, Published, no_such_instance, stopping};
use crate::error::{Code, Error};
use crate::quota::{Quota, Share};

/// A group closes after this long, so that a steady stream of writes cannot put off its answers.
const GROUP_TIME: Duration = Duration::from_millis(5);
/// How often stranded instances are looked at.
const TICK: Duration = Duration::from_millis(250);

pub type NameFilter = Arc<dyn Fn(&str) -> bool + Send + Sync>;

#[expect(clippy::large_enum_variant, reason = "a box would cost every write an allocation")]
pub enum Message {
    Request(Request),
    /// Loads an instance that the store holds.
    Open {
        name: String,
        tenure: u64,
        reply: Reply<()>,
    },
    /// Forgets instances, which stay in the store.
    Close(NameFilter),
    Returned {
        name: String,
        errand: u64,
        outcome: Return,
    },
    Stop,
}

/// A name that the shard answers for.
struct Seat {
    whereabouts: Whereabouts,
    /// Tells the current errand from one that set out before the seat was last closed.
    errand: u64,
    /// As of when the request for the seat was made.
    tenure: u64,
    published: Option<Arc<Published>>,
    /// The requests that came while the instance was away.
    backlog: VecDeque<Request>,
    _place: Share,
}

pub struct Actor {
    context: Arc<Context>,
    mailbox: Arc<Quota>,
    sender: Sender<Message>,
    seats: HashMap<String, Seat>,
    /// The names with writes that wait for the commit.
    uncommitted: Vec<String>,
    errands: u64,
}

impl Actor {
    pub fn new(context: Arc<Context>, mailbox: Arc<Quota>, sender: Sender<Message>) -> Self {
        let seats = HashMap::default();
        Self { context, mailbox, sender, seats, uncommitted: Vec::new(), errands: 0 }
    }

    pub fn run(mut self, messages: &Receiver<Message>) {
        let mut last_tick = Instant::now();
        loop {
            let first = messages.recv_timeout(TICK);
            let start = Instant::now();
            for message in first.into_iter().chain(messages.try_iter()) {
                if !self.handle(message) {
                    return self.stop(messages);
                }
                if start.elapsed() > GROUP_TIME {
                    break;
                }
            }
            self.commit();
            if start > last_tick + TICK {
                last_tick = start;
                self.retry_stranded();
            }
        }
    }

    fn stop(mut self, messages: &Receiver<Message>) {
        self.commit();
        let unread = messages.try_iter().filter_map(|message| match message {
            Message::Request(request) => Some(request),
            _ => None,
        });
        let waiting = self.seats.into_values().flat_map(|seat| seat.backlog).chain(unread);
        waiting.for_each(|request| request.task.refuse(stopping()));
    }

    /// Returns whether to go on.
    fn handle(&mut self, message: Message) -> bool {
        match message {
            Message::Request(request) => self.dispatch(request),
            Message::Open { name, tenure, reply } => {
                self.commit();
                self.vacate(&name)
                    .into_iter()
                    .for_each(|it| it.task.refuse(Error::changing_owner()));
                self.add_seat(&name, tenure, self.context.instances.take_anyway(1));
                self.send_out(&name, Errand::Load(Some(reply)));
            }
            Message::Close(filter) => {
                self.commit();
                let names: Vec<_> =
                    self.seats.keys().filter(|name| filter(name)).cloned().collect();
                for request in names.iter().flat_map(|name| self.vacate(name)) {
                    request.task.refuse(Error::changing_owner());
                }
            }
            Message::Returned { name, errand, outcome } => self.welcome(&name, errand, outcome),
            Message::Stop => return false,
        }
        true
    }

    fn dispatch(&mut self, request: Request) {
        let Some(seat) = self.seats.get_mut(&request.name) else {
            return self.dispatch_unseated(request);
        };
        if matches!(seat.whereabouts, Whereabouts::Away) {
            // One instance's long errand must leave room in the mailbox for the others.
            if seat.backlog.len() < self.mailbox.limit().div_ceil(2) {
                return seat.backlog.push_back(request);
            }
            return request.task.refuse(self.mailbox.refusal());
        }
        if let Whereabouts::Home(resident) = &seat.whereabouts {
            let long = !matches!(&request.task, Task::Resident(task) if !resident.finds_long(task));
            if long && resident.has_uncommitted() {
                self.commit();
                // The commit may have sent the instance out. Whatever waits came after this request.
                return match self.seats.get_mut(&request.name) {
                    Some(Seat { whereabouts: Whereabouts::Away, backlog, .. }) => {
                        backlog.push_front(request);
                    }
                    _ => self.dispatch(request),
                };
            }
        }
        let Request { name, task, .. } = request;
        match (task, &mut seat.whereabouts, &seat.published) {
            (Task::Resident(task), Whereabouts::Home(resident), _)
                if !resident.finds_long(&task) =>
            {
                let was_uncommitted = resident.has_uncommitted();
                resident.perform(task);
                if resident.spoiled().is_some() {
                    self.lend(&name, Errand::Recover);
                } else if resident.has_uncommitted() && !was_uncommitted {
                    self.uncommitted.push(name);
                }
            }
            (Task::Resident(task), Whereabouts::Home(_), _) => {
                let tasks = with_companions(task, &mut seat.backlog);
                self.lend(&name, |resident| Errand::Perform(resident, tasks));
            }
            (Task::Create { precondition, reply, .. }, Whereabouts::Home(_), Some(published)) => {
                _ = reply
                    .send(published.satisfies(&precondition).map(|()| (published.clone(), false)));
            }
            (Task::Delete { precondition, reply }, whereabouts, Some(published)) => {
                let key = published.key.clone();
                if let Err(error) = published.satisfies(&precondition) {
                    _ = reply.send(Err(error));
                    return;
                }
                let resident = take_resident(whereabouts);
                self.send_out(&name, Errand::Delete(Some(key), resident, reply));
            }
            (Task::Delete { precondition, reply }, ..) if precondition.matching.is_empty() => {
                self.send_out(&name, Errand::Delete(None, None, reply));
            }
            (task, Whereabouts::Stranded { error, .. }, _) => task.refuse(error.clone()),
            (task, ..) => task.refuse(Error::fault()),
        }
    }

    fn dispatch_unseated(&mut self, Request { name, tenure, task, .. }: Request) {
        // The name may have moved to another node since the request was let in, and even back.
        if !self.context.store.holds(&name) || self.context.store.tenure(&name) != tenure {
            return task.refuse(Error::changing_owner());
        }
        let Task::Create { image, precondition, reply } = task else {
            return task.refuse(no_such_instance(&name));
        };
        if !precondition.matching.is_empty() {
            let detail = format!("If-Match was given, and there is no instance named {name}");
            _ = reply.send(Err(Code::PreconditionFailed.because(detail)));
            return;
        }
        match self.context.instances.take(1) {
            Ok(place) => {
                self.add_seat(&name, tenure, place);
                self.send_out(&name, Errand::Create(image, reply));
            }
            Err(error) => _ = reply.send(Err(error)),
        }
    }

    fn commit(&mut self) {
        // A name that is leaving this node would fail the commit for all that share it.
        let names = std::mem::take(&mut self.uncommitted).into_iter();
        let (staying, leaving): (Vec<_>, _) =
            names.partition(|name| self.context.store.holds(name));
        self.commit_together(&staying);
        self.commit_together(&leaving);
    }

    fn commit_together(&mut self, names: &[String]) {
        let mut actions = Vec::new();
        for name in names {
            actions.extend(self.resident(name).map(Resident::seal).unwrap_or_default());
        }
        let outcome = self.context.commit(&actions);
        for name in names {
            if let Some(resident) = self.resident(name) {
                resident.settle(&outcome);
                self.look_after(name);
            }
        }
    }

    /// Starts what an instance needs between two groups: a search, a checkpoint, or a reload.
    fn look_after(&mut self, name: &str) {
        let published = self.seats.get(name).and_then(|seat| seat.published.as_ref());
        if let Some(published) = published.filter(|published| published.start_tending()) {
            _ = self.context.wishes_to_improve.send(published.clone());
        }
        let Some(resident) = self.resident(name) else { return };
        if resident.wants_checkpoint() {
            if resident.is_large() {
                return self.lend(name, Errand::Checkpoint);
            }
            resident.start_checkpoint();
        }
        if resident.spoiled().is_some() {
            self.lend(name, Errand::Recover);
        }
    }

    fn resident(&mut self, name: &str) -> Option<&mut Resident> {
        match &mut self.seats.get_mut(name)?.whereabouts {
            Whereabouts::Home(resident) => Some(resident),
            _ => None,
        }
    }

    fn add_seat(&mut self, name: &str, tenure: u64, place: Share) {
        let (whereabouts, backlog) = (Whereabouts::Away, VecDeque::new());
        let seat = Seat { whereabouts, errand: 0, tenure, published: None, backlog, _place: place };
        self.seats.insert(name.into(), seat);
    }

    /// Removes a seat, and returns its backlog.
    fn vacate(&mut self, name: &str) -> VecDeque<Request> {
        let Some(seat) = self.seats.remove(name) else { return VecDeque::new() };
        self.context.unloadable.lock().remove(name);
        if let Some(published) = seat.published {
            self.context.directory.write().remove(name);
            published.close();
        }
        seat.backlog
    }

    fn lend(&mut self, name: &str, errand: impl FnOnce(Box<Resident>) -> Errand) {
        let seat = self.seats.get_mut(name);
        if let Some(resident) = seat.and_then(|seat| take_resident(&mut seat.whereabouts)) {
            self.send_out(name, errand(resident));
        }
    }

    fn send_out(&mut self, name: &str, errand: Errand) {
        let Some(seat) = self.seats.get_mut(name) else { return };
        self.errands += 1;
        (seat.whereabouts, seat.errand) = (Whereabouts::Away, self.errands);
        let (context, published) = (self.context.clone(), seat.published.clone());
        let runner = Runner { context, name: name.into(), tenure: seat.tenure, published };
        let (sender, number) = (self.sender.clone(), self.errands);
        let loads = matches!(errand, Errand::Load(_) | Errand::Recover(_));
        let work = move || {
            let outcome =
                catch_unwind(AssertUnwindSafe(|| runner.run(errand))).unwrap_or_else(|_| {
                    silently(Whereabouts::Stranded {
                        error: Error::fault(),
                        retry_at: Instant::now(),
                    })
                });
            _ = sender.send(Message::Returned { name: runner.name, errand: number, outcome });
        };
        if !loads {
            _ = self.context.runtime.spawn_blocking(work);
            return;
        }
        let turns = self.context.loads.clone();
        self.context.runtime.spawn(async move {
            let _turn = turns.acquire().await;
            _ = tokio::task::spawn_blocking(work).await;
        });
    }

    fn welcome(&mut self, name: &str, errand: u64, Return { whereabouts, answer }: Return) {
        let Some(seat) = self.seats.get_mut(name).filter(|seat| seat.errand == errand) else {
            return answer();
        };
        if let Whereabouts::Home(resident) = &whereabouts
            && seat.published.as_ref().is_none_or(|old| !Arc::ptr_eq(old, &resident.published))
        {
            self.context.directory.write().insert(name.into(), resident.published.clone());
            self.context.unloadable.lock().remove(name);
            if let Some(old) = seat.published.replace(resident.published.clone()) {
                old.close();
            }
        }
        if seat.published.is_none() && !matches!(whereabouts, Whereabouts::Gone) {
            self.context.unloadable.lock().insert(name.into());
        }
        seat.whereabouts = whereabouts;
        let gone = matches!(seat.whereabouts, Whereabouts::Gone);
        let unseated = if gone { self.vacate(name) } else { VecDeque::new() };
        answer();
        unseated.into_iter().for_each(|request| self.dispatch(request));
        self.look_after(name);
        while let Some(seat) = self.seats.get_mut(name)
            && !matches!(seat.whereabouts, Whereabouts::Away)
            && let Some(request) = seat.backlog.pop_front()
        {
            self.dispatch(request);
        }
    }

    fn retry_stranded(&mut self) {
        let now = Instant::now();
        let is_due = |seat: &Seat| matches!(seat.whereabouts, Whereabouts::Stranded { retry_at, .. } if retry_at <= now);
        let due = self.seats.iter().filter(|(_, seat)| is_due(seat));
        for name in due.map(|(name, _)| name.clone()).collect::<Vec<_>>() {
            self.send_out(&name, Errand::Load(None));
        }
    }
}

/// A small write, and the small writes that wait right behind it, to share one commit.
fn with_companions(first: ResidentTask, backlog: &mut VecDeque<Request>) -> Vec<ResidentTask> {
    let mut tasks = vec![first];
    let is_small =
        |next: &mut Request| matches!(&next.task, Task::Resident(it) if it.is_small_write());
    while tasks[0].is_small_write()
        && tasks.len() < 64
        && let Some(Request { task: Task::Resident(task), .. }) = backlog.pop_front_if(is_small)
    {
        tasks.push(task);
    }
    tasks
}

fn take_resident(whereabouts: &mut Whereabouts) -> Option<Box<Resident>> {
    match std::mem::replace(whereabouts, Whereabouts::Away) {
        Whereabouts::Home(resident) => Some(resident),
        other => {
            *whereabouts = other;
            None
        }
    }
}
