//! Request bodies, within the limits on size, time, and bytes held at once.

use std::io::{self, BufRead, BufReader, Read};
use std::time::Duration;

use axum::body::{Body, Bytes, HttpBody};
use axum::extract::Request;
use axum::http::header::CONTENT_ENCODING;
use flate2::bufread::MultiGzDecoder;
use futures_util::{Stream, TryStreamExt};
use http_body_util::BodyExt;
use tokio::time::Instant;
use tokio_util::io::{StreamReader, SyncIoBridge};

use super::app::{App, blocking};
use crate::error::{Code, Error, Result, quoted};
use crate::quota::Share;

/// The limit for settings and single items.
pub const SMALL: usize = 1 << 20;
/// A body this short is not counted, so that uploads cannot crowd out single writes.
const UNCOUNTED_BYTES: usize = 16 << 10;
/// A body earns a second more for this many bytes, so one that only drips cannot last for ever.
const BYTES_A_SECOND: u64 = 4096;
const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

/// A whole body, decompressed.
pub struct Held {
    bytes: Vec<u8>,
    limit: usize,
    share: Share,
    is_slow_to_parse: bool,
}

impl Held {
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// For a body that is more work than its length suggests.
    pub fn slow_to_parse(self) -> Self {
        Self { is_slow_to_parse: true, ..self }
    }

    /// Parses the body, off the runtime if it is long. The share that is returned stands for what
    /// was parsed, until that has been applied.
    pub async fn parse<T: Send + 'static>(
        self,
        parse: impl FnOnce(&[u8]) -> Result<T> + Send + 'static,
    ) -> Result<(T, Share)> {
        let short = self.bytes.len() <= UNCOUNTED_BYTES && !self.is_slow_to_parse;
        let work = move || Ok((parse(&self.bytes)?, self.share));
        if short { work() } else { blocking(work).await }
    }

    fn make_room(&mut self, length: usize) -> Result<()> {
        if length > self.limit {
            let advice = match self.limit {
                SMALL => "",
                _ => "; send the items in several requests, or raise --max-body-bytes",
            };
            return Err(Code::LimitExceeded.because(format!(
                "this body may have at most {} bytes, after decompression{advice}",
                self.limit
            )));
        }
        if length > UNCOUNTED_BYTES.max(self.share.amount()) {
            self.share.resize(length)?;
        }
        if length > self.bytes.capacity() {
            let capacity = (self.bytes.capacity() / 2 * 3).clamp(length, self.limit);
            let out_of_memory =
                |_| Code::Overloaded.because("the server is short of memory; retry");
            self.bytes.try_reserve_exact(capacity - self.bytes.len()).map_err(out_of_memory)?;
        }
        Ok(())
    }

    fn append(&mut self, chunk: &[u8]) -> Result<()> {
        self.make_room(self.bytes.len() + chunk.len())?;
        self.bytes.extend_from_slice(chunk);
        Ok(())
    }

    /// Counts first, so that a small file that unpacks to too much is refused without being held.
    fn unpack(mut self) -> Result<Self> {
        let packed = std::mem::take(&mut self.bytes);
        let broken = |error| Code::Malformed.because(format!("the gzip data is broken: {error}"));
        let decoder = || MultiGzDecoder::new(&packed[..]).take(self.limit as u64 + 1);
        let (mut counter, mut reader) = (decoder(), decoder());
        let length = io::copy(&mut counter, &mut io::sink()).map_err(broken)? as usize;
        self.make_room(length)?;
        reader.read_to_end(&mut self.bytes).map_err(broken)?;
        Ok(self)
    }
}

/// Refuses a body that is packed in a way that cannot be undone here. Gzip is known by its first
/// bytes, whatever the header says.
pub fn check_encoding(request: &Request) -> Result<()> {
    // Clients also put a character set or a mail's transfer encoding here, and mean a plain body.
    const READABLE: [&str; 9] =
        ["", "gzip", "x-gzip", "identity", "none", "binary", "7bit", "8bit", "chunked"];
    if request.method().is_safe() || request.body().is_end_stream() {
        return Ok(());
    }
    for list in request.headers().get_all(CONTENT_ENCODING) {
        for coding in list.to_str().unwrap_or("?").to_ascii_lowercase().split(',').map(str::trim) {
            let is_charset = encoding_rs::Encoding::for_label(coding.as_bytes()).is_some();
            if !READABLE.contains(&coding) && !is_charset {
                return Err(Code::UnsupportedEncoding.because(format!(
                    "the Content-Encoding {} is not supported; send the body plain or gzipped",
                    quoted(coding)
                )));
            }
        }
    }
    Ok(())
}

/// Reads a body of at most `limit` bytes. One that declares more is refused before it is asked
/// for, so a client that waits for `100 Continue` never sends it.
pub async fn read(app: &App, body: Body, limit: usize) -> Result<Held> {
    let limit = limit.min(app.limits.body_bytes).min(app.limits.upload_bytes);
    let mut held =
        Held { bytes: Vec::new(), limit, share: app.bodies.take(0)?, is_slow_to_parse: false };
    held.make_room(usize::try_from(body.size_hint().lower()).unwrap_or(usize::MAX))?;
    let mut chunks = Chunks::new(app, body);
    while let Some(chunk) = chunks.next().await? {
        held.append(&chunk)?;
    }
    if held.bytes.starts_with(&GZIP_MAGIC) { blocking(|| held.unpack()).await } else { Ok(held) }
}

/// Hands a body of any length to `parse` as it arrives, decompressed, on a thread of its own.
pub async fn parse_streamed<T: Send + 'static>(
    app: &App,
    body: Body,
    parse: impl FnOnce(&mut dyn BufRead) -> Result<T> + Send + 'static,
) -> Result<T> {
    // It holds a thread while it waits for the client, so it counts for more than its buffers.
    let _share = app.bodies.take((16 << 20).min(app.bodies.limit()))?;
    let chunks = Box::pin(Chunks::new(app, body).into_stream().map_err(io::Error::other));
    let mut plain = BufReader::new(SyncIoBridge::new(StreamReader::new(chunks)));
    blocking(move || {
        let start = plain
            .fill_buf()
            .map_err(|error| error.downcast().unwrap_or_else(|_| Error::fault()))?;
        if start.first() == Some(&GZIP_MAGIC[0]) {
            parse(&mut BufReader::new(MultiGzDecoder::new(plain)))
        } else {
            parse(&mut plain)
        }
    })
    .await
}

struct Chunks {
    body: Body,
    stall: Duration,
    deadline: Instant,
}

impl Chunks {
    fn new(app: &App, body: Body) -> Self {
        let stall = app.limits.body_timeout;
        Self { body, stall, deadline: Instant::now() + stall }
    }

    async fn next(&mut self) -> Result<Option<Bytes>> {
        let deadline = self.deadline.min(Instant::now() + self.stall);
        let frame = tokio::time::timeout_at(deadline, self.body.frame()).await.map_err(|_| {
            Code::RequestTimeout.because(format!(
                "the body stalled for {} s (--body-timeout), or came at less than {BYTES_A_SECOND} \
                 bytes a second; nothing was changed",
                self.stall.as_secs_f64()
            ))
        })?;
        let frame = frame.transpose().map_err(Error::broken_body)?;
        let chunk = frame.map(|frame| frame.into_data().unwrap_or_default());
        let bytes = chunk.as_ref().map_or(0, Bytes::len) as u64;
        self.deadline += Duration::from_micros(bytes * 1_000_000 / BYTES_A_SECOND);
        Ok(chunk)
    }

    fn into_stream(self) -> impl Stream<Item = Result<Bytes>> {
        futures_util::stream::try_unfold(self, |mut chunks| async {
            Ok(chunks.next().await?.map(|chunk| (chunk, chunks)))
        })
    }
}
