//! The list of instances, which in a cluster is gathered from all nodes.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use axum::body::Body;
use axum::extract::{Request, State};
use axum::http::HeaderMap;
use axum::http::header::AUTHORIZATION;
use axum::response::Response;
use futures_util::future::join_all;
use http_body_util::BodyExt;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use utoipa::ToSchema;

use super::instances::Description;
use crate::error::{Error, Result};
use crate::http::app::Shared;
use crate::http::forwarder::{Forwarder, is_forwarded};
use crate::http::reply;
use crate::shard::{Member, Published};

#[derive(Serialize, Deserialize, ToSchema)]
pub struct Instances {
    /// In order of name.
    #[schema(value_type = Vec<Description>)]
    pub items: Vec<Box<RawValue>>,
    /// The names of instances that are stored but could not be loaded, if there are any.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub unavailable: BTreeSet<String>,
}

/// List the instances
#[utoipa::path(get, path = "/v1/instances", tag = "Instances",
    responses((status = OK, description = "Every instance.", body = Instances)))]
pub async fn list_instances(State(app): Shared, headers: HeaderMap) -> Result<Response> {
    let describe = |instance: &Arc<Published>| {
        serde_json::value::to_raw_value(&Description::of(instance))
            .expect("a description is plain data")
    };
    let own = || Instances {
        items: app.shards.all().iter().map(describe).collect(),
        unavailable: app.shards.unloadable(),
    };
    Ok(reply::json(&match &app.forwarder {
        Some(forwarder) if !is_forwarded(&headers) => list_all(forwarder, &headers, own).await?,
        _ => own(),
    }))
}

/// The instances of all nodes, given those of this one.
async fn list_all(
    forwarder: &Forwarder,
    headers: &HeaderMap,
    own: impl FnOnce() -> Instances,
) -> Result<Instances> {
    #[derive(Deserialize)]
    struct Named {
        name: String,
    }
    let before = forwarder.cluster.catalog().await?;
    let owners = forwarder.cluster.other_owners();
    let theirs = join_all(owners.iter().map(|owner| list(forwarder, owner, headers))).await;
    let (mut items, mut unavailable) = (BTreeMap::new(), BTreeSet::new());
    for list in theirs.into_iter().flatten().chain([own()]) {
        let named = |item: Box<RawValue>| {
            Some((serde_json::from_str::<Named>(item.get()).ok()?.name, item))
        };
        items.extend(list.items.into_iter().filter_map(named));
        unavailable.extend(list.unavailable);
    }
    // An instance that existed throughout, and that nobody listed, is between two nodes.
    let is_unlisted = |name: &String| !items.contains_key(name) && !unavailable.contains(name);
    let unlisted: BTreeSet<_> = before.into_iter().filter(is_unlisted).collect();
    if !unlisted.is_empty()
        && forwarder.cluster.catalog().await?.iter().any(|name| unlisted.contains(name))
    {
        forwarder.cluster.refresh();
        return Err(Error::changing_owner());
    }
    Ok(Instances { items: items.into_values().collect(), unavailable })
}

/// A node that does not answer matters only if it has instances, which the caller checks.
async fn list(forwarder: &Forwarder, owner: &Member, headers: &HeaderMap) -> Option<Instances> {
    let mut request = Request::get("/v1/instances").body(Body::empty()).ok()?;
    request.headers_mut().extend(headers.get(AUTHORIZATION).map(|it| (AUTHORIZATION, it.clone())));
    let list = async {
        let body = forwarder.send(owner, request).await.ok()?.collect().await.ok()?.to_bytes();
        serde_json::from_slice(&body).ok()
    };
    tokio::time::timeout(Duration::from_secs(3), list).await.ok()?
}
