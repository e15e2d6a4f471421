//! Keeps this node's shards in step with the partitions that it holds in a shared database.

use std::collections::BTreeSet;
use std::convert::Infallible;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use tokio::sync::{Notify, watch};

use super::Shards;
use crate::error::{Code, Result};
use crate::store::Store;
use crate::store::postgres::{LEASE, Member, PARTITIONS, PostgresStore, Roster, partition_of};

const ROUND: Duration = Duration::from_millis(500);
/// After an outage of the database every lease has expired. Nobody is removed until the others
/// have had this long to renew theirs, so that no instance moves for nothing.
const AMNESTY: Duration = Duration::from_millis(LEASE.as_millis() as u64 / 3);

pub struct Cluster {
    store: Arc<PostgresStore>,
    shards: Arc<Shards>,
    roster: watch::Sender<Roster>,
    /// Whether the last round reached the database.
    connected: AtomicBool,
    hurry: Notify,
}

impl Cluster {
    pub fn new(store: Arc<PostgresStore>, shards: Arc<Shards>) -> Self {
        let (roster, connected, hurry) = Default::default();
        Self { store, shards, roster, connected, hurry }
    }

    /// Runs for as long as the node does. `ready` is called whenever every partition has an owner
    /// and this node has loaded its own.
    pub async fn run(&self, ready: impl Fn()) -> Infallible {
        tracing::info!(node = self.node(), "joining the database's nodes");
        tokio::select! {
            never = self.take_rounds(ready) => never,
            never = self.keep_the_lease() => never,
        }
    }

    /// Each round renews the lease too, but one can be held up by a busy database.
    async fn keep_the_lease(&self) -> Infallible {
        loop {
            tokio::time::sleep(LEASE / 4).await;
            _ = self.store.lease.renew().await;
        }
    }

    async fn take_rounds(&self, ready: impl Fn()) -> Infallible {
        let mut connected_since = None;
        let mut last_failure = None;
        let mut loads = tokio::task::JoinSet::new();
        loop {
            let may_remove =
                connected_since.is_some_and(|since: Instant| since.elapsed() > AMNESTY);
            match self.round(may_remove, &mut loads).await {
                Ok(()) => {
                    connected_since.get_or_insert_with(Instant::now);
                    if last_failure.take().is_some() {
                        tracing::info!("the database answers again");
                    }
                }
                Err(error) => {
                    // A round can also fail at a lock, which is no reason to grant another amnesty.
                    if !self.connected.load(Ordering::Relaxed) {
                        connected_since = None;
                    }
                    // A node that is not ready must say why, but not twice a second.
                    if last_failure.as_ref() != Some(&error) {
                        tracing::error!(%error, "cannot use the database; trying again");
                    }
                    last_failure = Some(error);
                }
            }
            while loads.try_join_next().is_some() {}
            let settled = self.roster.borrow().owners.len() == PARTITIONS;
            if settled && loads.is_empty() && self.check_ready().is_ok() {
                ready();
            }
            tokio::select! {
                () = tokio::time::sleep(ROUND) => {}
                Some(_) = loads.join_next() => {}
                // A request found the roster out of date. A flood of them must not flood the database.
                () = async { tokio::time::sleep(ROUND / 10).await; self.hurry.notified().await } => {}
            }
        }
    }

    /// Hands every partition over, without waiting for the lease to run out.
    pub async fn leave(&self) {
        if let Err(error) = self.store.lease.leave().await {
            tracing::warn!(%error, "could not hand over; other nodes will wait for the lease");
        }
    }

    /// The id that this node has among the others.
    pub fn node(&self) -> &str {
        self.store.lease.node()
    }

    pub fn check_ready(&self) -> Result<()> {
        if self.connected.load(Ordering::Relaxed) && self.store.lease.is_valid() {
            return Ok(());
        }
        Err(Code::StorageUnavailable.because("this node cannot reach the database; retry"))
    }

    /// The other node that owns a name, as far as this one knows.
    pub fn owner_of(&self, name: &str) -> Option<Member> {
        let roster = self.roster.borrow();
        let owner = roster.owner(partition_of(name)).filter(|it| it.id != self.node());
        owner.cloned()
    }

    /// The other nodes that own anything.
    pub fn other_owners(&self) -> BTreeSet<Member> {
        let roster = self.roster.borrow();
        let owners = (0..PARTITIONS).filter_map(|partition| roster.owner(partition));
        owners.filter(|it| it.id != self.node()).cloned().collect()
    }

    /// Completes once a node has left. A frozen one would keep a request waiting for ever.
    pub fn departure(&self, node: &Member) -> impl Future<Output = ()> + use<> {
        let (mut roster, node) = (self.roster.subscribe(), node.clone());
        async move { _ = roster.wait_for(|roster| !roster.members.contains(&node)).await }
    }

    /// Asks for the next round soon.
    pub fn refresh(&self) {
        self.hurry.notify_one();
    }

    /// The names of the instances of all nodes.
    pub async fn catalog(&self) -> Result<Vec<String>> {
        self.store.catalog().await
    }

    async fn round(&self, may_remove: bool, loads: &mut tokio::task::JoinSet<()>) -> Result<()> {
        let lease = &self.store.lease;
        let renewed = lease.renew().await;
        self.connected.store(renewed.is_ok(), Ordering::Relaxed);
        if !renewed? {
            self.give_up(lease.claimed().0);
            lease.join().await?;
        }
        if may_remove {
            lease.remove_the_expired().await?;
        }
        let roster = lease.roster().await?;
        let (claimed, _) = lease.claimed();
        let share = share_of(&roster, lease.node());
        let is_ours = |partition: &&usize| {
            roster.owners.get(partition).is_some_and(|it| it.0 == lease.node())
        };
        let kept: BTreeSet<_> = claimed.iter().filter(is_ours).take(share).copied().collect();
        self.give_up(&claimed - &kept);
        // This also frees what we claimed without hearing the answer.
        let mut changed = false;
        for (&partition, (owner, epoch)) in &roster.owners {
            if owner == lease.node() && !kept.contains(&partition) {
                lease.release(partition, *epoch).await?;
                changed = true;
            }
        }
        if kept.len() < share && roster.owners.len() < PARTITIONS {
            changed |= !lease.claim(share - kept.len()).await?.is_empty();
        }
        let (claimed, serving) = lease.claimed();
        self.take_on(&claimed - &serving, loads).await?;
        let roster = if changed { lease.roster().await? } else { roster };
        self.roster.send_if_modified(|known| std::mem::replace(known, roster) != *known);
        Ok(())
    }

    fn give_up(&self, partitions: BTreeSet<usize>) {
        if !partitions.is_empty() {
            tracing::info!(partitions = partitions.len(), "giving up partitions");
            self.store.lease.forget(&partitions);
            self.shards.close(Arc::new(move |name| partitions.contains(&partition_of(name))));
        }
    }

    async fn take_on(
        &self,
        partitions: BTreeSet<usize>,
        loads: &mut tokio::task::JoinSet<()>,
    ) -> Result<()> {
        if partitions.is_empty() {
            return Ok(());
        }
        // Asked before any create of our own can have staged a part.
        let orphans = self.store.orphans(&partitions).await.unwrap_or_else(|error| {
            tracing::warn!(%error, "could not look for the space of deleted instances");
            Vec::new()
        });
        let mut names = self.store.catalog().await?;
        names.retain(|name| partitions.contains(&partition_of(name)));
        tracing::info!(
            partitions = partitions.len(),
            instances = names.len(),
            "taking on partitions"
        );
        // One that fails to load is tried again by its shard.
        let loaded = self.shards.open(names);
        loads.spawn(async { _ = loaded.await });
        self.store.lease.start_serving(&partitions);
        let store = self.store.clone();
        tokio::task::spawn_blocking(move || orphans.iter().try_for_each(|key| store.sweep(key, 0)));
        Ok(())
    }
}

/// An even share. The nodes that are first by id take the remainder.
fn share_of(roster: &Roster, node: &str) -> usize {
    let count = roster.members.len();
    let place = roster.members.iter().position(|member| member.id == node);
    place.map_or(0, |place| PARTITIONS / count + usize::from(place < PARTITIONS % count))
}
