//! A file of ballast, which keeps the room that it takes to get out of a full disk.
//!
//! Even a delete must first grow SQLite's write-ahead log, and the log can be emptied only once the
//! database file has grown to take the log's new pages. So the reserve holds room for those pages,
//! and some to work in. Writes that add data are refused unless it is whole.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use rusqlite::Connection;

use crate::error::{Code, Error, Result};

/// Enough for the log's index, and for one step of a delete or a sweep.
pub const WORKING_BYTES: u64 = 1 << 20;
/// How far the file may exceed the need, so that it is not rewritten as the log fills and empties.
const SLACK_BYTES: u64 = 8 << 20;

pub struct Reserve {
    path: PathBuf,
    database: PathBuf,
}

impl Reserve {
    pub fn new(path: PathBuf, database: PathBuf) -> Self {
        Self { path, database }
    }

    /// Makes the reserve whole, for the database as `writer` sees it, uncommitted changes included.
    pub fn fill(&self, writer: &Connection) -> Result<()> {
        let number = |sql| writer.prepare_cached(sql)?.query_row([], |row| row.get::<_, i64>(0));
        let database_bytes = (number("PRAGMA page_count")? * number("PRAGMA page_size")?) as u64;
        let needed = WORKING_BYTES + database_bytes.saturating_sub(length(&self.database));
        match self.resize(needed).map_err(|error| error.kind()) {
            Err(ErrorKind::StorageFull | ErrorKind::QuotaExceeded) => Err(disk_full()),
            // Another fault in a file that holds nothing is no reason to refuse a write.
            _ => Ok(()),
        }
    }

    /// Takes back as much of the reserve as there is room for.
    pub fn restore(&self, writer: &Connection) {
        _ = self.fill(writer);
    }

    pub fn release(&self) {
        _ = File::create(&self.path);
    }

    /// Runs `work` with the reserve's room free and, unless a reader needs it, the log empty.
    pub fn lend<T>(&self, writer: &Connection, work: impl FnOnce() -> T) -> T {
        let empty_the_log = || _ = writer.execute_batch("PRAGMA wal_checkpoint(TRUNCATE)");
        self.release();
        empty_the_log();
        let outcome = work();
        if length(&self.database.with_extension("db-wal")) > 0 {
            empty_the_log();
        }
        self.restore(writer);
        outcome
    }

    fn resize(&self, needed: u64) -> io::Result<()> {
        let held = length(&self.path);
        if held > needed + SLACK_BYTES {
            return File::options().write(true).open(&self.path)?.set_len(needed);
        }
        if held < needed {
            let mut file = File::options().create(true).append(true).open(&self.path)?;
            // A hole takes no room, and neither do zeros on a file system that compresses.
            let mut block = vec![0; 64 << 10];
            for _ in 0..(needed - held).div_ceil(block.len() as u64) {
                fastrand::fill(&mut block);
                file.write_all(&block)?;
            }
        }
        Ok(())
    }
}

fn length(path: &Path) -> u64 {
    fs::metadata(path).map_or(0, |file| file.len())
}

pub fn disk_full() -> Error {
    Code::StorageFull.because(
        "the disk is full; nothing was written. Free some space or delete an instance, and retry",
    )
}
