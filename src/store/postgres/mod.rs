//! A store that several nodes share.
//!
//! Names hash into partitions, and a node answers for the partitions that it has claimed. Each
//! claim raises the partition's epoch, and every write transaction checks that epoch under a
//! lock. So whatever the clocks do, a write counts only if no later claim has been made.

mod certificate;
mod connect;
mod lease;
mod pool;
mod schema;
#[cfg(test)]
mod tests;
mod tls;
mod url;

use std::collections::BTreeSet;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use deadpool_postgres::Transaction;
use futures_util::TryStreamExt;
use futures_util::future::try_join_all;
use tokio::runtime::Handle;
use tokio::time::timeout;
use tokio_postgres::error::{Severity, SqlState};
use tokio_postgres::types::ToSql;
use tokio_postgres::{IsolationLevel, Row};

pub use lease::{LEASE, Lease, Member, PARTITIONS, Roster, partition_of};

use super::sql::{self, Parameter, Statement};
use super::{Action, Extent, Key, Kind, Store, Visit, out_of_step};
use crate::error::{Code, Error, Result};
use connect::Connector;
use pool::Pool;
use url::DatabaseUrl;

/// How long the database may take over one step before it counts as away.
const PATIENCE: Duration = Duration::from_secs(8);

pub struct PostgresStore {
    pool: Pool,
    runtime: Handle,
    pub lease: Lease,
}

impl PostgresStore {
    /// Connects, and creates or migrates the tables. `advertise` is where other nodes reach this one.
    pub async fn open(url: &str, advertise: &str) -> Result<Self> {
        let node = uuid::Uuid::new_v4().simple().to_string();
        let url = DatabaseUrl::parse(url, &|name| std::env::var(name).ok())?;
        let place = format!("cannot use the database at {}", url.describe());
        let connector = Arc::new(Connector::new(url, &node));
        let pool = Pool::new(connector.clone(), 12, PATIENCE);
        // The lease has connections of its own, so that busy writers cannot make it lapse.
        let lease_pool = Pool::new(connector, 3, lease::PATIENCE);
        let mut client = pool.first_checkout().await.map_err(|error| error.at(&place))?;
        let migrated = within(4 * PATIENCE, schema::migrate(client.get())).await;
        migrated.map_err(|error| match error.code {
            Code::StorageDamaged => error,
            _ => error.at(&place),
        })?;
        client.release();
        let lease = Lease::new(lease_pool, node, advertise.into());
        Ok(Self { pool, runtime: Handle::current(), lease })
    }

    /// The names of the instances of all nodes.
    pub async fn catalog(&self) -> Result<Vec<String>> {
        Ok(self.select(sql::NAMES).await?.iter().map(|row| row.get(0)).collect())
    }

    /// The keys of parts in these partitions that belong to no instance.
    pub async fn orphans(&self, partitions: &BTreeSet<usize>) -> Result<Vec<Key>> {
        let rows = self.select(sql::ORPHANS).await?;
        let key =
            |row: &Row| Key { name: row.get(0), uid: row.get(1), tenure: self.tenure(row.get(0)) };
        let keys = rows.iter().map(key);
        Ok(keys.filter(|key| partitions.contains(&partition_of(&key.name))).collect())
    }

    async fn select(&self, sql: &str) -> Result<Vec<Row>> {
        let mut client = self.pool.checkout().await?;
        let rows = within(PATIENCE, client.get().query(sql, &[])).await?;
        client.release();
        Ok(rows)
    }

    /// Runs statements in one transaction that counts only while these names' partitions are ours,
    /// and returns how many rows they changed.
    async fn transact(&self, statements: &[(&Key, Statement<'_>)]) -> Result<u64> {
        let partitions: BTreeSet<_> =
            statements.iter().map(|it| partition_of(&it.0.name)).collect();
        let _turn = self.lease.settle_doubts(&partitions).await?;
        let mut client = self.pool.checkout().await?;
        let (transaction, changed) = within(PATIENCE, async {
            let transaction = client.get().transaction().await?;
            self.lease.fence(&transaction, statements.iter().map(|it| it.0).collect()).await?;
            let changed = execute_all(&transaction, statements).await?;
            Ok::<_, Error>((transaction, changed))
        })
        .await?;
        let committed = timeout(PATIENCE, transaction.commit()).await;
        match committed {
            Ok(Ok(())) => {
                client.release();
                Ok(changed)
            }
            // The server said no. Anything else, a fatal error too, may have come after the commit.
            Ok(Err(error))
                if error
                    .as_db_error()
                    .is_some_and(|it| it.parsed_severity() == Some(Severity::Error)) =>
            {
                Err(error.into())
            }
            _ => {
                self.lease.doubt(&partitions);
                Err(Code::OutcomeUnknown.because(
                    "the database went away during the commit, which may or may not have taken \
                     effect; retry with If-Match",
                ))
            }
        }
    }

    async fn read(&self, name: &str, visit: Visit<'_>) -> Result<Option<Extent>> {
        drop(self.lease.settle_doubts(&[partition_of(name)].into()).await?);
        let mut client = self.pool.checkout().await?;
        let builder = client.get().build_transaction();
        let start = builder.isolation_level(IsolationLevel::RepeatableRead).read_only(true).start();
        let moment = within(PATIENCE, start).await?;
        let row = within(PATIENCE, moment.query_opt(sql::EXTENT, &[&name])).await?;
        let found =
            row.map(|row| (row.get::<_, String>(0), row.get::<_, i64>(1), row.get::<_, i64>(2)));
        if let Some((uid, base, head)) = &found {
            for (kind, first, last) in
                [(Kind::Checkpoint, *base, *base), (Kind::Log, base + 1, *head)]
            {
                let parameters: [&(dyn ToSql + Sync); 4] = [uid, &(kind as i64), &first, &last];
                let mut rows =
                    pin!(within(PATIENCE, moment.query_raw(sql::PARTS, parameters)).await?);
                while let Some(row) = within(PATIENCE, rows.try_next()).await? {
                    visit(row.get(0))?;
                }
            }
        }
        drop(moment);
        client.release();
        Ok(found.map(|(uid, base, head)| Extent { uid, base: base as u64, head: head as u64 }))
    }
}

impl Store for PostgresStore {
    fn names(&self) -> Result<Vec<String>> {
        self.runtime.block_on(self.catalog())
    }

    fn commit(&self, actions: &[Action]) -> Result<()> {
        let statements: Vec<_> = actions.iter().map(|it| (&*it.key, sql::statement(it))).collect();
        self.runtime.block_on(self.transact(&statements)).map(drop)
    }

    fn load(&self, name: &str, visit: Visit<'_>) -> Result<Option<Extent>> {
        self.runtime.block_on(self.read(name, visit))
    }

    fn sweep(&self, key: &Key, attempted: u64) -> Result<()> {
        for statement in sql::sweeps(key, attempted, 200) {
            let statements = [(key, statement)];
            while self.runtime.block_on(self.transact(&statements))? > 0 {}
        }
        Ok(())
    }

    fn tenure(&self, name: &str) -> u64 {
        self.lease.tenure(partition_of(name))
    }

    fn holds(&self, name: &str) -> bool {
        self.lease.serves(partition_of(name))
    }
}

/// Sends the statements together. The driver sends each when it is first polled, so in order.
async fn execute_all(
    transaction: &Transaction<'_>,
    statements: &[(&Key, Statement<'_>)],
) -> Result<u64> {
    let mut prepared = Vec::new();
    for (_, statement) in statements {
        prepared.push(transaction.prepare_cached(statement.sql).await?);
    }
    let execute = async |((key, statement), prepared): (
        &(&Key, Statement<'_>),
        &tokio_postgres::Statement,
    )| {
        match transaction.execute_raw(prepared, statement.parameters.iter().map(value)).await? {
            0 if statement.conditional => Err(out_of_step(key)),
            changed => Ok(changed),
        }
    };
    let mut changed = 0;
    // Up to 30 futures are polled in order; more are left to a scheduler that promises none.
    for (statements, prepared) in statements.chunks(30).zip(prepared.chunks(30)) {
        changed +=
            try_join_all(statements.iter().zip(prepared).map(&execute)).await?.iter().sum::<u64>();
    }
    Ok(changed)
}

fn value<'a>(parameter: &'a Parameter<'_>) -> &'a (dyn ToSql + Sync) {
    match parameter {
        Parameter::Text(text) => text,
        Parameter::Integer(integer) => integer,
        Parameter::Bytes(bytes) => bytes,
    }
}

async fn within<T, E: Into<Error>>(
    time: Duration,
    step: impl Future<Output = Result<T, E>>,
) -> Result<T> {
    match timeout(time, step).await {
        Ok(result) => result.map_err(Into::into),
        Err(_) => Err(away("no answer in time")),
    }
}

fn away(cause: &str) -> Error {
    Code::StorageUnavailable
        .because(format!("the database failed ({cause}); nothing was written, retry"))
}

impl From<tokio_postgres::Error> for Error {
    fn from(error: tokio_postgres::Error) -> Self {
        if error.code() == Some(&SqlState::DISK_FULL) {
            return Code::StorageFull.because(
                "the database's disk is full; nothing was written. Free some space and retry",
            );
        }
        away(&connect::cause(&error))
    }
}
