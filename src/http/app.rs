//! What the routes and the layers share.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use tokio_util::sync::CancellationToken;

use super::capacity::Capacity;
use super::forwarder::Forwarder;
use super::metrics::Metrics;
use crate::config::Limits;
use crate::error::{Code, Error, Result};
use crate::quota::Quota;
use crate::shard::{Cluster, Shards};

/// The state of one server.
pub struct App {
    pub(super) shards: Arc<Shards>,
    /// On a node that shares its database.
    pub(super) forwarder: Option<Forwarder>,
    pub(super) limits: Limits,
    /// The bytes of request bodies that are held.
    pub(super) bodies: Arc<Quota>,
    /// The bytes of the copies from which long answers are being sent.
    pub(super) answers: Arc<Quota>,
    pub(super) feeds: Arc<Quota>,
    pub(super) capacity: Capacity,
    pub(super) connections: Arc<Quota>,
    /// The connections that carry a feed, be it this node's or one that it passes on.
    pub(super) feed_connections: Arc<Quota>,
    pub(super) optimize_runs: Arc<Quota>,
    pub(super) metrics: Metrics,
    loaded: AtomicBool,
    pub(super) stopping: CancellationToken,
}

pub type Shared = axum::extract::State<Arc<App>>;

impl App {
    pub fn new(shards: Arc<Shards>, cluster: Option<Arc<Cluster>>, limits: Limits) -> Arc<Self> {
        let at_once = |limit: usize, what: &str, flag: &str| {
            let detail = format!("the server allows {limit} {what} at once (--{flag}); retry");
            Quota::new(limit, Code::Overloaded.because(detail))
        };
        let capacity = Capacity::of_this_process(cluster.is_some());
        let within_files = |most: usize, what: &str| {
            Quota::new(most, Code::Overloaded.because(capacity.explain(most, what) + "; retry"))
        };
        let most_idle = capacity.idle_connections_to_a_node();
        Arc::new(Self {
            capacity,
            connections: within_files(capacity.connections, "connections"),
            feed_connections: within_files(capacity.feeds, "open feeds"),
            bodies: at_once(limits.upload_bytes, "bytes of request bodies", "max-upload-bytes"),
            answers: at_once(limits.upload_bytes, "bytes of long answers", "max-upload-bytes"),
            feeds: at_once(limits.feeds, "open feeds", "max-feeds"),
            optimize_runs: at_once(limits.optimize_runs, "optimize runs", "max-optimize-runs"),
            metrics: Metrics::new(&shards),
            forwarder: cluster
                .map(|cluster| Forwarder::new(cluster, limits.header_timeout, most_idle)),
            loaded: AtomicBool::new(false),
            stopping: CancellationToken::new(),
            shards,
            limits,
        })
    }

    /// Lets requests in: every stored instance has been loaded.
    pub fn mark_loaded(&self) {
        if !self.loaded.swap(true, Ordering::AcqRel) {
            tracing::info!(instances = self.shards.all().len(), "ready");
        }
    }

    /// Ends feeds and searches, and closes connections once their requests are answered.
    pub fn stop(&self) {
        self.stopping.cancel();
    }

    pub fn check_loaded(&self) -> Result<()> {
        if self.loaded.load(Ordering::Acquire) {
            return Ok(());
        }
        Err(Code::Starting.because("the server is loading its instances; retry"))
    }
}

/// Runs work that would hold up other connections on a thread of its own.
pub async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    tokio::task::spawn_blocking(work).await.unwrap_or_else(|_| Err(Error::fault()))
}
