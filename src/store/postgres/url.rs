//! Reads `--database-url`, and the variables that libpq would take its missing options from.
//!
//! No message here quotes the URL, which may hold a password.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::path::Path;

use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use tokio_postgres::Config;
use tokio_postgres::config::Host;

use super::tls::{Tls, TlsOptions};
use crate::error::{Code, Error, Result, quoted};

/// Options of the driver, and the variables that stand in for them.
const DEFAULTS: [(&str, &str); 2] =
    [("channel_binding", "PGCHANNELBINDING"), ("connect_timeout", "PGCONNECT_TIMEOUT")];

/// Variables that make libpq safer. Whoever set one must hear that it does nothing here.
const IGNORED: [&str; 11] = [
    "PGGSSENCMODE",
    "PGREQUIREAUTH",
    "PGREQUIREPEER",
    "PGREQUIRESSL",
    "PGSERVICE",
    "PGSSLCERT",
    "PGSSLCERTMODE",
    "PGSSLCRL",
    "PGSSLCRLDIR",
    "PGSSLKEY",
    "PGSSLMINPROTOCOLVERSION",
];

pub struct DatabaseUrl {
    pub servers: Vec<Server>,
    /// Every option but the servers and TLS.
    pub config: Config,
    pub tls: Tls,
}

/// One of the URL's hosts.
#[derive(Clone, PartialEq)]
pub struct Server {
    pub host: Host,
    /// From `hostaddr`, or from looking the host up.
    pub address: Option<IpAddr>,
    pub port: u16,
}

impl DatabaseUrl {
    pub fn parse(url: &str, environment: &dyn Fn(&str) -> Option<String>) -> Result<Self> {
        let variable = |name: &str| environment(name).filter(|value| !value.is_empty());
        for name in IGNORED.into_iter().filter(|name| variable(name).is_some()) {
            tracing::warn!("{name} is set, but coverd does not support it");
        }
        let Some(rest) = url.strip_prefix("postgres://").or(url.strip_prefix("postgresql://"))
        else {
            return Err(invalid("it must look like postgres://user:password@host/database"));
        };
        let (credentials, rest) = rest.split_at(rest.find('@').map_or(0, |at| at + 1));
        let (location, query) = rest.split_once('?').unwrap_or((rest, ""));
        let (hosts, database) = location.split_at(location.find('/').unwrap_or(location.len()));

        // The driver knows neither `sslrootcert` nor the modes that verify, and it would try all
        // hosts in one go. So the options are sorted into three heaps.
        let (mut tls, mut places, mut others) = (BTreeMap::new(), Vec::new(), Vec::new());
        for pair in query.split('&').filter(|pair| !pair.is_empty()) {
            let (name, value) = pair.split_once('=').ok_or_else(unreadable)?;
            let name = decoded(name);
            match name.as_str() {
                "sslmode" | "sslrootcert" => _ = tls.insert(name, decoded(value)),
                // After a second `@`, what looks like an option may be part of the password.
                _ if rest.contains('@') && check_option(pair).is_err() => return Err(unreadable()),
                "host" | "hostaddr" | "port" => places.push(check_option(pair)?.to_owned()),
                _ => others.push(check_option(pair)?.to_owned()),
            }
        }
        for (option, name) in DEFAULTS {
            if let Some(value) = variable(name)
                && !others.iter().any(|pair| pair.starts_with(option))
            {
                let pair = format!("{option}={}", utf8_percent_encode(&value, NON_ALPHANUMERIC));
                check_option(&pair).map_err(|error| error.at(name))?;
                others.push(pair);
            }
        }
        let read = |url: String| url.parse::<Config>().map_err(|_| unreadable());
        let servers = servers(&read(format!("postgres://@{hosts}?{}", places.join("&")))?)?;
        let config = read(format!("postgres://{credentials}{database}?{}", others.join("&")))?;
        let (mode, root) = (tls.remove("sslmode"), tls.remove("sslrootcert"));
        let home_root = variable("HOME").map(|home| Path::new(&home).join(".postgresql/root.crt"));
        let tls = Tls::new(TlsOptions {
            // A variable does not weaken a URL that names its authorities.
            mode: mode
                .or_else(|| root.as_ref().map(|_| "verify-full".into()))
                .or_else(|| variable("PGSSLMODE")),
            root_is_in_url: root.is_some(),
            root: root.or_else(|| variable("PGSSLROOTCERT")),
            home_root: home_root.filter(|file| file.exists()),
        });
        Ok(Self { servers, config, tls: tls.map_err(|fault| invalid(&fault))? })
    }

    /// The hosts, for a message.
    pub fn describe(&self) -> String {
        self.servers.iter().map(Server::name).collect::<Vec<_>>().join(", ")
    }
}

impl Server {
    pub fn name(&self) -> String {
        match &self.host {
            // What follows an unescaped `@` in a password is taken for the host.
            Host::Tcp(name) => name.rsplit('@').next().unwrap_or_default().to_owned(),
            #[cfg(unix)]
            Host::Unix(folder) => folder.display().to_string(),
        }
    }
}

/// Pairs hosts, addresses and ports, as libpq does.
fn servers(config: &Config) -> Result<Vec<Server>> {
    let (hosts, addresses, ports) =
        (config.get_hosts(), config.get_hostaddrs(), config.get_ports());
    let count = hosts.len().max(addresses.len());
    if count == 0 {
        return Err(invalid("it names no host"));
    }
    if ![0, count].contains(&hosts.len())
        || ![0, count].contains(&addresses.len())
        || ![0, 1, count].contains(&ports.len())
    {
        return Err(invalid("its numbers of hosts, hostaddr values and ports do not match"));
    }
    let server = |at: usize| Server {
        host: hosts.get(at).cloned().unwrap_or_else(|| Host::Tcp(addresses[at].to_string())),
        address: addresses.get(at).copied(),
        port: ports.get(at).or(ports.first()).copied().unwrap_or(5432),
    };
    Ok((0..count).map(server).collect())
}

/// Lets the driver judge one `name=value` alone, so that a refusal can name it.
fn check_option(pair: &str) -> Result<&str> {
    let Err(error) = format!("postgres://@?{pair}").parse::<Config>() else { return Ok(pair) };
    let name = quoted(&decoded(pair.split('=').next().unwrap_or_default()));
    let cause = std::error::Error::source(&error).map(ToString::to_string).unwrap_or_default();
    Err(invalid(&if cause.starts_with("unknown option") {
        format!("the option {name} is not supported; leave it out")
    } else {
        format!("the option {name} has a value that is not supported")
    }))
}

fn decoded(text: &str) -> String {
    percent_decode_str(text).decode_utf8_lossy().into()
}

fn unreadable() -> Error {
    invalid("it cannot be read; check its port and its options, and percent-encode the password")
}

fn invalid(fault: &str) -> Error {
    Code::StorageUnavailable.because(format!("--database-url: {fault}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(url: &str) -> Result<DatabaseUrl> {
        DatabaseUrl::parse(url, &|name| (name == "PGCONNECT_TIMEOUT").then(|| "7".into()))
    }

    #[test]
    fn hosts_are_paired_with_their_ports_and_the_other_options_are_kept() {
        for (url, expected) in [
            ("postgres://u:p%40?@a,[::1]:6/d", vec![("a", 5432), ("::1", 6)]),
            ("postgresql://u:p%40?@/d?host=a&host=b&port=7&", vec![("a", 7), ("b", 7)]),
            ("postgres:///d?hostaddr=127.0.0.1&user=u&password=p%40?", vec![("127.0.0.1", 5432)]),
        ] {
            let DatabaseUrl { servers, config, .. } = parse(url).unwrap();
            let found = Vec::from_iter(servers.iter().map(|it| (it.name(), it.port)));
            assert_eq!(Vec::from_iter(found.iter().map(|it| (&*it.0, it.1))), expected);
            assert_eq!((config.get_user(), config.get_dbname()), (Some("u"), Some("d")));
            assert_eq!(config.get_password(), Some(&b"p@?"[..]));
            assert_eq!(config.get_connect_timeout().unwrap().as_secs(), 7);
            assert!(config.get_hosts().is_empty());
        }
    }

    #[test]
    fn a_refusal_names_the_option_and_never_the_password() {
        for (rest, words) in [
            ("@a/d?sslcert=c.crt", "\"sslcert\" is not supported"),
            ("@a/d?sslmode=require&gssencmode=require", "\"gssencmode\" is not supported"),
            ("@a/d?connect_timeout=soon", "\"connect_timeout\" has a value"),
            ("@a/d?sslmode=sometimes", "\"sometimes\""),
            ("@a/d?sslmode=verify-ca", "sslrootcert"),
            ("@a/d?sslmode=verify-ca&sslrootcert=system", "verify-full"),
            ("@a/d?sslmode=require&sslrootcert=system", "verify-full"),
            ("@a/d?sslmode=prefer&sslrootcert=system", "verify-full"),
            ("@a,b/d?port=1", "do not match"),
            ("@/d", "no host"),
            ("@a:port/d", "percent-encode"),
            ("@x?secret=1@a/d", "percent-encode"),
        ] {
            let message = parse(&format!("postgres://u:secret{rest}")).err().unwrap().detail;
            assert!(message.contains(words) && !message.contains("secret"), "{rest}: {message}");
        }
    }
}
