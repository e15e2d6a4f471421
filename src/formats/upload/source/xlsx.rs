//! Excel's workbooks, read cell by cell, so that a stray cell in a far corner costs nothing.

use std::io::{self, Cursor, Read, Seek, SeekFrom};

use calamine::{Data, DataRef, ExcelDateTime, Reader, SheetType, Xlsx};

use super::archive::Archive;
use super::grid::{Grid, Spot};
use super::room::Room;
use super::row::Cell;
use super::table::Table;
use super::{Context, damaged, layers};
use crate::error::Result;

pub fn read(archive: &mut Archive<'_>, file: &[u8], context: Context<'_>) -> Result<Table> {
    let held = ["sharedstrings.xml", "styles.xml", "workbook.xml", ".rels"];
    archive.check_sizes(|path| held.iter().any(|name| path.to_lowercase().ends_with(name)))?;
    let broken = |cause| damaged("workbook", cause);
    let mut workbook =
        Xlsx::new(Metered { file: Cursor::new(file), left: 4 * file.len() + (256 << 10) })
            .map_err(broken)?;
    let names = sheet_names(workbook.sheets_metadata());
    layers::choose("sheet", &names, context, |at, most_rows| {
        let mut cells = workbook.worksheet_cells_reader(&names[at]).map_err(broken)?;
        let mut grid = Grid::default();
        while let Some(cell) =
            cells.next_cell().map_err(broken)?.filter(|_| grid.rows() < most_rows)
        {
            let (row, column) = cell.get_position();
            let spot = (row as usize, column as usize);
            match cell.get_value() {
                DataRef::SharedString(text) => grid.put(spot, Cell::Text(text), context.room)?,
                value => put(&mut grid, spot, &value.clone().into(), context.room)?,
            }
        }
        Table::sheet(grid, context)
    })
}

/// An honest workbook is read twice at most. Another may give one huge sheet a hundred names.
struct Metered<'a> {
    file: Cursor<&'a [u8]>,
    left: usize,
}

impl Read for Metered<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.file.read(buffer)?;
        let spent = || io::Error::other("its sheets share their cells");
        self.left = self.left.checked_sub(count).ok_or_else(spent)?;
        Ok(count)
    }
}

impl Seek for Metered<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.file.seek(to)
    }
}

/// Those of the sheets that have cells, as a chart has not.
pub fn sheet_names(sheets: &[calamine::Sheet]) -> Vec<String> {
    let sheets = sheets.iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    sheets.map(|sheet| sheet.name.clone()).collect()
}

pub fn put(grid: &mut Grid, spot: Spot, value: &Data, room: &Room) -> Result<()> {
    match value {
        Data::Empty => Ok(()),
        Data::Int(integer) => grid.put_integer(spot, integer, room),
        Data::Float(number) => grid.put_number(spot, *number, room),
        Data::DateTime(moment) => grid.put_text(spot, spell(moment), room),
        other => grid.put_text(spot, other, room),
    }
}

/// A moment is a count of days with a format. One below 1 is a time of day.
fn spell(moment: &ExcelDateTime) -> String {
    if moment.is_duration() || moment.as_f64() < 1.0 {
        let seconds = (moment.as_f64() * 86_400.0).round() as i64;
        return format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60);
    }
    let (year, month, day, hour, minute, second, milli) = moment.to_ymd_hms_milli();
    let day = format!("{year:04}-{month:02}-{day:02}");
    match (hour, minute, second, milli) {
        (0, 0, 0, 0) => day,
        (.., 0) => format!("{day} {hour:02}:{minute:02}:{second:02}"),
        _ => format!("{day} {hour:02}:{minute:02}:{second:02}.{milli:03}"),
    }
}
