//! JSON objects, read without losing how their numbers were spelled.

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;

use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::value::RawValue;

use crate::error::{Error, Result};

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

/// A message of serde's, without Rust's names for things.
pub fn plain_words(message: &str) -> String {
    let whole = "expected a whole number, not below 0";
    let words = [
        ("expected f64", "expected a number"),
        ("expected u32", whole),
        ("invalid digit found in string", whole),
        ("cannot parse integer from empty string", whole),
        ("expected a nonzero usize", "expected 1 or more"),
        ("type: sequence", "type: array"),
        ("type: map", "type: object"),
        ("unknown variant", "unknown value"),
    ];
    words.iter().fold(message.to_owned(), |message, (rust, plain)| message.replace(rust, plain))
}
