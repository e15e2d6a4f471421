//! Parquet and GeoParquet. A struct's members are columns such as `location.lat`. Lists are left out.

use std::sync::Arc;

use bytes::Bytes;
use jiff::SignedDuration;
use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl, get_column_reader};
use parquet::data_type::DataType;
use parquet::file::metadata::{FileMetaData, ParquetMetaData, ParquetMetaDataReader};
use parquet::schema::types::ColumnDescriptor;
use serde_json::Value;

use super::grid::{Grid, Spot};
use super::parquet_pages::{Pages, broken, varint};
use super::room::Room;
use super::row::Cell;
use super::table::Table;
use super::{Context, layers};
use crate::error::{Code, Result, quoted};
use crate::formats::upload::crs::WGS_84;
use crate::instance::number::Moment;

/// The library calls itself for each level of the schema, which has at most so many elements.
const MOST_ELEMENTS: u64 = 4096;
/// It holds many bytes for each byte of the footer, and copies a group's name into each of its columns.
const MOST_FOOTER_BYTES: u64 = 4 << 20;
const MOST_COPIED_BYTES: u64 = 512 << 20;
const STACK_BYTES: usize = 64 << 20;

pub fn read(file: &[u8], context: Context<'_>) -> Result<Table> {
    layers::check_none_named(context)?;
    let room = context.room;
    room.take(file.len())?;
    let file = Arc::new(Bytes::copy_from_slice(file));
    let metadata = metadata(&file)?;
    let all = metadata.file_metadata().schema_descr().columns();
    let (primary, crs) = geometry_column(metadata.file_metadata()).unzip();
    let name = |&at: &usize| all[at].path().string();
    let (flat, lists): (Vec<_>, Vec<_>) =
        (0..all.len()).partition(|&at| all[at].max_rep_level() == 0);
    let (geometry, others): (Vec<_>, Vec<_>) =
        flat.into_iter().partition(|at| Some(name(at)) == primary);
    if let Some(list) =
        lists.iter().map(|&at| &all[at].path().parts()[0]).find(|it| Some(*it) == primary.as_ref())
    {
        let detail = format!("the column {} is GeoArrow; write the geometry as WKB", quoted(list));
        return Err(Code::InvalidFile.because(detail));
    }

    let (mut grid, mut row) = (Grid::default(), 0);
    for group in metadata.row_groups() {
        let (rows, mut readers) = (usize::try_from(group.num_rows()).map_err(broken)?, Vec::new());
        // Empty cells take no room, but they do take time.
        room.take(rows.saturating_mul(all.len().max(1)))?;
        for &at in others.iter().chain(&geometry) {
            let pages = Box::new(Pages::unpack(&file, group.column(at), rows, room)?);
            readers.push((get_column_reader(all[at].clone(), pages), &*all[at]));
        }
        let mut levels = Vec::new();
        for _ in 0..rows {
            for (column, (reader, about)) in readers.iter_mut().enumerate() {
                let spot = (row, column);
                Target { grid: &mut grid, spot, about, room }.put_next(reader, &mut levels)?;
            }
            row += 1;
        }
    }
    let names = others.iter().map(name).collect();
    let mut table = Table::layer(grid, names, geometry.first().map(name).as_deref());
    table.crs = crs.flatten();
    let list = lists.first().map(|&at| quoted(&all[at].path().parts()[0]));
    table.notes.extend(list.map(|list| format!("columns of lists, such as {list}, were left out")));
    Ok(table)
}

fn metadata(file: &Bytes) -> Result<ParquetMetaData> {
    let (elements, bytes) = footer_size(file).ok_or_else(|| broken("it has no footer"))?;
    if elements > MOST_ELEMENTS {
        let detail = format!("a Parquet file may have at most {MOST_ELEMENTS} columns");
        return Err(Code::LimitExceeded.because(detail));
    } else if bytes > MOST_FOOTER_BYTES || elements * bytes > MOST_COPIED_BYTES {
        return Err(Code::LimitExceeded.because(
            "the Parquet file's footer is too long; write fewer columns, or larger row groups",
        ));
    }
    std::thread::scope(|scope| {
        let parse = || ParquetMetaDataReader::new().parse_and_finish(file);
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, parse);
        let thread = thread.map_err(|_| Code::Overloaded.because("no thread is free; retry"))?;
        thread.join().map_err(|_| broken("its footer cannot be read"))?.map_err(broken)
    })
}

/// The elements of its schema, and its bytes. It is Thrift, and starts with a version and the schema.
fn footer_size(file: &[u8]) -> Option<(u64, u64)> {
    let (rest, &length) = file.strip_suffix(b"PAR1")?.split_last_chunk()?;
    let footer = &rest[rest.len().checked_sub(u32::from_le_bytes(length) as usize)?..];
    let elements = match footer {
        [0x15, _, 0x19, 0xfc, rest @ ..] => varint(&mut &*rest),
        [0x15, _, 0x19, short, ..] if *short < 0xf0 => Some(u64::from(short >> 4)),
        _ => None,
    };
    Some((elements?, footer.len() as u64))
}

/// Its name and its reference system, by GeoParquet's metadata or else by Parquet's own types.
fn geometry_column(file: &FileMetaData) -> Option<(String, Option<String>)> {
    let entry =
        |key: &str| file.key_value_metadata()?.iter().find(|it| it.key == key)?.value.as_deref();
    if let Some(geo) = entry("geo").and_then(|geo| serde_json::from_str::<Value>(geo).ok()) {
        let name = geo["primary_column"].as_str()?;
        let crs = geo["columns"][name].get("crs").map_or(Some(WGS_84.into()), crs_name);
        return Some((name.into(), crs));
    }
    file.schema_descr().columns().iter().find_map(|column| {
        let crs = match column.logical_type_ref()? {
            LogicalType::Geometry(geometry) => geometry.crs.as_deref(),
            LogicalType::Geography(geography) => geography.crs.as_deref(),
            _ => return None,
        };
        let crs = crs.unwrap_or(WGS_84);
        let crs = crs.strip_prefix("projjson:").and_then(entry).unwrap_or(crs);
        let crs = serde_json::from_str(crs).map_or(Some(crs.into()), |json| crs_name(&json));
        Some((column.path().string(), crs.filter(|crs| crs != "srid:0")))
    })
}

/// PROJJSON is known by its code. Without one, its name ends up in the refusal.
fn crs_name(crs: &Value) -> Option<String> {
    let id = crs.get("id").or(crs["components"][0].get("id")).or(crs["source_crs"].get("id"));
    match (crs, id) {
        (Value::Null, _) => None,
        (Value::String(text), _) => Some(text.clone()),
        (_, Some(id)) => Some(format!("{}:{}", id["authority"], id["code"]).replace('"', "")),
        _ => Some(format!("PROJJSON[{}]", crs["name"])),
    }
}

/// The cell that a column's next value goes into.
struct Target<'a> {
    grid: &'a mut Grid,
    spot: Spot,
    about: &'a ColumnDescriptor,
    room: &'a Room,
}

impl Target<'_> {
    fn put_next(self, reader: &mut ColumnReader, levels: &mut Vec<i16>) -> Result<()> {
        let (spot, room) = (self.spot, self.room);
        let put = match reader {
            ColumnReader::BoolColumnReader(reader) => {
                next(reader, levels)?.map(|it| self.grid.put_flag(spot, it, room))
            }
            ColumnReader::Int32ColumnReader(reader) => {
                next(reader, levels)?.map(|it| self.put_integer(it.into(), (it as u32).into()))
            }
            ColumnReader::Int64ColumnReader(reader) => {
                next(reader, levels)?.map(|it| self.put_integer(it, it as u64))
            }
            ColumnReader::Int96ColumnReader(reader) => {
                next(reader, levels)?.map(|it| self.put_moment(it.to_millis()))
            }
            // By way of text, 47.1 stays 47.1.
            ColumnReader::FloatColumnReader(reader) => next(reader, levels)?.map(|it| {
                self.grid.put_number(spot, it.to_string().parse().unwrap_or(f64::NAN), room)
            }),
            ColumnReader::DoubleColumnReader(reader) => {
                next(reader, levels)?.map(|it| self.grid.put_number(spot, it, room))
            }
            ColumnReader::ByteArrayColumnReader(reader) => {
                next(reader, levels)?.map(|it| self.put_bytes(it.data()))
            }
            ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                next(reader, levels)?.map(|it| self.put_bytes(it.data()))
            }
        };
        put.unwrap_or(Ok(()))
    }

    fn put_integer(self, signed: i64, unsigned: u64) -> Result<()> {
        let millis = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => signed,
            TimeUnit::MICROS => signed.div_euclid(1000),
            TimeUnit::NANOS => signed.div_euclid(1_000_000),
        };
        match (self.about.logical_type_ref(), self.about.converted_type()) {
            (Some(LogicalType::Timestamp(moment)), _) => self.put_moment(millis(&moment.unit)),
            (_, ConvertedType::TIMESTAMP_MILLIS) => self.put_moment(signed),
            (_, ConvertedType::TIMESTAMP_MICROS) => self.put_moment(millis(&TimeUnit::MICROS)),
            (Some(LogicalType::Time(time)), _) => {
                let since_midnight = SignedDuration::from_millis(millis(&time.unit));
                let time = jiff::civil::Time::midnight().wrapping_add(since_midnight);
                self.grid.put_text(self.spot, time, self.room)
            }
            (_, ConvertedType::DATE) => {
                let since_1970 = SignedDuration::from_secs(signed.saturating_mul(86_400));
                self.grid.put_text(
                    self.spot,
                    Moment::EPOCH.saturating_add(since_1970).date(),
                    self.room,
                )
            }
            (_, ConvertedType::DECIMAL) => self.put_decimal(signed.into()),
            (_, ConvertedType::UINT_32 | ConvertedType::UINT_64) => {
                self.grid.put_integer(self.spot, unsigned, self.room)
            }
            _ => self.grid.put_integer(self.spot, signed, self.room),
        }
    }

    fn put_moment(self, milliseconds: i64) -> Result<()> {
        match Moment::RANGE.contains(&(milliseconds as f64)) {
            true => self.grid.put_text(self.spot, Moment(milliseconds as f64), self.room),
            false => self.grid.put_integer(self.spot, milliseconds, self.room),
        }
    }

    fn put_decimal(self, unscaled: i128) -> Result<()> {
        match self.about.type_scale() {
            0 => self.grid.put_integer(self.spot, unscaled, self.room),
            scale => {
                let number = format!("{unscaled}e-{scale}").parse().map_err(broken)?;
                self.grid.put_number(self.spot, number, self.room)
            }
        }
    }

    fn put_bytes(self, bytes: &[u8]) -> Result<()> {
        if self.about.converted_type() == ConvertedType::DECIMAL && (1..=16).contains(&bytes.len())
        {
            let sign = i128::from(bytes[0] as i8) >> 8;
            return self.put_decimal(bytes.iter().fold(sign, |all, &it| all << 8 | i128::from(it)));
        }
        // Old writers do not mark text as text. WKB starts with a 0 or a 1.
        let text = str::from_utf8(bytes).ok().filter(|text| !text.starts_with(['\0', '\x01']));
        self.grid.put(self.spot, text.map_or(Cell::Binary(bytes), Cell::Text), self.room)
    }
}

/// One value at a time, so that each is counted before the next is unpacked. Null is none.
fn next<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    levels: &mut Vec<i16>,
) -> Result<Option<T::T>> {
    let mut values = Vec::new();
    levels.clear();
    match reader.read_records(1, Some(levels), None, &mut values).map_err(broken)? {
        (1, ..) => Ok(values.pop()),
        _ => Err(broken("a column has too few values")),
    }
}
