//! The accept loop. `axum::serve` has no timeouts or limits, so connections are served by hand.

mod leftover;
mod socket;

use std::collections::VecDeque;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::extract::Request;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::io::AsyncWriteExt;
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinHandle;
use tokio::time::{Instant, sleep, timeout, timeout_at};
use tokio_util::task::TaskTracker;
use tower::{ServiceExt, service_fn};

use super::app::App;
use super::layers::Peer;
use crate::quota::Share;
use socket::{Progress, Socket};

/// How long requests that are under way may take once the server is stopping.
const GRACE: Duration = Duration::from_secs(8);
/// How long the rest of a refused body is read and thrown away.
const LINGER: Duration = Duration::from_secs(5);
/// How long a spare connection is safe from being closed to make room for the next.
const SPARE_TURN: Duration = Duration::from_millis(250);

/// Serves connections until the app stops and their requests are answered.
pub async fn accept(listener: TcpListener, router: Router, app: Arc<App>) {
    let (connections, mut spares) = (TaskTracker::new(), VecDeque::new());
    while let Some(accepted) = app.stopping.run_until_cancelled(listener.accept()).await {
        match accepted {
            Ok((stream, _)) => {
                let place = app.connections.take(1).ok();
                let is_spare = place.is_none();
                let task = connections.spawn(serve(stream, place, router.clone(), app.clone()));
                if is_spare {
                    spares.push_back((Instant::now(), task));
                    make_room(&mut spares, app.capacity.spare_connections).await;
                }
            }
            Err(error) => {
                // Out of file descriptors, most likely; trying again at once would only spin.
                tracing::warn!(%error, "could not accept a connection");
                sleep(Duration::from_millis(100)).await;
            }
        }
    }
    drop(listener);
    connections.close();
    if timeout(GRACE, connections.wait()).await.is_err() {
        tracing::warn!(connections = connections.len(), "stopping with requests unanswered");
    }
}

/// Closes the oldest spare connection if there are too many, so that silent ones cannot keep a
/// probe out. Nothing is lost, since no request on a spare connection changes anything.
async fn make_room(spares: &mut VecDeque<(Instant, JoinHandle<()>)>, most: usize) {
    spares.retain(|(_, task)| !task.is_finished());
    if spares.len() >= most
        && let Some((since, mut oldest)) = spares.pop_front()
        && timeout_at(since + SPARE_TURN, &mut oldest).await.is_err()
    {
        oldest.abort();
        _ = oldest.await;
    }
}

/// Without a `place` the connection is a spare one, and takes a single request.
async fn serve(mut stream: TcpStream, place: Option<Share>, router: Router, app: Arc<App>) {
    _ = stream.set_nodelay(true);
    // Linux would take megabytes, and ask for more only once a third of them had gone. A client that
    // reads slowly would look like one that has stopped.
    #[cfg(target_os = "linux")]
    let _ = socket2::SockRef::from(&stream).set_tcp_notsent_lowat(128 << 10);
    // A token of its own, so that connections do not contend for the parent's lock at each poll.
    let stopping = app.stopping.child_token();
    let (peer, progress) = (Arc::new(Peer::new(place.is_none())), Progress::default());
    let service = service_fn(|mut request: Request<Incoming>| {
        request.extensions_mut().insert(peer.clone());
        progress.during(leftover::settle(request, |request| router.clone().oneshot(request)))
    });
    let ended_well = {
        let (reader, writer) = stream.split();
        let socket = Socket::new(reader, writer.as_ref(), &progress, app.limits.send_timeout);
        let connection = http1::Builder::new()
            .timer(TokioTimer::new())
            .header_read_timeout(app.limits.header_timeout)
            .keep_alive(place.is_some())
            .half_close(true)
            .serve_connection(TokioIo::new(socket), TowerToHyperService::new(service));
        let served = async {
            let mut connection = pin!(connection);
            match stopping.run_until_cancelled(connection.as_mut()).await {
                Some(served) => served,
                None => {
                    connection.as_mut().graceful_shutdown();
                    connection.await
                }
            }
        };
        tokio::select! {
            biased;
            served = served => served.is_ok(),
            () = socket::hang_up(writer.as_ref(), &progress, &peer.done_sending) => false,
        }
    };
    if ended_well {
        // Closing with input unread resets the connection, and a client that is still sending a
        // refused body would lose the answer that says why.
        _ = stream.shutdown().await;
        let mut nowhere = tokio::io::sink();
        let linger = tokio::io::copy(&mut stream, &mut nowhere);
        stopping.run_until_cancelled(timeout(LINGER, linger)).await;
    }
}
