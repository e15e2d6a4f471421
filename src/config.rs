//! What a server is told at its start.

use std::fmt;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

/// The configuration of a server. Start from [`Config::default`] and set what differs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Config {
    /// Where instances are kept.
    pub storage: Storage,
    /// How many threads own instances.
    pub shards: NonZeroUsize,
    /// Who may call.
    pub access: Access,
    /// What is refused.
    pub limits: Limits,
    /// Where the viewer gets street tiles.
    pub map_tiles: MapTiles,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            storage: Storage::Folder("coverd-data".into()),
            shards: cores(),
            access: Access::default(),
            limits: Limits::default(),
            map_tiles: MapTiles::default(),
        }
    }
}

pub(crate) fn cores() -> NonZeroUsize {
    std::thread::available_parallelism().unwrap_or(NonZeroUsize::MIN)
}

/// Where instances are kept.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Storage {
    /// Nowhere: they end with the process.
    Memory,
    /// In a SQLite database in this folder.
    Folder(PathBuf),
    /// In a PostgreSQL database, which other nodes may share.
    Postgres(Postgres),
}

/// A node's place in a PostgreSQL database.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Postgres {
    /// As in `postgres://user:password@host/database?sslmode=verify-full`.
    pub url: Secret,
    /// Where the other nodes reach this one; by default the address that it listens on.
    pub advertise: Option<String>,
}

impl Postgres {
    /// The database at this URL, with the defaults for all else.
    pub fn new(url: Secret) -> Self {
        Self { url, advertise: None }
    }
}

/// Where the viewer gets street tiles. Their server sees what part of the world is looked at.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub enum MapTiles {
    /// From OpenStreetMap, once the user has turned them on and agreed.
    #[default]
    OnRequest,
    /// From nowhere.
    Never,
    /// From this server, without asking.
    From {
        /// As in `https://tiles.example.com/{z}/{x}/{y}.png`.
        url: String,
        /// The words that the tiles' terms ask to be shown with them.
        credit: Option<String>,
    },
}

/// Text that `Debug` does not show.
#[derive(Clone)]
pub struct Secret(pub(crate) String);

impl From<String> for Secret {
    fn from(text: String) -> Self {
        Self(text)
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("<secret>")
    }
}

/// Who may call.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Access {
    /// The bearer token that allows everything.
    pub token: Option<Secret>,
    /// A bearer token that allows only reads. It needs `token` too.
    pub read_token: Option<Secret>,
    /// Allows listening beyond loopback without a token.
    pub no_auth: bool,
    /// The origins, such as `https://maps.example.com`, whose pages may call; `*` for all.
    pub allowed_origins: Vec<String>,
    /// The names, beside `localhost` and addresses, by which a server without a token may be
    /// called on loopback.
    pub allowed_hosts: Vec<String>,
}

/// What a server refuses.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Limits {
    /// The bytes of one request body, after decompression.
    pub body_bytes: usize,
    /// The bytes of all request bodies that are held at once.
    pub upload_bytes: usize,
    /// The ops of one batch.
    pub batch_ops: usize,
    /// The instances of the server.
    pub instances: usize,
    /// The points and ranges of all its instances.
    pub items: usize,
    /// The bytes of their properties, as JSON.
    pub property_bytes: usize,
    /// The links of all its tables.
    pub links: usize,
    /// The vertices of all its polygons.
    pub vertices: usize,
    /// The change feeds that are open at once.
    pub feeds: usize,
    /// The `optimize` searches that run at once.
    pub optimize_runs: usize,
    /// The requests that wait for one shard.
    pub mailbox: usize,
    /// How long a connection may take to send a request's headers, idle time before it included.
    pub header_timeout: Duration,
    /// How long a request body may stall.
    pub body_timeout: Duration,
    /// How long a client may leave an answer unread.
    pub send_timeout: Duration,
}

impl Limits {
    /// The limits of a server that is given none.
    pub const DEFAULT: Self = Self {
        body_bytes: 256 << 20,
        upload_bytes: 512 << 20,
        batch_ops: 100_000,
        instances: 10_000,
        items: 20_000_000,
        property_bytes: 1 << 30,
        links: 50_000_000,
        vertices: 50_000_000,
        feeds: 1000,
        optimize_runs: 4,
        mailbox: 4096,
        header_timeout: Duration::from_secs(30),
        body_timeout: Duration::from_secs(30),
        send_timeout: Duration::from_secs(30),
    };
}

impl Default for Limits {
    fn default() -> Self {
        Self::DEFAULT
    }
}
