//! The shards' promises, against a store that fails.

use std::time::Duration;

use futures_util::FutureExt;

use super::*;
use crate::instance::settings::Radius;
use crate::instance::{Op, Patch, Side, Write, testing};
use crate::store::faulty::{Fault, FaultyStore};

struct Server {
    store: Arc<FaultyStore>,
    shards: Arc<Shards>,
}

impl Server {
    async fn start(store: FaultyStore, limits: Limits) -> Self {
        let store = Arc::new(store);
        let shards = Arc::new(Shards::start(store.clone(), 1, &limits));
        shards.open(store.names().unwrap()).await.into_iter().for_each(Result::unwrap);
        Self { store, shards }
    }

    /// One shard, with the instances `a` and `b`.
    async fn new(settings: &str, limits: Limits) -> Self {
        let server = Self::start(FaultyStore::default(), limits).await;
        for name in ["a", "b"] {
            let image = Image::empty(testing::settings(settings));
            server.shards.create(name, image, Precondition::default()).await.unwrap();
        }
        server
    }

    async fn after_a_power_cut(&self) -> Self {
        Self::start(self.store.after_a_power_cut(), Limits::default()).await
    }

    /// The write is in the mailbox, or refused, by the time that this returns.
    fn send(
        &self,
        name: &'static str,
        ops: Vec<Op>,
    ) -> tokio::task::JoinHandle<Result<Arc<Answer>>> {
        let shards = self.shards.clone();
        let mut write = Box::pin(async move {
            let instance = shards.find(name).await?;
            shards.change(&instance, Change::new(Write::Batch(ops)), Precondition::default()).await
        });
        let early = (&mut write).now_or_never();
        tokio::spawn(async move { if let Some(result) = early { result } else { write.await } })
    }

    /// Sends a write, and returns once its commit is held.
    fn stall(
        &self,
        name: &'static str,
        ops: Vec<Op>,
    ) -> tokio::task::JoinHandle<Result<Arc<Answer>>> {
        self.store.hold(Some(name));
        let write = self.send(name, ops);
        self.store.wait_for_a_held_commit();
        write
    }

    async fn write(&self, name: &'static str, ops: Vec<Op>) -> Result<u64, Code> {
        let answer = self.send(name, ops).await.unwrap();
        answer.map(|answer| answer.summary.revision).map_err(|error| error.code)
    }

    async fn contents(&self, name: &str) -> impl PartialEq + std::fmt::Debug + use<> {
        self.shards.read(name, Reach::Whole, |it| Ok(testing::contents(it))).await.unwrap().1
    }

    async fn revision(&self, name: &str) -> u64 {
        self.shards.read(name, Reach::Item, |it| Ok(it.revision())).await.unwrap().1
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.store.hold(None);
        self.shards.stop();
    }
}

const SQUARES: &str = r#"{"shape": "square", "side": 6}"#;

fn points(count: u32) -> Vec<Op> {
    (0..count).map(|x| testing::put(Side::Points, &x.to_string(), &[x.into(), 0.0])).collect()
}

#[tokio::test(flavor = "multi_thread")]
async fn nothing_is_answered_or_shown_before_its_sync() {
    let server = Server::new(SQUARES, Limits::default()).await;
    let instance = server.shards.find("a").await.unwrap();
    let write = server.stall("a", points(1));
    let mut read = Box::pin(server.revision("a"));
    assert!(tokio::time::timeout(Duration::from_millis(50), &mut read).await.is_err());
    assert!(!write.is_finished());
    assert_eq!(instance.changes_after(0, 9).unwrap(), (0, vec![]));
    assert_eq!(server.after_a_power_cut().await.revision("a").await, 0);

    server.store.hold(None);
    write.await.unwrap().unwrap();
    assert_eq!(server.after_a_power_cut().await.revision("a").await, 1);
    assert_eq!(read.await, 1);
}

#[tokio::test(flavor = "multi_thread")]
async fn writes_read_under_the_old_radius_get_the_new_one() {
    let server = Server::new(r#"{"shape": "disk", "radius": 1}"#, Limits::default()).await;
    let instance = server.shards.find("a").await.unwrap();
    let old = instance.status().settings;
    let disk = |id, radius| testing::put(Side::Ranges, id, &[0.0, 0.0, radius]);
    let [_, mut rows] = Image::empty(old).rows;
    rows.push("uploaded", &disk("", 1.0).item.unwrap());
    let patch = Patch { radius: Some(Radius::Number(5.0)), ..Patch::default() };
    for write in [
        Write::Configure(patch),
        Write::Single(disk("put", 1.0)),
        Write::Batch(vec![disk("own", 2.0), disk("batched", 1.0)]),
        Write::upload(Side::Ranges, rows),
    ] {
        let change = Change::parsed(write, &old, None);
        server.shards.change(&instance, change, Precondition::default()).await.unwrap();
    }
    let restarted = server.after_a_power_cut().await;
    let (_, image) = restarted.shards.read("a", Reach::Whole, |it| Ok(it.image())).await.unwrap();
    assert_eq!([0, 1, 2, 3].map(|slot| image.rows[1].item(slot).figure[2]), [5.0, 2.0, 5.0, 5.0]);
    assert_eq!(image.settings.radius, Some(5.0));
}

#[tokio::test(flavor = "multi_thread")]
async fn memory_and_store_agree_whatever_commits_fail() {
    let mut random = fastrand::Rng::with_seed(8);
    let faults = [
        Fault::Refuse(Code::StorageUnavailable),
        Fault::Refuse(Code::StorageFull),
        Fault::Refuse(Code::OutcomeUnknown),
        Fault::LoseTheAnswer,
    ];
    for settings in testing::REPAIR_SETTINGS {
        let server = Server::new(settings, Limits::default()).await;
        let settings = testing::settings(settings);
        let mut outcomes = Vec::new();
        for _ in 0..50 {
            let (before, revision) = (server.contents("a").await, server.revision("a").await);
            // A fault strikes the write's first commit or a later one, or a checkpoint's.
            let spared = std::iter::repeat_n(Fault::None, random.usize(..4));
            server.store.plan(spared.chain(faults.get(random.usize(..6)).copied()));
            let count = if random.u8(..10) == 0 { 250 } else { random.usize(1..10) };
            let ops = (0..count).map(|_| testing::random_op(&settings, &mut random)).collect();
            let outcome = server.write("a", ops).await;
            let after = server.contents("a").await;
            match outcome {
                Ok(answered) => assert_eq!(answered, revision + 1),
                Err(Code::OutcomeUnknown) => {}
                Err(_) => assert_eq!(after, before),
            }
            assert_eq!(server.after_a_power_cut().await.contents("a").await, after);
            let published = server.shards.find("a").await.unwrap().status();
            assert_eq!(published.summary.revision, server.revision("a").await);
            outcomes.push(outcome.is_ok());
        }
        assert!(outcomes.contains(&true) && outcomes.contains(&false));
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn writes_that_wait_share_a_commit() {
    let server = Server::new(SQUARES, Limits::default()).await;
    let first = server.stall("a", points(1));
    let before = server.store.commits();
    let writes: Vec<_> = (0..50).map(|_| server.send("a", Vec::new())).collect();
    server.store.hold(None);
    for (revision, write) in (1..).zip([first].into_iter().chain(writes)) {
        assert_eq!(write.await.unwrap().unwrap().summary.revision, revision);
    }
    assert!(server.store.commits() - before < 25);
}

#[tokio::test(flavor = "multi_thread")]
async fn long_work_holds_up_no_other_instance_and_its_queue_is_bounded() {
    let server = Server::new(SQUARES, Limits { mailbox: 8, ..Limits::default() }).await;
    let long = server.stall("a", points(300));
    let queued: Vec<_> = (0..4).map(|_| server.send("a", points(1))).collect();
    assert_eq!(server.write("a", points(1)).await, Err(Code::Overloaded));
    assert_eq!(server.write("b", points(1)).await, Ok(1));
    server.store.hold(None);
    for write in [long].into_iter().chain(queued) {
        write.await.unwrap().unwrap();
    }
    assert_eq!(server.write("a", points(1)).await, Ok(6));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_full_mailbox_refuses_at_once() {
    let server = Server::new(SQUARES, Limits { mailbox: 4, ..Limits::default() }).await;
    let first = server.stall("a", points(1));
    let queued: Vec<_> = (0..4).map(|_| server.send("b", points(1))).collect();
    assert_eq!(server.write("b", points(1)).await, Err(Code::Overloaded));
    server.store.hold(None);
    join_all(queued.into_iter().chain([first])).await;
    assert!(server.write("b", points(1)).await.is_ok());
}

#[tokio::test(flavor = "multi_thread")]
async fn a_panic_reloads_its_instance_and_harms_no_other() {
    let server = Server::new(SQUARES, Limits::default()).await;
    for (revision, count) in [(1, 1), (2, 300)] {
        assert_eq!(server.write("a", points(revision as u32)).await, Ok(revision));
        let before = server.contents("a").await;
        // The schema would have refused this point, so the lattice gives up on it, mid-write.
        let mut ops = points(count);
        ops.push(testing::put(Side::Points, "far", &[1e50, 0.0]));
        assert_eq!(server.write("a", ops).await, Err(Code::Internal));
        assert_eq!(server.contents("a").await, before);
        let read = server.shards.read("a", Reach::Item, |_| -> Result<()> { panic!("on purpose") });
        assert_eq!(read.await.unwrap_err().code, Code::Internal);
        assert_eq!(server.contents("a").await, before);
        assert_eq!(server.write("b", points(1)).await, Ok(revision));
    }
    assert_eq!(server.shards.items().used(), 3);
    assert_eq!(server.shards.find("a").await.unwrap().changes_after(0, 9).unwrap().1.len(), 2);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_panic_outside_any_instance_is_noticed() {
    let server = Server::new(SQUARES, Limits::default()).await;
    assert!(server.shards.ended().now_or_never().is_none());
    server.store.plan([Fault::Panic]);
    assert_eq!(server.write("a", points(1)).await, Err(Code::Internal));
    server.shards.ended().await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_stalled_shard_shows_nothing_from_before_a_name_went_away_and_came_back() {
    let server = Server::new(SQUARES, Limits::default()).await;
    let stalled = server.stall("a", points(1));
    server.shards.close(Arc::new(|name| name == "b"));
    let between = server.send("b", points(1));
    server.store.begin_a_new_tenure();
    let loaded = server.shards.open(vec!["b".into()]);

    let mut found = Box::pin(server.shards.find("b"));
    assert!((&mut found).now_or_never().is_none() && server.shards.all().is_empty());
    server.store.hold(None);
    assert_eq!(found.await.unwrap().key.tenure, 1);
    assert_eq!(between.await.unwrap().unwrap_err().code, Code::ChangingOwner);
    _ = (stalled.await, loaded.await);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_write_that_filled_the_disk_leaves_none_of_its_parts() {
    let server = Server::new(SQUARES, Limits::default()).await;
    let before = server.store.synced.part_count();
    server.store.plan([Fault::None, Fault::None, Fault::Refuse(Code::StorageFull)]);
    assert_eq!(server.write("a", points(300)).await, Err(Code::StorageFull));
    assert_eq!((server.revision("a").await, server.store.synced.part_count()), (0, before));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_rebuilt_engine_makes_a_revision_with_no_listed_change() {
    let server = Server::new(r#"{"shape": "square", "engine": "local"}"#, Limits::default()).await;
    server.write("a", points(2)).await.unwrap();
    let restarted = server.after_a_power_cut().await;
    let (revision, answers) =
        restarted.shards.find("a").await.unwrap().changes_after(1, 9).unwrap();
    assert_eq!((revision, &answers[0].added), (2, &None));
    assert_eq!(restarted.after_a_power_cut().await.revision("a").await, 3);
}

#[tokio::test(flavor = "multi_thread")]
async fn an_instance_that_cannot_be_reloaded_is_tried_again() {
    let server = Server::new(r#"{"shape": "square", "engine": "local"}"#, Limits::default()).await;
    server.write("a", points(2)).await.unwrap();
    server.store.plan([Fault::Refuse(Code::StorageFull); 3]);
    assert_eq!(server.write("a", points(3)).await, Err(Code::StorageFull));
    while let Err(code) = server.write("a", Vec::new()).await {
        assert_eq!(code, Code::StorageFull);
        tokio::time::sleep(Duration::from_millis(50)).await;
    }
    assert_eq!(server.shards.find("a").await.unwrap().status().points, 2);
}

#[tokio::test(flavor = "multi_thread")]
async fn an_instance_that_never_loaded_is_known_and_can_be_deleted() {
    let server = Server::new(r#"{"shape": "square", "engine": "local"}"#, Limits::default()).await;
    server.write("a", points(2)).await.unwrap();
    let store = Arc::new(server.store.after_a_power_cut());
    store.plan([Fault::Refuse(Code::StorageDamaged)]);
    let restarted =
        Server { shards: Arc::new(Shards::start(store.clone(), 1, &Limits::default())), store };
    assert!(restarted.shards.open(vec!["a".into()]).await[0].is_err());
    assert_eq!(restarted.shards.unloadable(), ["a".into()].into());
    assert_eq!(restarted.write("a", points(1)).await, Err(Code::StorageDamaged));
    restarted.shards.delete("a", Precondition::default()).await.unwrap();
    assert!(restarted.shards.unloadable().is_empty());
    assert_eq!(restarted.store.names().unwrap(), ["b"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn checkpoints_and_deletion_free_their_space() {
    let server = Server::new(SQUARES, Limits::default()).await;
    let shrinks_to = async |parts| {
        for _ in 0..2000 {
            if server.store.synced.part_count() <= parts {
                return;
            }
            _ = server.write("a", Vec::new()).await;
            tokio::time::sleep(Duration::from_millis(5)).await;
        }
        panic!("{} parts are left", server.store.synced.part_count());
    };
    for _ in 0..500 {
        server.write("a", points(3)).await.unwrap();
    }
    shrinks_to(30).await;
    server.shards.delete("a", Precondition::default()).await.unwrap();
    shrinks_to(1).await;
}
