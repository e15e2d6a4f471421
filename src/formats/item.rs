//! Items and their values, as JSON and as cells.

use std::borrow::Cow;
use std::fmt;

use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};
use serde_json::value::RawValue;

use super::formula::guard;
use super::polygon::GeoJson;
use super::value::Kind;
use crate::error::Result;
use crate::instance::number::{Moment, Number};
use crate::instance::settings::Opens;
use crate::instance::{Field, Item, Note, Schema};

/// The value of a field, spelled as its kind is.
pub struct Spelled(pub Kind, pub f64);

impl Spelled {
    pub fn new(schema: &Schema, (field, value): (Field, f64)) -> Self {
        Self(Kind::of(schema, field), value)
    }
}

impl Serialize for Spelled {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            Kind::Number => Number(self.1).serialize(serializer),
            Kind::Flag => serializer.serialize_bool(self.1 == 1.0),
            Kind::Moment | Kind::Direction => serializer.collect_str(self),
        }
    }
}

impl fmt::Display for Spelled {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            _ if !self.1.is_finite() => Ok(()),
            Kind::Number => Number(self.1).fmt(formatter),
            Kind::Flag => (self.1 == 1.0).fmt(formatter),
            Kind::Moment => Moment(self.1).fmt(formatter),
            Kind::Direction => formatter.write_str(Opens::from_code(self.1).name()),
        }
    }
}

impl Serialize for Note<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Null => serializer.serialize_none(),
            Self::Number(number) => Number(*number).serialize(serializer),
            Self::Id(id) => id.serialize(serializer),
            Self::Ids(ids) => ids.serialize(serializer),
            Self::Json(json) => serde_json::from_str::<&RawValue>(json).ok().serialize(serializer),
        }
    }
}

/// A note as a cell of CSV. A list of ids is a JSON array, since an id may hold any separator.
pub fn cell_of<'a>(note: &Note<'a>) -> Cow<'a, str> {
    match *note {
        Note::Null | Note::Json("null") => "".into(),
        Note::Number(number) => Number(number).to_string().into(),
        Note::Id(id) => guard(id),
        Note::Ids(ref ids) => serde_json::json!(ids).to_string().into(),
        Note::Json(json) if !json.starts_with('"') => json.into(),
        Note::Json(json) => match serde_json::from_str::<String>(json).unwrap_or_default() {
            // A negative number is no formula, and an apostrophe would spoil it for other programs.
            text if text.starts_with('-') && super::value::is_json_number(&text) => text.into(),
            // No reader of CSV takes a zero byte for text.
            text => guard(&text).replace('\0', "\u{fffd}").into(),
        },
    }
}

/// An id, the fields of its item if they are wanted, and further members.
pub struct ItemJson<'a> {
    pub(super) schema: &'a Schema,
    pub(super) id: &'a str,
    pub(super) item: Option<Item>,
    pub(super) notes: Vec<(&'a str, Note<'a>)>,
}

impl Serialize for ItemJson<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("id", self.id)?;
        if let Some(polygon) = self.item.as_ref().and_then(|item| item.polygon.as_ref()) {
            map.serialize_entry("geometry", &GeoJson(polygon))?;
        }
        let values = self.item.iter().flat_map(|item| self.schema.values(item));
        for value in values.filter(|value| value.1.is_finite()) {
            map.serialize_entry(value.0.name(), &Spelled::new(self.schema, value))?;
        }
        for (name, note) in self.notes.iter().filter(|it| !matches!(it.1, Note::Json(""))) {
            map.serialize_entry(name, note)?;
        }
        map.end()
    }
}
