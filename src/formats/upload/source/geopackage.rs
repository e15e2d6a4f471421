//! GeoPackage, and any other SQLite database. It is a stranger's: it is opened from memory and
//! read-only, only stored columns of real tables are read, so that none of its SQL runs, and the
//! work is bounded by its size.

use std::io::Read;

use rusqlite::config::DbConfig;
use rusqlite::limits::Limit;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, MAIN_DB};

use super::grid::Grid;
use super::row::Cell;
use super::table::Table;
use super::{Context, damaged, layers};
use crate::error::{Error, Result};

/// An honest file takes less than one of SQLite's steps for each of its bytes.
const STEPS_A_BYTE: usize = 20;
const STEPS_A_CHECK: usize = 1000;

pub fn read(file: &[u8], context: Context<'_>) -> Result<Table> {
    context.room.take(file.len())?;
    let database = open(file)?;
    let tables = "SELECT name FROM sqlite_schema WHERE type = 'table' AND rootpage > 0 \
                  AND name NOT LIKE 'sqlite%' ORDER BY rowid";
    let tables = texts(&database, tables)?.concat();
    let lookup = |table: &str, columns: &[&str]| {
        let stored = if tables.iter().any(|it| it == table) {
            stored_columns(&database, table)?
        } else {
            vec![]
        };
        match columns.iter().all(|column| stored.iter().any(|it| it == column)) {
            true => texts(&database, &format!("SELECT {} FROM {table}", columns.join(", "))),
            false => Ok(Vec::new()),
        }
    };
    let contents = lookup("gpkg_contents", &["table_name", "data_type"])?;
    let geometries = lookup("gpkg_geometry_columns", &["table_name", "column_name", "srs_id"])?;
    let systems = ["srs_id", "organization", "organization_coordsys_id", "definition"];
    let systems = lookup("gpkg_spatial_ref_sys", &systems)?;

    let is_layer =
        |name: &&String| match contents.iter().find(|it| it[0].eq_ignore_ascii_case(name)) {
            Some(entry) => entry[1] != "tiles",
            None => contents.is_empty() && !name.starts_with("gpkg_"),
        };
    let names: Vec<_> = tables.iter().filter(is_layer).cloned().collect();
    layers::choose("layer", &names, context, |at, most_rows| {
        let geometry = geometries.iter().find(|it| it[0].eq_ignore_ascii_case(&names[at]));
        let column = geometry.map(|geometry| geometry[1].as_str());
        let mut table = read_layer(&database, &names[at], column, most_rows, context)?;
        let system = geometry.and_then(|geometry| systems.iter().find(|it| it[0] == geometry[2]));
        table.crs = system.and_then(|system| crs(&system[1], &system[2], &system[3]));
        Ok(table)
    })
}

fn open(file: &[u8]) -> Result<Connection> {
    let (start, rest) = file.split_at_checked(20).ok_or_else(|| broken("it has no header"))?;
    // QGIS leaves a file marked as having a write-ahead log, which one in memory cannot have.
    let patched = start[..18].chain(&[1, 1][..]).chain(rest);
    let prepare = || {
        let mut database = Connection::open_in_memory()?;
        database.set_db_config(DbConfig::SQLITE_DBCONFIG_DEFENSIVE, true)?;
        database.set_db_config(DbConfig::SQLITE_DBCONFIG_TRUSTED_SCHEMA, false)?;
        database.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_VIEW, false)?;
        database
            .set_limit(Limit::SQLITE_LIMIT_LENGTH, file.len().clamp(1 << 16, 1 << 30) as i32)?;
        database.set_limit(Limit::SQLITE_LIMIT_SQL_LENGTH, 1 << 20)?;
        database.deserialize_read_exact(MAIN_DB, patched, file.len(), true)?;
        let mut checks = 1000 + file.len() * STEPS_A_BYTE / STEPS_A_CHECK;
        let is_spent = move || {
            checks = checks.saturating_sub(1);
            checks == 0
        };
        database.progress_handler(STEPS_A_CHECK as i32, Some(is_spent))?;
        database.execute_batch("PRAGMA cell_size_check = ON; PRAGMA temp_store = MEMORY")?;
        Ok::<_, rusqlite::Error>(database)
    };
    prepare().map_err(broken)
}

fn read_layer(
    database: &Connection,
    name: &str,
    geometry: Option<&str>,
    most_rows: usize,
    context: Context<'_>,
) -> Result<Table> {
    let is_geometry = |name: &String| geometry.is_some_and(|it| it.eq_ignore_ascii_case(name));
    let (geometry, names): (Vec<_>, Vec<_>) =
        stored_columns(database, name)?.into_iter().partition(is_geometry);
    let columns: Vec<_> = names.iter().chain(&geometry).map(|name| identifier(name)).collect();
    let query = format!("SELECT {} FROM {} NOT INDEXED", columns.join(", "), identifier(name));
    let mut statement = database.prepare(&query).map_err(broken)?;
    let (mut rows, mut grid, room) = (statement.raw_query(), Grid::default(), context.room);
    for row in 0..most_rows {
        let Some(values) = rows.next().map_err(broken)? else { break };
        for column in 0..columns.len() {
            let spot = (row, column);
            match values.get_ref(column).map_err(broken)? {
                ValueRef::Null => {}
                ValueRef::Integer(integer) => grid.put_integer(spot, integer, room)?,
                ValueRef::Real(number) => grid.put_number(spot, number, room)?,
                ValueRef::Text(text) => {
                    grid.put(spot, Cell::Text(&String::from_utf8_lossy(text)), room)?
                }
                ValueRef::Blob(bytes) => {
                    grid.put(spot, Cell::Binary(without_envelope(bytes)), room)?
                }
            }
        }
    }
    Ok(Table::layer(grid, names, geometry.first().map(String::as_str)))
}

/// The WKB after GeoPackage's own header, whose flags say how many numbers bound the geometry.
fn without_envelope(blob: &[u8]) -> &[u8] {
    let [b'G', b'P', _, flags, ..] = blob else { return blob };
    let numbers = [0, 4, 6, 6, 8].get(usize::from(flags >> 1 & 7));
    numbers.and_then(|numbers| blob.get(8 + 8 * numbers..)).unwrap_or(blob)
}

fn crs(organization: &str, code: &str, definition: &str) -> Option<String> {
    let is_undefined = definition.to_lowercase().contains("undefined");
    match definition.contains('[') && !is_undefined {
        true => Some(definition.into()),
        false => organization.eq_ignore_ascii_case("EPSG").then(|| format!("EPSG:{code}")),
    }
}

/// This leaves out computed columns.
fn stored_columns(database: &Connection, table: &str) -> Result<Vec<String>> {
    let columns = texts(database, &format!("PRAGMA table_info({})", identifier(table)))?;
    Ok(columns.into_iter().map(|mut column| column.swap_remove(1)).collect())
}

/// The rows of a query about the database itself, as text.
fn texts(database: &Connection, query: &str) -> Result<Vec<Vec<String>>> {
    const MOST_ROWS: usize = 10_000;
    const MOST_BYTES: usize = 16 << 20;
    let mut statement = database.prepare(query).map_err(broken)?;
    let (width, mut all, mut bytes) = (statement.column_count(), Vec::new(), 0);
    let mut rows = statement.raw_query();
    while let Some(row) = rows.next().map_err(broken)? {
        let text = |column| match row.get_ref(column) {
            Ok(ValueRef::Text(text)) => String::from_utf8_lossy(text).into(),
            Ok(ValueRef::Integer(integer)) => integer.to_string(),
            _ => String::new(),
        };
        let texts: Vec<_> = (0..width).map(text).collect();
        bytes += texts.iter().map(String::len).sum::<usize>();
        all.push(texts);
        if all.len() > MOST_ROWS || bytes > MOST_BYTES {
            return Err(broken("it describes too many layers"));
        }
    }
    Ok(all)
}

fn identifier(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

fn broken(cause: impl std::fmt::Display) -> Error {
    damaged("GeoPackage", cause)
}
