//! Passes a request to the node that owns its instance, once at most.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use axum::body::Body;
use axum::extract::Request;
use axum::http::header;
use axum::http::{HeaderMap, HeaderName, HeaderValue, Method};
use axum::response::Response;
use futures_util::{StreamExt, stream};
use http_body_util::BodyExt;
use hyper_util::client::legacy::Client;
use hyper_util::client::legacy::connect::HttpConnector;
use hyper_util::rt::{TokioExecutor, TokioTimer};
use tokio_util::sync::CancellationToken;

use crate::error::{Code, Error, Result};
use crate::shard::{Cluster, Member};

/// Holds the id of the node that the request is meant for.
const FORWARDED: HeaderName = HeaderName::from_static("x-coverd-forwarded");
/// The headers that are about one connection, or that the first node has acted on.
const NOT_PASSED_ON: [HeaderName; 9] = [
    header::CONNECTION,
    header::EXPECT,
    header::HOST,
    header::ORIGIN,
    header::TE,
    header::TRANSFER_ENCODING,
    header::UPGRADE,
    HeaderName::from_static("keep-alive"),
    HeaderName::from_static("sec-fetch-site"),
];

pub struct Forwarder {
    pub cluster: Arc<Cluster>,
    client: Client<HttpConnector, Body>,
}

pub fn is_forwarded(headers: &HeaderMap) -> bool {
    headers.contains_key(FORWARDED)
}

pub fn is_event_stream(answer: &HeaderMap) -> bool {
    answer.get(header::CONTENT_TYPE).is_some_and(|it| it == "text/event-stream")
}

/// Refuses a request that was passed on to another node, which had this address before.
pub fn check_addressee(forwarder: Option<&Forwarder>, headers: &HeaderMap) -> Result<()> {
    match headers.get(FORWARDED) {
        Some(node) if forwarder.is_none_or(|it| node != it.cluster.node()) => {
            Err(Error::changing_owner())
        }
        _ => Ok(()),
    }
}

impl Forwarder {
    /// `idle` is how long the other nodes keep an idle connection open, and `most_idle` how many
    /// are kept for each of them.
    pub fn new(cluster: Arc<Cluster>, idle: Duration, most_idle: usize) -> Self {
        let mut connector = HttpConnector::new();
        connector.set_nodelay(true);
        connector.set_keepalive(Some(Duration::from_secs(15)));
        connector.set_connect_timeout(Some(Duration::from_secs(2)));
        // A write sent on a connection just as the other end closes it has an unknown outcome.
        let mut builder = Client::builder(TokioExecutor::new());
        builder
            .pool_timer(TokioTimer::new())
            .pool_idle_timeout(idle / 2)
            .pool_max_idle_per_host(most_idle);
        Self { cluster, client: builder.build(connector) }
    }

    /// Answers a request for an instance that this node does not hold.
    pub async fn forward(
        &self,
        name: &str,
        request: Request,
        stopping: &CancellationToken,
    ) -> Result<Response> {
        let owner = self.cluster.owner_of(name).filter(|_| !is_forwarded(request.headers()));
        let Some(owner) = owner else {
            self.cluster.refresh();
            return Err(self.cluster.check_ready().err().unwrap_or_else(Error::changing_owner));
        };
        let (mut head, body) = self.send(&owner, request).await?.into_parts();
        NOT_PASSED_ON.iter().for_each(|name| _ = head.headers.remove(name));
        if head.status.is_server_error() {
            self.cluster.refresh();
        }
        // A feed ends when this node stops. Any other answer is finished first.
        let is_feed = is_event_stream(&head.headers);
        let stopping = if is_feed { stopping.clone() } else { CancellationToken::new() };
        let departure = self.cluster.departure(&owner);
        let cut_short = stream::once(async move {
            departure.await;
            // An owner that left in good order is still sending what it has answered.
            tokio::time::sleep(Duration::from_secs(2)).await;
            Some(Err(axum::Error::new(Error::changing_owner())))
        });
        // `None` marks the end, which the other stream must not outlast.
        let chunks = body.into_data_stream().map(Some).chain(stream::once(async { None }));
        let chunks = stream::select(Box::pin(chunks), Box::pin(cut_short))
            .scan((), |(), chunk| std::future::ready(chunk))
            .take_until(stopping.cancelled_owned());
        Ok(Response::from_parts(head, Body::from_stream(chunks)))
    }

    /// Sends a request to another node, and returns its answer as it is.
    pub async fn send(&self, owner: &Member, request: Request) -> Result<Response> {
        let (mut head, body) = request.into_parts();
        let writes = !head.method.is_safe();
        let path = head.uri.path_and_query().map_or("/", |path| path.as_str());
        head.uri = format!("{}{path}", owner.url).parse().map_err(|_| Error::fault())?;
        head.version = axum::http::Version::HTTP_11;
        NOT_PASSED_ON.iter().for_each(|name| _ = head.headers.remove(name));
        head.headers
            .insert(FORWARDED, HeaderValue::try_from(&owner.id).map_err(|_| Error::fault())?);
        // Only the routes of these methods read a body, and they act only once they have all of it.
        // So a body that breaks has changed nothing, and is no fault of the owner.
        let breakage = Arc::new(OnceLock::new());
        let body = if matches!(head.method, Method::PUT | Method::POST | Method::PATCH) {
            noting_breakage(body, breakage.clone())
        } else {
            head.headers.remove(header::CONTENT_LENGTH);
            Body::empty()
        };
        let sent = tokio::select! {
            biased;
            answer = self.client.request(Request::from_parts(head, body)) => match answer {
                Ok(response) => return Ok(response.map(Body::new)),
                Err(error) => {
                    if let Some(breakage) = breakage.get() {
                        return Err(breakage.clone());
                    }
                    tracing::warn!(owner = owner.url, %error, "could not forward a request");
                    !error.is_connect()
                }
            },
            () = self.cluster.departure(owner) => true,
        };
        self.cluster.refresh();
        if sent && writes {
            return Err(Code::OutcomeUnknown.because(
                "the instance's node went away, and the write may or may not have taken effect; \
                 retry with If-Match",
            ));
        }
        Err(Error::changing_owner())
    }
}

fn noting_breakage(body: Body, breakage: Arc<OnceLock<Error>>) -> Body {
    Body::new(body.map_err(move |cause| breakage.get_or_init(|| Error::broken_body(cause)).clone()))
}
