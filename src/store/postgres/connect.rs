//! Finds a server among the URL's hosts that answers and takes writes.
//!
//! As in libpq, the addresses are tried in turn, and each has a time limit of its own that covers
//! the handshake. Unlike there, the one that answered last is tried first.

use std::io;
use std::time::Duration;

use deadpool_postgres::ClientWrapper;
use parking_lot::Mutex;
use tokio::time::timeout;
use tokio_postgres::config::{Host, LoadBalanceHosts, SslMode, TargetSessionAttrs};
use tokio_postgres::error::SqlState;
use tokio_postgres::{Config, Error as DriverError};

use super::url::{DatabaseUrl, Server};

/// How long an address may take while others are waiting, unless `connect_timeout` is given.
const TURN: Duration = Duration::from_secs(3);
/// The last address has longer, since there is nothing else to try.
const LAST_TURN: Duration = Duration::from_secs(8);
/// At the start it has longer still: a hosted database may have to wake up.
const LAST_TURN_AT_START: Duration = Duration::from_secs(30);

pub struct Connector {
    url: DatabaseUrl,
    given_timeout: Option<Duration>,
    /// The address that answered last, and whether it did so only without TLS.
    last_good: Mutex<Option<(Server, bool)>>,
}

impl Connector {
    pub fn new(mut url: DatabaseUrl, node: &str) -> Self {
        let config = &mut url.config;
        let given_timeout = config.get_connect_timeout().copied();
        config
            .application_name(format!("coverd {node}"))
            .connect_timeout(given_timeout.unwrap_or(TURN))
            .tcp_user_timeout(Duration::from_secs(10))
            // A standby is of no use to a node, so it is passed over.
            .target_session_attrs(TargetSessionAttrs::ReadWrite);
        Self { url, given_timeout, last_good: Mutex::default() }
    }

    /// A connection on which `set_up` has run, or what was wrong with each address.
    pub async fn connect(&self, set_up: &str) -> Result<ClientWrapper, String> {
        let last_good = self.last_good.lock().clone().map(|it| it.0);
        let last_turn = if last_good.is_some() { LAST_TURN } else { LAST_TURN_AT_START };
        let mut servers = self.url.servers.clone();
        if self.url.config.get_load_balance_hosts() == LoadBalanceHosts::Random {
            fastrand::shuffle(&mut servers);
        }
        if let Some(good) = &last_good {
            servers.sort_by_key(|server| (&server.host, server.port) != (&good.host, good.port));
        }
        let mut faults = Vec::new();
        for (place, server) in servers.iter().enumerate() {
            let is_last_server = place + 1 == servers.len();
            let limit = |is_last| {
                self.given_timeout.unwrap_or(if is_last_server && is_last {
                    last_turn
                } else {
                    TURN
                })
            };
            let mut addresses =
                in_time(limit(true), look_up(server)).await.unwrap_or_else(|fault| {
                    faults.push(format!("{}: {fault}", server.name()));
                    Vec::new()
                });
            addresses.sort_by_key(|address| Some(address) != last_good.as_ref());
            for (place, address) in addresses.iter().enumerate() {
                let limit = limit(place + 1 == addresses.len());
                match in_time(limit, self.connect_to(address, set_up, &faults)).await {
                    Ok(client) => return Ok(client),
                    Err(fault) => {
                        faults.push(format!("{} port {}: {fault}", server.name(), server.port));
                    }
                }
            }
        }
        faults.dedup();
        Err(faults.join("; "))
    }

    /// `passed_over` is logged if this turns out to be a change of server.
    async fn connect_to(
        &self,
        server: &Server,
        set_up: &str,
        passed_over: &[String],
    ) -> Result<ClientWrapper, String> {
        let mut config = self.config_for(server);
        let mut tls_fault = None;
        let client = match self.open(&config, set_up).await {
            Err(error) if config.get_ssl_mode() == SslMode::Prefer && may_be_due_to_tls(&error) => {
                let first = tls_fault.insert(cause(&error));
                let second = self.open(config.ssl_mode(SslMode::Disable), set_up).await;
                second.map_err(|error| format!("{first}; without TLS: {}", cause(&error)))?
            }
            client => client.map_err(|error| cause(&error))?,
        };
        let good = Some((server.clone(), tls_fault.is_some()));
        if std::mem::replace(&mut *self.last_good.lock(), good.clone()) != good {
            // With one host it is no news: `localhost` often has an address that is not served.
            if self.url.servers.len() > 1 && !passed_over.is_empty() {
                tracing::warn!(cause = passed_over.join("; "), "passed over a database host");
            }
            if let Some(cause) = tls_fault {
                tracing::warn!(cause, "using the database without TLS, as sslmode=prefer allows");
            }
        }
        Ok(client)
    }

    fn config_for(&self, server: &Server) -> Config {
        let mut config = self.url.config.clone();
        match &server.host {
            Host::Tcp(name) => config.host(name).ssl_mode(self.url.tls.mode),
            // PostgreSQL has no TLS on a local socket, and libpq ignores `sslmode` there.
            #[cfg(unix)]
            Host::Unix(folder) if server.address.is_none() => {
                config.host_path(folder).ssl_mode(SslMode::Disable)
            }
            #[cfg(unix)]
            Host::Unix(folder) => config.host_path(folder).ssl_mode(self.url.tls.mode),
        };
        if let Some(address) = server.address {
            config.hostaddr(address);
        }
        config.port(server.port);
        config
    }

    async fn open(&self, config: &Config, set_up: &str) -> Result<ClientWrapper, DriverError> {
        let (client, connection) = config.connect(self.url.tls.connector.clone()).await?;
        // If the connection fails, so does the client's next call.
        let client = ClientWrapper::new(client, tokio::spawn(async { _ = connection.await }));
        client.batch_execute(set_up).await?;
        Ok(client)
    }
}

/// The server once for each of its addresses.
async fn look_up(server: &Server) -> Result<Vec<Server>, String> {
    let (Host::Tcp(name), None) = (&server.host, server.address) else {
        return Ok(vec![server.clone()]);
    };
    let found = tokio::net::lookup_host((name.as_str(), server.port)).await;
    let found = found.map_err(|error| error.to_string())?;
    Ok(found.map(|it| Server { address: Some(it.ip()), ..server.clone() }).collect())
}

async fn in_time<T>(
    limit: Duration,
    step: impl Future<Output = Result<T, String>>,
) -> Result<T, String> {
    let late = |_| Err(format!("no answer in {} s", limit.as_secs()));
    timeout(limit, step).await.unwrap_or_else(late)
}

/// The driver tells the kinds of its errors apart only in words.
fn is_failed_handshake(error: &DriverError) -> bool {
    error.as_db_error().is_none() && error.to_string().contains("TLS handshake")
}

/// The handshake failed, or `pg_hba.conf` has no line for such a connection. A wrong password has
/// another code, and is not tried again in plain text.
fn may_be_due_to_tls(error: &DriverError) -> bool {
    is_failed_handshake(error)
        || error.code() == Some(&SqlState::INVALID_AUTHORIZATION_SPECIFICATION)
}

/// What went wrong, in words.
pub fn cause(error: &DriverError) -> String {
    if let Some(refusal) = error.as_db_error() {
        return refusal.message().into();
    }
    let Some(source) = std::error::Error::source(error) else { return error.to_string() };
    let inner = source.downcast_ref::<io::Error>().and_then(io::Error::get_ref);
    match inner.and_then(|it| it.downcast_ref()) {
        Some(rustls::Error::General(fault)) => fault.clone(),
        Some(_) => format!(
            "{error}: {source}; the server needs TLS 1.2 or later, and a key of RSA (2048 bits or \
             more), P-256, P-384 or Ed25519"
        ),
        None => format!("{error}: {source}"),
    }
}
