//! Connections that are kept for reuse, each set up for coverd's transactions.

use std::sync::Arc;
use std::time::Duration;

use deadpool::managed::{self, Metrics, Object, PoolError, RecycleError, RecycleResult};
use deadpool_postgres::{ClientWrapper, Runtime};

use super::connect::Connector;
use super::{PATIENCE, away, within};
use crate::error::{Code, Result};

/// A commit must be on disk, and on any synchronous standby, whatever the database's default is or
/// later becomes; a stronger setting is kept. And a node that freezes inside a transaction must not
/// keep its locks.
const SESSION: &str = "SET idle_in_transaction_session_timeout = '5s'; \
    SET default_transaction_isolation = 'read committed'; \
    SELECT set_config('synchronous_commit', CASE current_setting('synchronous_commit') \
    WHEN 'remote_apply' THEN 'remote_apply' ELSE 'on' END, false)";

#[derive(Clone)]
pub struct Pool(managed::Pool<Sessions>);

impl Pool {
    /// `patience` is how long the pool's users wait for a statement. The database must give up on a
    /// lock by then too: it does not notice, while it waits, that a connection was closed.
    pub fn new(connector: Arc<Connector>, size: usize, patience: Duration) -> Self {
        let set_up = format!("{SESSION}; SET lock_timeout = {}", patience.as_millis());
        let builder = managed::Pool::builder(Sessions { connector, set_up });
        let builder = builder.max_size(size).wait_timeout(Some(patience)).runtime(Runtime::Tokio1);
        Self(builder.build().expect("its timeout has a runtime"))
    }

    /// Connecting may take longer than the caller waits, as when a host is silent. It then goes on,
    /// and leaves the connection in the pool for the caller's next try.
    pub async fn checkout(&self) -> Result<Checkout> {
        let pool = self.clone();
        let task = tokio::spawn(async move { pool.get().await });
        let outcome = async {
            let connected = task.await.unwrap_or_else(|_| Err("connecting was cut short".into()));
            connected.map_err(|cause| away(&cause))
        };
        Ok(Checkout(Some(within(PATIENCE, outcome).await?)))
    }

    /// Waits until every host has had its turn.
    pub async fn first_checkout(&self) -> Result<Checkout> {
        let client = self.get().await.map_err(|cause| Code::StorageUnavailable.because(cause))?;
        Ok(Checkout(Some(client)))
    }

    async fn get(&self) -> Result<Object<Sessions>, String> {
        self.0.get().await.map_err(|error| match error {
            PoolError::Backend(cause) => cause,
            _ => "no connection in time".into(),
        })
    }
}

struct Sessions {
    connector: Arc<Connector>,
    set_up: String,
}

impl managed::Manager for Sessions {
    type Type = ClientWrapper;
    type Error = String;

    async fn create(&self) -> Result<ClientWrapper, String> {
        self.connector.connect(&self.set_up).await
    }

    async fn recycle(&self, client: &mut ClientWrapper, _: &Metrics) -> RecycleResult<String> {
        if client.is_closed() { Err(RecycleError::message("it is closed")) } else { Ok(()) }
    }
}

/// A connection that goes back to its pool only when told to. After a failure or a timeout it is
/// closed, since it may be dead or still busy.
pub struct Checkout(Option<Object<Sessions>>);

impl Checkout {
    pub fn get(&mut self) -> &mut ClientWrapper {
        self.0.as_mut().expect("it is held until it is released")
    }

    pub fn release(mut self) {
        self.0 = None;
    }
}

impl Drop for Checkout {
    fn drop(&mut self) {
        drop(self.0.take().map(Object::take));
    }
}
