//! A PostgreSQL server of a test's own, on a free port, with TLS and a password.

use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

pub const PASSWORD: &str = "open-sesame";

pub struct Postgres {
    programs: PathBuf,
    folder: tempfile::TempDir,
    /// PostgreSQL refuses to run as root.
    user: Option<u32>,
    port: u16,
}

/// Says that a test is skipped, past the harness's capture. In CI, a skip is a failure.
pub fn skip(what: &str) {
    assert!(std::env::var_os("CI").is_none_or(|it| it.is_empty()), "{what} is not installed");
    let test = std::thread::current().name().unwrap_or_default().to_owned();
    let message = format!("\nSKIPPED {test}: {what} is not installed\n");
    std::io::Write::write_all(&mut std::io::stderr(), message.as_bytes()).unwrap();
}

fn programs() -> Option<PathBuf> {
    let on_path = std::env::split_paths(&std::env::var_os("PATH")?).collect::<Vec<_>>();
    let debians = fs::read_dir("/usr/lib/postgresql").into_iter().flatten().flatten();
    let mut folders = on_path.into_iter().chain(debians.map(|version| version.path().join("bin")));
    folders.find(|folder| folder.join("initdb").exists() && folder.join("postgres").exists())
}

/// Below the ports that the system hands out, so that no other test gets it while it is not bound.
pub fn free_port() -> u16 {
    static TRIED: AtomicU32 = AtomicU32::new(0);
    let next = || 20_000 + (std::process::id() * 64 + TRIED.fetch_add(1, Relaxed)) % 12_000;
    let mut ports = std::iter::repeat_with(|| next() as u16);
    ports.find(|&port| std::net::TcpListener::bind(("127.0.0.1", port)).is_ok()).unwrap()
}

impl Postgres {
    /// `None`, having said so, where PostgreSQL is not installed.
    pub fn start() -> Option<Self> {
        let Some(programs) = programs() else {
            skip("PostgreSQL");
            return None;
        };
        let folder = tempfile::tempdir().unwrap();
        let user = (folder.path().metadata().unwrap().uid() == 0).then_some(65534);
        std::os::unix::fs::chown(folder.path(), user, user).unwrap();
        let port = free_port();
        let postgres = Self { programs, folder, user, port };
        fs::write(postgres.file("password"), PASSWORD).unwrap();
        postgres.run(
            &postgres.programs.join("initdb"),
            "-D data -U coverd -A scram-sha-256 --pwfile password --no-sync",
        );
        let new_key = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2";
        for arguments in [
            "-subj /CN=authority -keyout authority.key -out authority.crt",
            "-subj /CN=stranger -keyout stranger.key -out stranger.crt",
            "-subj /CN=localhost -keyout data/server.key -out data/server.crt -CA authority.crt -CAkey authority.key \
             -addext subjectAltName=DNS:localhost -addext basicConstraints=CA:FALSE",
        ] {
            postgres.openssl(&format!("{new_key} {arguments}"));
        }
        fs::set_permissions(postgres.file("data/server.key"), fs::Permissions::from_mode(0o600))
            .unwrap();
        // With synchronous_commit off, a restart loses commits unless coverd asks for more. It
        // does so without fsync too, which would only make the tests wait for a busy disk.
        let settings = format!(
            "port = {port}\nlisten_addresses = '127.0.0.1'\nunix_socket_directories = ''\nssl = on\n\
             synchronous_commit = off\nfsync = off\nlog_error_verbosity = terse\n"
        );
        fs::write(postgres.file("data/postgresql.auto.conf"), settings).unwrap();
        postgres.control("start");
        Some(postgres)
    }

    pub fn url(&self) -> String {
        format!("postgres://coverd:{PASSWORD}@127.0.0.1:{}/postgres", self.port)
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Runs a script that `pg_dump` wrote.
    pub fn load(&self, dump: &[u8]) {
        fs::write(self.file("dump.sql"), dump).unwrap();
        let arguments = format!("-v ON_ERROR_STOP=1 -f dump.sql {}", self.url());
        self.run(Path::new("psql"), &arguments);
    }

    /// Runs `pg_ctl`. A stop is immediate, as a crash is.
    pub fn control(&self, action: &str) {
        self.run(
            &self.programs.join("pg_ctl"),
            &format!("{action} -D data -l log -m immediate -w"),
        );
    }

    /// Runs `openssl` in the server's folder, as its user.
    pub fn openssl(&self, arguments: &str) {
        self.run(Path::new("openssl"), arguments);
    }

    /// libpq's own client, with none of this process's variables.
    pub fn psql(&self) -> Command {
        let initdb = self.programs.join("initdb").canonicalize().unwrap();
        let mut psql = Command::new(initdb.with_file_name("psql"));
        psql.env_clear().stdin(Stdio::null());
        psql
    }

    fn command(&self, program: &Path, arguments: &str) -> Command {
        let mut command = Command::new(program);
        command
            .args(arguments.split_whitespace())
            .current_dir(&self.folder)
            .env("LC_ALL", "C")
            .stdin(Stdio::null());
        if let Some(user) = self.user {
            command.uid(user).gid(user);
        }
        command
    }

    fn run(&self, program: &Path, arguments: &str) {
        let output = self.command(program, arguments).output().unwrap();
        let log = fs::read_to_string(self.file("log")).unwrap_or_default();
        assert!(
            output.status.success(),
            "{program:?}: {}{log}",
            String::from_utf8_lossy(&output.stderr)
        );
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        _ = self.command(&self.programs.join("pg_ctl"), "stop -D data -m immediate").output();
    }
}
