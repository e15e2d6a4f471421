//! Starts the layers in order, and stops them in the reverse.

use std::net::SocketAddr;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use axum::http::uri::Authority;
use futures_util::FutureExt;
use futures_util::future::FusedFuture;
use tokio::net::TcpListener;
use tokio::task::spawn_blocking;

use crate::config::{Config, Postgres, Storage};
use crate::error::{Code, Error};
use crate::http::{self, App, Guard, TileSource};
use crate::shard::{Cluster, Shards, improve_in_background};
use crate::store::postgres::PostgresStore;
use crate::store::{MemoryStore, SqliteStore, Store};

/// Why a server could not start, or could not go on. Its text says what to do.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct ServeError(String);

impl From<Error> for ServeError {
    fn from(error: Error) -> Self {
        Self(error.detail)
    }
}

/// Serves the API on `listener` until `shutdown` completes, then finishes the requests that are
/// under way. It needs Tokio's multi-threaded runtime.
///
/// # Errors
/// If the configuration would leave the server open by accident, or the storage is in use,
/// damaged, or from a newer release. Also after a fault that left some instances without a thread.
pub async fn serve(
    listener: TcpListener,
    config: Config,
    shutdown: impl Future<Output = ()>,
) -> Result<(), ServeError> {
    let address = listener.local_addr().map_err(|error| ServeError(error.to_string()))?;
    let guard = Guard::new(config.access, address.ip()).map_err(ServeError)?;
    let tiles = TileSource::of(config.map_tiles).map_err(ServeError)?;
    let advertises_loopback = address.ip().is_unspecified()
        && matches!(config.storage, Storage::Postgres(Postgres { advertise: None, .. }));
    let (store, shared) = open_store(config.storage, address).await?;
    let shards = Arc::new(Shards::start(store.clone(), config.shards.get(), &config.limits));
    let cluster = shared.map(|store| Arc::new(Cluster::new(store, shards.clone())));
    let app = App::new(shards.clone(), cluster.clone(), config.limits);
    let (version, viewer) = (env!("CARGO_PKG_VERSION"), local_url(address));
    tracing::info!("coverd {version} is listening on {address}; the viewer is at {viewer}");
    if advertises_loopback {
        tracing::warn!("without --advertise, only nodes on this machine can reach this one");
    }
    let _stop_if_dropped = StopOnDrop(app.clone(), shards.clone());
    let connections = tokio::spawn(http::serve(listener, app.clone(), guard, tiles));

    let run = async {
        match &cluster {
            Some(cluster) => match cluster.run(|| app.mark_loaded()).await {},
            None => load(store, &shards).await?,
        }
        app.mark_loaded();
        std::future::pending().await
    };
    let outcome = tokio::select! {
        () = shutdown => Ok(()),
        failure = run => failure,
        () = improve_in_background(shards.clone()) => unreachable!("the shards outlive it"),
        () = shards.ended() => Err(ServeError("a shard has failed; start the server again".into())),
    };
    tracing::info!("stopping");
    app.stop();
    let mut connections = pin!(connections.fuse());
    if let Some(cluster) = cluster {
        // Writes under way get a moment to commit. A slow client must not delay the handover.
        _ = tokio::time::timeout(Duration::from_secs(2), &mut connections).await;
        cluster.leave().await;
    }
    if !connections.is_terminated() {
        _ = connections.await;
    }
    _ = spawn_blocking(move || shards.stop()).await;
    outcome
}

/// Keeps a server from running on unseen if the future that serves it is dropped.
struct StopOnDrop(Arc<App>, Arc<Shards>);

impl Drop for StopOnDrop {
    fn drop(&mut self) {
        self.0.stop();
        self.1.dismiss();
    }
}

/// The store, and the same store again if other nodes may share it.
async fn open_store(
    storage: Storage,
    address: SocketAddr,
) -> Result<(Arc<dyn Store>, Option<Arc<PostgresStore>>), ServeError> {
    Ok(match storage {
        Storage::Memory => (Arc::new(MemoryStore::default()), None),
        Storage::Folder(path) => {
            (Arc::new(http::blocking(move || SqliteStore::open(&path)).await?), None)
        }
        Storage::Postgres(Postgres { url, advertise }) => {
            let store =
                Arc::new(PostgresStore::open(&url.0, &advertised(advertise, address)?).await?);
            (store.clone(), Some(store))
        }
    })
}

/// Where a client on this machine finds the server.
fn local_url(mut address: SocketAddr) -> String {
    if address.ip().is_unspecified() {
        address.set_ip(std::net::Ipv4Addr::LOCALHOST.into());
    }
    format!("http://{address}/")
}

fn advertised(given: Option<String>, address: SocketAddr) -> Result<String, ServeError> {
    let url = given.unwrap_or_else(|| local_url(address));
    let url = url.trim_end_matches('/');
    match url.strip_prefix("http://").map(str::parse::<Authority>) {
        Some(Ok(_)) => Ok(url.into()),
        _ => Err(ServeError(format!("--advertise {url} is not like http://node-1:7420"))),
    }
}

/// Damage stops the start. An instance that fails to load for another reason is tried again
/// while the others are served.
async fn load(store: Arc<dyn Store>, shards: &Shards) -> Result<(), ServeError> {
    let outcomes = shards.open(http::blocking(move || store.names()).await?).await;
    let damage =
        outcomes.into_iter().filter_map(Result::err).find(|it| it.code == Code::StorageDamaged);
    damage.map_or(Ok(()), |damage| Err(damage.into()))
}
