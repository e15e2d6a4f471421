//! Paths, queries and headers, with rejections that are problem details like any other error.

use axum::extract::path::ErrorKind;
use axum::extract::rejection::PathRejection;
use axum::extract::{FromRequestParts, MatchedPath, Request};
use axum::http::HeaderMap;
use axum::http::header::{AsHeaderName, IF_MATCH, IF_NONE_MATCH};
use axum::http::request::Parts;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use utoipa::IntoParams;

use super::problem::no_such_route;
use crate::error::{Code, Error, Result};
use crate::formats::plain_words;
use crate::instance::Side;
use crate::shard::Precondition;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Path)]
pub struct InstancePath {
    /// The name of the instance.
    #[param(pattern = "^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$", example = "depots")]
    pub name: String,
}

#[derive(Deserialize)]
pub struct SidePath {
    pub name: String,
    pub side: Side,
}

#[derive(Deserialize)]
pub struct ItemPath {
    pub name: String,
    pub side: Side,
    pub id: String,
}

pub struct Path<T>(pub T);

impl<T: DeserializeOwned + Send, S: Send + Sync> FromRequestParts<S> for Path<T> {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self> {
        match axum::extract::Path::from_request_parts(parts, state).await {
            Ok(path) => Ok(Self(path.0)),
            Err(PathRejection::FailedToDeserializePathParams(failure))
                if matches!(failure.kind(), ErrorKind::InvalidUtf8InPathParam { .. }) =>
            {
                Err(Code::Malformed.because("the path is not percent-encoded UTF-8"))
            }
            // The side is neither `points` nor `ranges`.
            Err(_) => Err(no_such_route(parts.uri.path())),
        }
    }
}

pub struct Query<T>(pub T);

impl<T: DeserializeOwned, S: Sync> FromRequestParts<S> for Query<T> {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        let query = axum::extract::Query::try_from_uri(&parts.uri).map_err(|rejection| {
            let text = rejection.body_text();
            let cause = text.split_once(": ").map_or(text.as_str(), |(_, cause)| cause);
            let cause = plain_words(cause);
            Code::InvalidParameter.because(format!("in the query, {cause}"))
        });
        query.map(|query| Self(query.0))
    }
}

/// The pattern of the route that a request has matched.
pub fn route_of(request: &Request) -> &str {
    request.extensions().get().map_or("unmatched", MatchedPath::as_str)
}

/// A header that is there but is not text counts as one that matches nothing.
pub fn header_text(headers: &HeaderMap, name: impl AsHeaderName) -> Option<&str> {
    headers.get(name).map(|value| value.to_str().unwrap_or("?"))
}

impl<S: Sync> FromRequestParts<S> for Precondition {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        // For `If-Match`, a tag that is weak or garbled matches nothing, so the write fails rather
        // than goes unchecked. `If-None-Match` compares weakly, as a proxy that compresses needs.
        let tags = |name, weak_mark| {
            let lists = parts.headers.get_all(name).into_iter();
            let tags = lists.flat_map(|list| list.to_str().unwrap_or_default().split(','));
            tags.map(|tag| tag.trim().trim_start_matches(weak_mark).trim_matches('"').into())
                .collect()
        };
        Ok(Self { matching: tags(IF_MATCH, ""), not_matching: tags(IF_NONE_MATCH, "W/") })
    }
}
