#[allow(dead_code, reason = "the tests of the service use the rest")]
#[path = "../../../tests/service/postgres.rs"]
mod server;

use std::sync::Arc;

use super::*;
use crate::store::Step;
use crate::store::tests::{check_store, commit, stage};
use server::Postgres;

/// A node, and the tenure under which it holds the instance `a`.
struct Node(Arc<PostgresStore>, u64);

impl Node {
    /// A node that has joined, and claimed whatever is free.
    async fn start(url: &str) -> Self {
        let store = Arc::new(PostgresStore::open(url, "http://127.0.0.1:1").await.unwrap());
        // The lease is impatient, and a busy machine can be slow to connect. A node tries again too.
        let mut attempts = 0;
        while let Err(error) = store.lease.join().await {
            attempts += 1;
            assert!(attempts < 20, "{error}");
        }
        store.lease.start_serving(&store.lease.claim(PARTITIONS).await.unwrap());
        let tenure = store.tenure("a");
        Self(store, tenure)
    }

    async fn run(&self, sql: &str) {
        self.0.pool.checkout().await.unwrap().get().batch_execute(sql).await.unwrap();
    }

    async fn commit(&self, steps: [Step; 2]) -> Result<(), Code> {
        let store = self.0.clone();
        let key = Arc::new(Key { name: "a".into(), uid: "1".into(), tenure: self.1 });
        let commit = move || commit(&*store, &key, steps).map_err(|error| error.code);
        tokio::task::spawn_blocking(commit).await.unwrap()
    }

    async fn append(&self, sequence: u64) -> Result<(), Code> {
        self.commit([stage(Kind::Log, sequence, 0, "l"), Step::Append { sequence }]).await
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn the_postgres_store_keeps_the_contract() {
    let Some(postgres) = Postgres::start() else { return };
    let store = Node::start(&postgres.url()).await.0;
    tokio::task::spawn_blocking(|| check_store(store)).await.unwrap();
}

#[tokio::test(flavor = "multi_thread")]
async fn a_stale_owner_is_fenced_whatever_its_clock_says() {
    let Some(postgres) = Postgres::start() else { return };
    let old = Node::start(&postgres.url()).await;
    old.commit([stage(Kind::Checkpoint, 0, 0, "c"), Step::Create]).await.unwrap();
    let mut new = Node::start(&postgres.url()).await;
    assert_eq!(new.append(1).await, Err(Code::ChangingOwner));

    let expire = "UPDATE coverd_nodes SET expires = now() - interval '1 hour'";
    new.run(expire).await;
    new.0.lease.remove_the_expired().await.unwrap();
    assert_eq!(new.0.lease.claim(PARTITIONS).await.unwrap().len(), PARTITIONS);
    new.1 = new.0.tenure("a");
    assert_eq!(old.append(1).await, Err(Code::ChangingOwner));
    assert_eq!(new.append(1).await, Ok(()));
    assert!(!old.0.lease.renew().await.unwrap() && !old.0.holds("a"));

    // An owner's name is not enough: the epoch must be the one that it knows.
    new.run("UPDATE coverd_partitions SET epoch = epoch + 1").await;
    assert_eq!(new.append(2).await, Err(Code::ChangingOwner));
    new.0.lease.doubt(&[partition_of("a")].into());
    assert_eq!(new.append(2).await, Ok(()));

    // Nor does work from before a handover count once the partition has come back.
    new.0.lease.leave().await.unwrap();
    new.0.lease.join().await.unwrap();
    new.0.lease.claim(PARTITIONS).await.unwrap();
    assert_eq!(new.append(3).await, Err(Code::ChangingOwner));
    new.1 = new.0.tenure("a");
    assert_eq!(new.append(3).await, Ok(()));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_connection_lost_in_a_commit_has_an_unknown_outcome_and_raises_the_epoch() {
    let Some(postgres) = Postgres::start() else { return };
    let node = Node::start(&postgres.url()).await;
    node.commit([stage(Kind::Checkpoint, 0, 0, "c"), Step::Create]).await.unwrap();
    node.run(
        "CREATE FUNCTION hang_up() RETURNS trigger LANGUAGE plpgsql AS \
         'BEGIN PERFORM pg_terminate_backend(pg_backend_pid()); PERFORM pg_sleep(5); RETURN NULL; END'; \
         CREATE CONSTRAINT TRIGGER hang_up AFTER UPDATE ON coverd_instances INITIALLY DEFERRED \
         FOR EACH ROW EXECUTE FUNCTION hang_up()",
    )
    .await;
    assert_eq!(node.append(1).await, Err(Code::OutcomeUnknown));
    node.run("DROP TRIGGER hang_up ON coverd_instances").await;
    assert_eq!(node.append(1).await, Ok(()));
    assert_eq!(node.0.lease.roster().await.unwrap().owners[&partition_of("a")].1, 2);
}

#[tokio::test(flavor = "multi_thread")]
async fn sessions_keep_synchronous_commits_and_give_up_on_locks() {
    let Some(postgres) = Postgres::start() else { return };
    let administrator = Node::start(&postgres.url()).await;
    for (default, kept) in
        [("off", "on"), ("local", "on"), ("on", "on"), ("remote_apply", "remote_apply")]
    {
        administrator.run(&format!("ALTER ROLE coverd SET synchronous_commit = {default}")).await;
        let store = PostgresStore::open(&postgres.url(), "").await.unwrap();
        // Only what a session has set itself outlasts a change of the server's configuration.
        let sql = "SELECT setting FROM pg_settings WHERE source = 'session' \
            AND name IN ('lock_timeout', 'synchronous_commit') ORDER BY name";
        let rows = store.select(sql).await.unwrap();
        assert_eq!(Vec::from_iter(rows.iter().map(|row| row.get::<_, &str>(0))), ["8000", kept]);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn nodes_that_start_together_migrate_once_and_refuse_a_newer_format() {
    let Some(postgres) = Postgres::start() else { return };
    let url = postgres.url();
    let nodes = futures_util::future::join_all((0..6).map(|_| Node::start(&url))).await;
    assert_eq!(nodes.iter().map(|node| node.0.lease.claimed().0.len()).sum::<usize>(), PARTITIONS);
    nodes[0].run("UPDATE coverd_format SET version = 3").await;
    assert!(PostgresStore::open(&url, "").await.err().unwrap().detail.contains("newer coverd"));
}

#[tokio::test(flavor = "multi_thread")]
async fn tls_verifies_as_much_as_the_mode_says_and_no_message_holds_the_password() {
    let Some(postgres) = Postgres::start() else { return };
    for (host, mode, root, connects) in [
        ("localhost", "verify-full", "authority.crt", true),
        ("127.0.0.1", "verify-full", "authority.crt", false),
        ("localhost", "verify-full", "stranger.crt", false),
        ("localhost", "verify-full", "missing.crt", false),
        ("127.0.0.1", "verify-ca", "authority.crt", true),
        ("127.0.0.1", "verify-ca", "stranger.crt", false),
        ("127.0.0.1", "require", "stranger.crt", false),
        ("127.0.0.1", "disable", "stranger.crt", true),
        ("127.0.0.1", "sometimes", "authority.crt", false),
    ] {
        let url = postgres.url().replace("127.0.0.1", host);
        let url = format!("{url}?sslmode={mode}&sslrootcert={}", postgres.file(root).display());
        let failure = PostgresStore::open(&url, "").await.err();
        assert_eq!(failure.is_none(), connects, "{host} {mode} {root}: {failure:?}");
        assert!(failure.is_none_or(|error| !error.detail.contains(server::PASSWORD)));
    }
}
