//! Polygons as GeoJSON, in and out, and as WKT, out.

use std::fmt::{self, Write};

use serde::de::{self, IgnoredAny, SeqAccess, Visitor};
use serde::ser::SerializeMap;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::value::RawValue;

use super::json::{Object, plain_words};
use crate::core::geometry::polygon::{Polygon, Position};
use crate::instance::Schema;
use crate::instance::number::Number;
use crate::instance::polygon::{self, MAX_VERTICES, explain_too_many_vertices};

/// Reads the member `geometry` of a range.
pub fn from_geojson(schema: &Schema, raw: &RawValue) -> Result<Polygon, String> {
    const FORM: &str = "geometry must be a GeoJSON Polygon or MultiPolygon, such as \
        {\"type\": \"Polygon\", \"coordinates\": [[[0, 0], [4, 0], [0, 3], [0, 0]]]}";
    let object = Object::parse(raw).ok_or(FORM)?;
    let is_multi = match object.text("type").as_deref() {
        Some("Polygon") => false,
        Some("MultiPolygon") => true,
        _ => return Err(FORM.into()),
    };
    polygon::checked(
        schema,
        &read_parts(object.get("coordinates").ok_or(FORM)?, is_multi)?,
        is_multi,
    )
}

/// The rings of each part, in one pass over the text.
pub fn read_parts(
    coordinates: &RawValue,
    is_multi: bool,
) -> Result<Vec<Vec<Vec<Position>>>, String> {
    let text = coordinates.get();
    // Triangles that are each a part have the most brackets: two for each corner.
    let most_brackets = 2 * MAX_VERTICES + 1;
    if text.len() > most_brackets && text.matches('[').count() > most_brackets {
        return Err(explain_too_many_vertices());
    }
    let parts: serde_json::Result<Vec<Vec<Vec<Vertex>>>> = match is_multi {
        true => serde_json::from_str(text),
        false => serde_json::from_str(text).map(|rings| vec![rings]),
    };
    let parts = parts.map_err(|error| {
        let message = plain_words(&error.to_string());
        let cause = message.rsplit_once(" at line ").map_or(&*message, |it| it.0);
        let depth = if is_multi { "parts, each a list of rings" } else { "rings" };
        format!(
            "the coordinates must be a list of {depth}, each a list of [x, y] in finite numbers ({})",
            &cause[..cause.floor_char_boundary(200)]
        )
    })?;
    let ring = |ring: Vec<Vertex>| ring.into_iter().map(|vertex| vertex.0).collect();
    Ok(parts.into_iter().map(|rings| rings.into_iter().map(ring).collect()).collect())
}

/// The first two numbers of a position; an altitude is of no use here.
struct Vertex(Position);

impl<'de> Deserialize<'de> for Vertex {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Numbers;
        impl<'de> Visitor<'de> for Numbers {
            type Value = Vertex;

            fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.write_str("[x, y]")
            }

            fn visit_seq<A: SeqAccess<'de>>(self, mut numbers: A) -> Result<Vertex, A::Error> {
                let x =
                    numbers.next_element()?.ok_or_else(|| de::Error::invalid_length(0, &self))?;
                let y =
                    numbers.next_element()?.ok_or_else(|| de::Error::invalid_length(1, &self))?;
                while numbers.next_element::<IgnoredAny>()?.is_some() {}
                Ok(Vertex([x, y]))
            }
        }
        deserializer.deserialize_seq(Numbers)
    }
}

pub struct GeoJson<'a>(pub &'a Polygon);

impl Serialize for GeoJson<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        struct Ring<'a>(&'a [Position]);
        impl Serialize for Ring<'_> {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_seq(self.0.iter().map(|vertex| vertex.map(Number)))
            }
        }
        let outline = self.0.outline();
        let parts =
            Vec::from_iter(outline.parts().map(|it| Vec::from_iter(it.into_iter().map(Ring))));
        let mut map = serializer.serialize_map(None)?;
        if outline.is_multi {
            map.serialize_entry("type", "MultiPolygon")?;
            map.serialize_entry("coordinates", &parts)?;
        } else {
            map.serialize_entry("type", "Polygon")?;
            map.serialize_entry("coordinates", &parts[0])?;
        }
        map.end()
    }
}

/// Its numbers are spelled as everywhere else, so that they read back exactly.
pub fn wkt(polygon: &Polygon) -> String {
    fn list<T>(
        out: &mut String,
        items: impl IntoIterator<Item = T>,
        write: impl Fn(&mut String, T),
    ) {
        for (nth, item) in items.into_iter().enumerate() {
            out.push_str(if nth == 0 { "(" } else { ", " });
            write(out, item);
        }
        out.push(')');
    }
    let vertex =
        |out: &mut String, &[x, y]: &Position| _ = write!(out, "{} {}", Number(x), Number(y));
    let part = |out: &mut String, rings: Vec<&[Position]>| {
        list(out, rings, |out, ring| list(out, ring, vertex));
    };
    let outline = polygon.outline();
    let mut out = String::from(if outline.is_multi { "MULTIPOLYGON " } else { "POLYGON " });
    match outline.is_multi {
        true => list(&mut out, outline.parts(), part),
        false => part(&mut out, outline.rings().collect()),
    }
    out
}
