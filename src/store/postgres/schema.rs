//! The tables, made and upgraded once however many nodes start together.

use deadpool_postgres::ClientWrapper;

use super::PARTITIONS;
use crate::error::Result;
use crate::store::{FORMAT_VERSION, from_a_newer_release, sql};

/// "coverd", as the key of an advisory lock.
const MIGRATION_LOCK: i64 = 0x636f_7665_7264;

/// It is one transaction, so a node that dies half way leaves the database as it was.
pub async fn migrate(client: &mut ClientWrapper) -> Result<()> {
    let transaction = client.transaction().await?;
    // Even CREATE TABLE IF NOT EXISTS fails when two sessions run it at once.
    transaction.execute("SELECT pg_advisory_xact_lock($1)", &[&MIGRATION_LOCK]).await?;
    transaction
        .batch_execute("CREATE TABLE IF NOT EXISTS coverd_format (version INTEGER NOT NULL)")
        .await?;
    let row = transaction.query_opt("SELECT version FROM coverd_format", &[]).await?;
    let found = row.map(|row| row.get(0));
    match found {
        Some(FORMAT_VERSION) => {}
        Some(1) => transaction.batch_execute(TO_VERSION_2).await?,
        Some(version) => return Err(from_a_newer_release("the database", version)),
        None => transaction.batch_execute(&(version_1() + TO_VERSION_2)).await?,
    }
    transaction.commit().await?;
    if let Some(from) = found.filter(|&version| version != FORMAT_VERSION) {
        tracing::info!(from, to = FORMAT_VERSION, "upgraded the stored format");
    }
    Ok(())
}

fn version_1() -> String {
    let last = PARTITIONS - 1;
    format!(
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
        INSERT INTO coverd_format VALUES (1);",
        sql::TABLES
    )
}

/// Older records keep their meaning, so no part is rewritten.
///
/// A node reads the version only when it starts, so the constraint is what stops an older one that
/// is running. `NOT VALID` spares its row, and with it the lease that it was promised, but it can
/// neither renew that nor join again. Its log then shows the constraint's name.
const TO_VERSION_2: &str = "
    ALTER TABLE coverd_nodes ADD format INTEGER NOT NULL DEFAULT 1;
    ALTER TABLE coverd_nodes ADD CONSTRAINT the_database_was_upgraded_so_run_a_newer_coverd
        CHECK (format >= 2) NOT VALID;
    UPDATE coverd_format SET version = 2;";
