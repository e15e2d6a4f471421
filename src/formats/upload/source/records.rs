//! The records and cells of delimited text.

use csv::{ReaderBuilder, StringRecord};

/// The records of a text from some offset on, but for those without content.
pub struct Records<'a> {
    text: &'a str,
    from: usize,
    reader: csv::Reader<&'a [u8]>,
    /// Whether runs of spaces part the cells.
    is_aligned: bool,
    pub record: StringRecord,
}

impl<'a> Records<'a> {
    pub fn new(text: &'a str, from: usize, delimiter: u8) -> Self {
        let mut builder = ReaderBuilder::new();
        let builder = builder.has_headers(false).flexible(true).delimiter(delimiter);
        let reader = builder.from_reader(&text.as_bytes()[from..]);
        Self { text, from, reader, is_aligned: delimiter == b' ', record: StringRecord::new() }
    }

    /// Reads into `record`, and returns where it starts and how it is spelled.
    pub fn advance(&mut self) -> Option<(usize, &'a str)> {
        loop {
            let before = self.from + self.reader.position().byte() as usize;
            let more = self.reader.read_record(&mut self.record);
            more.expect("text split at ASCII bytes is text").then_some(())?;
            if self.record.iter().all(|cell| {
                cell.trim_matches(|it: char| it.is_whitespace() || it == '\x1a').is_empty()
            }) {
                continue;
            }
            if self.is_aligned {
                self.record = self.record.iter().filter(|cell| !cell.is_empty()).collect();
            }
            let after = self.from + self.reader.position().byte() as usize;
            let raw = self.text[before..after].trim_start_matches(['\n', '\r']);
            return Some((after - raw.len(), raw.trim_end_matches(['\n', '\r'])));
        }
    }
}
