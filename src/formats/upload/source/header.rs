//! Finds the delimiter and the header of delimited text, by which line has the columns needed.

use std::cmp::Reverse;
use std::rc::Rc;

use super::records::Records;
use super::row::{Fit, Headers, Judge, Place, Row, tidy};
use super::sample::Sample;
use crate::error::{Code, Error, Result, quoted};
use crate::formats::json::MAX_MEMBERS;
use crate::formats::upload::options::{Decimal, Format, Options};
use crate::formats::value::Kind;

const DELIMITERS: [u8; 4] = *b",;\t|";
/// A header is sought among this many lines with content, within this many bytes.
pub const HEADER_LINES: usize = 100;
const HEADER_BYTES: usize = 1 << 20;
/// So many lines are also judged by the values below them.
pub const LINES_BY_VALUES: usize = 10;

pub struct Header {
    pub delimiter: u8,
    pub start: usize,
    pub end: usize,
    pub headers: Headers,
    fit: Fit,
    is_comment: bool,
}

/// The first line that has every column needed, or else the line that comes nearest.
pub fn find(text: &str, options: &Options, judge: Judge<'_>) -> Result<Header> {
    let text = &text[..text.floor_char_boundary(HEADER_BYTES)];
    let first_line = text.split(['\n', '\r']).next().unwrap_or_default();
    let (delimiters, from) = match first_line.trim_matches('"').as_bytes() {
        // Excel's way of stating the delimiter.
        [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', delimiter, ..] if delimiter.is_ascii() => {
            (std::slice::from_ref(delimiter), first_line.len())
        }
        _ if options.format == Some(Format::Tsv) => (&b"\t"[..], 0),
        // One column, whose commas the client has said are decimal ones.
        _ if options.decimal == Some(Decimal::Comma) && !first_line.contains(',') => {
            (&DELIMITERS[1..], 0)
        }
        _ => (&DELIMITERS[..], 0),
    };
    let mut search = Search { text, from, judge, lines: Vec::new() };
    delimiters.iter().for_each(|&delimiter| search.by_names(delimiter));
    if search.found().is_none() {
        search.by_values();
    }
    if search.found().is_none() && search.lines.iter().all(|line| line.fit.found == 0) {
        let tried = search.lines.len();
        search.by_names(b' ');
        let aligned = search.lines.split_off(tried);
        search.lines.extend(aligned.into_iter().filter(|line| line.fit.complete));
    }
    let rank = |line: &Header| {
        let found = if line.fit.complete { usize::MAX } else { line.fit.found };
        (Reverse(found), line.is_comment, line.start, Reverse(line.headers.names.len()))
    };
    let header = search.lines.into_iter().min_by_key(rank);
    let header = header.ok_or_else(|| Code::InvalidFile.because("the file has no header line"))?;
    explain_slip(text, &header, judge).map_or(Ok(header), Err)
}

struct Search<'a> {
    text: &'a str,
    from: usize,
    judge: Judge<'a>,
    lines: Vec<Header>,
}

impl Search<'_> {
    /// Where the best header so far starts. A comment may list the columns above the true header.
    fn found(&self) -> Option<usize> {
        let complete = self.lines.iter().filter(|line| line.fit.complete);
        complete.map(|line| if line.is_comment { usize::MAX } else { line.start }).min()
    }

    fn by_names(&mut self, delimiter: u8) {
        let mut records = Records::new(self.text, self.from, delimiter);
        let mut last = self.found().unwrap_or(usize::MAX);
        for _ in 0..HEADER_LINES {
            let Some((start, raw)) = records.advance().filter(|it| it.0 <= last) else { break };
            let names = records.record.iter().take(MAX_MEMBERS).map(|name| tidy(name).to_owned());
            let mut headers = Headers::new(names.collect());
            let is_comment = raw.starts_with('#') || raw.starts_with("//");
            if delimiter == b' ' && headers.names[0] == "#" {
                headers.names.remove(0);
            }
            let fit = (self.judge)(&headers, &[]);
            let end = start + raw.len();
            self.lines.push(Header { delimiter, start, end, headers, fit, is_comment });
            if fit.complete && !is_comment {
                last = start;
            }
        }
    }

    /// A column of geometries may have any header. Its header is the first line that is as wide as
    /// the table, under the delimiter that gives the widest one.
    fn by_values(&mut self) {
        let named = |line: &Header| line.headers.names.iter().filter(|it| !it.is_empty()).count();
        let mut best: Option<(usize, usize, Fit)> = None;
        for (at, line) in self.lines.iter().enumerate() {
            let is_early = at < LINES_BY_VALUES
                || self.lines[at - LINES_BY_VALUES].delimiter != line.delimiter;
            let is_wider = best.is_none_or(|best| named(line) > best.1);
            if !is_early || !is_wider || line.headers.names.iter().any(|it| has_number(it)) {
                continue;
            }
            let sample = self.below(line);
            let fit = (self.judge)(&line.headers, &sample.values(&line.headers));
            if fit.complete {
                best = Some((at, named(line), fit));
            }
        }
        if let Some((at, _, fit)) = best {
            self.lines[at].fit = fit;
        }
    }

    fn below(&self, line: &Header) -> Sample {
        let (mut sample, headers) = (Sample::default(), Rc::new(line.headers.clone()));
        let mut records = Records::new(self.text, line.end, line.delimiter);
        while let Some((start, raw)) = records.advance().filter(|_| !sample.is_full()) {
            let cells = &records.record;
            sample.add(&Row { place: Place::at(start), headers: &headers, cells, raw, rest: "" });
        }
        sample
    }
}

/// Whether a cell is, or holds, a coordinate, which a header does not.
pub fn has_number(cell: &str) -> bool {
    let mut parts = cell.split([' ', ',', ';', '(', ')', '[', ']', '°']);
    let is_number = |part: &str| part.parse::<f64>().is_ok_and(f64::is_finite);
    parts.clone().any(|part| part.contains('.') && is_number(part))
        || parts.by_ref().filter(|part| is_number(part)).count() > 1
        || cell.bytes().filter(u8::is_ascii_digit).count() > 15
}

/// Recognises the usual ways of sending something other than the file that was meant.
fn explain_slip(text: &str, header: &Header, judge: Judge<'_>) -> Option<Error> {
    let (names, Fit { found, complete }) = (&header.headers.names, header.fit);
    let one_line = !text.contains(['\n', '\r']);
    let has_numbers = names.iter().any(|name| Kind::Number.parse(&name.replace(',', ".")).is_ok());
    // Headers that were understood may have a few digits of their own, as `x0` does.
    let allowed_digits = if complete { 4 } else { 0 };
    let has_digits = || text.bytes().filter(u8::is_ascii_digit).count() > allowed_digits;
    let is_file_name = ".csv .tsv .txt json .gz .zip .xlsx .xls .ods .gpkg .parquet .kml .kmz"
        .split(' ')
        .any(|end| text.ends_with(end));
    let is_quoted_whole = || {
        let cells = names[0].split([',', ';', '\t']).map(|name| name.trim_matches('"').to_owned());
        names.len() == 1 && judge(&Headers::new(cells.collect()), &[]).complete
    };
    let detail = if !complete && one_line && is_file_name && names.len() == 1 {
        format!("the body is the name {}, not the file; with curl, put @ before it", quoted(text))
    } else if one_line && (has_numbers || has_digits()) {
        "the file has no line breaks, so it is all header. curl -d @file strips them: use \
         --data-binary @file"
            .into()
    } else if complete || found > 0 {
        return None;
    } else if text.starts_with('"') && is_quoted_whole() {
        "each line is one cell in quotes, as a spreadsheet saves a file that it did not split; \
         split it with Text to Columns, and save it again"
            .into()
    } else if text.lines().any(|line| line.trim_start().starts_with("- ") && line.contains(": ")) {
        "this looks like YAML; convert it to JSON or CSV".into()
    } else if text.lines().any(|line| line.starts_with("chr") && line.contains('\t')) {
        "this looks like a BED file, whose intervals are half-open and lie on several \
         chromosomes; send one chromosome, with 1 taken off each end, under the headers lo and hi"
            .into()
    } else if has_numbers {
        let shown: Vec<_> = names.iter().take(10).map(|name| quoted(name)).collect();
        return Some(Code::InvalidColumns.because(format!(
            "the first line looks like data, and a header line is needed: add one that names each \
             column, such as id,x,y or id,lat,lon or id,lo,hi. The headers seen: {}",
            shown.join(", ")
        )));
    } else {
        return None;
    };
    Some(Code::InvalidFile.because(detail))
}
