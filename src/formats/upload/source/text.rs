//! From the bytes of a file to its text.

use std::borrow::Cow;
use std::cell::Cell;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Code, Error, Result, quoted};

/// How files begin that are sent by mistake, and what to do instead.
const MISTAKES: &[(&[u8], &str)] = &[
    (b"\0\0\x27\x0a", "one part of a shapefile; send it zipped with its .dbf, .shx and .prj"),
    (b"7z\xbc\xaf", "a 7z archive; unpack it, or use zip"),
    (b"Rar!\x1a", "a RAR archive; unpack it, or use zip"),
    (b"fgb\x03", "a FlatGeobuf file; export the layer as a GeoPackage"),
    (b"ARROW1", "an Arrow or Feather file; save it as Parquet"),
    (b"%PDF-", "a PDF document; send CSV, JSON or GeoJSON"),
    (b"\xff\xfe\0\0", "text in UTF-32; save it as UTF-8"),
    (b"\0\0\xfe\xff", "text in UTF-32; save it as UTF-8"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd; unpack it, or use gzip"),
    (b"\xfd7zXZ", "compressed with xz; unpack it, or use gzip"),
    (b"BZh91AY", "compressed with bzip2; unpack it, or use gzip"),
];

/// The same for markup, in any letter case and after any space.
const MARKUP: &[(&str, &str)] = &[
    ("<?xml", "XML; export it as GeoJSON or CSV"),
    ("<gpx", "GPX, which is XML; export it as GeoJSON or CSV"),
    ("<osm", "OpenStreetMap's XML; ask for JSON, or export it as GeoJSON or CSV"),
    ("<!doctype", "a web page; download the raw file, and send that"),
    ("<html", "a web page; download the raw file, and send that"),
    ("<table", "a table in HTML; open it in a spreadsheet, and save it as CSV"),
    ("{\\rtf", "rich text (RTF); save it as plain text"),
    ("version https://git-lfs", "a Git LFS pointer; fetch the file itself with git lfs pull"),
];

/// The text of a file, and a note if its encoding had to be assumed.
pub fn decode<'a>(file: &'a [u8], label: Option<&str>) -> Result<(Cow<'a, str>, Option<String>)> {
    let start = &file[..file.len().min(300)];
    if let Some((_, what)) = MISTAKES.iter().find(|(magic, _)| file.starts_with(magic)) {
        return Err(invalid(format!("this is {what}")));
    }
    let markup = String::from_utf8_lossy(start).to_lowercase();
    let markup = markup.trim_start_matches(|it: char| it.is_whitespace() || it == '\u{feff}');
    if let Some((_, what)) = MARKUP.iter().find(|(tag, _)| markup.starts_with(tag)) {
        return Err(invalid(format!("this is {what}")));
    }
    if file.starts_with(b"--") && String::from_utf8_lossy(start).contains("form-data;") {
        return Err(invalid(
            "this is a form; send the file itself, with --data-binary, not -F".into(),
        ));
    }
    decode_any(file, label)
}

pub fn encoding_called(label: &str) -> Result<&'static Encoding> {
    Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
        let detail =
            format!("the encoding {} is unknown; try utf-8 or windows-1252", quoted(label));
        Code::InvalidParameter.because(detail)
    })
}

/// As [`decode`], whatever the text looks like.
pub fn decode_any<'a>(
    file: &'a [u8],
    label: Option<&str>,
) -> Result<(Cow<'a, str>, Option<String>)> {
    let (start, named) = (&file[..file.len().min(300)], label.map(encoding_called));
    let (marked, mark_length) = Encoding::for_bom(file).unzip();
    let known = marked.or_else(|| unmarked_utf16(start)).or(named.transpose()?);
    let file = &file[mark_length.unwrap_or(0)..];
    let (text, note) = match (strictly(known.unwrap_or(UTF_8), file), known) {
        (Ok(text), _) => (text, None),
        (Err(_), None) if !is_mostly_utf8(file) => {
            let note = "the file is not UTF-8, so it was read as Windows-1252; if ids look wrong, \
                        name its encoding with ?encoding=";
            (WINDOWS_1252.decode_without_bom_handling(file).0, Some(note.into()))
        }
        (Err(error), _) => return Err(error),
    };
    match text.find('\0') {
        Some(at) => Err(invalid(format!(
            "line {}: a zero byte; this is not a text file",
            Lines::new(&text).at(at)
        ))),
        None => Ok((text, note)),
    }
}

/// The text inside the fences of Markdown, as a chat or a web page hands it out. Lines keep their
/// numbers.
pub fn unfenced(text: &str) -> Option<&str> {
    let opened = text.trim_start_matches(' ').strip_prefix("```")?;
    opened[opened.find(['\n', '\r'])?..].trim_end().strip_suffix("```")
}

fn strictly<'a>(encoding: &'static Encoding, file: &'a [u8]) -> Result<Cow<'a, str>> {
    encoding.decode_without_bom_handling_and_without_replacement(file).ok_or_else(|| {
        let lossy = encoding.decode_without_bom_handling(file).0;
        invalid(format!(
            "line {}: this is not valid {}; save the file as UTF-8, or name its encoding with \
             ?encoding=",
            Lines::new(&lossy).at(lossy.find(char::REPLACEMENT_CHARACTER).unwrap_or(0)),
            encoding.name()
        ))
    })
}

/// Headers and digits in UTF-16 have a zero in every other byte.
fn unmarked_utf16(start: &[u8]) -> Option<&'static Encoding> {
    let zeros = |offset| start.iter().skip(offset).step_by(2).filter(|&&byte| byte == 0).count();
    let many = start.len() / 4;
    match (zeros(0) > many, zeros(1) > many) {
        (true, false) => Some(UTF_16BE),
        (false, true) => Some(UTF_16LE),
        _ => None,
    }
}

/// Then it is UTF-8 with damage, and reading it as a code page would garble the rest.
fn is_mostly_utf8(file: &[u8]) -> bool {
    let (mut valid, mut invalid) = (0, 0);
    for chunk in file.utf8_chunks() {
        valid += chunk.valid().chars().filter(|character| !character.is_ascii()).count();
        invalid += usize::from(!chunk.invalid().is_empty());
    }
    valid >= invalid
}

/// Finds the lines of a text's bytes. Lines end in LF, CRLF or CR.
pub struct Lines<'a> {
    text: &'a str,
    /// The last offset that was asked for and its line, since most questions come in order.
    cursor: Cell<(usize, usize)>,
}

impl<'a> Lines<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, cursor: Cell::new((0, 1)) }
    }

    pub fn at(&self, offset: usize) -> usize {
        let (from, line) = Some(self.cursor.get()).filter(|it| it.0 <= offset).unwrap_or((0, 1));
        let bytes = self.text.as_bytes();
        let ends_line = |&at: &usize| {
            bytes[at] == b'\n' || (bytes[at] == b'\r' && bytes.get(at + 1) != Some(&b'\n'))
        };
        let line = line + (from..offset).filter(ends_line).count();
        self.cursor.set((offset, line));
        line
    }
}

fn invalid(detail: String) -> Error {
    Code::InvalidFile.because(detail)
}
