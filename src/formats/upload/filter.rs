//! `?where=COLUMN=VALUE`: which rows of a file are meant.

use std::rc::Rc;

use super::cells::fold;
use super::source::{Headers, Row};
use crate::error::{Code, Result, quoted};

/// So many headers or values are shown when no row matches.
const MOST_SHOWN: usize = 20;

pub struct Filter<'a> {
    column: &'a str,
    value: &'a str,
    /// The headers of the last row, and where they have the column.
    found: (Rc<Headers>, Option<usize>),
    taken: usize,
    left: usize,
    headers: Vec<String>,
    other_values: Vec<String>,
}

pub fn check(condition: &str) -> Result<()> {
    let detail = "?where= takes a column and a value, as in ?where=minutes=15";
    Filter::new(condition).map(drop).ok_or_else(|| Code::InvalidParameter.because(detail))
}

impl<'a> Filter<'a> {
    pub fn new(condition: &'a str) -> Option<Self> {
        let (column, value) = condition.split_once('=').filter(|it| !it.0.trim().is_empty())?;
        let (column, value) = (column.trim(), value.trim());
        let (found, headers, other_values) = Default::default();
        Some(Self { column, value, found, taken: 0, left: 0, headers, other_values })
    }

    /// Text must be the same, and numbers equal: `600` matches `600.0`, but not the code `0600`.
    pub fn admits(&mut self, row: &Row<'_>) -> bool {
        let names = &row.headers.names;
        if !Rc::ptr_eq(&self.found.0, row.headers) {
            let exact = names.iter().position(|name| name == self.column);
            let like = || names.iter().position(|name| fold(name.trim()) == fold(self.column));
            self.found = (row.headers.clone(), exact.or_else(like));
        }
        let text = self.found.1.map(|column| row.text(column));
        if text.as_deref().is_some_and(|it| it == self.value || are_equal(it, self.value)) {
            self.taken += 1;
            return true;
        }
        self.left += 1;
        match text.filter(|_| self.other_values.len() < MOST_SHOWN).map(|text| quoted(&text)) {
            Some(value) if !self.other_values.contains(&value) => self.other_values.push(value),
            None if self.headers.is_empty() => {
                self.headers.extend(names.iter().take(MOST_SHOWN).map(|name| quoted(name)));
            }
            _ => {}
        }
        false
    }

    /// A slip must not pass for an empty file, least of all with `replace`.
    pub fn check_matched(&self) -> Result<()> {
        let (column, value) = (quoted(self.column), quoted(self.value));
        if self.taken > 0 || self.left == 0 {
            Ok(())
        } else if self.other_values.is_empty() {
            Err(Code::InvalidColumns.because(format!(
                "no column is called {column}, as ?where= says. The headers seen: {}",
                self.headers.join(", ")
            )))
        } else {
            Err(Code::InvalidFile.because(format!(
                "no row has {value} in the column {column}, as ?where= asks. The values seen: {}",
                self.other_values.join(", ")
            )))
        }
    }

    pub fn note(&self) -> String {
        format!("?where= took {} of {} rows", self.taken, self.taken + self.left)
    }
}

/// Whole numbers are compared as text, so that long codes and leading zeros count.
fn are_equal(one: &str, other: &str) -> bool {
    let has_fraction = one.contains('.') || other.contains('.');
    has_fraction && one.parse::<f64>().is_ok_and(|one| other.parse() == Ok(one))
}
