//! The cells of a table, packed into a few buffers.

use std::fmt::Display;

use serde_json::value::RawValue;

use super::room::Room;
use super::row::Cell;
use crate::error::{Code, Result};
use crate::formats::json::MAX_MEMBERS;
use crate::instance::number::Number;

/// Only rows with content are held, each as far as its last cell with content.
#[derive(Default)]
pub struct Grid {
    text: String,
    binary: Vec<u8>,
    cells: Vec<Stored>,
    /// Each row's number in the file, from 1, and its first cell.
    rows: Vec<(u32, u32)>,
}

#[derive(Clone, Copy, Default)]
struct Stored {
    kind: Kind,
    start: u32,
    end: u32,
}

#[derive(Clone, Copy, Default)]
enum Kind {
    #[default]
    Text,
    Number,
    Binary,
    /// `true` or `false`, which stays that as a property.
    Flag,
}

/// A cell's row and column, from 0.
pub type Spot = (usize, usize);

impl Grid {
    pub fn rows(&self) -> usize {
        self.rows.len()
    }

    pub fn number(&self, row: usize) -> usize {
        self.rows[row].0 as usize
    }

    pub fn width(&self, row: usize) -> usize {
        self.row(row).len()
    }

    /// How many of the first columns are empty throughout.
    pub fn margin(&self) -> usize {
        let first = |row| self.row(row).iter().position(|cell| cell.start < cell.end);
        (0..self.rows()).filter_map(first).min().unwrap_or_default()
    }

    pub fn cell(&self, row: usize, column: usize) -> Cell<'_> {
        let Stored { kind, start, end } = self.row(row).get(column).copied().unwrap_or_default();
        let span = start as usize..end as usize;
        match kind {
            Kind::Text => Cell::Text(&self.text[span]),
            Kind::Number => Cell::Number(&self.text[span]),
            Kind::Binary => Cell::Binary(&self.binary[span]),
            Kind::Flag if &self.text[span] == "true" => Cell::Json(RawValue::TRUE),
            Kind::Flag => Cell::Json(RawValue::FALSE),
        }
    }

    /// Rows come one after another, and their cells in any order.
    pub fn put(&mut self, (row, column): Spot, cell: Cell<'_>, room: &Room) -> Result<()> {
        let (kind, text, binary) = match cell {
            Cell::Text(text) => (Kind::Text, text.trim(), &[][..]),
            Cell::Number(text) => (Kind::Number, text, &[][..]),
            Cell::Json(raw) if matches!(raw.get(), "true" | "false") => {
                (Kind::Flag, raw.get(), &[][..])
            }
            Cell::Json(raw) => (Kind::Text, raw.get(), &[][..]),
            Cell::Binary(bytes) => (Kind::Binary, "", bytes),
        };
        let length = text.len() + binary.len();
        if length == 0 {
            return Ok(());
        } else if column >= MAX_MEMBERS {
            let detail = format!("a table has at most {MAX_MEMBERS} columns");
            return Err(Code::LimitExceeded.because(detail));
        }
        let number = u32::try_from(row.saturating_add(1)).map_err(|_| room.refusal())?;
        if self.rows.last().is_none_or(|last| last.0 != number) {
            room.take(size_of::<(u32, u32)>())?;
            self.rows.push((number, self.cells.len() as u32));
        }
        let at = self.rows[self.rows.len() - 1].1 as usize + column;
        let added = (at + 1).saturating_sub(self.cells.len());
        room.take(length + added * size_of::<Stored>())?;
        self.cells.resize(self.cells.len() + added, Stored::default());
        let start = if binary.is_empty() { self.text.len() } else { self.binary.len() };
        self.text.push_str(text);
        self.binary.extend_from_slice(binary);
        self.cells[at] = Stored { kind, start: start as u32, end: (start + length) as u32 };
        Ok(())
    }

    pub fn put_text(&mut self, spot: Spot, text: impl Display, room: &Room) -> Result<()> {
        self.put(spot, Cell::Text(&text.to_string()), room)
    }

    pub fn put_flag(&mut self, spot: Spot, flag: bool, room: &Room) -> Result<()> {
        self.put(spot, Cell::Json(if flag { RawValue::TRUE } else { RawValue::FALSE }), room)
    }

    pub fn put_integer(&mut self, spot: Spot, integer: impl Display, room: &Room) -> Result<()> {
        self.put(spot, Cell::Number(&integer.to_string()), room)
    }

    /// NaN is how pandas writes an empty cell.
    pub fn put_number(&mut self, spot: Spot, number: f64, room: &Room) -> Result<()> {
        match number {
            _ if number.is_nan() => Ok(()),
            _ if number.is_infinite() => self.put_text(spot, number, room),
            _ => self.put(spot, Cell::Number(&Number(number).to_string()), room),
        }
    }

    fn row(&self, row: usize) -> &[Stored] {
        let end = self.rows.get(row + 1).map_or(self.cells.len(), |next| next.1 as usize);
        &self.cells[self.rows[row].1 as usize..end]
    }
}
