//! Lists as JSON, NDJSON, CSV and GeoJSON. An upload reads each of them back unchanged.

use std::borrow::Cow;

use csv::{QuoteStyle, WriterBuilder};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::formula::{guard, is_fragile};
use super::item::{ItemJson, Spelled, cell_of};
use super::json;
use super::polygon::{GeoJson, wkt};
use super::spread::Spread;
use crate::instance::number::Number;
use crate::instance::settings::{Shape, Space};
use crate::instance::{Field, List, Listing, Note, Schema, Side};

/// The form of a list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[schema(as = ListFormat)]
pub enum Format {
    Json,
    Ndjson,
    Csv,
    Geojson,
}

impl Format {
    pub const ALL: [Self; 4] = [Self::Json, Self::Ndjson, Self::Csv, Self::Geojson];

    pub fn content_type(self) -> &'static str {
        match self {
            Self::Json => "application/json",
            Self::Ndjson => "application/x-ndjson",
            Self::Csv => "text/csv; charset=utf-8",
            Self::Geojson => "application/geo+json",
        }
    }
}

/// Sorts a listing by id, and then spells it chunk by chunk as the chunks are asked for.
pub fn write(listing: Listing, format: Format) -> impl Iterator<Item = Vec<u8>> + Send {
    let order = listing.order();
    let spread = match format {
        Format::Csv | Format::Geojson => spread(&listing, &order),
        Format::Json | Format::Ndjson => Spread::default(),
    };
    let step = if listing.schema.has_polygon() { 1 } else { 256 };
    let mut written = None;
    super::chunks(move |out| {
        let Some(done) = written else {
            open(&listing, &spread, format, out);
            written = Some(0);
            return false;
        };
        let rows = &order[done..order.len().min(done + step)];
        if format == Format::Csv {
            let spell = |&row: &u32| csv_row(&listing, spread.apply(listing.json(row as usize)));
            write_csv(&rows.iter().map(spell).collect::<Vec<_>>(), out);
        } else {
            for (nth, &row) in (done..).zip(rows) {
                json_row(&listing, &spread, format, nth, row as usize, out);
            }
        }
        written = Some(done + rows.len());
        if rows.is_empty() && matches!(format, Format::Json | Format::Geojson) {
            out.extend(b"]}\n");
        }
        rows.is_empty()
    })
}

impl Listing {
    /// A row as a JSON object.
    pub fn json(&self, row: usize) -> ItemJson<'_> {
        ItemJson {
            schema: &self.schema,
            id: self.rows.id(row),
            item: self.shows_fields().then(|| self.rows.item(row)),
            notes: self.notes(row).collect(),
        }
    }

    pub(super) fn shows_fields(&self) -> bool {
        !matches!(self.list, List::Assignment | List::Certificate)
    }

    /// Puts the cells of a CSV row, which has the id, the fields and the notes, in their order.
    /// Columns may be added only at the end, and intervals and quadrants had `multiplicity` before
    /// they had `cost` and `pinned`.
    fn arrange<T>(&self, cells: &mut [T]) {
        let Schema { settings, .. } = self.schema;
        if self.list == List::Solution
            && matches!(settings.shape, Shape::Interval | Shape::Quadrant)
        {
            cells[1 + self.schema.figure().len()..][..=self.schema.terms().len()].rotate_right(1);
        }
    }
}

fn open(listing: &Listing, spread: &Spread, format: Format, out: &mut Vec<u8>) {
    #[derive(Serialize)]
    struct Head<'a> {
        #[serde(rename = "type", skip_serializing_if = "Option::is_none")]
        kind: Option<&'static str>,
        #[serde(skip_serializing_if = "Option::is_none")]
        crs: Option<serde_json::Value>,
        #[serde(flatten)]
        summary: Option<crate::instance::Summary>,
        #[serde(skip_serializing_if = "Option::is_none")]
        revision: Option<u64>,
        #[serde(skip_serializing_if = "Option::is_none")]
        lower_bound: Option<Option<Number>>,
        #[serde(skip_serializing_if = "Option::is_none")]
        upper_bound: Option<Option<Number>>,
        #[serde(skip_serializing_if = "Option::is_none")]
        rate: Option<Number>,
        #[serde(skip_serializing_if = "Option::is_none")]
        next: Option<&'a str>,
    }
    match format {
        Format::Ndjson => {}
        Format::Csv => csv_header(listing, spread, out),
        Format::Json | Format::Geojson => {
            let (list, summary) = (listing.list, listing.summary);
            let head = Head {
                kind: (format == Format::Geojson).then_some("FeatureCollection"),
                crs: listing.crs.as_deref().filter(|_| format == Format::Geojson).map(named_crs),
                summary: (list == List::Solution).then_some(summary),
                revision: (list != List::Solution).then_some(summary.revision),
                lower_bound: (list == List::Certificate).then_some(summary.lower_bound.map(Number)),
                upper_bound: listing.rate.map(|_| summary.upper_bound.map(Number)),
                rate: listing.rate.map(Number),
                next: listing.next.as_deref(),
            };
            json::append(&head, out);
            // The array goes where the object's closing brace is.
            out.pop();
            out.extend(
                if head.kind.is_some() { ",\"features\":[" } else { ",\"items\":[" }.bytes(),
            );
        }
    }
}

/// A reference system as the GeoJSON of 2008 declares it, which GDAL still reads.
fn named_crs(crs: &str) -> serde_json::Value {
    let name = match crs.strip_prefix("EPSG:") {
        // EPSG's own name for it would put the latitude first.
        Some("4326") => "urn:ogc:def:crs:OGC:1.3:CRS84".into(),
        Some(code) => format!("urn:ogc:def:crs:EPSG::{code}"),
        None => crs.into(),
    };
    serde_json::json!({"type": "name", "properties": {"name": name}})
}

fn json_row(
    listing: &Listing,
    spread: &Spread,
    format: Format,
    nth: usize,
    row: usize,
    out: &mut Vec<u8>,
) {
    #[derive(Serialize)]
    #[serde(tag = "type")]
    struct Feature<'a> {
        id: &'a str,
        geometry: Option<Geometry<'a>>,
        properties: ItemJson<'a>,
    }
    if nth > 0 && format != Format::Ndjson {
        out.push(b',');
    }
    let mut item = spread.apply(listing.json(row));
    if format == Format::Geojson {
        let whole = listing.rows.item(row);
        let geometry = match &whole.polygon {
            Some(polygon) => Some(Geometry::Given(GeoJson(polygon))),
            None => whole.has_place().then(|| Geometry::of(&listing.schema, whole.figure)),
        };
        item.item.iter_mut().for_each(|fields| fields.polygon = None);
        out.push(b'\n');
        json::append(&Feature { id: item.id, geometry, properties: item }, out);
    } else {
        json::append(&item, out);
    }
    if format == Format::Ndjson {
        out.push(b'\n');
    }
}

#[derive(Serialize)]
#[serde(tag = "type", content = "coordinates")]
enum Geometry<'a> {
    Point([Number; 2]),
    Polygon([[[Number; 2]; 5]; 1]),
    #[serde(untagged)]
    Given(GeoJson<'a>),
}

impl Geometry<'_> {
    /// GeoJSON has neither circles nor quadrants: they are their centre or corner, with properties.
    fn of(schema: &Schema, [a, b, c, d]: [f64; 4]) -> Self {
        let settings = &schema.settings;
        let polygon = |west, south, east, north| {
            // Anticlockwise and closed, as RFC 7946 asks.
            let ring = [[west, south], [east, south], [east, north], [west, north], [west, south]];
            Self::Polygon([ring.map(|corner| corner.map(Number))])
        };
        match (schema.side, settings.shape, settings.side.map(|side| side / 2.0)) {
            (Side::Ranges, Shape::Rectangle, _) => polygon(a, b, c, d),
            (Side::Ranges, _, Some(half)) => polygon(a - half, b - half, a + half, b + half),
            _ if settings.space == Space::Lonlat && a > 180.0 => {
                Self::Point([a - 360.0, b].map(Number))
            }
            _ => Self::Point([a, b].map(Number)),
        }
    }
}

/// The headers of a CSV file, but for those of properties.
fn own_headers(listing: &Listing) -> Vec<&'static str> {
    let fields = listing.schema.fields().filter(|_| listing.shows_fields());
    let notes = listing.annotations.iter().filter(|it| it.object_bytes().is_none());
    let geometry = (listing.shows_fields() && listing.schema.has_polygon()).then_some("geometry");
    let names = ["id"].into_iter().chain(geometry).chain(fields.map(Field::name));
    let mut names: Vec<_> = names.chain(notes.map(|it| it.name)).collect();
    listing.arrange(&mut names);
    names
}

fn spread(listing: &Listing, order: &[u32]) -> Spread {
    let headers = own_headers(listing);
    Spread::new(listing, order, &headers, |row| {
        let cells = csv_row(listing, listing.json(row)).1;
        cells.into_iter().take(headers.len()).map(String::from).collect()
    })
}

fn csv_header(listing: &Listing, spread: &Spread, out: &mut Vec<u8>) {
    let mut names = own_headers(listing);
    let objects = listing.annotations.iter().filter(|it| it.object_bytes().is_some());
    names.extend(objects.flat_map(|it| spread.headers(it.name)));
    let needs_quotes = names.iter().any(|name| is_fragile(name));
    let cells = names.into_iter().map(|name| guard(name).replace('\0', "\u{fffd}").into());
    write_csv(&[(needs_quotes, cells.collect())], out);
}

/// Whether all its cells get quotes, and those cells.
pub(super) type CsvRow<'a> = (bool, Vec<Cow<'a, str>>);

fn csv_row<'a>(listing: &Listing, item: ItemJson<'a>) -> CsvRow<'a> {
    let ItemJson { schema, id, item, notes } = item;
    let mut needs_quotes = is_fragile(id);
    let mut cells = vec![guard(id)];
    cells.extend(item.iter().flat_map(|item| &item.polygon).map(|polygon| wkt(polygon).into()));
    let values = item.iter().flat_map(|item| schema.values(item));
    cells.extend(values.map(|value| Spelled::new(schema, value).to_string().into()));
    for (_, note) in &notes {
        let cell = cell_of(note);
        needs_quotes |= match note {
            Note::Id(id) => is_fragile(id),
            Note::Json(_) => is_fragile(&cell),
            _ => false,
        };
        cells.push(cell);
    }
    listing.arrange(&mut cells);
    (needs_quotes, cells)
}

pub(super) fn write_csv(rows: &[CsvRow<'_>], out: &mut Vec<u8>) {
    for run in rows.chunk_by(|a, b| a.0 == b.0) {
        let style = if run[0].0 { QuoteStyle::Always } else { QuoteStyle::Necessary };
        let mut writer = WriterBuilder::new().quote_style(style).from_writer(&mut *out);
        for (_, cells) in run {
            let cells = cells.iter().map(|cell| cell.as_bytes());
            writer.write_record(cells).expect("a vector takes bytes");
        }
    }
}
