//! Lines of a sheet that are no items: comments, footers, rows of units, and the header once more.

use crate::formats::upload::cells::{fold, has_digit, is_among, number};
use crate::formats::upload::columns::{self, Mapping};
use crate::formats::upload::source::{Row, Sample};
use crate::instance::Schema;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Aside {
    Comment,
    /// A row that starts like a comment, in a file that has none: `#7` may well be its id.
    HashedItem,
    RepeatedHeader,
    /// Prose, which is a footer if no item follows it.
    Prose,
}

pub struct Asides {
    has_comments: bool,
    /// Whether all rows start like comments, as they do with ids such as `#1` and `#2`.
    all_are_marked: bool,
}

impl Asides {
    pub fn new(sample: &Sample) -> Self {
        let is_full = |cells: &&Vec<String>| {
            cells.iter().skip(1).any(|cell| {
                number::magnitude(cell).is_some() || has_digit(cell) && !cell.contains(' ')
            })
        };
        let mut rows = sample.rows.iter().map(|row| &row.1).filter(is_full).peekable();
        let all_are_marked = rows.peek().is_some() && rows.all(|cells| is_marked(&cells[0]));
        Self { has_comments: false, all_are_marked }
    }

    pub fn see_title(&mut self, row: &Row<'_>) {
        self.has_comments |= is_marked(row.raw);
    }

    /// `is_item` says whether the row reads as a valid item.
    pub fn judge(&mut self, row: &Row<'_>, mapping: &Mapping, is_item: bool) -> Option<Aside> {
        let has_numbers = || mapping.columns().any(|at| at > 0 && has_digit(&row.text(at)));
        if is_marked(row.raw) && !number::is_spreadsheet_error(&row.text(0)) {
            let is_like_a_row = || {
                row.cells.count() >= row.headers.names.len()
                    && has_numbers()
                    && mapping.columns().all(|at| at > 0)
            };
            let may_be_item = self.all_are_marked || !self.has_comments;
            if may_be_item && is_item {
                return Some(Aside::HashedItem).filter(|_| !self.all_are_marked);
            } else if may_be_item && is_like_a_row() {
                return None;
            }
            self.has_comments = true;
            return Some(Aside::Comment);
        }
        if is_item {
            return None;
        }
        let is_header = |at: usize| {
            row.text(at).trim_start_matches('\u{feff}').eq_ignore_ascii_case(&row.headers.names[at])
        };
        // The items of a table may have nothing but an id.
        if mapping.columns().next().is_some() && mapping.columns().all(is_header) {
            return Some(Aside::RepeatedHeader);
        }
        is_prose(row, mapping).then_some(Aside::Prose)
    }
}

fn is_marked(line: &str) -> bool {
    if line.as_bytes().first().is_some_and(u8::is_ascii_alphanumeric) {
        return false;
    }
    let line = line.trim_start();
    line.starts_with('#') || line.starts_with("//")
}

/// Tells `Source: the census` from an item that lacks its coordinates.
fn is_prose(row: &Row<'_>, mapping: &Mapping) -> bool {
    const OPENINGS: &str = "copyright generated exported downloaded created printed updated eof";
    // A spreadsheet may have its footer under any column.
    let mut filled = row.texts().filter(|text| !text.is_empty());
    let first = filled.next().filter(|_| filled.next().is_none()).unwrap_or_else(|| row.text(0));
    let is_number = |at: usize| number::magnitude(&row.text(at)).is_some();
    let is_short = row.cells.count() < row.headers.names.len();
    if is_number(0) || (!is_short && mapping.columns().any(is_number)) {
        return false;
    }
    let folded = fold(&first);
    let opening = folded.split(|it: char| !it.is_alphabetic()).next().unwrap_or_default();
    let is_sentence = first.contains(' ') && first.contains(char::is_alphabetic);
    let is_announced = is_among(OPENINGS, opening)
        || first.contains(": ")
        || first.ends_with(':')
        || folded.starts_with("end of ")
        || first.starts_with("--")
        || first.starts_with("==")
        || (is_sentence && first.starts_with(['(', '*', '©', '%']))
        || (first.ends_with('.') && first.matches(' ').count() > 3)
        || (has_digit(&first) && folded.split(' ').any(|word| is_among("rows records", word)));
    // A spreadsheet pads a row that has only a name. A program that prints a footer does not.
    let is_bare_line = is_short && row.cells.count() == 1 && is_sentence && !row.rest.is_empty();
    is_announced || is_bare_line
}

/// Whether the cells just below a header give units, types or other names, and no item.
pub fn is_second_header(schema: &Schema, mapping: &Mapping, cells: &[String]) -> bool {
    let is_dash = |cell: &str| cell.chars().all(|it| "-:=+".contains(it));
    let cell = |at: usize| cells.get(at).map_or("", String::as_str);
    let needed = mapping.readings.iter().filter(|it| schema.default_of(it.field).is_none());
    let mut needed = needed.map(|it| it.column).chain(mapping.whole.map(|it| it.column));
    let is_value =
        |text: &str| number::magnitude(text).is_some() || text.starts_with(char::is_numeric);
    let is_unit = |text: &str| {
        !has_digit(&text.replace("84", "").replace("4326", "").replace("8601", ""))
            && columns::is_description(text)
    };
    let has_units = mapping.columns().any(|at| is_unit(cell(at)));
    // With a name and dashes for coordinates, it is an item that lacks them.
    let has_name = mapping.id.is_some_and(|at| !is_dash(cell(at))) || !is_dash(cell(0));
    let is_rule = !has_name && cells.iter().all(|it| is_dash(it) || it.chars().count() < 4);
    !cells.iter().any(|it| is_value(it))
        && (has_units || is_rule && cells.iter().any(|it| !it.is_empty()))
        && needed.all(|at| is_dash(cell(at)) || is_unit(cell(at)))
}
