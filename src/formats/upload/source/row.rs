//! What every source yields, whatever its format: rows of cells under headers.

use std::borrow::Cow;
use std::rc::Rc;

use csv::StringRecord;
use serde_json::value::RawValue;

use crate::error::Result;
use crate::formats::upload::options::Decimal;
use crate::formats::value;

/// A file that is open. It is scanned more than once: first for a sample, then in full.
pub trait Source {
    /// Hands over all that the file holds, in order, until `visit` fails.
    fn scan(&self, visit: Visit<'_>) -> Result<()>;

    /// The line, or the number of the row, by which a user finds a place.
    fn line(&self, place: Place) -> usize;

    /// Present if the file is one table that a person may have typed or edited.
    fn sheet(&self) -> Option<&Sheet> {
        None
    }

    fn describe(&self, place: Place) -> String {
        match place.index {
            u32::MAX => format!("line {}", self.line(place)),
            index => format!("line {} (index {index})", self.line(place)),
        }
    }
}

pub type Visit<'v> = &'v mut dyn FnMut(Event<'_>) -> Result<()>;

pub enum Event<'a> {
    Row(&'a Row<'a>),
    /// A line above the header, which ought to be a title.
    Title(&'a Row<'a>),
    /// Text that stands for a row, and cannot be split into cells.
    Broken {
        place: Place,
        text: &'a str,
        detail: &'a str,
    },
    /// The reference system that the file declares for the rows that follow: a name, or WKT.
    Crs(Option<&'a str>),
    /// The same for the next row alone.
    CrsOfRow(&'a str),
    Note(&'a str),
}

/// Says how well headers, with some values of each, suit the instance. By this a source finds the
/// header among titles, or the list inside a wrapper.
pub type Judge<'j> = &'j dyn Fn(&Headers, &[Vec<&str>]) -> Fit;

#[derive(Clone, Copy, Debug, Default)]
pub struct Fit {
    /// How many fields have a column.
    pub found: usize,
    /// Whether every field that needs a column has one, or several.
    pub complete: bool,
}

pub struct Sheet {
    pub headers: Rc<Headers>,
    pub header_place: Place,
    /// The decimal mark that such files usually have.
    pub habit: Decimal,
    /// False if no cell can hold a comma.
    pub may_have_commas: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Headers {
    pub names: Vec<String>,
    /// The column that the format itself sets aside for a geometry.
    pub geometry: Option<usize>,
    /// Likewise for an id. A column that is called `id` wins over it.
    pub own_id: Option<usize>,
}

impl Headers {
    pub fn new(names: Vec<String>) -> Self {
        Self { names, ..Self::default() }
    }
}

/// Where a row is in the file. Lines are counted only when one must be named.
#[derive(Clone, Copy, Debug)]
pub struct Place {
    offset: u32,
    /// Its index in a JSON array, since a whole array may stand on one line.
    index: u32,
}

impl Place {
    pub fn at(offset: usize) -> Self {
        Self { offset: offset as u32, index: u32::MAX }
    }

    /// The place of a slice of a text.
    pub fn of(part: &str, text: &str) -> Self {
        Self::at(part.as_ptr().addr() - text.as_ptr().addr())
    }

    pub fn in_array(self, index: usize) -> Self {
        Self { index: index as u32, ..self }
    }

    pub fn offset(self) -> usize {
        self.offset as usize
    }
}

pub struct Row<'a> {
    pub place: Place,
    /// Rows with the same headers share them.
    pub headers: &'a Rc<Headers>,
    pub cells: &'a dyn Cells,
    /// The row as it is spelled, in a file of delimited text.
    pub raw: &'a str,
    /// What follows it there.
    pub rest: &'a str,
}

impl Row<'_> {
    /// The text of a cell, which is empty past the row's end.
    pub fn text(&self, column: usize) -> Cow<'_, str> {
        self.cells.cell(column).text()
    }

    /// One of its cells of delimited text. Space around that is part of it only inside quotes.
    pub fn as_typed<'c>(&self, cell: &'c str) -> &'c str {
        let tidied = tidy(cell);
        let quoted = || format!("\"{}\"", cell.replace('"', "\"\""));
        let was_quoted = || cell.trim() != cell && self.raw.contains(&quoted());
        if tidied.len() == cell.len() || was_quoted() { cell } else { tidied }
    }

    pub fn texts(&self) -> impl Iterator<Item = Cow<'_, str>> {
        (0..self.cells.count()).map(|column| self.text(column))
    }
}

/// The cells of a row, left where their library put them.
pub trait Cells {
    fn count(&self) -> usize;
    fn cell(&self, column: usize) -> Cell<'_>;

    /// Whether they are of a text file, which has no numbers and no nulls.
    fn are_all_text(&self) -> bool {
        false
    }
}

impl Cells for StringRecord {
    fn count(&self) -> usize {
        self.len()
    }

    fn cell(&self, column: usize) -> Cell<'_> {
        Cell::Text(self.get(column).unwrap_or_default())
    }

    fn are_all_text(&self) -> bool {
        true
    }
}

impl Cells for Vec<Cell<'_>> {
    fn count(&self) -> usize {
        self.len()
    }

    fn cell(&self, column: usize) -> Cell<'_> {
        self.get(column).copied().unwrap_or(Cell::Text(""))
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Cell<'a> {
    /// As a person or a spreadsheet wrote it, with the file's decimal mark.
    Text(&'a str),
    Json(&'a RawValue),
    /// What its format holds as a number, spelled plainly.
    Number(&'a str),
    /// Of use only as a geometry in WKB.
    Binary(&'a [u8]),
}

impl<'a> Cell<'a> {
    /// Without quotes or space around it. Null is empty.
    pub fn text(self) -> Cow<'a, str> {
        match self {
            Self::Text(text) => tidy(text).into(),
            Self::Number(text) => text.into(),
            Self::Binary(bytes) => {
                let digit = |it: u8| char::from(b"0123456789ABCDEF"[usize::from(it)]);
                bytes.iter().flat_map(|byte| [digit(byte >> 4), digit(byte & 15)]).collect()
            }
            Self::Json(raw) => match value::string(raw) {
                Some(Cow::Borrowed(text)) => text.trim().into(),
                Some(Cow::Owned(text)) => text.trim().to_owned().into(),
                None if value::is_null(raw) => "".into(),
                None => raw.get().into(),
            },
        }
    }
}

/// A cell without the space around it, and without the quotes that a space in front, or Excel's
/// `="007"`, has kept the CSV reader from seeing.
pub fn tidy(cell: &str) -> &str {
    if let [b'!'..=b'<' | b'A'..=b'~', .., b'!'..=b'~'] = cell.as_bytes() {
        return cell;
    }
    let trimmed = cell.trim();
    let hidden = trimmed.strip_prefix('=').or(cell.starts_with(' ').then_some(trimmed));
    hidden.and_then(|text| text.strip_prefix('"')?.strip_suffix('"')).unwrap_or(trimmed)
}
