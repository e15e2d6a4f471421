//! The step from format version 1 to 2, cut short by kills, and beside a node of the older release.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Output, Stdio};

use crate::postgres::Postgres;
use crate::promises::{assert_opened_whole, fixture, json_fixture};
use crate::server::{Server, command, eventually};

/// Opens the folder as SQLite does after a crash, and closes it with an empty write-ahead log.
fn sqlite_version(folder: &Path) -> i32 {
    let database = rusqlite::Connection::open(folder.join("coverd.db")).unwrap();
    database.pragma_query_value(None, "user_version", |row| row.get(0)).unwrap()
}

#[test]
fn a_data_folder_is_upgraded_whole_or_not_at_all() {
    let folder = tempfile::tempdir().unwrap();
    let [database, log] = ["coverd.db", "coverd.db-wal"].map(|name| folder.path().join(name));
    fs::write(&database, fixture("coverd.db")).unwrap();
    fs::write(&log, fixture("coverd.db-wal")).unwrap();
    assert_eq!(sqlite_version(folder.path()), 1);
    let old = fs::read(&database).unwrap();
    Server::in_folder(folder.path()).stop("KILL");

    // A kill leaves a prefix of the log, whose first frame is the upgrade: two headers and a page.
    let written = fs::read(&log).unwrap();
    let frame_end = 32 + 24 + usize::from(u16::from_be_bytes([old[16], old[17]]));
    for (length, version) in [(20, 1), (frame_end / 2, 1), (frame_end - 1, 1), (frame_end, 2)] {
        let killed = || {
            let folder = tempfile::tempdir().unwrap();
            fs::write(folder.path().join("coverd.db"), &old).unwrap();
            fs::write(folder.path().join("coverd.db-wal"), &written[..length]).unwrap();
            folder
        };
        assert_eq!(sqlite_version(killed().path()), version);
        let folder = killed();
        assert_opened_whole(&Server::in_folder(folder.path()), &json_fixture("sqlite.json"));
        assert_eq!(sqlite_version(folder.path()), 2);
    }
}

fn run(postgres: &Postgres, sql: &str) -> Output {
    postgres.psql().args([&postgres.url(), "-Atc", sql]).output().unwrap()
}

fn select(postgres: &Postgres, sql: &str) -> String {
    let output = run(postgres, sql);
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap().trim().into()
}

#[test]
fn postgresql_is_upgraded_whole_or_not_at_all_and_older_nodes_are_stopped() {
    let Some(postgres) = Postgres::start() else { return };
    postgres.load(&fixture("postgres.sql"));
    // These are the statements by which a node of version 1 joins, and keeps its lease.
    let join = "INSERT INTO coverd_nodes VALUES ('old', 'http://127.0.0.1:1', \
                clock_timestamp() + make_interval(secs => 6)) ON CONFLICT DO NOTHING";
    let renew = "UPDATE coverd_nodes SET expires = clock_timestamp() + make_interval(secs => 6) \
                 WHERE id = 'old' RETURNING id";
    select(&postgres, join);

    // A lock on the version holds the upgrade up at its last statement, where it is killed.
    let mut psql = postgres.psql();
    psql.args([&postgres.url(), "-Atq"]).stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut holder = psql.spawn().unwrap();
    let lock = b"BEGIN; SELECT version FROM coverd_format FOR UPDATE;\n";
    holder.stdin.as_mut().unwrap().write_all(lock).unwrap();
    assert_eq!(BufReader::new(holder.stdout.take().unwrap()).lines().next().unwrap().unwrap(), "1");
    let flags = ["--database-url", &postgres.url()];
    let mut node = command(&flags).stderr(Stdio::null()).spawn().unwrap();
    let waiting = "SELECT count(*) FROM pg_locks WHERE NOT granted";
    eventually(|| (select(&postgres, waiting) == "1").then_some(()));
    node.kill().unwrap();
    node.wait().unwrap();
    holder.wait().unwrap();
    select(&postgres, renew);
    assert_eq!(select(&postgres, "SELECT version FROM coverd_format"), "1");

    let server = Server::start(command(&flags));
    assert_opened_whole(&server, &json_fixture("postgres.json"));
    assert_eq!(select(&postgres, "SELECT version FROM coverd_format"), "2");
    assert_ne!(
        String::from_utf8(run(&postgres, renew).stdout).unwrap().lines().next(),
        Some("old")
    );
    let refusal = String::from_utf8(run(&postgres, join).stderr).unwrap();
    assert!(refusal.contains("run_a_newer_coverd"), "{refusal}");
}
