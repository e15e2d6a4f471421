//! The columns of a shapefile. A dBase table holds every cell as text of a fixed width, and it stays
//! text here, so that a long code keeps all its digits.

use std::borrow::Cow;

use encoding_rs::{Encoding, WINDOWS_1252};

use super::grid::Grid;
use super::room::Room;
use super::row::Cell;
use super::{damaged, text};
use crate::error::Result;

/// The bytes of the file's header, and of each column's.
const BLOCK: usize = 32;
/// The code pages that the header's language byte stands for.
const LANGUAGES: [(u8, u16); 11] = [
    (0x13, 932),
    (0x26, 866),
    (0x4d, 936),
    (0x4e, 949),
    (0x4f, 950),
    (0x50, 874),
    (0x65, 866),
    (0xc8, 1250),
    (0xc9, 1251),
    (0xca, 1254),
    (0xcb, 1253),
];

pub struct Dbase<'a> {
    columns: Vec<&'a [u8; BLOCK]>,
    records: &'a [u8],
    record_bytes: usize,
    encoding: Option<&'static Encoding>,
    has_guessed: bool,
}

impl<'a> Dbase<'a> {
    /// `label` is the encoding that the client named, and `code_page` the text of the `.cpg`.
    pub fn open(file: &'a [u8], label: Option<&str>, code_page: Option<&str>) -> Result<Self> {
        let mut table =
            Self::parse(file).ok_or_else(|| damaged("shapefile", "its .dbf is not whole"))?;
        let named = label.map(text::encoding_called).transpose()?;
        table.encoding = named.or(code_page.and_then(encoding_in_cpg)).or(table.encoding);
        Ok(table)
    }

    fn parse(file: &'a [u8]) -> Option<Self> {
        let header = file.first_chunk::<BLOCK>()?;
        let count = u32::from_le_bytes([header[4], header[5], header[6], header[7]]) as usize;
        let [start, record_bytes] =
            [8, 10].map(|at| usize::from(u16::from_le_bytes([header[at], header[at + 1]])));
        let blocks = file.get(BLOCK..start)?.as_chunks::<BLOCK>().0;
        let columns: Vec<_> = blocks.iter().take_while(|block| block[0] != b'\r').collect();
        let records = file.get(start..start + count.checked_mul(record_bytes)?)?;
        let language = LANGUAGES.iter().find(|language| language.0 == header[29]);
        let encoding = language.and_then(|language| codepage::to_encoding(language.1));
        let widths = columns.iter().map(|column| usize::from(column[16]));
        let fits = widths.clone().all(|width| width > 0) && widths.sum::<usize>() < record_bytes;
        fits.then_some(Self { columns, records, record_bytes, encoding, has_guessed: false })
    }

    pub fn len(&self) -> usize {
        self.records.len() / self.record_bytes
    }

    pub fn names(&mut self) -> Vec<String> {
        self.columns.clone().into_iter().map(|column| self.decode(&column[..11]).into()).collect()
    }

    pub fn is_deleted(&self, row: usize) -> bool {
        self.records[row * self.record_bytes] == b'*'
    }

    pub fn put_row(&mut self, row: usize, grid: &mut Grid, room: &Room) -> Result<()> {
        let mut rest = &self.records[row * self.record_bytes + 1..];
        for at in 0..self.columns.len() {
            let (kind, bytes);
            (kind, (bytes, rest)) =
                (self.columns[at][11], rest.split_at(self.columns[at][16].into()));
            let text = self.decode(bytes);
            match (kind, text.trim()) {
                (b'N' | b'F' | b'L' | b'D', "?" | "00000000") => {}
                (b'N' | b'F', text) if text.starts_with('*') => {}
                (b'N' | b'F', text) if text.contains('.') && !text.contains(['e', 'E']) => {
                    let short = text.trim_end_matches('0').trim_end_matches('.');
                    grid.put(
                        (row, at),
                        Cell::Number(if short.is_empty() { "0" } else { short }),
                        room,
                    )?;
                }
                (b'N' | b'F', text) => grid.put((row, at), Cell::Number(text), room)?,
                (b'L', "T" | "t" | "Y" | "y") => grid.put_text((row, at), true, room)?,
                (b'L', "F" | "f" | "N" | "n") => grid.put_text((row, at), false, room)?,
                (b'D', day) if day.len() == 8 && day.is_ascii() => {
                    let day = format!("{}-{}-{}", &day[..4], &day[4..6], &day[6..]);
                    grid.put_text((row, at), day, room)?;
                }
                (_, text) => grid.put((row, at), Cell::Text(text), room)?,
            }
        }
        Ok(())
    }

    pub fn note(&self) -> Option<String> {
        let note = "the .dbf is not UTF-8, so it was read as Windows-1252; if names look wrong, \
                    name its encoding with ?encoding=";
        self.has_guessed.then(|| note.into())
    }

    fn decode(&mut self, bytes: &'a [u8]) -> Cow<'a, str> {
        let bytes = bytes.split(|&byte| byte == 0).next().unwrap_or_default().trim_ascii();
        match (self.encoding, str::from_utf8(bytes)) {
            (Some(encoding), _) => encoding.decode_without_bom_handling(bytes).0,
            (None, Ok(text)) => text.into(),
            (None, Err(_)) => {
                self.has_guessed = true;
                WINDOWS_1252.decode_without_bom_handling(bytes).0
            }
        }
    }
}

/// A `.cpg` says `UTF-8`, `1252`, `ANSI 1251`, `CP1250` or `88591`.
fn encoding_in_cpg(text: &str) -> Option<&'static Encoding> {
    let digits: String = text.chars().filter(char::is_ascii_digit).collect();
    let by_number = || match digits.strip_prefix("8859") {
        Some(part) => Encoding::for_label(format!("iso-8859-{part}").as_bytes()),
        None => codepage::to_encoding_no_replacement(digits.parse().ok()?),
    };
    Encoding::for_label_no_replacement(text.as_bytes()).or_else(by_number)
}
