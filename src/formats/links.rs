//! One link as JSON, and lists of links in every form.

use serde::Serialize;
use serde_json::json;

use super::formula::{guard, is_fragile};
use super::json::{self};
use super::list::{Format, write_csv};
use crate::instance::Side;
use crate::instance::links::{Distance, Link, LinkListing};
use crate::instance::number::Number;
use crate::instance::settings::Space;

/// A link. One that was given no distance has none.
#[derive(Serialize, utoipa::ToSchema)]
#[schema(as = Link)]
pub struct LinkJson<'a> {
    point: &'a str,
    range: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<f64>, minimum = 0)]
    distance: Option<Number>,
}

impl<'a> LinkJson<'a> {
    pub fn new([point, range]: [&'a str; 2], distance: Distance) -> Self {
        Self { point, range, distance: distance.stated().map(Number) }
    }
}

/// Spells a sorted listing chunk by chunk, as the chunks are asked for.
pub fn write(listing: LinkListing, format: Format) -> impl Iterator<Item = Vec<u8>> + Send {
    // An empty cell would read back as no link, so the column is there only if it says something.
    let is_measured =
        listing.links.is_empty() || listing.links.iter().any(|it| it.distance.stated().is_some());
    let mut written = None;
    super::chunks(move |out| {
        let Some(done) = written else {
            open(&listing, format, is_measured, out);
            written = Some(0);
            return false;
        };
        let links = &listing.links[done..listing.links.len().min(done + 256)];
        if format == Format::Csv {
            csv_rows(&listing, links, is_measured, out);
        } else {
            (done..).zip(links).for_each(|(nth, link)| json_row(&listing, format, nth, link, out));
        }
        written = Some(done + links.len());
        if links.is_empty() && matches!(format, Format::Json | Format::Geojson) {
            out.extend(b"]}\n");
        }
        links.is_empty()
    })
}

fn open(listing: &LinkListing, format: Format, is_measured: bool, out: &mut Vec<u8>) {
    let next = listing.next.as_ref().map_or(String::new(), |it| format!(",\"next\":{}", json!(it)));
    let page = format!("\"revision\":{}{next}", listing.revision);
    let head = match format {
        Format::Ndjson => String::new(),
        Format::Csv if is_measured => "point,range,distance\n".into(),
        Format::Csv => "point,range\n".into(),
        Format::Json => format!("{{{page},\"items\":["),
        Format::Geojson => format!("{{\"type\":\"FeatureCollection\",{page},\"features\":["),
    };
    out.extend(head.bytes());
}

fn json_row(listing: &LinkListing, format: Format, nth: usize, link: &Link, out: &mut Vec<u8>) {
    #[derive(Serialize)]
    #[serde(tag = "type")]
    struct Feature<'a> {
        geometry: Option<LineString>,
        properties: LinkJson<'a>,
    }
    #[derive(Serialize)]
    #[serde(tag = "type")]
    struct LineString {
        coordinates: [[Number; 2]; 2],
    }
    if nth > 0 && format != Format::Ndjson {
        out.push(b',');
    }
    let properties = LinkJson::new(listing.ids(link), link.distance);
    if format == Format::Geojson {
        let [from, to] = Side::BOTH.map(|side| {
            let end = listing.ends[side as usize].item(link.end(side) as usize);
            let [x, y, ..] = end.figure;
            let x =
                if listing.settings.space == Space::Lonlat && x > 180.0 { x - 360.0 } else { x };
            end.has_place().then_some([Number(x), Number(y)])
        });
        let geometry = from.zip(to).map(|ends| LineString { coordinates: ends.into() });
        out.push(b'\n');
        json::append(&Feature { geometry, properties }, out);
    } else {
        json::append(&properties, out);
    }
    if format == Format::Ndjson {
        out.push(b'\n');
    }
}

/// Among links with distances, one without has 0, which is within every radius too.
fn csv_rows(listing: &LinkListing, links: &[Link], is_measured: bool, out: &mut Vec<u8>) {
    let row = |link: &Link| {
        let ids = listing.ids(link);
        let distance =
            is_measured.then(|| Number(link.distance.stated().unwrap_or(0.0)).to_string().into());
        (ids.into_iter().any(is_fragile), ids.into_iter().map(guard).chain(distance).collect())
    };
    write_csv(&Vec::from_iter(links.iter().map(row)), out);
}
