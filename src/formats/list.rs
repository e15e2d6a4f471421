//! Lists as JSON, NDJSON, CSV and GeoJSON. An upload reads each of them back unchanged.

use std::borrow::Cow;

use csv::{QuoteStyle, WriterBuilder};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::json::{self, ItemJson, Spelled};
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
    let mut written = None;
    super::chunks(move |out| {
        let Some(done) = written else {
            open(&listing, format, out);
            written = Some(0);
            return false;
        };
        let rows = &order[done..order.len().min(done + 256)];
        if format == Format::Csv {
            csv_rows(&listing, rows, out);
        } else {
            (done..)
                .zip(rows)
                .for_each(|(nth, &row)| json_row(&listing, format, nth, row as usize, out));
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

    fn shows_fields(&self) -> bool {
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

fn open(listing: &Listing, format: Format, out: &mut Vec<u8>) {
    #[derive(Serialize)]
    struct Head<'a> {
        #[serde(rename = "type", skip_serializing_if = "Option::is_none")]
        kind: Option<&'static str>,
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
        Format::Csv => {
            let fields = listing.schema.fields().filter(|_| listing.shows_fields());
            let names = ["id"].into_iter().chain(fields.map(Field::name));
            let mut names: Vec<_> =
                names.chain(listing.annotations.iter().map(|it| it.name)).collect();
            listing.arrange(&mut names);
            out.extend(names.join(",").bytes());
            out.push(b'\n');
        }
        Format::Json | Format::Geojson => {
            let (list, summary) = (listing.list, listing.summary);
            let head = Head {
                kind: (format == Format::Geojson).then_some("FeatureCollection"),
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

fn json_row(listing: &Listing, format: Format, nth: usize, row: usize, out: &mut Vec<u8>) {
    #[derive(Serialize)]
    #[serde(tag = "type")]
    struct Feature<'a> {
        id: &'a str,
        geometry: Geometry,
        properties: ItemJson<'a>,
    }
    if nth > 0 && format != Format::Ndjson {
        out.push(b',');
    }
    let item = listing.json(row);
    if format == Format::Geojson {
        let geometry = Geometry::of(&listing.schema, listing.rows.item(row).figure);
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
enum Geometry {
    Point([Number; 2]),
    Polygon([[[Number; 2]; 5]; 1]),
}

impl Geometry {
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

fn csv_rows(listing: &Listing, rows: &[u32], out: &mut Vec<u8>) {
    // Quotes keep spaces at the ends of an id, and keep it in one cell where spreadsheets split
    // lines at semicolons or tabs.
    let needs_quotes = |&row: &u32| {
        let is_fragile = |id: &str| id.trim() != id || id.contains([';', '\t']);
        is_fragile(listing.rows.id(row as usize))
            || listing.notes(row as usize).any(|it| matches!(it.1, Note::Id(id) if is_fragile(id)))
    };
    for run in rows.chunk_by(|a, b| needs_quotes(a) == needs_quotes(b)) {
        let style = if needs_quotes(&run[0]) { QuoteStyle::Always } else { QuoteStyle::Necessary };
        let mut writer = WriterBuilder::new().quote_style(style).from_writer(&mut *out);
        for &row in run {
            let ItemJson { schema, id, item, notes } = listing.json(row as usize);
            let values = item.iter().flat_map(|item| schema.values(item));
            let values = values.map(|value| Spelled::new(schema, value).to_string().into());
            let notes = notes.iter().map(|(_, note)| cell_of(note));
            let mut cells: Vec<_> = [guard(id)].into_iter().chain(values).chain(notes).collect();
            listing.arrange(&mut cells);
            writer
                .write_record(cells.iter().map(|cell| cell.as_bytes()))
                .expect("a vector takes bytes");
        }
    }
}

/// A list of ids is a JSON array, since an id may hold any separator.
pub(super) fn cell_of<'a>(note: &Note<'a>) -> Cow<'a, str> {
    match note {
        Note::Null => "".into(),
        Note::Number(number) => Number(*number).to_string().into(),
        Note::Id(id) => guard(id),
        Note::Ids(ids) => serde_json::json!(ids).to_string().into(),
    }
}

/// Whether a spreadsheet would run the text as a formula, or would once its apostrophes are gone.
fn is_formula(text: &str) -> bool {
    let text = text.trim_start_matches('\'');
    text.starts_with(['\t', '\r', '\n']) || text.trim_start().starts_with(['=', '+', '-', '@'])
}

/// An apostrophe in front keeps an id text in a spreadsheet.
fn guard(id: &str) -> Cow<'_, str> {
    if is_formula(id) { format!("'{id}").into() } else { id.into() }
}

/// Undoes [`guard`].
pub(super) fn unguard(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|rest| is_formula(rest)).unwrap_or(cell)
}
