//! The command line. Every flag has a `COVERD_*` variable, and the flag wins.

use std::net::{Ipv6Addr, TcpListener};
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{BoolishValueParser, RangedU64ValueParser};
use clap::parser::ValueSource;
use clap::{ArgMatches, Args, Parser, Subcommand, ValueEnum};
use coverd::{Config, Limits, MapTiles, Postgres, Secret, Storage};

const DEFAULT: Limits = Limits::DEFAULT;

/// Keeps a geometric set cover or hitting set up to date while points and ranges come and go.
#[derive(Parser)]
#[command(version)]
pub struct Flags {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Choose sites for the places in a file, without a server
    Solve(Box<coverd::solve::Flags>),
    /// Run the server
    Serve(Box<Serve>),
    /// Ask a running server whether it is ready, as a container's health check does
    Health(Address),
}

#[derive(Args)]
pub struct Address {
    /// The server's address. One beyond loopback needs --token or --no-auth. :PORT is every address
    #[arg(long, env = "COVERD_LISTEN", default_value = "127.0.0.1:7420", value_name = "HOST:PORT", value_parser = with_host)]
    pub listen: String,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum LogFormat {
    Text,
    Json,
}

#[derive(Args)]
pub struct Serve {
    #[command(flatten)]
    pub address: Address,
    /// How many threads own instances [default: one for each core]
    #[arg(long, env = "COVERD_SHARDS", value_name = "N", value_parser = from(1, 1024))]
    shards: Option<usize>,
    /// How log lines are written, on standard error
    #[arg(long, env = "COVERD_LOG_FORMAT", default_value = "text", value_name = "FORMAT")]
    pub log_format: LogFormat,
    /// The least level that is logged; debug logs every request
    #[arg(long, env = "COVERD_LOG_LEVEL", default_value = "info", value_name = "LEVEL")]
    pub log_level: tracing::Level,
    /// Stop when standard input closes, so as not to outlive the program that started the server
    #[arg(long, env = "COVERD_STOP_WITH_STDIN", value_parser = BoolishValueParser::new())]
    pub stop_with_stdin: bool,
    /// Street tiles for the viewer's map, with {z}, {x} and {y} in the URL; none forbids all
    /// [default: OpenStreetMap's, for users who turn them on]
    #[arg(long, env = "COVERD_MAP_TILES", hide_env_values = true, value_name = "URL")]
    map_tiles: Option<String>,
    /// The credit that is shown with those tiles [default: their server's name]
    #[arg(long, env = "COVERD_MAP_CREDIT", requires = "map_tiles", value_name = "TEXT")]
    map_credit: Option<String>,
    #[command(flatten)]
    storage: StorageFlags,
    #[command(flatten)]
    access: AccessFlags,
    #[command(flatten)]
    limits: LimitFlags,
}

#[derive(Args)]
#[command(next_help_heading = "Storage")]
struct StorageFlags {
    /// The folder of the SQLite database
    #[arg(long, env = "COVERD_DATA_DIR", default_value = "coverd-data", value_name = "FOLDER")]
    data_dir: PathBuf,
    /// Store nothing: instances end with the process
    #[arg(long, env = "COVERD_IN_MEMORY", value_parser = BoolishValueParser::new())]
    in_memory: bool,
    /// A PostgreSQL database, which several nodes can share
    #[arg(long, env = "COVERD_DATABASE_URL", hide_env_values = true, value_name = "URL")]
    database_url: Option<String>,
    /// Where the other nodes reach this one [default: the address that it listens on]
    #[arg(long, env = "COVERD_ADVERTISE", value_name = "URL")]
    advertise: Option<String>,
}

#[derive(Args)]
#[command(next_help_heading = "Access")]
struct AccessFlags {
    /// The bearer token that allows everything
    #[arg(long, env = "COVERD_TOKEN", hide_env_values = true)]
    token: Option<String>,
    /// A file that holds that token
    #[arg(long, env = "COVERD_TOKEN_FILE", value_name = "FILE")]
    token_file: Option<PathBuf>,
    /// A bearer token that allows only reads
    #[arg(long, env = "COVERD_READ_TOKEN", hide_env_values = true, value_name = "TOKEN")]
    read_token: Option<String>,
    /// A file that holds the token for reads
    #[arg(long, env = "COVERD_READ_TOKEN_FILE", value_name = "FILE")]
    read_token_file: Option<PathBuf>,
    /// Let anyone who can reach the address read and write
    #[arg(long, env = "COVERD_NO_AUTH", value_parser = BoolishValueParser::new())]
    no_auth: bool,
    /// Origins whose web pages may call, with commas between; * for all
    #[arg(long, env = "COVERD_ALLOW_ORIGIN", value_delimiter = ',', value_name = "ORIGINS")]
    allow_origin: Vec<String>,
    /// Names beside localhost by which a server without a token may be called on loopback
    #[arg(long, env = "COVERD_ALLOW_HOST", value_delimiter = ',', value_name = "NAMES")]
    allow_host: Vec<String>,
}

#[derive(Args)]
#[command(next_help_heading = "Limits")]
struct LimitFlags {
    /// The bytes of one request body, after decompression
    #[arg(long, env = "COVERD_MAX_BODY_BYTES", default_value_t = DEFAULT.body_bytes, value_name = "N", value_parser = from(1, 1 << 30))]
    max_body_bytes: usize,
    /// The bytes of all request bodies that are held at once
    #[arg(long, env = "COVERD_MAX_UPLOAD_BYTES", default_value_t = DEFAULT.upload_bytes, value_name = "N", value_parser = from(1, 1 << 40))]
    max_upload_bytes: usize,
    /// The ops of one batch
    #[arg(long, env = "COVERD_MAX_BATCH_OPS", default_value_t = DEFAULT.batch_ops, value_name = "N", value_parser = from(1, 1 << 30))]
    max_batch_ops: usize,
    /// The instances of the server
    #[arg(long, env = "COVERD_MAX_INSTANCES", default_value_t = DEFAULT.instances, value_name = "N", value_parser = from(1, 1 << 30))]
    max_instances: usize,
    /// The points and ranges of all instances
    #[arg(long, env = "COVERD_MAX_ITEMS", default_value_t = DEFAULT.items, value_name = "N", value_parser = from(1, 1_000_000_000))]
    max_items: usize,
    /// The bytes of the properties of all items
    #[arg(long, env = "COVERD_MAX_PROPERTY_BYTES", default_value_t = DEFAULT.property_bytes, value_name = "BYTES", value_parser = from(0, 1 << 40))]
    max_property_bytes: usize,
    /// The links of all tables
    #[arg(long, env = "COVERD_MAX_LINKS", default_value_t = DEFAULT.links, value_name = "N", value_parser = from(0, 500_000_000))]
    max_links: usize,
    /// The vertices of all polygons
    #[arg(long, env = "COVERD_MAX_VERTICES", default_value_t = DEFAULT.vertices, value_name = "N", value_parser = from(0, 1_000_000_000))]
    max_vertices: usize,
    /// The change feeds that are open at once
    #[arg(long, env = "COVERD_MAX_FEEDS", default_value_t = DEFAULT.feeds, value_name = "N", value_parser = from(0, 1 << 30))]
    max_feeds: usize,
    /// The optimize searches that run at once
    #[arg(long, env = "COVERD_MAX_OPTIMIZE_RUNS", default_value_t = DEFAULT.optimize_runs, value_name = "N", value_parser = from(0, 256))]
    max_optimize_runs: usize,
    /// The requests that wait for one shard
    #[arg(long, env = "COVERD_MAILBOX_SIZE", default_value_t = DEFAULT.mailbox, value_name = "N", value_parser = from(1, 1 << 30))]
    mailbox_size: usize,
    /// How long a connection may take to send a request's headers, idle time before it included
    #[arg(long, env = "COVERD_HEADER_TIMEOUT", default_value_t = DEFAULT.header_timeout.as_secs(), value_name = "SECONDS", value_parser = seconds())]
    header_timeout: u64,
    /// How long a request body may stall
    #[arg(long, env = "COVERD_BODY_TIMEOUT", default_value_t = DEFAULT.body_timeout.as_secs(), value_name = "SECONDS", value_parser = seconds())]
    body_timeout: u64,
    /// How long a client may leave an answer unread
    #[arg(long, env = "COVERD_SEND_TIMEOUT", default_value_t = DEFAULT.send_timeout.as_secs(), value_name = "SECONDS", value_parser = seconds())]
    send_timeout: u64,
}

fn from(least: u64, most: u64) -> RangedU64ValueParser<usize> {
    (least..=most).into()
}

fn seconds() -> RangedU64ValueParser<u64> {
    (1..=86_400).into()
}

/// Gives `:7420` the widest host that works here, so that one manifest fits IPv4 and IPv6 networks.
fn with_host(address: &str) -> Result<String, std::convert::Infallible> {
    if address.strip_prefix(':').is_none_or(|port| port.parse::<u16>().is_err()) {
        return Ok(address.into());
    }
    // On Linux, a socket on `[::]` takes IPv4 connections too.
    let takes_both =
        cfg!(target_os = "linux") && TcpListener::bind((Ipv6Addr::LOCALHOST, 0)).is_ok();
    Ok(format!("{}{address}", if takes_both { "[::]" } else { "0.0.0.0" }))
}

/// Mends `http://fd00::5:7420`, which a template such as `http://$(POD_IP):7420` makes of an IPv6
/// address. What follows the last colon is the port.
fn with_brackets(url: &str) -> String {
    let authority = url.trim_end_matches('/').strip_prefix("http://");
    match authority.and_then(|it| it.rsplit_once(':')) {
        Some((host, port)) if host.parse::<Ipv6Addr>().is_ok() && port.parse::<u16>().is_ok() => {
            format!("http://[{host}]:{port}")
        }
        _ => url.into(),
    }
}

impl Serve {
    /// `matches` tells which values came from flags, and which from variables.
    pub fn config(&self, matches: &ArgMatches) -> Result<Config, String> {
        let mut config = Config::default();
        config.shards = self.shards.and_then(NonZeroUsize::new).unwrap_or(config.shards);
        config.storage = self.storage.choose(matches)?;
        config.map_tiles = match self.map_tiles.as_deref() {
            None => MapTiles::OnRequest,
            Some("none") => MapTiles::Never,
            Some(url) => MapTiles::From { url: url.into(), credit: self.map_credit.clone() },
        };

        let AccessFlags { token, token_file, read_token, read_token_file, no_auth, .. } =
            &self.access;
        let tokens = [
            ("token", token.is_some()),
            ("token_file", token_file.is_some()),
            ("no_auth", *no_auth),
        ];
        match one_of(matches, &tokens)? {
            Some("no_auth") => config.access.no_auth = true,
            source => config.access.token = secret(source == Some("token"), token, token_file)?,
        }
        let read_tokens =
            [("read_token", read_token.is_some()), ("read_token_file", read_token_file.is_some())];
        let given_itself = one_of(matches, &read_tokens)? == Some("read_token");
        config.access.read_token = secret(given_itself, read_token, read_token_file)?;
        config.access.allowed_origins = self.access.allow_origin.clone();
        config.access.allowed_hosts = self.access.allow_host.clone();

        let (limits, flags) = (&mut config.limits, &self.limits);
        limits.body_bytes = flags.max_body_bytes;
        limits.upload_bytes = flags.max_upload_bytes;
        limits.batch_ops = flags.max_batch_ops;
        limits.instances = flags.max_instances;
        limits.items = flags.max_items;
        limits.property_bytes = flags.max_property_bytes;
        limits.links = flags.max_links;
        limits.vertices = flags.max_vertices;
        limits.feeds = flags.max_feeds;
        limits.optimize_runs = flags.max_optimize_runs;
        limits.mailbox = flags.mailbox_size;
        limits.header_timeout = Duration::from_secs(flags.header_timeout);
        limits.body_timeout = Duration::from_secs(flags.body_timeout);
        limits.send_timeout = Duration::from_secs(flags.send_timeout);
        Ok(config)
    }
}

impl StorageFlags {
    fn choose(&self, matches: &ArgMatches) -> Result<Storage, String> {
        // The image and the systemd unit set COVERD_DATA_DIR, and their users cannot unset it. So
        // the variable only says where the folder is, and does not compete with another store.
        let stores = [
            ("data_dir", matches.value_source("data_dir") == Some(ValueSource::CommandLine)),
            ("in_memory", self.in_memory),
            ("database_url", self.database_url.is_some()),
        ];
        match (one_of(matches, &stores)?, self.database_url.clone()) {
            (Some("database_url"), Some(url)) => {
                let mut postgres = Postgres::new(url.into());
                postgres.advertise = self.advertise.as_deref().map(with_brackets);
                Ok(Storage::Postgres(postgres))
            }
            _ if matches.value_source("advertise") == Some(ValueSource::CommandLine) => {
                Err("--advertise needs --database-url".into())
            }
            (Some("in_memory"), _) => Ok(Storage::Memory),
            _ => Ok(Storage::Folder(self.data_dir.clone())),
        }
    }
}

/// Of options that exclude each other, the one that is set in the strongest way: a flag beats a
/// variable, even another option's, and a variable beats a default.
fn one_of(
    matches: &ArgMatches,
    options: &[(&'static str, bool)],
) -> Result<Option<&'static str>, String> {
    let set = options.iter().filter(|(_, is_set)| *is_set);
    let mut set: Vec<_> = set.map(|&(name, _)| (matches.value_source(name), name)).collect();
    set.sort_by_key(|&(source, _)| std::cmp::Reverse(source));
    match set[..] {
        [(source, first), (same, second), ..] if source == same => {
            let spell = |name: &str| match source {
                Some(ValueSource::EnvVariable) => format!("COVERD_{}", name.to_uppercase()),
                _ => format!("--{}", name.replace('_', "-")),
            };
            Err(format!("{} and {} exclude each other; give one", spell(first), spell(second)))
        }
        _ => Ok(set.first().map(|&(_, name)| name)),
    }
}

fn secret(
    given_itself: bool,
    text: &Option<String>,
    file: &Option<PathBuf>,
) -> Result<Option<Secret>, String> {
    match file.as_ref().filter(|_| !given_itself) {
        Some(path) => match std::fs::read_to_string(path) {
            Ok(text) => Ok(Some(text.trim_start_matches('\u{feff}').trim().to_owned().into())),
            Err(error) => Err(format!("cannot read the token in {}: {error}", path.display())),
        },
        None => Ok(text.clone().map(Secret::from)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_bare_ipv6_address_with_a_port_gets_brackets() {
        assert_eq!(with_brackets("http://fd00::5:7420"), "http://[fd00::5]:7420");
        assert_eq!(with_brackets("http://1:2:3:4:5:6:7:8:80/"), "http://[1:2:3:4:5:6:7:8]:80");
        for url in ["http://[fd00::5]:7420", "http://10.0.0.5:7420", "http://a", "http://fd00::5"] {
            assert_eq!(with_brackets(url), url);
        }
    }
}
