//! From a JSON object to a row. A GeoJSON feature is its properties, its geometry and its id. An
//! object that lacks a field is searched inside, where `{"at": {"lat": 1}}` has the column `at.lat`.

use std::borrow::Cow;
use std::rc::Rc;

use foldhash::HashMap;
use serde_json::value::RawValue;

use super::row::{Cell, Event, Headers, Judge, Place, Row, Visit};
use crate::error::Result;
use crate::formats::json::{MAX_MEMBERS, Object};
use crate::formats::value;

const DEEPEST: usize = 4;
/// So many sets of headers are remembered. Most files have only one.
const MOST_SHAPES: usize = 256;

pub fn is_geojson(object: &Object<'_>) -> bool {
    match object.text("type").as_deref() {
        Some(_) if is_feature(object) => object.get("geometry").is_some(),
        Some("GeometryCollection") => object.get("geometries").is_some(),
        Some(_) => object.get("coordinates").is_some(),
        None => false,
    }
}

/// A type that is misspelled must not cost a feature its id.
fn is_feature(object: &Object<'_>) -> bool {
    let has_members = || object.get("geometry").and(object.get("properties")).is_some();
    object.text("type").is_some_and(|it| it.trim().eq_ignore_ascii_case("Feature") || has_members())
}

/// Makes rows of objects.
pub struct Objects<'j> {
    judge: Judge<'j>,
    /// The headers of the last two rows, which are one object's before and after it is searched.
    recent: [Rc<Headers>; 2],
    /// Whether some headers have all that is needed.
    known: HashMap<Rc<Headers>, bool>,
    last_item: Vec<String>,
}

impl<'j> Objects<'j> {
    pub fn new(judge: Judge<'j>) -> Self {
        Self { judge, recent: Default::default(), known: HashMap::default(), last_item: Vec::new() }
    }

    /// `key` is the name that the object has in a map of ids to items.
    pub fn visit<'a>(
        &mut self,
        place: Place,
        (raw, object): (&'a RawValue, Object<'a>),
        key: Option<&'a str>,
        visit: Visit<'_>,
    ) -> Result<()> {
        let (mut geometry, mut own_id) = (None, key.map(Cell::Text));
        let mut members = object;
        if is_geojson(&members) {
            if let Some(crs) = members.crs() {
                visit(Event::CrsOfRow(&crs))?;
            }
            own_id = members.get("id").filter(|id| !value::is_null(id)).map(Cell::Json).or(own_id);
            let is_feature = is_feature(&members);
            geometry = if is_feature { members.get("geometry") } else { Some(raw) };
            let properties = members.get("properties").filter(|_| is_feature);
            members = properties.and_then(Object::parse).unwrap_or_default();
        }
        let own = [geometry.is_some(), own_id.is_some()];
        let mut headers = self.headers(&members, own);
        if members.0.iter().any(|it| it.1.get().starts_with('{')) && !self.is_complete(&headers) {
            for (name, value) in members.0.clone() {
                flatten(&name, value, 1, &mut members);
            }
            headers = self.headers(&members, own);
        }
        let mut cells = Vec::with_capacity(headers.names.len());
        cells.extend(members.0.iter().map(|it| Cell::Json(it.1)));
        cells.extend(geometry.map(Cell::Json).into_iter().chain(own_id));
        visit(Event::Row(&Row { place, headers: &headers, cells: &cells, raw: "", rest: "" }))
    }

    /// Notes that a document was an item, which saves searching its like for a list.
    pub fn remember_item(&mut self, object: &Object<'_>) {
        self.last_item = object.0.iter().map(|it| it.0.to_string()).collect();
    }

    /// Whether an object has the names of the one before it, which was an item.
    pub fn is_like_last_item(&self, object: &Object<'_>) -> bool {
        !self.last_item.is_empty() && object.0.iter().map(|it| it.0.as_ref()).eq(&self.last_item)
    }

    fn headers(&mut self, members: &Object<'_>, own: [bool; 2]) -> Rc<Headers> {
        let [has_geometry, has_id] = own;
        let names = members.0.iter().map(|it| it.0.as_ref());
        let names = names.chain(has_geometry.then_some("geometry")).chain(has_id.then_some("id"));
        let are_same = |it: &&Rc<Headers>| {
            [it.geometry.is_some(), it.own_id.is_some()] == own && names.clone().eq(&it.names)
        };
        if let Some(recent) = self.recent.iter().find(are_same) {
            return recent.clone();
        }
        let headers = Rc::new(Headers {
            names: names.map(String::from).collect(),
            geometry: has_geometry.then_some(members.0.len()),
            own_id: has_id.then_some(members.0.len() + usize::from(has_geometry)),
        });
        self.recent = [headers.clone(), self.recent[0].clone()];
        headers
    }

    fn is_complete(&mut self, headers: &Rc<Headers>) -> bool {
        if self.known.len() == MOST_SHAPES {
            self.known.clear();
        }
        *self.known.entry(headers.clone()).or_insert_with(|| (self.judge)(headers, &[]).complete)
    }
}

/// Adds the members of a nested object under their paths. A geometry stays one cell.
fn flatten<'a>(path: &str, value: &'a RawValue, depth: usize, members: &mut Object<'a>) {
    let is_object = depth < DEEPEST && path.len() < 200 && value.get().starts_with('{');
    let nested = is_object.then(|| Object::parse(value)).flatten().unwrap_or_default();
    if is_geojson(&nested) && nested.get("geometry").is_none() {
        return;
    }
    for (name, value) in nested.0 {
        if members.0.len() < MAX_MEMBERS {
            let path = format!("{path}.{name}");
            members.0.push((Cow::Owned(path.clone()), value));
            flatten(&path, value, depth + 1, members);
        }
    }
}
