//! An item's properties, as a request gives them and as they are kept: compact JSON.

use foldhash::HashSet;
use serde_json::value::RawValue;

use super::json::Object;
use super::value;
use crate::error::quoted;
use crate::instance::properties::MAX_BYTES;

/// Builds the text that is kept.
#[derive(Default)]
pub struct Builder(Vec<u8>);

impl Builder {
    /// A member whose value is JSON already.
    pub fn json(&mut self, name: &str, json: &str) {
        self.name(name);
        self.0.extend(json.bytes());
    }

    pub fn text(&mut self, name: &str, text: &str) {
        self.name(name);
        super::json::append(&text, &mut self.0);
    }

    /// Numbers keep their spelling. An array or an object becomes its text.
    pub fn value(&mut self, name: &str, raw: &RawValue) {
        match value::string(raw) {
            Some(text) => self.text(name, &text),
            None if raw.get().starts_with(['{', '[', '"']) => self.text(name, raw.get()),
            None => self.json(name, raw.get()),
        }
    }

    pub fn finish(mut self) -> Result<String, String> {
        self.0.extend(self.0.first().map(|_| b'}'));
        match self.0.len() {
            0..=MAX_BYTES => Ok(String::from_utf8(self.0).expect("it was made of text")),
            bytes => Err(format!(
                "the properties have {bytes} bytes as JSON, and an item may have {MAX_BYTES}"
            )),
        }
    }

    fn name(&mut self, name: &str) {
        self.0.push(if self.0.is_empty() { b'{' } else { b',' });
        super::json::append(&name, &mut self.0);
        self.0.push(b':');
    }
}

/// The members of a flat object whose names differ.
pub fn members(json: &str) -> Result<Object<'_>, String> {
    let object: Object<'_> = serde_json::from_str(json)
        .map_err(|_| "properties must be an object, as in {\"name\": \"Mill Lane\"}")?;
    let mut names = HashSet::default();
    for (name, raw) in &object.0 {
        let fault = match raw.get().as_bytes()[0] {
            _ if !names.insert(name) => "is given twice",
            b'{' | b'[' => "must be a string, a number, true, false or null: properties are flat",
            b'"' if value::string(raw).is_none() => "is not valid Unicode",
            _ => continue,
        };
        return Err(format!("the property {} {fault}", quoted(name)));
    }
    drop(names);
    Ok(object)
}

/// Reads the member `properties` of an item, if it has one.
pub fn of_item(item: &Object<'_>) -> Result<String, String> {
    let mut builder = Builder::default();
    if let Some(raw) = item.get("properties").filter(|raw| !value::is_null(raw)) {
        members(raw.get())?.0.iter().for_each(|(name, raw)| builder.value(name, raw));
    }
    builder.finish()
}
