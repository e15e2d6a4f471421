//! Properties as columns of their own, for CSV and GeoJSON, which have no objects within an item.

use foldhash::HashMap;

use super::item::{ItemJson, cell_of};
use super::json::Object;
use super::upload::{self, PROPERTY_PREFIX};
use crate::instance::{Annotation, List, Listing, Note};

/// Every row of a CSV file has every column. With more names, properties stay one cell of JSON.
const MOST_COLUMNS: usize = 1000;
/// As many as an upload judges columns by.
const SAMPLE_ROWS: usize = 200;
const SERVER_PREFIX: &str = "served_by_";

/// The columns for each of a listing's annotations that is spread.
#[derive(Default)]
pub struct Spread(Vec<Group>);

struct Group {
    annotation: &'static str,
    headers: Vec<String>,
    /// By the name of the property.
    places: HashMap<String, usize>,
}

impl Spread {
    /// `headers` are those of the list's other columns, and `cells` gives a row's text under them.
    pub fn new(
        listing: &Listing,
        order: &[u32],
        headers: &[&str],
        cells: impl Fn(usize) -> Vec<String>,
    ) -> Self {
        let objects = listing.annotations.iter().filter(|it| it.object_bytes().is_some());
        let mut groups = Vec::new();
        for annotation in objects {
            let Some(mut group) = Group::new(annotation, order) else { continue };
            if annotation.name == "properties" {
                let sample = order.iter().take(SAMPLE_ROWS).map(|&row| {
                    let values = group.values(annotation.get(row as usize));
                    let values = values.iter().map(|value| cell_of(value).into_owned());
                    cells(row as usize).into_iter().chain(values).collect()
                });
                let sample: Vec<_> = sample.collect();
                group.avoid_collisions(listing, headers, &sample);
            } else {
                group.headers.iter_mut().for_each(|header| header.insert_str(0, SERVER_PREFIX));
            }
            groups.push(group);
        }
        Self(groups)
    }

    /// The headers that stand for an annotation.
    pub fn headers(&self, annotation: &'static str) -> Vec<&str> {
        match self.group(annotation) {
            Some(group) => group.headers.iter().map(String::as_str).collect(),
            None => vec![annotation],
        }
    }

    /// The item, with a note for each column in place of each object.
    pub fn apply<'a>(&'a self, mut item: ItemJson<'a>) -> ItemJson<'a> {
        if self.0.is_empty() {
            return item;
        }
        for (name, note) in std::mem::take(&mut item.notes) {
            match self.group(name) {
                Some(group) => {
                    let headers = group.headers.iter().map(String::as_str);
                    item.notes.extend(headers.zip(group.values(note)));
                }
                None => item.notes.push((name, note)),
            }
        }
        item
    }

    fn group(&self, annotation: &str) -> Option<&Group> {
        self.0.iter().find(|group| group.annotation == annotation)
    }
}

impl Group {
    /// Its columns are in the order in which their names first come. None if they are too many.
    fn new(annotation: &Annotation, order: &[u32]) -> Option<Self> {
        let (mut headers, mut places) = (Vec::new(), HashMap::default());
        for &row in order {
            for (name, _) in members(annotation.get(row as usize)).0 {
                if !places.contains_key(&*name) {
                    places.insert(name.to_string(), headers.len());
                    headers.push(name.into_owned());
                }
            }
            if headers.len() > MOST_COLUMNS {
                return None;
            }
        }
        Some(Self { annotation: annotation.name, headers, places })
    }

    fn values<'a>(&self, object: Note<'a>) -> Vec<Note<'a>> {
        let mut values = vec![Note::Json(""); self.headers.len()];
        for (name, value) in members(object).0 {
            values[self.places[&*name]] = Note::Json(value.get());
        }
        values
    }

    /// Puts a prefix on each header that a reader could take for one of the list's own.
    fn avoid_collisions(&mut self, listing: &Listing, own: &[&str], sample: &[Vec<String>]) {
        let is_assignment = listing.list == List::Assignment;
        let collides = |name: &String| {
            own.iter().any(|own| own.eq_ignore_ascii_case(name.trim()))
                || upload::is_reserved(name)
                || (is_assignment && name.starts_with(SERVER_PREFIX))
        };
        let mut clear: Vec<_> = (0..self.headers.len()).collect();
        clear.retain(|&at| !collides(&self.headers[at]));
        if listing.shows_fields() {
            let names = own.iter().copied().chain(self.headers.iter().map(String::as_str));
            let tried: Vec<_> = clear.iter().map(|at| own.len() + at).collect();
            let names: Vec<_> = names.collect();
            let inert = upload::inert_columns(&listing.schema, &names, sample, own.len(), &tried);
            clear = inert.into_iter().map(|at| at - own.len()).collect();
        }
        for (at, header) in self.headers.iter_mut().enumerate() {
            if !clear.contains(&at) {
                header.insert_str(0, PROPERTY_PREFIX);
            }
        }
    }
}

fn members(object: Note<'_>) -> Object<'_> {
    match object {
        Note::Json(json) if !json.is_empty() => serde_json::from_str(json).unwrap_or_default(),
        _ => Object::default(),
    }
}
