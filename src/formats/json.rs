//! JSON objects, read without losing how their numbers were spelled, and items as JSON.

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;

use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor};
use serde::ser::SerializeMap;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::value::RawValue;

use super::formula::guard;
use super::polygon::GeoJson;
use super::value::Kind;
use crate::error::{Error, Result};
use crate::instance::number::{Moment, Number};
use crate::instance::settings::Opens;
use crate::instance::{Field, Item, Note, Schema};

/// The members of one object are held at once, so their number is bounded.
pub const MAX_MEMBERS: usize = 20_000;

/// The members of an object, in order and with any repeats.
#[derive(Debug, Default)]
pub struct Object<'a>(pub Vec<(Cow<'a, str>, &'a RawValue)>);

impl<'a> Object<'a> {
    pub fn parse(raw: &'a RawValue) -> Option<Self> {
        serde_json::from_str(raw.get()).ok()
    }

    pub fn get(&self, name: &str) -> Option<&'a RawValue> {
        self.0.iter().find(|(key, _)| key == name).map(|&(_, value)| value)
    }

    /// A member that is a string.
    pub fn text(&self, name: &str) -> Option<Cow<'a, str>> {
        self.get(name).and_then(super::value::string)
    }

    /// The name of the reference system that it declares, as older GeoJSON and Esri's JSON do.
    pub fn crs(&self) -> Option<String> {
        let crs = self.get("crs").or(self.get("spatialReference")).and_then(Self::parse)?;
        let properties = crs.get("properties").and_then(Self::parse).unwrap_or(crs);
        let code = ["code", "latestWkid", "wkid"].into_iter().find_map(|it| properties.get(it));
        let name = properties.text("name").or(code.map(|code| code.get().trim_matches('"').into()));
        Some(name.map_or("unnamed".into(), String::from))
    }
}

impl<'de> Deserialize<'de> for Object<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        struct Key<'a>(#[serde(borrow)] Cow<'a, str>);

        struct Members;
        impl<'de> Visitor<'de> for Members {
            type Value = Object<'de>;

            fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.write_str("a JSON object")
            }

            fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
                let mut members = Vec::with_capacity(6);
                while let Some((Key(key), value)) = map.next_entry()? {
                    if members.len() == MAX_MEMBERS {
                        return Err(de::Error::custom(format!("more than {MAX_MEMBERS} members")));
                    }
                    members.push((key, value));
                }
                Ok(Object(members))
            }
        }
        deserializer.deserialize_map(Members)
    }
}

/// Hands over the elements of an array one by one, so that they are never all held. The outer
/// error is the JSON's, and the inner one is the first that `take` gave.
pub fn each_element<'a, T: Deserialize<'a>>(
    array: &'a str,
    take: impl FnMut(T) -> Result<()>,
) -> serde_json::Result<Result<()>> {
    struct Elements<'e, T, F>(F, &'e mut Option<Error>, PhantomData<T>);

    impl<'de, T: Deserialize<'de>, F: FnMut(T) -> Result<()>> Visitor<'de> for Elements<'_, T, F> {
        type Value = ();

        fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
            formatter.write_str("a JSON array")
        }

        fn visit_seq<A: SeqAccess<'de>>(mut self, mut elements: A) -> Result<(), A::Error> {
            while let Some(element) = elements.next_element()? {
                if let Err(error) = (self.0)(element) {
                    *self.1 = Some(error);
                    return Err(de::Error::custom("stopped"));
                }
            }
            Ok(())
        }
    }

    impl<'de, T: Deserialize<'de>, F: FnMut(T) -> Result<()>> DeserializeSeed<'de>
        for Elements<'_, T, F>
    {
        type Value = ();

        fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
            deserializer.deserialize_seq(self)
        }
    }

    let mut refusal = None;
    let mut deserializer = serde_json::Deserializer::from_str(array);
    let read = Elements(take, &mut refusal, PhantomData).deserialize(&mut deserializer);
    match refusal {
        Some(error) => Ok(Err(error)),
        None => read.and_then(|()| deserializer.end()).map(Ok),
    }
}

pub fn append(value: &impl Serialize, buffer: &mut Vec<u8>) {
    serde_json::to_writer(buffer, value).expect("plain data is JSON");
}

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
