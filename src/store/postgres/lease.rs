//! One node's lease, and the partitions that it holds under it.
//!
//! A node's partitions go to others only once its row is deleted, which happens only after the
//! lease has expired by the database's clock. The node counts the lease from before it asked for
//! it, and a little short, so it has stopped answering reads by then.

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use deadpool_postgres::Transaction;
use parking_lot::RwLock;
use tokio_postgres::Row;
use tokio_postgres::types::ToSql;

use super::{Pool, within};
use crate::error::{Error, Result};
use crate::store::{FORMAT_VERSION, Key};

/// Part of the stored format: it can change only by a migration.
pub const PARTITIONS: usize = 64;
pub const LEASE: Duration = Duration::from_secs(6);
/// Allows for clocks that run at slightly different rates.
const MARGIN: Duration = Duration::from_secs(1);
/// A step that takes longer is better tried again than waited for.
pub(super) const PATIENCE: Duration = Duration::from_secs(2);

/// Ends the sessions of a node that is gone. One that froze in a transaction holds locks.
const END_SESSIONS: &str = "SELECT pg_terminate_backend(pid) FROM pg_stat_activity \
    WHERE usename = current_user AND xact_start IS NOT NULL AND application_name IN \
    (SELECT 'coverd ' || id FROM coverd_nodes WHERE expires < clock_timestamp() AND id <> $1)";

pub fn partition_of(name: &str) -> usize {
    // The high bits, since the low ones pick the shard.
    (crc32fast::hash(name.as_bytes()) >> 16) as usize % PARTITIONS
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Member {
    pub id: String,
    pub url: String,
}

/// Who is there, and who owns what.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Roster {
    /// In order of id.
    pub members: Vec<Member>,
    /// The owner's id and the epoch of each partition that has an owner.
    pub owners: BTreeMap<usize, (String, i64)>,
}

impl Roster {
    pub fn owner(&self, partition: usize) -> Option<&Member> {
        let (id, _) = self.owners.get(&partition)?;
        self.members.iter().find(|member| member.id == *id)
    }
}

#[derive(Clone, Copy, Debug)]
struct Claim {
    epoch: i64,
    /// The epoch at which it was claimed.
    tenure: u64,
    /// Whether its instances have their seats, so that requests may come in.
    serving: bool,
    /// Whether a commit at this epoch may still be on its way.
    doubtful: bool,
}

#[derive(Default)]
struct Holdings {
    valid_until: Option<Instant>,
    claims: BTreeMap<usize, Claim>,
}

pub struct Lease {
    pool: Pool,
    node: String,
    url: String,
    holdings: RwLock<Holdings>,
    /// Transactions share it, and raising an epoch takes it whole, so as not to fence our own.
    turns: tokio::sync::RwLock<()>,
}

impl Lease {
    pub(super) fn new(pool: Pool, node: String, url: String) -> Self {
        Self { pool, node, url, holdings: RwLock::default(), turns: Default::default() }
    }

    pub fn node(&self) -> &str {
        &self.node
    }

    pub fn is_valid(&self) -> bool {
        self.holdings.read().valid_until.is_some_and(|end| Instant::now() < end)
    }

    pub fn serves(&self, partition: usize) -> bool {
        self.is_valid() && self.holdings.read().claims.get(&partition).is_some_and(|it| it.serving)
    }

    /// The partitions that this node has claimed, and of them, those that it serves.
    pub fn claimed(&self) -> (BTreeSet<usize>, BTreeSet<usize>) {
        let claims = &self.holdings.read().claims;
        (
            claims.keys().copied().collect(),
            claims.iter().filter(|it| it.1.serving).map(|it| *it.0).collect(),
        )
    }

    pub fn start_serving(&self, partitions: &BTreeSet<usize>) {
        self.mark(partitions, |claim| claim.serving = true);
    }

    /// From here on, no request is let in for these partitions, and no commit of ours counts.
    pub fn forget(&self, partitions: &BTreeSet<usize>) {
        self.holdings.write().claims.retain(|partition, _| !partitions.contains(partition));
    }

    /// Extends the lease. False means that the others have removed this node.
    pub async fn renew(&self) -> Result<bool> {
        let sql = "UPDATE coverd_nodes SET expires = clock_timestamp() + make_interval(secs => $2) \
            WHERE id = $1 RETURNING id";
        let asked = Instant::now();
        let renewed = !self.query(sql, &[&self.node, &LEASE.as_secs_f64()]).await?.is_empty();
        self.holdings.write().valid_until = renewed.then_some(asked + LEASE - MARGIN);
        Ok(renewed)
    }

    /// Enters the cluster, holding nothing. An earlier process at the same URL cannot be reached
    /// any more, but its partitions wait for its lease all the same.
    pub async fn join(&self) -> Result<()> {
        self.holdings.write().claims.clear();
        let sql = "INSERT INTO coverd_nodes \
            VALUES ($1, $2, clock_timestamp() + make_interval(secs => $3), $4) \
            ON CONFLICT DO NOTHING";
        self.query(sql, &[&self.node, &self.url, &LEASE.as_secs_f64(), &FORMAT_VERSION]).await?;
        self.renew().await.map(drop)
    }

    /// Frees all of this node's partitions at once.
    pub async fn leave(&self) -> Result<()> {
        *self.holdings.write() = Holdings::default();
        self.query("DELETE FROM coverd_nodes WHERE id = $1", &[&self.node]).await.map(drop)
    }

    /// Removes the nodes whose leases have expired, which frees their partitions.
    pub async fn remove_the_expired(&self) -> Result<()> {
        self.query(END_SESSIONS, &[&self.node]).await?;
        let sql = "DELETE FROM coverd_nodes WHERE expires < clock_timestamp() AND id <> $1";
        self.query(sql, &[&self.node]).await.map(drop)
    }

    pub async fn roster(&self) -> Result<Roster> {
        let sql = "SELECT n.id, n.url, p.id, p.epoch FROM coverd_nodes n \
            LEFT JOIN coverd_partitions p ON p.owner = n.id ORDER BY n.id";
        let mut roster = Roster::default();
        for row in self.query(sql, &[]).await? {
            roster.members.push(Member { id: row.get(0), url: row.get(1) });
            if let Some(partition) = row.get::<_, Option<i32>>(2) {
                roster.owners.insert(partition as usize, (row.get(0), row.get(3)));
            }
        }
        roster.members.dedup();
        Ok(roster)
    }

    /// Claims up to `count` free partitions, and returns them. Freeing one waited for its owner's
    /// transactions, so a load afterwards sees every one of them that counts.
    pub async fn claim(&self, count: usize) -> Result<BTreeSet<usize>> {
        let sql = "UPDATE coverd_partitions SET owner = $1, epoch = epoch + 1 WHERE id IN \
            (SELECT id FROM coverd_partitions WHERE owner IS NULL ORDER BY id LIMIT $2 \
            FOR UPDATE SKIP LOCKED) RETURNING id, epoch";
        let rows = self.query(sql, &[&self.node, &(count as i64)]).await?;
        let claims = &mut self.holdings.write().claims;
        let take = |row: &Row| {
            let partition = row.get::<_, i32>(0) as usize;
            let epoch: i64 = row.get(1);
            claims.insert(
                partition,
                Claim { epoch, tenure: epoch as u64, serving: false, doubtful: false },
            );
            partition
        };
        Ok(rows.iter().map(take).collect())
    }

    /// Frees partitions that this node has forgotten. The epoch is named so that a release that
    /// arrives late cannot undo a later claim.
    pub async fn release(&self, partition: usize, epoch: i64) -> Result<()> {
        let sql =
            "UPDATE coverd_partitions SET owner = NULL WHERE id = $1 AND owner = $2 AND epoch = $3";
        self.query(sql, &[&(partition as i32), &self.node, &epoch]).await.map(drop)
    }

    /// Fails unless the keys' partitions have been ours ever since the keys were made, and keeps
    /// them so until the transaction ends.
    pub(super) async fn fence(&self, transaction: &Transaction<'_>, keys: Vec<&Key>) -> Result<()> {
        let sql = "SELECT id, epoch FROM coverd_partitions WHERE id = ANY($1) AND owner = $2 \
            ORDER BY id FOR SHARE";
        let ids: Vec<_> = keys.iter().map(|key| partition_of(&key.name) as i32).collect();
        let rows =
            transaction.query(&transaction.prepare_cached(sql).await?, &[&ids, &self.node]).await?;
        let epochs: BTreeMap<i32, i64> = rows.iter().map(|row| (row.get(0), row.get(1))).collect();
        let claims = &self.holdings.read().claims;
        let is_current = |(key, id): (&&Key, &i32)| {
            let claim = claims.get(&(*id as usize));
            claim.is_some_and(|it| it.tenure == key.tenure && epochs.get(id) == Some(&it.epoch))
        };
        if keys.iter().zip(&ids).all(is_current) { Ok(()) } else { Err(Error::changing_owner()) }
    }

    /// 0, which no claim has, for a partition that is not ours.
    pub(super) fn tenure(&self, partition: usize) -> u64 {
        self.holdings.read().claims.get(&partition).map_or(0, |claim| claim.tenure)
    }

    pub(super) fn doubt(&self, partitions: &BTreeSet<usize>) {
        self.mark(partitions, |claim| claim.doubtful = true);
    }

    /// Raises the epoch of each doubtful partition, after which a commit whose outcome was unknown
    /// has either happened or never will. Returns a turn for a transaction.
    pub(super) async fn settle_doubts(
        &self,
        partitions: &BTreeSet<usize>,
    ) -> Result<tokio::sync::RwLockReadGuard<'_, ()>> {
        let first_doubtful = || {
            let claims = &self.holdings.read().claims;
            let doubtful =
                |&it: &usize| Some((it, claims.get(&it).filter(|it| it.doubtful)?.epoch));
            partitions.iter().find_map(doubtful)
        };
        if first_doubtful().is_none() {
            return Ok(self.turns.read().await);
        }
        let turn = self.turns.write().await;
        while let Some((partition, epoch)) = first_doubtful() {
            // Not `epoch + 1`: an attempt that timed out may still run, and must then change nothing.
            let sql = "UPDATE coverd_partitions SET epoch = GREATEST(epoch, $3) \
                WHERE id = $1 AND owner = $2 RETURNING epoch";
            let rows = self.query(sql, &[&(partition as i32), &self.node, &(epoch + 1)]).await?;
            let epoch = rows.first().ok_or_else(Error::changing_owner)?.get(0);
            self.mark(&[partition].into(), |claim| {
                *claim = Claim { epoch, doubtful: false, ..*claim }
            });
        }
        Ok(turn.downgrade())
    }

    fn mark(&self, partitions: &BTreeSet<usize>, mark: impl Fn(&mut Claim)) {
        let claims = &mut self.holdings.write().claims;
        claims.iter_mut().filter(|it| partitions.contains(it.0)).for_each(|it| mark(it.1));
    }

    async fn query(&self, sql: &str, parameters: &[&(dyn ToSql + Sync)]) -> Result<Vec<Row>> {
        let query = async {
            let mut client = self.pool.checkout().await?;
            let statement = client.get().prepare_cached(sql).await?;
            let rows = client.get().query(&statement, parameters).await?;
            client.release();
            Ok::<_, Error>(rows)
        };
        within(PATIENCE, query).await
    }
}
