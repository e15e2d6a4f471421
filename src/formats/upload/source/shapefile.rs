//! A shapefile in a zip: shapes in the `.shp`, their places in the `.shx`, their columns in the
//! `.dbf`, its encoding in the `.cpg`, and the reference system in the `.prj`.

use super::archive::Archive;
use super::dbase::Dbase;
use super::grid::Grid;
use super::room::Room;
use super::row::Cell;
use super::table::Table;
use super::{Context, damaged};
use crate::error::Result;
use crate::formats::upload::geometry::{Geometry, Polygon, Position, Ring};
use crate::formats::upload::wkb;

const HEADER_BYTES: usize = 100;

pub fn read(archive: &mut Archive<'_>, path: &str, context: Context<'_>) -> Result<Table> {
    let shapes = archive.unpack(path)?;
    let mut sibling = |ending| {
        let path = format!("{}{ending}", &path[..path.len() - 3]);
        archive.has(&path).then(|| archive.unpack(&path)).transpose()
    };
    let as_text = |bytes: Vec<u8>| String::from_utf8_lossy(&bytes).replace('\u{feff}', "");
    let (index, columns) = (sibling("shx")?, sibling("dbf")?);
    let (crs, code_page) = (sibling("prj")?.map(as_text), sibling("cpg")?.map(as_text));
    let open = |file| Dbase::open(file, context.options.encoding.as_deref(), code_page.as_deref());
    let mut columns = columns.as_deref().map(open).transpose()?;

    let broken = |cause| damaged("shapefile", cause);
    let records = records(&shapes, index.as_deref(), context.room)?;
    if columns.as_ref().is_some_and(|columns| columns.len() != records.len()) {
        return Err(broken("its .shp and its .dbf have different numbers of rows"));
    }
    let names = columns.as_mut().map(Dbase::names).unwrap_or_default();
    let mut grid = Grid::default();
    for (row, record) in records.into_iter().enumerate() {
        match &mut columns {
            Some(columns) if columns.is_deleted(row) => continue,
            Some(columns) => columns.put_row(row, &mut grid, context.room)?,
            None => {}
        }
        if integer(record, 0) != Some(0) {
            let shape =
                shape(record, context.room).ok_or_else(|| broken("a shape is not whole"))?;
            grid.put((row, names.len()), Cell::Binary(&wkb::write(&shape)), context.room)?;
        }
    }
    let mut table = Table::layer(grid, names, Some("geometry"));
    table.crs = crs.filter(|crs| !crs.trim().is_empty());
    table.notes.extend(match &columns {
        Some(columns) => columns.note(),
        None => Some("the zip has no .dbf, so the shapes have no ids or other columns".into()),
    });
    Ok(table)
}

/// The bytes of each shape. An editor may leave old shapes behind, which only the index passes over.
fn records<'a>(shapes: &'a [u8], index: Option<&[u8]>, room: &Room) -> Result<Vec<&'a [u8]>> {
    // Offsets and lengths count pairs of bytes, and are big-endian.
    let span = |bytes: &[u8], at| Some(2 * u32::from_be_bytes(chunk(bytes, at)?) as usize);
    let cut = || damaged("shapefile", "its .shp is not whole");
    let record = |at: usize| shapes.get(at + 8..at + 8 + span(shapes, at + 4)?);
    let end = span(shapes, 24).filter(|_| shapes.starts_with(b"\0\0\x27\x0a")).ok_or_else(cut)?;
    let (mut records, mut next) = (Vec::new(), HEADER_BYTES);
    loop {
        let at = match index {
            Some(index) => span(index, HEADER_BYTES + 8 * records.len()),
            None => Some(next).filter(|&next| next < end),
        };
        let Some(at) = at else { return Ok(records) };
        let record = record(at).ok_or_else(cut)?;
        room.take(size_of::<&[u8]>())?;
        next = at + 8 + record.len();
        records.push(record);
    }
}

/// Kinds with heights or measures are 10 or 20 higher, and begin alike.
fn shape(record: &[u8], room: &Room) -> Option<Geometry> {
    let positions = |at: usize, count: usize| -> Option<Ring> {
        record.get(at..at + 16 * count)?.chunks(16).map(|bytes| position(bytes, 0)).collect()
    };
    Some(match integer(record, 0)? {
        1 | 11 | 21 => Geometry::Point(position(record, 4)?),
        8 | 18 | 28 => Geometry::MultiPoint(positions(40, integer(record, 36)?)?),
        5 | 15 | 25 => {
            let (parts, count) = (integer(record, 36)?, integer(record, 40)?);
            let start =
                |part| if part < parts { integer(record, 44 + 4 * part) } else { Some(count) };
            let ring = |part| {
                let (first, end) = (start(part)?, start(part + 1)?);
                positions(44 + 4 * parts + 16 * first, end.checked_sub(first)?)
            };
            Geometry::Polygons(nest((0..parts).map(ring).collect::<Option<_>>()?, room)?)
        }
        _ => Geometry::Other,
    })
}

/// Clockwise rings are outer ones. Any other is a hole in the smallest of those around it.
fn nest(rings: Vec<Ring>, room: &Room) -> Option<Vec<Polygon>> {
    let rings = rings.into_iter().filter(|ring| !ring.is_empty());
    let (mut outer, holes): (Vec<_>, Vec<_>) = rings.partition(|ring| area(ring) < 0.0);
    if !holes.is_empty() {
        outer.sort_by_cached_key(|ring| area(ring).abs().to_bits());
    }
    let boxes: Vec<_> = outer.iter().map(|ring| bounds(ring)).collect();
    let mut polygons: Vec<Polygon> = outer.into_iter().map(|ring| vec![ring]).collect();
    for hole in holes {
        let ([low, high], mut steps) = (bounds(&hole), boxes.len());
        let holds = |[least, most]: [Position; 2]| {
            (0..2).all(|axis| least[axis] <= low[axis] && high[axis] <= most[axis])
        };
        let around: Vec<_> = (0..boxes.len()).filter(|&at| holds(boxes[at])).collect();
        // A hole may touch its outer ring at a corner, but not along an edge.
        let next = hole[1 % hole.len()];
        let probe = [0, 1].map(|axis| hole[0][axis].midpoint(next[axis]));
        let owner = around.iter().copied().find(|&at| {
            steps += if around.len() == 1 { 0 } else { polygons[at][0].len() };
            around.len() == 1 || contains(&polygons[at][0], probe)
        });
        // The search is quadratic at worst, so it counts against the room as well.
        room.take(steps / 8).ok()?;
        match owner {
            Some(at) => polygons[at].push(hole),
            None => polygons.push(vec![hole]),
        }
    }
    Some(polygons)
}

fn edges(ring: &[Position]) -> impl Iterator<Item = (&Position, &Position)> {
    ring.iter().zip(ring.iter().cycle().skip(1))
}

/// Twice the area, which is negative for a clockwise ring.
fn area(ring: &[Position]) -> f64 {
    edges(ring).map(|(a, b)| (a[0] - b[0]) * (a[1] + b[1] - 2.0 * ring[0][1])).sum()
}

fn contains(ring: &[Position], [x, y]: Position) -> bool {
    let crosses = |(a, b): &(&Position, &Position)| {
        (a[1] > y) != (b[1] > y) && x < a[0] + (y - a[1]) / (b[1] - a[1]) * (b[0] - a[0])
    };
    edges(ring).filter(crosses).count() % 2 == 1
}

fn bounds(ring: &[Position]) -> [Position; 2] {
    let extreme = |pick: fn(f64, f64) -> f64| {
        [0, 1].map(|axis| ring.iter().map(|position| position[axis]).fold(f64::NAN, pick))
    };
    [extreme(f64::min), extreme(f64::max)]
}

fn position(bytes: &[u8], at: usize) -> Option<Position> {
    Some([chunk(bytes, at)?, chunk(bytes, at + 8)?].map(f64::from_le_bytes))
}

fn integer(bytes: &[u8], at: usize) -> Option<usize> {
    chunk(bytes, at).map(|bytes| u32::from_le_bytes(bytes) as usize)
}

fn chunk<const N: usize>(bytes: &[u8], at: usize) -> Option<[u8; N]> {
    bytes.get(at..)?.first_chunk().copied()
}
