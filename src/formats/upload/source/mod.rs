//! Stage 1, Source: from the bytes of a file to rows of cells.
//!
//! Each format is a [`Source`] in a file of its own. A source knows nothing of fields: where it
//! must choose among lines, lists or layers, it asks a [`Judge`].
//!
//! Text is read where it lies. Every other format is unpacked once into a [`Table`], within the
//! [`Room`] that the upload has, since a small file may claim or unpack to any size.

mod archive;
mod dbase;
mod delimited;
mod geopackage;
mod grid;
mod header;
mod json;
mod kml;
mod layers;
mod lenient;
mod objects;
mod ods;
mod parquet;
mod parquet_pages;
mod quotes;
mod records;
mod room;
mod row;
mod sample;
mod shapefile;
mod table;
mod text;
mod wrapper;
mod xls;
mod xlsx;
mod xml;

pub use row::{Cell, Event, Fit, Headers, Judge, Place, Row, Sheet, Source};
pub use sample::Sample;

use super::options::{Format, Options};
use crate::error::{Code, Error, Result};
use archive::{Archive, Content};
use delimited::Delimited;
use json::Json;
use room::Room;
use table::Table;

/// A workbook or a KMZ in a zip is the deepest that anyone means.
const MOST_ARCHIVES: usize = 2;

/// What the readers of all formats go by.
#[derive(Clone, Copy)]
struct Context<'a> {
    options: &'a Options,
    judge: Judge<'a>,
    room: &'a Room,
    /// The sheet or layer that the client named, until an archive has used the name.
    layer: Option<&'a str>,
    archives: usize,
}

type Read<'r, T> = &'r dyn Fn(&dyn Source, &[String]) -> Result<T>;

/// Opens a file as its format asks, and has `read` read it, given notes on what was assumed.
pub fn open<T>(file: &[u8], options: &Options, judge: Judge<'_>, read: Read<'_, T>) -> Result<T> {
    let (room, layer) = (&Room::new(options), options.layer.as_deref());
    open_any(file, Context { options, judge, room, layer, archives: 0 }, read)
}

/// Whether a file may take much longer to read than its length suggests.
pub fn is_packed(file: &[u8]) -> bool {
    format_of(file).is_some()
}

/// The format that a file's first bytes show, unless it is plain text.
fn format_of(file: &[u8]) -> Option<Format> {
    match file {
        [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Some(Format::Zip),
        [0xd0, 0xcf, 0x11, 0xe0, ..] => Some(Format::Xls),
        // A header may start with these letters too.
        [b'P', b'A', b'R', b'1', 0x15, ..]
        | [b'P', b'A', b'R', b'1', .., b'P', b'A', b'R', b'1'] => Some(Format::Parquet),
        _ if file.starts_with(b"SQLite format 3\0") => Some(Format::Gpkg),
        _ => kml::is_kml(file).then_some(Format::Kml),
    }
}

fn open_any<T>(file: &[u8], context: Context<'_>, read: Read<'_, T>) -> Result<T> {
    let table = match format_of(file) {
        Some(Format::Zip) => return open_archive(file, context, read),
        Some(Format::Xls) => guarded("workbook", || xls::read(file, context)),
        Some(Format::Parquet) => guarded("Parquet file", || parquet::read(file, context)),
        Some(Format::Gpkg) => geopackage::read(file, context),
        Some(_) => kml::read(file, context),
        None => return open_text(file, context, read),
    };
    read(&table?, &[])
}

fn open_archive<T>(file: &[u8], context: Context<'_>, read: Read<'_, T>) -> Result<T> {
    if context.archives == MOST_ARCHIVES {
        return Err(Code::InvalidFile.because("the zip holds more zips; send the file inside them"));
    }
    let mut context = Context { archives: context.archives + 1, ..context };
    let mut archive = Archive::open(file, context.room)?;
    let table = match archive.content(&mut context.layer)? {
        Content::Xlsx => guarded("workbook", || xlsx::read(&mut archive, file, context)),
        Content::Ods => ods::read(&mut archive, context),
        Content::Shapefile(name) => shapefile::read(&mut archive, &name, context),
        Content::File(name) => return open_any(&archive.unpack(&name)?, context, read),
    };
    read(&table?, &[])
}

/// Libraries panic on some damage, which is the file's fault and not the server's.
fn guarded(what: &str, read: impl FnOnce() -> Result<Table>) -> Result<Table> {
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(read));
    outcome.unwrap_or_else(|_| Err(damaged(what, "its parts do not fit together")))
}

fn damaged(what: &str, cause: impl std::fmt::Display) -> Error {
    let cause = cause.to_string();
    let cause = &cause[..cause.floor_char_boundary(200)];
    Code::InvalidFile.because(format!(
        "the {what} is damaged or cut short ({cause}); save it again, and with curl send it with \
         --data-binary"
    ))
}

fn open_text<T>(file: &[u8], context: Context<'_>, read: Read<'_, T>) -> Result<T> {
    let Context { options, judge, .. } = context;
    layers::check_none_named(context)?;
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
        Some(Format::Json | Format::Geojson) => {}
        Some(_) if context.archives == 0 => {
            return Err(Code::InvalidFile
                .because("the body is plain text, and not what ?format= says; leave that out"));
        }
        _ if !is_json => return as_delimited(),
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
