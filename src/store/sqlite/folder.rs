//! The data folder: one server at a time, and never mistaken for an empty one.

use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use rusqlite::{Connection, OpenFlags};

use super::reserve::Reserve;
use crate::error::{Code, Error, Result};
use crate::store::{FORMAT_VERSION, from_a_newer_release, sql};

const DATABASE: &str = "coverd.db";
/// Also the sign that the folder has held a database: it has content from then on.
const LOCK: &str = "coverd.lock";
const RESERVE: &str = "coverd.reserve";
/// "covd", in the header of the database.
const APPLICATION_ID: i32 = 0x636f_7664;

pub struct Folder {
    path: PathBuf,
    /// The system releases it when the process ends, however it ends.
    lock: File,
}

impl Folder {
    pub fn lock(path: &Path) -> Result<Self> {
        fs::create_dir_all(path).map_err(|error| unusable(path, &error))?;
        // Windows locks no file that is open only for appending.
        let lock = File::options().create(true).read(true).append(true).open(path.join(LOCK));
        let lock = lock.map_err(|error| unusable(path, &error))?;
        match lock.try_lock() {
            Ok(()) => Ok(Self { path: path.into(), lock }),
            Err(TryLockError::Error(error)) => Err(unusable(path, &error)),
            Err(TryLockError::WouldBlock) => Err(Code::StorageUnavailable.because(format!(
                "another coverd is already using {}; stop it, or give this one another --data-dir",
                path.display()
            ))),
        }
    }

    pub fn open_writer(&self) -> Result<Connection> {
        let io = |error| unusable(&self.path, &error);
        let used_before = self.lock.metadata().map_err(io)?.len() > 0;
        match fs::metadata(self.database()) {
            // SQLite would take an empty file for a new database, and discard its log.
            Ok(file) if file.len() == 0 => return Err(self.damaged("it is empty")),
            Ok(_) => {}
            Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(io(error)),
            Err(_) if used_before || self.path.join(format!("{DATABASE}-wal")).exists() => {
                return Err(self.damaged("it is missing"));
            }
            Err(_) => self.create()?,
        }
        let connection = self.connect(OpenFlags::SQLITE_OPEN_READ_WRITE)?;
        let version = self.verify(&connection)?;
        // Temporary files would need a writable folder, which a locked-down container lacks.
        connection.execute_batch(
            "PRAGMA journal_mode = WAL;
             PRAGMA synchronous = FULL;
             PRAGMA fullfsync = ON;
             PRAGMA temp_store = MEMORY;
             PRAGMA journal_size_limit = 8388608;",
        )?;
        if version < FORMAT_VERSION {
            // Older records keep their meaning, so this one transaction is the whole upgrade.
            connection.pragma_update(None, "user_version", FORMAT_VERSION)?;
            tracing::info!(from = version, to = FORMAT_VERSION, "upgraded the stored format");
        }
        if !used_before {
            (&self.lock).write_all(b"This folder holds a coverd database.\n").map_err(io)?;
        }
        Ok(connection)
    }

    pub fn open_reader(&self) -> Result<Connection> {
        self.connect(OpenFlags::SQLITE_OPEN_READ_ONLY)
    }

    fn connect(&self, flags: OpenFlags) -> Result<Connection> {
        Ok(Connection::open_with_flags(self.database(), flags | OpenFlags::SQLITE_OPEN_NO_MUTEX)?)
    }

    pub fn reserve(&self) -> Reserve {
        Reserve::new(self.path.join(RESERVE), self.database())
    }

    fn database(&self) -> PathBuf {
        self.path.join(DATABASE)
    }

    /// Builds the database under another name, so that a crash cannot leave half of one.
    fn create(&self) -> Result<()> {
        let io = |error| unusable(&self.path, &error);
        let draft = self.path.join("coverd.new");
        File::create(&draft).map_err(io)?;
        Connection::open(&draft)?.execute_batch(&format!(
            "PRAGMA auto_vacuum = INCREMENTAL;
             PRAGMA journal_mode = OFF;
             PRAGMA application_id = {APPLICATION_ID};
             PRAGMA user_version = {FORMAT_VERSION};
             {}",
            sql::TABLES
        ))?;
        File::options().write(true).open(&draft).and_then(|file| file.sync_all()).map_err(io)?;
        fs::rename(&draft, self.database()).map_err(io)?;
        if cfg!(unix) {
            // The new name, and the name of the folder if that is new too.
            File::open(&self.path).and_then(|folder| folder.sync_all()).map_err(io)?;
            _ = File::open(self.path.join("..")).and_then(|parent| parent.sync_all());
        }
        Ok(())
    }

    /// Returns the format version of a sound database.
    fn verify(&self, connection: &Connection) -> Result<i32> {
        let damaged = |error: rusqlite::Error| match Error::from(error) {
            error if error.code == Code::StorageDamaged => self.damaged("SQLite cannot read it"),
            error => error.at(self.database().display()),
        };
        let number = |name| connection.pragma_query_value(None, name, |row| row.get::<_, i32>(0));
        if number("application_id").map_err(damaged)? != APPLICATION_ID {
            return Err(self.damaged("it is not a coverd database"));
        }
        let version = match number("user_version").map_err(damaged)? {
            version @ 1..=FORMAT_VERSION => version,
            ..1 => return Err(self.damaged("it has no version")),
            version => {
                return Err(from_a_newer_release(&self.database().to_string_lossy(), version));
            }
        };
        // Unlike quick_check, this compares the indexes with their tables.
        let verdict = connection.query_row("PRAGMA integrity_check(1)", [], |row| row.get(0));
        match verdict.map_err(damaged)? {
            verdict if String::eq(&verdict, "ok") => Ok(version),
            verdict => Err(self.damaged(&verdict)),
        }
    }

    fn damaged(&self, how: &str) -> Error {
        Code::StorageDamaged.because(format!(
            "the database {} is damaged ({how}); restore the folder from a backup, or move the \
             whole folder away to start empty",
            self.database().display()
        ))
    }
}

fn unusable(path: &Path, error: &io::Error) -> Error {
    Code::StorageUnavailable.because(format!(
        "cannot use the folder {} ({error}); give a writable --data-dir, or --in-memory",
        path.display()
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lock_is_open_for_reading_as_windows_demands() {
        let path = tempfile::tempdir().unwrap();
        let folder = Folder::lock(path.path()).unwrap();
        assert_eq!(io::read_to_string(&folder.lock).unwrap(), "");
        assert!(Folder::lock(path.path()).is_err());
    }
}
