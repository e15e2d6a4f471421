//! The workbooks of Excel 97 to 2003. The library holds all their sheets at once.

use std::io::{Cursor, Read};

use calamine::{Data, Reader, Xls, XlsError, XlsOptions};

use super::grid::Grid;
use super::table::Table;
use super::{Context, damaged, layers, xlsx};
use crate::error::{Code, Result};

/// The kinds of record that hold the shared strings, and that of a cell with one of them.
const STRINGS: u16 = 0xfc;
const CONTINUATION: u16 = 0x3c;
const STRING_CELL: u16 = 0xfd;

pub fn read(file: &[u8], context: Context<'_>) -> Result<Table> {
    let room = context.room;
    room.take(copied_bytes(&records(file)?))?;
    let mut options = XlsOptions::default();
    options.max_cells = room.left() / size_of::<Data>();
    let broken = |cause| match cause {
        XlsError::CellLimitExceeded { .. } => room.refusal(),
        cause => damaged("workbook", cause),
    };
    let mut workbook = Xls::new_with_options(Cursor::new(file), options).map_err(broken)?;
    let names = xlsx::sheet_names(workbook.sheets_metadata());
    layers::choose("sheet", &names, context, |at, most_rows| {
        let range = workbook.worksheet_range(&names[at]).map_err(broken)?;
        let (top, left) = range.start().unwrap_or_default();
        let mut grid = Grid::default();
        for (row, column, value) in range.used_cells() {
            if grid.rows() < most_rows {
                xlsx::put(&mut grid, (top as usize + row, left as usize + column), value, room)?;
            }
        }
        Table::sheet(grid, context)
    })
}

/// The workbook's stream of records, out of its container.
fn records(file: &[u8]) -> Result<Vec<u8>> {
    let broken = |cause| damaged("workbook", cause);
    let mut container = cfb::CompoundFile::open(Cursor::new(file)).map_err(broken)?;
    if container.exists("EncryptedPackage") {
        return Err(Code::InvalidFile.because("the workbook has a password; save it without one"));
    }
    let name = if container.exists("Workbook") { "Workbook" } else { "Book" };
    let mut records = Vec::new();
    let stream = container.open_stream(name).map_err(broken)?;
    stream.take(file.len() as u64).read_to_end(&mut records).map_err(broken)?;
    Ok(records)
}

/// The library copies a shared string for each cell that has it. This is the size of those copies.
fn copied_bytes(mut stream: &[u8]) -> usize {
    let (mut pieces, mut cells, mut is_in_strings) = (Vec::new(), Vec::new(), false);
    while let Some((&[a, b, c, d], rest)) = stream.split_first_chunk() {
        let (kind, length) = (u16::from_le_bytes([a, b]), u16::from_le_bytes([c, d]));
        let Some((body, rest)) = rest.split_at_checked(length.into()) else { break };
        is_in_strings = kind == STRINGS || (is_in_strings && kind == CONTINUATION);
        if is_in_strings {
            pieces.push(body);
        } else if let (STRING_CELL, Some(&index)) = (kind, body.last_chunk()) {
            cells.push(u32::from_le_bytes(index) as usize);
        }
        stream = rest;
    }
    let mut strings = Strings { current: &[], pieces: pieces.into_iter() };
    // Two counts come first.
    strings.skip(8);
    let lengths: Vec<_> = std::iter::from_fn(|| strings.next_length()).collect();
    cells.into_iter().filter_map(|index| lengths.get(index)).sum()
}

/// The shared strings, which run on from one record into the next.
struct Strings<'a> {
    current: &'a [u8],
    pieces: std::vec::IntoIter<&'a [u8]>,
}

impl Strings<'_> {
    fn next_length(&mut self) -> Option<usize> {
        let (length, mut flags) = (self.number(2)?, self.number(1)?);
        let formats = if flags & 8 != 0 { 4 * self.number(2)? } else { 0 };
        let phonetics = if flags & 4 != 0 { self.number(4)? } else { 0 };
        for _ in 0..length {
            // Each record says anew whether a character has one byte or two.
            if self.current.is_empty() {
                flags = self.number(1)?;
            }
            self.skip(1 + (flags & 1))?;
        }
        self.skip(formats + phonetics).map(|()| length)
    }

    fn number(&mut self, bytes: usize) -> Option<usize> {
        (0..bytes).map(|at| Some(usize::from(self.byte()?) << (8 * at))).sum()
    }

    fn skip(&mut self, bytes: usize) -> Option<()> {
        (0..bytes).try_for_each(|_| self.byte().map(drop))
    }

    fn byte(&mut self) -> Option<u8> {
        while self.current.is_empty() {
            self.current = self.pieces.next()?;
        }
        self.current.split_off_first().copied()
    }
}
