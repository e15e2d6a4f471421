//! TLS to PostgreSQL. Each case is put to `psql` too, so that libpq is the judge of what is right.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::Stdio;

use crate::postgres::{PASSWORD, Postgres};
use crate::server::{Server, command, refusal};

const KEY: &str = "-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes";
const AUTHORITY: &str = "basicConstraints=critical,CA:TRUE";

#[derive(Clone, Copy)]
enum Expect {
    /// Both connect, and coverd with TLS.
    Connects,
    /// Both connect, and coverd says that it has no TLS.
    FallsBack,
    /// Both refuse, and coverd in these words.
    Refused(&'static str),
    /// coverd refuses, in these words, what libpq takes.
    Stricter(&'static str),
}
use Expect::*;

/// `settings` holds the URL's options, and variables in capitals. `~/` is the server's folder.
#[track_caller]
fn check(postgres: &Postgres, host: &str, settings: &str, expected: Expect) {
    let settings = settings.replace("~/", postgres.file("").to_str().unwrap());
    let (variables, options): (Vec<_>, Vec<_>) =
        settings.split_whitespace().partition(|it| it.starts_with(char::is_uppercase));
    let variables = Vec::from_iter(variables.iter().map(|it| it.split_once('=').unwrap()));
    let options = [&["hostaddr=127.0.0.1"], &options[..]].concat().join("&");
    let url = format!("{}?{options}", postgres.url().replace("127.0.0.1", host));

    let mut psql = postgres.psql();
    psql.env("HOME", postgres.file("nobody")).envs(variables.clone());
    let psql = psql.args(["-Xc", "SELECT 1", &url]).output().unwrap();
    assert_eq!(psql.status.success(), !matches!(expected, Refused(_)), "{settings}: {psql:?}");

    let mut coverd = command(&["--database-url", &url]);
    let mut coverd = coverd.envs(variables).stderr(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(coverd.stderr.take().unwrap()).lines().map_while(Result::ok);
    let mut log = String::new();
    let started = lines.any(|line| {
        log += &line;
        line.contains("is listening")
    });
    _ = coverd.kill();
    coverd.wait().unwrap();
    let is_right = match expected {
        Connects => started && !log.contains("without TLS"),
        FallsBack => started && log.contains("without TLS"),
        Refused(words) | Stricter(words) => !started && log.contains(words),
    };
    assert!(is_right && !log.contains(PASSWORD), "{host} {settings}: {log}");
}

/// Makes `NAME.key` and `NAME.crt`. With no extensions, the certificate is of version 1.
fn issue(postgres: &Postgres, name: &str, common_name: &str, issuer: &str, extensions: &str) {
    issue_for_days(postgres, name, common_name, issuer, extensions, 2);
}

fn issue_for_days(
    postgres: &Postgres,
    name: &str,
    common_name: &str,
    issuer: &str,
    extensions: &str,
    days: i32,
) {
    postgres.openssl(&format!(
        "req -new {KEY} -subj /CN={common_name} -keyout {name}.key -out {name}.csr"
    ));
    let mut signing = match issuer {
        "itself" => format!("-signkey {name}.key"),
        _ => format!("-CA {issuer}.crt -CAkey {issuer}.key -CAcreateserial"),
    };
    if !extensions.is_empty() {
        fs::write(postgres.file("extensions"), extensions.replace(' ', "\n")).unwrap();
        signing += " -extfile extensions";
    }
    postgres
        .openssl(&format!("x509 -req -in {name}.csr -text -days {days} {signing} -out {name}.crt"));
}

/// Restarts the server with a certificate, followed by its intermediates.
fn show(postgres: &Postgres, chain: &[&str]) {
    let read = |name: &str, kind| fs::read(postgres.file(&format!("{name}.{kind}"))).unwrap();
    let certificates = Vec::from_iter(chain.iter().flat_map(|name| read(name, "crt")));
    fs::write(postgres.file("data/server.crt"), certificates).unwrap();
    fs::write(postgres.file("data/server.key"), read(chain[0], "key")).unwrap();
    postgres.control("restart");
}

fn configure(postgres: &Postgres, setting: &str) {
    let file = postgres.file("data/postgresql.auto.conf");
    fs::write(&file, fs::read_to_string(&file).unwrap() + setting + "\n").unwrap();
    postgres.control("restart");
}

const FULL: &str = "sslmode=verify-full sslrootcert=~/authority.crt";

#[test]
fn modes_and_variables_mean_what_they_do_in_libpq() {
    let Some(postgres) = Postgres::start() else { return };
    fs::create_dir(postgres.file(".postgresql")).unwrap();
    fs::copy(postgres.file("authority.crt"), postgres.file(".postgresql/root.crt")).unwrap();
    let other_name = Refused("not for the host other");
    for (host, settings, expected) in [
        ("localhost", "sslmode=verify-ca SSL_CERT_FILE=~/authority.crt", Refused("proves nothing")),
        ("other", "sslmode=verify-ca HOME=~/", Connects),
        ("localhost", "sslmode=verify-full HOME=~/", Connects),
        ("other", "sslmode=verify-full HOME=~/", other_name),
        ("localhost", "PGSSLMODE=verify-full", Refused("sslrootcert")),
        ("localhost", "PGSSLMODE=verify-full PGSSLROOTCERT=~/authority.crt", Connects),
        ("other", "PGSSLMODE=verify-full PGSSLROOTCERT=~/authority.crt", other_name),
        ("other", "PGSSLMODE=verify-full sslmode=require", Connects),
        ("other", "sslmode=require PGSSLROOTCERT=~/stranger.crt", Refused("trusted authority")),
        ("other", "PGSSLROOTCERT=~/authority.crt", Connects),
        ("other", "PGSSLMODE=sometimes", Refused("PGSSLMODE")),
        ("other", "sslmode=disable PGCHANNELBINDING=require", Refused("channel binding")),
        ("other", "sslcert=client.crt", Stricter("\"sslcert\" is not supported")),
    ] {
        check(&postgres, host, settings, expected);
    }
}

#[test]
fn certificates_made_as_in_postgresqls_manual_are_taken() {
    let Some(postgres) = Postgres::start() else { return };
    postgres
        .openssl("req -new -x509 -days 2 -nodes -text -out own.crt -keyout own.key -subj /CN=db");
    show(&postgres, &["own"]);
    check(&postgres, "db", "sslmode=verify-full sslrootcert=~/own.crt", Connects);
    check(&postgres, "other", "sslmode=verify-ca sslrootcert=~/own.crt", Connects);
    check(&postgres, "other", "sslmode=verify-full sslrootcert=~/own.crt", Refused("not for"));
    check(&postgres, "db", FULL, Refused("self-signed"));

    issue(&postgres, "plain", "db", "authority", "");
    issue(&postgres, "middle", "middle", "authority", AUTHORITY);
    issue(&postgres, "below", "db", "middle", "");
    for (chain, version) in [(&["plain"][..], "TLSv1.3"), (&["below", "middle"], "TLSv1.2")] {
        configure(&postgres, &format!("ssl_max_protocol_version = '{version}'"));
        show(&postgres, chain);
        check(&postgres, "db", "", Connects);
        check(&postgres, "db", "sslmode=require channel_binding=require", Connects);
        check(&postgres, "DB", FULL, Connects);
        check(&postgres, "other", FULL, Refused("subjectAltName=DNS:HOST"));
        let stranger = "sslmode=verify-ca sslrootcert=~/stranger.crt";
        check(&postgres, "db", stranger, Refused("trusted authority"));
    }
}

#[test]
fn a_chain_that_does_not_hold_is_refused_in_version_1_too() {
    let Some(postgres) = Postgres::start() else { return };
    let confined = format!("{AUTHORITY} nameConstraints=permitted;DNS:example.com");
    for (name, common_name, issuer, extensions) in [
        ("namesake", "authority", "itself", AUTHORITY),
        ("client", "client", "authority", "basicConstraints=CA:FALSE"),
        ("old-client", "old-client", "authority", ""),
        ("no-signer", "no-signer", "authority", &format!("{AUTHORITY} keyUsage=digitalSignature")),
        ("confined", "confined", "authority", &confined),
        ("last", "last", "authority", &format!("{AUTHORITY},pathlen:0")),
        ("past-last", "past-last", "last", AUTHORITY),
    ] {
        issue(&postgres, name, common_name, issuer, extensions);
    }
    issue_for_days(&postgres, "lapsed", "lapsed", "authority", AUTHORITY, -1);
    for issuer in
        ["namesake", "client", "old-client", "no-signer", "confined", "past-last", "lapsed"]
    {
        issue(&postgres, "leaf", "db.test", issuer, "");
        show(&postgres, &["leaf", issuer, "last"]);
        check(&postgres, "db.test", FULL, Refused("the server's certificate"));
    }
    issue(&postgres, "leaf", "db.test", "confined", "basicConstraints=CA:FALSE");
    show(&postgres, &["leaf", "confined"]);
    check(&postgres, "db.test", FULL, Refused("not for the host"));
    for (issuer, root) in [("authority", "authority"), ("itself", "leaf")] {
        issue_for_days(&postgres, "leaf", "db", issuer, "", -1);
        show(&postgres, &["leaf"]);
        let settings = format!("sslmode=verify-ca sslrootcert=~/{root}.crt");
        check(&postgres, "db", &settings, Refused("expired"));
    }
}

#[test]
fn the_common_name_counts_only_where_no_name_of_its_kind_is_listed() {
    let Some(postgres) = Postgres::start() else { return };
    issue(&postgres, "leaf", "*.db.test", "authority", "basicConstraints=CA:FALSE");
    show(&postgres, &["leaf"]);
    check(&postgres, "a.db.test", FULL, Connects);
    check(&postgres, "a.b.db.test", FULL, Refused("not for the host"));
    check(&postgres, "db.test", FULL, Refused("not for the host"));
    // The system's authorities are held to the rules of the public web.
    let by_the_system = "sslmode=verify-full SSL_CERT_FILE=~/authority.crt";
    check(&postgres, "a.db.test", by_the_system, Refused("not for the host"));

    issue(&postgres, "leaf", "db", "authority", "subjectAltName=DNS:listed");
    show(&postgres, &["leaf"]);
    check(&postgres, "listed", FULL, Connects);
    check(&postgres, "db", FULL, Refused("not for the host"));
    issue(&postgres, "leaf", "127.0.0.1", "authority", "subjectAltName=DNS:listed");
    show(&postgres, &["leaf"]);
    check(&postgres, "127.0.0.1", FULL, Connects);
}

#[test]
fn the_advice_on_remaking_a_certificate_works() {
    let Some(postgres) = Postgres::start() else { return };
    issue(&postgres, "root", "root", "itself", AUTHORITY);
    issue(&postgres, "server", "db", "root", AUTHORITY);
    show(&postgres, &["server"]);
    let settings = "sslmode=verify-full sslrootcert=~/root.crt";
    check(&postgres, "db", settings, Stricter("remake it"));
    let root = postgres.file("root.crt");
    let url = format!("{}?sslmode=verify-ca&sslrootcert={}", postgres.url(), root.display());
    let message = refusal(&["--database-url", &url]);
    let advice = message.split('`').find_map(|it| it.strip_prefix("openssl ")).unwrap();
    postgres.openssl(&advice.replace("HOST", "db"));
    show(&postgres, &["server"]);
    check(&postgres, "db", settings, Connects);
}

#[test]
fn only_prefer_falls_back_to_plain_text() {
    let Some(postgres) = Postgres::start() else { return };
    let rules = postgres.file("data/pg_hba.conf");
    let usual = fs::read(&rules).unwrap();
    fs::write(&rules, "hostnossl all all 127.0.0.1/32 scram-sha-256\n").unwrap();
    postgres.control("restart");
    check(&postgres, "db", "", FallsBack);
    check(&postgres, "db", "sslmode=require", Refused("pg_hba.conf"));

    // A cipher that rustls does not have.
    fs::write(&rules, usual).unwrap();
    configure(
        &postgres,
        "ssl_max_protocol_version = 'TLSv1.2'\nssl_ciphers = 'ECDHE-ECDSA-AES128-SHA'",
    );
    check(&postgres, "db", "sslmode=prefer", FallsBack);
    check(&postgres, "db", "sslmode=require", Stricter("TLS handshake"));
}

#[test]
fn the_systems_authorities_count_with_the_right_name_and_a_local_socket_needs_none() {
    let Some(postgres) = Postgres::start() else { return };
    let folder = postgres.file("data").display().to_string();
    configure(&postgres, &format!("unix_socket_directories = '{folder}'"));
    for (host, options) in [
        ("localhost", "sslmode=verify-full"),
        ("localhost", "sslrootcert=system"),
        (&folder.replace('/', "%2F"), "sslmode=require"),
    ] {
        let url = format!("{}?{options}", postgres.url().replace("127.0.0.1", host));
        let mut node = command(&["--database-url", &url]);
        node.env("SSL_CERT_FILE", postgres.file("authority.crt"));
        Server::start(node).get("/v1/instances").ok();
    }
}
