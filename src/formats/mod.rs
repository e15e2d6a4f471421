//! Files in and out: request bodies, uploads, lists, snapshots and pictures.

pub mod curve;
mod formula;
mod item;
mod json;
pub mod links;
pub mod list;
pub mod plot;
mod polygon;
mod properties;
pub mod request;
pub mod snapshot;
mod spread;
#[cfg(test)]
mod tests;
pub mod upload;
mod value;

pub use json::plain_words;

/// How many bytes a streamed answer gathers before it sends them.
const CHUNK_BYTES: usize = 64 << 10;

/// Streams what `write` appends, step after step, until it says that it has finished.
fn chunks(mut write: impl FnMut(&mut Vec<u8>) -> bool) -> impl Iterator<Item = Vec<u8>> {
    let mut finished = false;
    std::iter::from_fn(move || {
        let mut chunk = Vec::new();
        while !finished && chunk.len() < CHUNK_BYTES {
            finished = write(&mut chunk);
        }
        Some(chunk).filter(|chunk| !chunk.is_empty())
    })
}
