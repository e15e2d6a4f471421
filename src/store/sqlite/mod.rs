//! The default store: one SQLite database in a folder that this process has to itself.

mod folder;
mod reserve;
#[cfg(test)]
mod tests;

use std::path::Path;
use std::time::{Duration, Instant};

use parking_lot::FairMutex;
use rusqlite::types::Assign;
use rusqlite::{Connection, ErrorCode, OptionalExtension, ToSql, ffi, params, params_from_iter};

use super::sql::{self, Parameter, Statement};
use super::{Action, Extent, Key, Kind, Step, Store, Visit, out_of_step};
use crate::error::{Code, Error, Result};
use folder::Folder;
use reserve::Reserve;

/// How long a sweep may keep writers waiting at a time.
const SWEEP_SLICE: Duration = Duration::from_millis(10);
/// How many free pages a sweep leaves in the database, since the log will soon use them.
const SPARE_PAGES: i64 = 512;

pub struct SqliteStore {
    /// SQLite has one writer. The lock is fair, so a long staged entry takes turns with others.
    writer: FairMutex<Connection>,
    /// Changed only while the writer is locked.
    reserve: Reserve,
    /// Dropped after the writer, so the folder stays locked until the database has closed.
    folder: Folder,
}

impl SqliteStore {
    /// Opens the store in a folder, or makes one in a folder that never held one.
    pub fn open(path: &Path) -> Result<Self> {
        let folder = Folder::lock(path)?;
        let reserve = folder.reserve();
        let writer = match folder.open_writer() {
            // Even to read, SQLite must make the index of its write-ahead log.
            Err(error) if may_lack_room(&error) => {
                reserve.release();
                folder.open_writer()?
            }
            writer => writer?,
        };
        reserve.restore(&writer);
        let store = Self { writer: FairMutex::new(writer), reserve, folder };
        // Only space is at stake, and a full disk must not keep the instances from being read.
        if let Err(error) = store.sweep_orphans() {
            tracing::warn!(%error, "could not free the space of deleted instances");
        }
        Ok(store)
    }

    fn sweep_orphans(&self) -> Result<()> {
        let orphans = self
            .select(sql::ORPHANS, |row| Ok(Key { name: row.get(0)?, uid: row.get(1)?, tenure: 0 }));
        orphans?.iter().try_for_each(|key| self.sweep(key, 0))
    }

    fn select<T>(
        &self,
        sql: &str,
        read: impl FnMut(&rusqlite::Row<'_>) -> rusqlite::Result<T>,
    ) -> Result<Vec<T>> {
        let connection = self.writer.lock();
        let mut statement = connection.prepare(sql)?;
        Ok(statement.query_map([], read)?.collect::<Result<_, _>>()?)
    }

    /// A transaction that adds data. It must leave the reserve whole.
    fn add(&self, work: impl Fn(&Connection) -> Result<()>) -> Result<()> {
        let attempt = || {
            transact(&self.writer.lock(), |connection| {
                work(connection)?;
                self.reserve.fill(connection)
            })
        };
        match attempt() {
            Err(error) if may_lack_room(&error) => {}
            outcome => return outcome,
        }
        // Free pages and the write-ahead log may hold the room that is missing.
        _ = self.free_in_slices(|connection| shrink(connection, 0));
        self.empty_the_log();
        attempt().inspect_err(|_| self.empty_the_log())
    }

    fn empty_the_log(&self) {
        self.reserve.lend(&self.writer.lock(), || ());
    }

    /// Repeats a `step` that frees space until it says that it is done, in transactions that end
    /// soon. They may use the reserve.
    fn free_in_slices(&self, step: impl Fn(&Connection) -> Result<bool>) -> Result<()> {
        let slice = |connection: &Connection| {
            let start = Instant::now();
            while start.elapsed() < SWEEP_SLICE {
                if step(connection)? {
                    return Ok(true);
                }
            }
            Ok(false)
        };
        loop {
            let connection = self.writer.lock();
            let done = match transact(&connection, slice) {
                // The reserve has room for one step, but perhaps not for a slice.
                Err(error) if may_lack_room(&error) => {
                    self.reserve.lend(&connection, || transact(&connection, &step))?
                }
                done => done?,
            };
            if done {
                return Ok(());
            }
        }
    }
}

impl Store for SqliteStore {
    fn names(&self) -> Result<Vec<String>> {
        self.select(sql::NAMES, |row| row.get(0))
    }

    fn commit(&self, actions: &[Action]) -> Result<()> {
        let work = |connection: &Connection| {
            actions.iter().try_for_each(|action| {
                let statement = sql::statement(action);
                match execute(connection, &statement)? {
                    0 if statement.conditional => Err(out_of_step(&action.key)),
                    _ => Ok(()),
                }
            })
        };
        if actions.iter().all(|action| matches!(action.step, Step::Delete | Step::Abandon)) {
            self.free_in_slices(|connection| work(connection).map(|()| true))
        } else {
            self.add(work)
        }
    }

    fn load(&self, name: &str, visit: Visit<'_>) -> Result<Option<Extent>> {
        // In WAL mode a reader of its own sees one moment, and holds up no writer.
        let mut reader = self.folder.open_reader()?;
        let moment = reader.transaction()?;
        let row = moment.query_row(sql::EXTENT, [name], |row| row.try_into()).optional()?;
        let Some((uid, base, head)): Option<(String, i64, i64)> = row else { return Ok(None) };
        let mut parts = moment.prepare(sql::PARTS)?;
        for (kind, first, last) in [(Kind::Checkpoint, base, base), (Kind::Log, base + 1, head)] {
            let mut rows = parts.query(params![uid, kind as i64, first, last])?;
            while let Some(row) = rows.next()? {
                visit(row.get_ref(0)?.as_blob().unwrap_or_default())?;
            }
        }
        Ok(Some(Extent { uid, base: base as u64, head: head as u64 }))
    }

    fn sweep(&self, key: &Key, attempted: u64) -> Result<()> {
        let sweeps = sql::sweeps(key, attempted, 8);
        self.free_in_slices(|connection| {
            for statement in &sweeps {
                if execute(connection, statement)? > 0 {
                    return Ok(false);
                }
            }
            shrink(connection, SPARE_PAGES)
        })
    }
}

fn transact<T>(connection: &Connection, work: impl FnOnce(&Connection) -> Result<T>) -> Result<T> {
    let run = |sql| connection.prepare_cached(sql)?.execute([]);
    // SQLite rolls back by itself after some errors, and leaves it to us after others.
    let roll_back = || if connection.is_autocommit() { Ok(0) } else { run("ROLLBACK") };
    roll_back()?;
    run("BEGIN IMMEDIATE")?;
    let result =
        work(connection).and_then(|value| run("COMMIT").map(|_| value).map_err(commit_error));
    // If this fails, the next transaction tries again; the caller must hear of the commit.
    _ = roll_back();
    result
}

/// Gives some free pages back to the file system, and says whether at most `spare` were left.
fn shrink(connection: &Connection, spare: i64) -> Result<bool> {
    if connection.query_row("PRAGMA freelist_count", [], |row| row.get::<_, i64>(0))? <= spare {
        return Ok(true);
    }
    // The pragma frees one page for each row that is read from it.
    let mut vacuum = connection.prepare_cached("PRAGMA incremental_vacuum(64)")?;
    let freed = vacuum.query_map([], |_| Ok(()))?.collect::<Result<Vec<()>, _>>()?;
    Ok(freed.is_empty())
}

/// SQLite reports an exceeded quota as it does any failed write. Neither has changed anything.
fn may_lack_room(error: &Error) -> bool {
    matches!(error.code, Code::StorageFull | Code::StorageUnavailable)
}

fn execute(connection: &Connection, statement: &Statement<'_>) -> Result<usize> {
    Ok(connection
        .prepare_cached(statement.sql)?
        .execute(params_from_iter(&statement.parameters))?)
}

impl ToSql for Parameter<'_> {
    fn to_sql(&self, assign: Assign) -> rusqlite::Result<()> {
        match *self {
            Self::Text(text) => text.to_sql(assign),
            Self::Integer(integer) => integer.to_sql(assign),
            Self::Bytes(bytes) => bytes.to_sql(assign),
        }
    }
}

impl From<rusqlite::Error> for Error {
    fn from(error: rusqlite::Error) -> Self {
        let extended_code = error.sqlite_error().map(|cause| cause.extended_code.get());
        match error.sqlite_error_code() {
            Some(ErrorCode::DiskFull) => reserve::disk_full(),
            _ if extended_code == Some(ffi::SQLITE_IOERR_SHMSIZE) => reserve::disk_full(),
            // Errors without a code are values of the wrong type.
            Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase) | None => {
                Code::StorageDamaged
                    .because(format!("the database is damaged ({error}); restore it from a backup"))
            }
            Some(_) => Code::StorageUnavailable
                .because(format!("storage failed ({error}); nothing was written, retry")),
        }
    }
}

/// A failed write leaves the commit's last frame out of the write-ahead log. After any other
/// failure, a failed sync above all, that frame may be there for recovery to find.
fn commit_error(error: rusqlite::Error) -> Error {
    match error.sqlite_error().map(|cause| cause.extended_code.get()) {
        Some(ffi::SQLITE_FULL | ffi::SQLITE_IOERR_WRITE) => error.into(),
        _ => Code::OutcomeUnknown.because(format!(
            "the commit failed ({error}) and may or may not have taken effect; retry with If-Match"
        )),
    }
}
