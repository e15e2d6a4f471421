//! Stage 1, Source: from the bytes of a file to rows of cells.
//!
//! Each format is a [`Source`] in a file of its own. A source knows nothing of fields: where it
//! must choose among lines or lists, it asks a [`Judge`].

mod delimited;
mod header;
mod json;
mod lenient;
mod objects;
mod quotes;
mod records;
mod row;
mod sample;
mod text;
mod wrapper;

pub use row::{Cell, Event, Fit, Headers, Judge, Place, Row, Sheet, Source, tidy};
pub use sample::Sample;

use super::options::{Format, Options};
use crate::error::{Code, Result};
use delimited::Delimited;
use json::Json;

/// Opens a file as its format asks, and has `read` read it, given notes on what was assumed.
pub fn open<T>(
    file: &[u8],
    options: &Options,
    judge: Judge<'_>,
    read: impl Fn(&dyn Source, &[String]) -> Result<T>,
) -> Result<T> {
    let (text, note) = text::decode(file, options.encoding.as_deref())?;
    let is_guessed = note.is_some();
    let mut notes = Vec::from_iter(note);
    let text = text::unfenced(&text).unwrap_or(&text);
    let is_json = lenient::looks_like_json(text);
    let as_delimited = || read(&Delimited::open(text, options, judge)?, &notes);
    match options.format {
        Some(Format::Csv | Format::Tsv) => {
            let slip = "the body is JSON, but ?format= or the content type says that it is CSV";
            let blame = |error| if is_json { Code::InvalidFile.because(slip) } else { error };
            return as_delimited().map_err(blame);
        }
        // NDJSON is the one format whose empty list is an empty file.
        Some(Format::Ndjson) => {}
        _ if text.trim().is_empty() => {
            return Err(Code::Malformed.because(
                "the body is empty; with curl, send a file as --data-binary @points.csv",
            ));
        }
        None if !is_json => return as_delimited(),
        _ => {}
    }
    match Json::open(text, options, judge).and_then(|json| read(&json, &notes)) {
        Err(error) if error.code == Code::Malformed && is_json => {
            let strict = lenient::to_strict_json(text).ok_or_else(|| {
                // Half of a Japanese or Chinese character may be the byte of a backslash.
                let doubt = "; the file is not UTF-8, so name its encoding with ?encoding=";
                error.code.because(format!("{error}{}", if is_guessed { doubt } else { "" }))
            })?;
            notes.push(lenient::NOTE.into());
            read(&Json::open(&strict, options, judge)?, &notes)
        }
        result => result,
    }
}
