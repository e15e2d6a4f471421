//! A whole instance as one versioned file of JSON lines; `proto-docs/storage.md` describes it.

use std::collections::BTreeSet;
use std::io::{BufRead, Read};

use serde::{Deserialize, Serialize};

use super::item::ItemJson;
use super::json::{self, Object};
use super::links::LinkJson;
use super::request::{read_item, read_link};
use super::{properties, upload, value};
use crate::core::{CandidateHandle, DemandHandle, Terms};
use crate::error::{Code, Error, Result, quoted};
use crate::instance::links::{Link, LinkRows};
use crate::instance::number::Number;
use crate::instance::polygon::MAX_VERTICES;
use crate::instance::settings::{Engine, Space};
use crate::instance::{IdIndex, Image, Note, Schema, Settings, Side, check_pins, check_placed};

const VERSION: u64 = 2;
/// An id, every field and the properties fit, even with each of their bytes escaped.
const MAX_LINE_BYTES: u64 = 128 << 10;
/// What a line may have beyond that for each vertex: two numbers in full, and their brackets.
const BYTES_A_VERTEX: u64 = 60;

/// The first line. The counts let a reader refuse too large a file at once, and notice a short one.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Header {
    coverd_snapshot: u64,
    settings: Settings,
    revision: u64,
    points: usize,
    ranges: usize,
    cuts: usize,
    #[serde(default, skip_serializing_if = "is_zero")]
    links: usize,
    /// Those of all polygons.
    #[serde(default, skip_serializing_if = "is_zero")]
    vertices: usize,
    /// The certificate's rate, where the instance has a goal.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    rate: Option<f64>,
    /// Where sites go anywhere: the number in the id of the last one that was placed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    last_site: Option<u64>,
    /// The reference system of a plane, once it has one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    crs: Option<String>,
}

/// What a snapshot asks of the server's limits.
#[derive(Clone, Copy)]
pub struct Load {
    pub items: usize,
    /// Of the lines that have been read.
    pub property_bytes: usize,
    pub links: usize,
    pub vertices: usize,
}

fn is_zero(count: &usize) -> bool {
    *count == 0
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Cut<T> {
    cut: T,
}

pub fn write(image: Image) -> impl Iterator<Item = Vec<u8>> + Send {
    let slots = image.rows.each_ref().map(|rows| rows.occupied().collect::<Vec<_>>());
    let (points, ranges, cuts) = (slots[0].len(), slots[1].len(), image.marks.cuts.len());
    let (settings, revision) = (image.settings, image.revision);
    let rate = settings.has_goal().then_some(image.marks.rate);
    let last_site = settings.places_sites().then_some(image.last_site);
    let (links, vertices) = (image.links.len(), image.rows[Side::Ranges as usize].vertex_count());
    let (mut line, mut linked_points) = (0, 0);
    super::chunks(move |out| {
        if line == 0 {
            let crs = image.crs.as_deref().map(String::from);
            let header = Header {
                coverd_snapshot: VERSION,
                settings,
                revision,
                points,
                ranges,
                cuts,
                links,
                vertices,
                rate,
                crs,
                last_site,
            };
            json::append(&header, out);
        } else if line <= points {
            write_item(&image, Side::Points, slots[0][line - 1], out);
        } else if line <= points + ranges {
            write_item(&image, Side::Ranges, slots[1][line - points - 1], out);
        } else if line > points + ranges + cuts {
            write_links(&image, slots[0][linked_points], out);
            linked_points += 1;
            return linked_points == points;
        } else {
            json::append(&Cut { cut: Number(image.marks.cuts[line - points - ranges - 1]) }, out);
        }
        out.push(b'\n');
        line += 1;
        line > points + ranges + cuts && links == 0
    })
}

/// A line for each link of a point.
fn write_links(image: &Image, point: u32, out: &mut Vec<u8>) {
    for link in image.links.of_point(point) {
        let ids = Side::BOTH.map(|side| image.rows[side as usize].id(link.end(side) as usize));
        json::append(&LinkJson::new(ids, link.distance), out);
        out.push(b'\n');
    }
}

fn write_item(image: &Image, side: Side, slot: u32, out: &mut Vec<u8>) {
    let (schema, rows, marks) =
        (Schema::new(&image.settings, side), &image.rows[side as usize], &image.marks);
    let mark = if schema.is_candidate() {
        marks.chosen.binary_search(&CandidateHandle(slot)).ok().map(|_| 1.0)
    } else {
        let found = marks.weights.binary_search_by_key(&slot, |(demand, _)| demand.0);
        found.ok().map(|place| marks.weights[place].1)
    };
    let mark = mark.map(|mark| (mark_name(&schema, VERSION), Note::Number(mark)));
    let properties = ("properties", Note::Json(rows.properties(slot as usize)));
    let notes = mark.into_iter().chain([properties]).collect();
    let (id, item) = (rows.id(slot as usize), Some(rows.item(slot as usize)));
    json::append(&ItemJson { schema: &schema, id, item, notes }, out);
}

/// The member that holds an item's part in the solution or the certificate.
fn mark_name(schema: &Schema, version: u64) -> &'static str {
    match (schema.is_candidate(), version) {
        (true, _) => "multiplicity",
        // Demands had no weight of their own.
        (false, 1) => "weight",
        (false, _) => "certificate_weight",
    }
}

/// Reads a snapshot as a new instance. `admit` hears its load before any item is read, and after each.
pub fn read(input: impl BufRead, mut admit: impl FnMut(Load) -> Result<()>) -> Result<Image> {
    let mut lines = Lines { input, line: String::new(), number: 0, most_bytes: MAX_LINE_BYTES };
    let header = lines.read(read_header)?;
    let items = header.points.saturating_add(header.ranges);
    let load = Load { items, property_bytes: 0, links: header.links, vertices: header.vertices };
    admit(load)?;
    if header.cuts > items.saturating_mul(2) {
        return Err(invalid("line 1: there are more cuts than the items can need".into()));
    }
    let mut image = Image::empty(header.settings.resolve().map_err(|error| error.at("line 1"))?);
    let crs = header.crs.map(|crs| upload::canonical_crs(&crs)).transpose();
    let crs = crs.map_err(|fault| invalid(format!("line 1: {fault}")))?;
    image.crs = crs.filter(|_| image.settings.space == Space::Euclidean).map(Into::into);
    if header.links > 0 {
        image.settings.require_table().map_err(|error| invalid(format!("line 1: {error}")))?;
    }
    // Closing its rings can add a third to a polygon's vertices.
    lines.most_bytes += BYTES_A_VERTEX * header.vertices.min(2 * MAX_VERTICES) as u64;
    let mut indexes = [IdIndex::default(), IdIndex::default()];
    for (side, count) in Side::BOTH.into_iter().zip([header.points, header.ranges]) {
        let ids = &mut indexes[side as usize];
        let mark_name = mark_name(&Schema::new(&image.settings, side), header.coverd_snapshot);
        for _ in 0..count {
            lines.read(|line| take_item(&mut image, side, mark_name, ids, line))?;
            if image.detail_count() > header.vertices {
                return Err(invalid("there are more vertices than line 1 counts".into()));
            }
            let property_bytes = image.rows.iter().map(|rows| rows.property_bytes()).sum();
            admit(Load { property_bytes, ..load })?;
        }
    }
    let mut cuts = BTreeSet::new();
    for _ in 0..header.cuts {
        let Cut::<f64> { cut } = lines.read(|line| parse(line))?;
        cuts.insert((cut + 0.0).to_bits());
    }
    image.marks.cuts = cuts.into_iter().map(f64::from_bits).collect();
    image.marks.cuts.sort_unstable_by(f64::total_cmp);
    image.links = read_links(&image, &indexes, header.links, &mut lines)?;
    image.marks.rate = match header.rate.filter(|_| image.settings.has_goal()) {
        Some(rate) if rate < 0.0 => return Err(invalid("line 1: rate is below 0".into())),
        rate => rate.unwrap_or_default(),
    };
    image.last_site = header.last_site.unwrap_or_default();
    check_pins(&image)?;
    check_placed(&image)?;
    if image.settings.engine != Engine::Repair {
        image.marks = Default::default();
    }
    lines.expect_end().map(|()| image)
}

fn read_header(line: &str) -> Result<Header, String> {
    let object: Option<Object<'_>> = serde_json::from_str(line.trim_start_matches('\u{feff}')).ok();
    let version = object.and_then(|object| object.get("coverd_snapshot")?.get().parse().ok());
    match version {
        Some(1..=VERSION) => parse(line.trim_start_matches('\u{feff}')),
        Some(version) if version > VERSION => Err(format!(
            "the snapshot has format version {version}, and this release reads up to version \
             {VERSION}; use a newer coverd"
        )),
        _ => {
            Err("this is not a snapshot as GET /snapshot gives it; with curl, send the file with \
                  -T or --data-binary, because -d strips its line breaks"
                .into())
        }
    }
}

fn take_item(
    image: &mut Image,
    side: Side,
    mark_name: &str,
    ids: &mut IdIndex,
    line: &str,
) -> Result<(), String> {
    let schema = Schema::new(&image.settings, side);
    let object: Object<'_> = parse(line)?;
    let id = value::id(object.get("id").ok_or("id is missing")?)?;
    let item = read_item(&schema, &object, &["id", mark_name])?;
    let rows = &mut image.rows[side as usize];
    if ids.find(rows, &id).is_some() {
        return Err(format!("the id {} is there twice", quoted(&id)));
    }
    let slot = rows.len() as u32;
    rows.push(&id, &item);
    rows.set_properties(slot as usize, &properties::of_item(&object)?);
    ids.insert(rows, slot);
    let Some(mark) = object.get(mark_name) else { return Ok(()) };
    match mark.get().parse::<f64>() {
        Ok(1.0) if schema.is_candidate() => image.marks.chosen.push(CandidateHandle(slot)),
        Ok(weight) if !schema.is_candidate() && weight > 0.0 && weight <= 2.0 * Terms::MAX_COST => {
            image.marks.weights.push((DemandHandle(slot), weight));
        }
        _ => {
            return Err(format!("{mark_name} ({}) is out of range", quoted(mark.get())));
        }
    }
    Ok(())
}

fn read_links(
    image: &Image,
    indexes: &[IdIndex; 2],
    count: usize,
    lines: &mut Lines<impl BufRead>,
) -> Result<LinkRows> {
    let read_link = |line: &str| {
        let op = read_link(&image.settings, &parse(line)?, true, (None, None))?;
        let slot = |side: Side| {
            let (at, noun) = (side as usize, side.noun());
            let absent = || format!("there is no {noun} with id {}", quoted(&op.ids[at]));
            indexes[at].find(&image.rows[at], &op.ids[at]).ok_or_else(absent)
        };
        let distance = op.distance.filter(|it| it.is_link()).ok_or("distance is null")?;
        Ok(Link { point: slot(Side::Points)?, range: slot(Side::Ranges)?, distance })
    };
    let mut all = (0..count).map(|_| lines.read(read_link)).collect::<Result<Vec<_>>>()?;
    all.sort_unstable_by_key(Link::key);
    let mut rows = LinkRows::default();
    all.chunk_by(Link::precedes_in_run).for_each(|run| rows.set_run(run, |_, _| {}));
    if rows.len() < count { Err(invalid("a link is there twice".into())) } else { Ok(rows) }
}

fn parse<'a, T: Deserialize<'a>>(line: &'a str) -> Result<T, String> {
    serde_json::from_str(line).map_err(|error| error.to_string().replace(" at line 1 ", " at "))
}

fn invalid(detail: String) -> Error {
    Code::InvalidSnapshot.because(detail)
}

struct Lines<R> {
    input: R,
    line: String,
    number: usize,
    most_bytes: u64,
}

impl<R: BufRead> Lines<R> {
    fn read<T>(&mut self, read: impl FnOnce(&str) -> Result<T, String>) -> Result<T> {
        let result = match self.advance()? {
            0 => Err("the snapshot ends early; it was cut short".into()),
            length if length as u64 == self.most_bytes && self.number > 1 => {
                Err(format!("a line has at most {} bytes", self.most_bytes))
            }
            _ => read(self.line.trim_end()),
        };
        result.map_err(|detail| invalid(format!("line {}: {detail}", self.number)))
    }

    /// Allows the few blank lines that an editor may add.
    fn expect_end(&mut self) -> Result<()> {
        for _ in 0..10 {
            match self.advance()? {
                0 => return Ok(()),
                _ if self.line.trim().is_empty() => {}
                _ => break,
            }
        }
        Err(invalid(format!("line {}: there are more lines than line 1 counts", self.number)))
    }

    fn advance(&mut self) -> Result<usize> {
        self.line.clear();
        self.number += 1;
        (&mut self.input).take(self.most_bytes).read_line(&mut self.line).map_err(|error| {
            // The reader passes on a timeout or a broken connection as an error of our own.
            let cannot_read = |error| invalid(format!("line {}: {error}", self.number));
            error.downcast().unwrap_or_else(cannot_read)
        })
    }
}
