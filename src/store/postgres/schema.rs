//! The tables, made once however many nodes start together.

use deadpool_postgres::ClientWrapper;

use super::PARTITIONS;
use crate::error::Result;
use crate::store::{FORMAT_VERSION, from_a_newer_release, sql};

/// "coverd", as the key of an advisory lock.
const MIGRATION_LOCK: i64 = 0x636f_7665_7264;

pub async fn migrate(client: &mut ClientWrapper) -> Result<()> {
    let transaction = client.transaction().await?;
    // Even CREATE TABLE IF NOT EXISTS fails when two sessions run it at once.
    transaction.execute("SELECT pg_advisory_xact_lock($1)", &[&MIGRATION_LOCK]).await?;
    transaction
        .batch_execute("CREATE TABLE IF NOT EXISTS coverd_format (version INTEGER NOT NULL)")
        .await?;
    match transaction
        .query_opt("SELECT version FROM coverd_format", &[])
        .await?
        .map(|row| row.get(0))
    {
        Some(FORMAT_VERSION) => {}
        Some(version) => return Err(from_a_newer_release("the database", version)),
        None => {
            let last = PARTITIONS - 1;
            let tables = format!(
                "{}
                -- Compressing parts would slow every large commit, and gains little on doubles.
                ALTER TABLE coverd_parts ALTER body SET STORAGE EXTERNAL;
                CREATE TABLE coverd_nodes (
                    id TEXT PRIMARY KEY,
                    url TEXT NOT NULL,
                    expires TIMESTAMPTZ NOT NULL
                );
                CREATE TABLE coverd_partitions (
                    id INTEGER PRIMARY KEY,
                    owner TEXT REFERENCES coverd_nodes ON DELETE SET NULL,
                    epoch BIGINT NOT NULL
                );
                INSERT INTO coverd_partitions SELECT id, NULL, 0 FROM generate_series(0, {last}) id;
                INSERT INTO coverd_format VALUES ({FORMAT_VERSION});",
                sql::TABLES
            );
            transaction.batch_execute(&tables).await?;
        }
    }
    Ok(transaction.commit().await?)
}
