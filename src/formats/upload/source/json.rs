//! JSON of every kind: an array, one object, one object a line, GeoJSON, or a list in a wrapper.

use std::rc::Rc;

use serde_json::value::RawValue;

use super::lenient::looks_like_json;
use super::objects::Objects;
use super::row::{Cell, Event, Headers, Judge, Place, Row, Source, Visit};
use super::text::Lines;
use super::wrapper::{self, List};
use crate::error::{Code, Error, Result};
use crate::formats::json::{MAX_MEMBERS, Object, each_element};
use crate::formats::upload::options::{Format, Options};

pub struct Json<'a> {
    text: &'a str,
    lines: Lines<'a>,
    judge: Judge<'a>,
    body: Body<'a>,
}

enum Body<'a> {
    List(List<'a>),
    /// Values one after another.
    Documents,
    /// The same, where a line that is not JSON is one bad row, and spoils no other.
    Lines,
}

impl<'a> Json<'a> {
    pub fn open(text: &'a str, options: &Options, judge: Judge<'a>) -> Result<Self> {
        let json = |body| Self { text, lines: Lines::new(text), judge, body };
        if options.skip_invalid && is_one_object_a_line(text, options) {
            return Ok(json(Body::Lines));
        }
        let list = match serde_json::from_str::<&RawValue>(text) {
            Ok(only) if only.get().starts_with('[') => Some(List::new(only)),
            Ok(only) => match Object::parse(only) {
                Some(object) => wrapper::unwrap((only, &object), true, judge)?,
                None => None,
            },
            Err(_) => None,
        };
        Ok(json(list.map_or(Body::Documents, Body::List)))
    }

    /// Reads a value that stands at the top of the file.
    fn document(&self, raw: &RawValue, objects: &mut Objects<'_>, visit: Visit<'_>) -> Result<()> {
        if raw.get().starts_with('[') {
            return self.list(&List::new(raw), objects, visit);
        }
        let place = Place::of(raw.get(), self.text);
        let Some(object) = Object::parse(raw) else { return not_an_object(place, visit) };
        if !objects.is_like_last_item(&object) {
            match wrapper::unwrap((raw, &object), false, self.judge)? {
                Some(list) => return self.list(&list, objects, visit),
                None => objects.remember_item(&object),
            }
        }
        if let Some(crs) = object.crs() {
            visit(Event::CrsOfRow(&crs))?;
        }
        objects.visit(place, (raw, object), None, visit)
    }

    fn list(&self, list: &List<'_>, objects: &mut Objects<'_>, visit: Visit<'_>) -> Result<()> {
        visit(Event::Crs(list.crs.as_deref()))?;
        list.note.iter().try_for_each(|note| visit(Event::Note(note)))?;
        if list.items.get().starts_with('{') {
            for (key, raw) in &Object::parse(list.items).unwrap_or_default().0 {
                let place = Place::of(raw.get(), self.text);
                match Object::parse(raw) {
                    Some(object) => objects.visit(place, (raw, object), Some(key), visit)?,
                    None => not_an_object(place, visit)?,
                }
            }
            return Ok(());
        }
        let mut columns = list.columns.clone().map(|names| Rc::new(Headers::new(names)));
        let mut count = 0;
        let read = each_element(list.items.get(), |raw: &RawValue| {
            let place = Place::of(raw.get(), self.text).in_array(count);
            count += 1;
            if let Some(object) = Object::parse(raw) {
                return objects.visit(place, (raw, object), None, visit);
            }
            if let Some(headers) = &columns {
                return array_row(place, raw, headers, visit);
            }
            // A table may come as arrays, with its header first.
            let names = (count == 1).then(|| serde_json::from_str(raw.get()).ok()).flatten();
            columns =
                names.map(Headers::new).filter(|it| (self.judge)(it, &[]).found > 0).map(Rc::new);
            if columns.is_some() { Ok(()) } else { not_an_object(place, visit) }
        });
        read.map_err(|error| malformed(list.items.get(), &error))?
    }
}

impl Source for Json<'_> {
    fn scan(&self, visit: Visit<'_>) -> Result<()> {
        let objects = &mut Objects::new(self.judge);
        match &self.body {
            Body::List(list) => self.list(list, objects, visit)?,
            Body::Documents => {
                for raw in serde_json::Deserializer::from_str(self.text).into_iter() {
                    let raw = raw.map_err(|error| malformed(self.text, &error))?;
                    self.document(raw, objects, visit)?;
                }
            }
            Body::Lines => {
                for text in lines(self.text) {
                    match serde_json::from_str(text) {
                        Ok(raw) => self.document(raw, objects, visit)?,
                        Err(error) => {
                            let detail = &format!("not valid JSON: {error}");
                            let detail = &detail.replace(" at line 1 ", " at ");
                            let place = Place::of(text, self.text);
                            visit(Event::Broken { place, text, detail })?;
                        }
                    }
                }
            }
        }
        Ok(())
    }

    fn line(&self, place: Place) -> usize {
        self.lines.at(place.offset())
    }
}

fn array_row(place: Place, raw: &RawValue, headers: &Rc<Headers>, visit: Visit<'_>) -> Result<()> {
    let mut cells = Vec::new();
    let read = each_element(raw.get(), |cell| {
        if cells.len() <= MAX_MEMBERS {
            cells.push(Cell::Json(cell));
        }
        Ok(())
    });
    if read.is_err() {
        return not_an_object(place, visit);
    }
    visit(Event::Row(&Row { place, headers, cells: &cells, raw: "", rest: "" }))
}

fn not_an_object(place: Place, visit: Visit<'_>) -> Result<()> {
    let detail = "an item must be an object that names its fields, or an array under a first \
                  array of headers";
    visit(Event::Broken { place, text: "", detail })
}

fn lines(text: &str) -> impl Iterator<Item = &str> {
    text.split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty())
}

fn is_one_object_a_line(text: &str, options: &Options) -> bool {
    let mut lines = lines(text);
    let braced = |line: &str| line.starts_with('{') && line.ends_with('}');
    let whole = |line| serde_json::from_str::<Object<'_>>(line).is_ok();
    lines.next().zip(lines.next()).is_some_and(|(first, second)| {
        options.format == Some(Format::Ndjson) || whole(first) || (braced(first) && whole(second))
    })
}

fn malformed(text: &str, error: &serde_json::Error) -> Error {
    let advice = match looks_like_json(text) {
        false => "; if it is CSV, add ?format=csv",
        true if text.contains("{'") => {
            "; JSON has double quotes, as Python's json.dump writes them"
        }
        true if text.contains("Infinity") => {
            "; JSON has no Infinity, and an item needs finite numbers"
        }
        true => "",
    };
    Code::Malformed.because(format!("the file is not valid JSON: {error}{advice}"))
}
