//! A connection's socket, which notices a client that has stopped reading or has hung up.
//!
//! A client that hangs up looks the same as one that has only closed its sending side, as `nc`
//! does, and waits for its answer. The difference shows once something is sent: the first resets the
//! connection. Every answer begins with the `H` of `HTTP`, so that byte can be sent ahead to find out.

use std::io;
use std::pin::Pin;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, Interest, ReadBuf};
use tokio::net::TcpStream;
use tokio::net::tcp::ReadHalf;
use tokio::time::{Sleep, sleep};
use tokio_util::sync::CancellationToken;

/// How often a client that has sent something, or all, is looked at again.
const WATCH: Duration = Duration::from_millis(100);

/// How far the current answer has got. Only the connection's own task looks at it.
#[derive(Default)]
pub struct Progress {
    /// A request is being handled, so its answer has not begun.
    is_awaited: AtomicBool,
    /// Bytes of an earlier answer still wait to be sent.
    is_stalled: AtomicBool,
    is_first_byte_sent: AtomicBool,
}

impl Progress {
    pub async fn during<T>(&self, handling: impl Future<Output = T>) -> T {
        self.is_awaited.store(true, Relaxed);
        let answer = handling.await;
        self.is_awaited.store(false, Relaxed);
        answer
    }

    fn is_first_byte_next(&self) -> bool {
        self.is_awaited.load(Relaxed)
            && !self.is_stalled.load(Relaxed)
            && !self.is_first_byte_sent.load(Relaxed)
    }
}

/// Completes once the client is known to be gone. `done_sending` is cancelled when it will send no
/// more, so that a feed, whose answer has begun, can find out with bytes of its own.
pub async fn hang_up(stream: &TcpStream, progress: &Progress, done_sending: &CancellationToken) {
    // What there is to read is left for hyper.
    while stream.ready(Interest::READABLE).await.is_ok_and(|it| !it.is_read_closed()) {
        sleep(WATCH).await;
    }
    done_sending.cancel();
    while matches!(stream.take_error(), Ok(None)) {
        if progress.is_first_byte_next() {
            match stream.try_write(b"H") {
                Ok(count) => progress.is_first_byte_sent.store(count == 1, Relaxed),
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
                Err(_) => return,
            }
        }
        tokio::select! {
            _ = stream.ready(Interest::ERROR) => return,
            () = sleep(WATCH) => {}
        }
    }
}

/// Its writes fail once the client has taken nothing for a while.
pub struct Socket<'a> {
    reader: ReadHalf<'a>,
    stream: &'a TcpStream,
    progress: &'a Progress,
    patience: Duration,
    deadline: Option<Pin<Box<Sleep>>>,
}

impl<'a> Socket<'a> {
    pub fn new(
        reader: ReadHalf<'a>,
        stream: &'a TcpStream,
        progress: &'a Progress,
        patience: Duration,
    ) -> Self {
        Self { reader, stream, progress, patience, deadline: None }
    }

    fn poll_send(
        &self,
        context: &mut Context<'_>,
        slices: &[io::IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        if self.progress.is_first_byte_sent.swap(false, Relaxed) {
            return Poll::Ready(Ok(1));
        }
        loop {
            ready!(self.stream.poll_write_ready(context))?;
            match self.stream.try_write_vectored(slices) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
                written => return Poll::Ready(written),
            }
        }
    }
}

impl AsyncRead for Socket<'_> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.reader).poll_read(context, buffer)
    }
}

impl AsyncWrite for Socket<'_> {
    fn poll_write(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(context, &[io::IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        slices: &[io::IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let written = self.poll_send(context, slices);
        self.progress.is_stalled.store(written.is_pending(), Relaxed);
        if written.is_ready() {
            self.deadline = None;
            return written;
        }
        let patience = self.patience;
        let deadline = self.deadline.get_or_insert_with(|| Box::pin(sleep(patience)));
        ready!(deadline.as_mut().poll(context));
        Poll::Ready(Err(io::ErrorKind::TimedOut.into()))
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    /// That is left to the stream's owner.
    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}
