//! The bodies that programs write: settings, single items and batches. They are read strictly,
//! because a field that is not understood is a mistake that its sender wants to hear of.

use serde::de::value::MapDeserializer;
use serde::{Deserialize, Deserializer};
use serde_json::error::Category;
use serde_json::value::RawValue;

use super::json::{Object, each_element, plain_words};
use super::value::{self, Kind};
use super::{polygon, properties};
use crate::error::{Code, Error, Result, quoted};
use crate::instance::links::{Distance, LinkOp, LinkWrite};
use crate::instance::settings::{Radius, Space};
use crate::instance::{Draft, Field, Item, Op, Schema, Settings, Side, Write, check_id};

/// A query parameter that is true or false, as any language spells them.
#[derive(Clone, Copy, Default, Deserialize)]
#[serde(try_from = "String")]
pub struct Flag(pub bool);

impl TryFrom<String> for Flag {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        match text.to_ascii_lowercase().as_str() {
            "true" | "1" => Ok(Self(true)),
            "false" | "0" => Ok(Self(false)),
            _ => Err("must be true or false"),
        }
    }
}

/// Reads a JSON object into a type of its own. `invalid` is the code for JSON of the wrong form.
pub fn parse<'a, T: Deserialize<'a>>(body: &'a [u8], invalid: Code) -> Result<T> {
    let text = text(body)?;
    // Serde would also fill a struct from an array, by position.
    serde_json::from_str::<Object<'_>>(text).map_err(|error| json_error(&error, invalid))?;
    deserialize(&mut serde_json::Deserializer::from_str(text), invalid)
}

/// Reads and resolves the settings of a new instance.
pub fn settings(body: &[u8]) -> Result<Settings> {
    let invalid = Code::InvalidSettings;
    let mut object: Object<'_> = parse(body, invalid)?;
    let Some(length) = object.text("radius") else {
        return parse::<Settings>(body, invalid)?.resolve();
    };
    // What a length means depends on the other settings, so null holds its place meanwhile.
    for (_, value) in object.0.iter_mut().filter(|(name, _)| name == "radius") {
        *value = RawValue::NULL;
    }
    let settings = deserialize(MapDeserializer::new(object.0.into_iter()), invalid)?;
    let radius = Radius::Length(length.into_owned()).resolve(&settings)?;
    Settings { radius: Some(radius), ..settings }.resolve()
}

fn deserialize<'a, T: Deserialize<'a>>(
    json: impl Deserializer<'a, Error = serde_json::Error>,
    invalid: Code,
) -> Result<T> {
    serde_path_to_error::deserialize(json).map_err(|error| {
        let refusal = invalid.because(plain_words(&error.inner().to_string()));
        if error.path().iter().next().is_some() { refusal.at(error.path()) } else { refusal }
    })
}

/// Reads the body of `PUT /{side}/{id}`.
pub fn item(schema: &Schema, id: &str, body: &[u8]) -> Result<Op> {
    let object: Object<'_> =
        serde_json::from_str(text(body)?).map_err(|error| json_error(&error, Code::InvalidItem))?;
    let read = || {
        check_id(id)?;
        match object.get("id").map(value::id).transpose()? {
            Some(given) if given != id => Err(format!(
                "the id in the body ({}) is not the one in the path ({})",
                quoted(&given),
                quoted(id)
            )),
            _ => read_put(schema, id.into(), &object, &["id"]),
        }
    };
    read().map_err(|detail| Code::InvalidItem.because(detail))
}

/// Reads the body of `PUT /links/{point}/{range}`, which may be empty.
pub fn link(settings: &Settings, ids: &[String; 2], body: &[u8]) -> Result<LinkOp> {
    settings.require_table()?;
    let text = if body.trim_ascii().is_empty() { "{}" } else { text(body)? };
    let object =
        serde_json::from_str(text).map_err(|error| json_error(&error, Code::InvalidItem))?;
    read_link(settings, &object, true, (Some(ids), None))
        .map_err(|it| Code::InvalidItem.because(it))
}

/// Reads the body of `POST /batch`.
pub fn batch(settings: &Settings, body: &[u8], max_ops: usize) -> Result<Write> {
    let invalid = |detail: String| Code::InvalidItem.because(detail);
    const FORM: &str = "a batch is {\"ops\": [...]}";
    let batch: Object<'_> = serde_json::from_str(text(body)?).map_err(|error| {
        if error.is_data() { invalid(FORM.into()) } else { json_error(&error, Code::InvalidItem) }
    })?;
    let array = match &batch.0[..] {
        [(name, array)] if name == "ops" => array.get(),
        members => {
            let unknown = members.iter().find(|(name, _)| name != "ops");
            let unknown = unknown.map(|(name, _)| format!("unknown field {}; ", quoted(name)));
            return Err(invalid(unknown.unwrap_or_default() + FORM));
        }
    };
    let (mut ops, mut links) = (Vec::new(), Vec::new());
    let read = each_element(array, |object: Object<'_>| {
        let done = ops.len() + links.len();
        if done == max_ops {
            return Err(Code::LimitExceeded.because(format!(
                "a batch has at most {max_ops} ops; split it, upload a file, or raise --max-batch-ops"
            )));
        }
        let refusal = |detail| invalid(format!("ops[{done}]: {detail}"));
        match object.text("op").as_deref() {
            Some(verb @ ("put_link" | "delete_link")) => {
                settings.require_table().map_err(|error| refusal(error.detail))?;
                let op = read_link(settings, &object, verb == "put_link", (None, Some("op")));
                links.push((ops.len(), op.map_err(refusal)?));
            }
            verb => ops.push(read_op(settings, verb, &object).map_err(refusal)?),
        }
        Ok(())
    });
    let done = ops.len() + links.len();
    read.map_err(|_| invalid(format!("ops[{done}]: ops must be an array of objects")))??;
    Ok(if links.is_empty() {
        Write::Batch(ops)
    } else {
        Write::Links(LinkWrite::Batch { ops, links })
    })
}

fn read_op(settings: &Settings, verb: Option<&str>, object: &Object<'_>) -> Result<Op, String> {
    let (side, puts) = match verb {
        Some("put_point") => (Side::Points, true),
        Some("put_range") => (Side::Ranges, true),
        Some("delete_point") => (Side::Points, false),
        Some("delete_range") => (Side::Ranges, false),
        other => {
            let given =
                other.map_or("is missing".into(), |op| format!("{} is unknown", quoted(op)));
            return Err(format!(
                "op {given}; use put_point, put_range, delete_point or delete_range, or in a table \
                 put_link or delete_link"
            ));
        }
    };
    let id = value::id(object.get("id").ok_or("id is missing")?)?.into_owned();
    if puts {
        return read_put(&Schema::new(settings, side), id, object, &["op", "id"]);
    }
    match object.0.iter().find(|(name, _)| name != "op" && name != "id") {
        Some((name, _)) => Err(format!("unknown field {}; a delete has op and id", quoted(name))),
        None if object.0.len() > 2 => Err("op or id is given twice".into()),
        None => Ok(Op::new(side, id, None)),
    }
}

fn read_put(
    schema: &Schema,
    id: String,
    object: &Object<'_>,
    others: &[&str],
) -> Result<Op, String> {
    let item = Some(read_item(schema, object, others)?);
    Ok(Op { side: schema.side, id, item, properties: properties::of_item(object)? })
}

/// Reads an object's fields. The caller reads `properties`, and the members named in `others`.
pub(super) fn read_item(
    schema: &Schema,
    object: &Object<'_>,
    others: &[&str],
) -> Result<Item, String> {
    let mut draft = Draft::default();
    let mut others_seen = 0u32;
    for (name, raw) in &object.0 {
        if let Some(other) = others.iter().chain(&["properties"]).position(|other| other == name) {
            if others_seen & 1 << other != 0 {
                return Err(format!("{name} is given twice"));
            }
            others_seen |= 1 << other;
            continue;
        }
        let canonical = match (name.as_ref(), schema.settings.space) {
            ("served_by" | "multiplicity" | "short" | "assigned" | "assigned_weight", _) => {
                continue;
            }
            ("geometry", _) if schema.has_polygon() => {
                if draft.polygon.replace(polygon::from_geojson(schema, raw)?).is_some() {
                    return Err("geometry is given twice".into());
                }
                continue;
            }
            ("lon", Space::Lonlat) => "x",
            ("lat", Space::Lonlat) => "y",
            (name, _) => name,
        };
        let terms = Field::ALL.into_iter().filter(|field| !field.is_of_figure());
        let mut fields = schema.figure().iter().copied().chain(terms);
        let Some(field) = fields.find(|field| field.name() == canonical) else {
            return Err(format!("unknown field {}; {}", quoted(name), schema.describe()));
        };
        if draft.get(field).is_some() {
            return Err(format!("{canonical} is given twice"));
        }
        if !value::is_null(raw) {
            draft.set(field, value::from_json(schema, field, raw)?);
        }
    }
    schema.item(&draft)
}

fn text(body: &[u8]) -> Result<&str> {
    let text = std::str::from_utf8(body)
        .map_err(|error| Code::Malformed.because(format!("the body is not UTF-8: {error}")))?;
    match text.trim_start_matches('\u{feff}') {
        text if text.trim_start().is_empty() => {
            Err(Code::Malformed.because("the body is empty; send a JSON object"))
        }
        text => Ok(text),
    }
}

fn json_error(error: &serde_json::Error, invalid: Code) -> Error {
    match error.classify() {
        Category::Data => invalid.because(plain_words(&error.to_string())),
        _ => Code::Malformed.because(format!("the body is not valid JSON: {error}")),
    }
}

/// Reads an object that puts or deletes a link. It may leave out the ids that a `path` gives. The
/// caller reads the member named `other`.
pub(super) fn read_link(
    settings: &Settings,
    object: &Object<'_>,
    puts: bool,
    (path, other): (Option<&[String; 2]>, Option<&str>),
) -> Result<LinkOp, String> {
    let fields = &["point", "range", "distance"][..if puts { 3 } else { 2 }];
    for (nth, (name, _)) in object.0.iter().enumerate() {
        if !fields.contains(&name.as_ref()) && other != Some(name) {
            return Err(format!(
                "unknown field {}; here a link has {}",
                quoted(name),
                fields.join(", ")
            ));
        }
        if object.0[..nth].iter().any(|earlier| earlier.0 == *name) {
            return Err(format!("{name} is given twice"));
        }
    }
    let id = |side: Side| {
        let (noun, in_path) = (side.noun(), path.map(|ids| &ids[side as usize]));
        match (object.get(noun).map(value::id).transpose()?, in_path) {
            (Some(given), Some(id)) if given != **id => Err(format!(
                "the {noun} in the body ({}) is not the one in the path ({})",
                quoted(&given),
                quoted(id)
            )),
            (_, Some(id)) => check_id(id).map(|()| id.clone()),
            (Some(given), None) => Ok(given.into_owned()),
            (None, None) => Err(format!("{noun} is missing")),
        }
    };
    let ids = [id(Side::Points)?, id(Side::Ranges)?];
    let distance = match object.get("distance") {
        _ if !puts => return Ok(LinkOp { ids, distance: None }),
        None => Distance::left_out(settings.radius)?,
        Some(raw) if value::is_null(raw) => Distance::NO_LINK,
        Some(raw) if raw.get().starts_with('"') => {
            return Err("distance must be a number, without quotes".into());
        }
        Some(raw) => {
            let explain = |fault| format!("distance ({}) {fault}", quoted(raw.get()));
            Distance::new(Kind::Number.parse(raw.get()).map_err(explain)?)?
        }
    };
    Ok(LinkOp { ids, distance: Some(distance) })
}
