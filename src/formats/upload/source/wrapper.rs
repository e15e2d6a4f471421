//! Finds the list of items inside a JSON object, as in `{"data": {"stations": [...]}}`.

use serde_json::value::RawValue;

use super::objects::{Objects, is_geojson};
use super::row::{Event, Judge, Place};
use super::sample::Sample;
use crate::error::{Code, Result, quoted};
use crate::formats::json::{Object, each_element};

const DEEPEST: usize = 5;
/// So many lists are looked at, and so many elements of each.
const MOST_LISTS: usize = 100;
const MOST_TRIED: usize = 20;

#[derive(Clone)]
pub struct List<'a> {
    /// An array, or an object whose names are the ids of its members.
    pub items: &'a RawValue,
    /// The headers, if the items are arrays of cells.
    pub columns: Option<Vec<String>>,
    pub crs: Option<String>,
    pub note: Option<String>,
}

impl<'a> List<'a> {
    pub fn new(items: &'a RawValue) -> Self {
        Self { items, columns: None, crs: None, note: None }
    }
}

/// The list that a document holds, or none if it is one item. Among several documents, one that can
/// be an item is one. Alone, it is more likely a map with a centre and a list of places.
pub fn unwrap<'a>(
    (raw, object): (&'a RawValue, &Object<'a>),
    is_alone: bool,
    judge: Judge<'_>,
) -> Result<Option<List<'a>>> {
    let array = |name| object.get(name).filter(|member| member.get().starts_with('['));
    let list = |items| List { crs: object.crs(), ..List::new(items) };
    if let (Some("FeatureCollection"), Some(features)) =
        (object.text("type").as_deref(), array("features"))
    {
        return Ok(Some(list(features)));
    }
    let holds_more = |member: &RawValue| member.get().starts_with(['[', '{']);
    if is_geojson(object) || !object.0.iter().any(|it| holds_more(it.1)) {
        return Ok(None);
    }
    let columns = array("columns").and_then(|it| serde_json::from_str(it.get()).ok());
    if let (Some(columns), Some(rows)) = (columns, array("data").or(array("rows"))) {
        return Ok(Some(List { columns: Some(columns), ..list(rows) }));
    }
    let is_item = fits(raw, judge);
    match array("items") {
        _ if is_item && !is_alone => return Ok(None),
        Some(items) if !is_item => return Ok(Some(list(items))),
        _ => {}
    }
    let mut found = Vec::new();
    search("", (raw, object), None, judge, &mut found);
    let fitting: Vec<_> = found.iter().filter(|it| it.fits).collect();
    let chosen = match fitting[..] {
        // Then the refusal shows the headers that the user has in mind.
        [] => found.iter().filter(|_| !is_item).max_by_key(|it| it.list.items.get().len()),
        [only] => Some(only),
        [first, second, ..] => {
            return Err(Code::InvalidFile.because(format!(
                "both the list {} and the list {} could hold the items; send one list alone",
                quoted(&first.path),
                quoted(&second.path)
            )));
        }
    };
    Ok(chosen.map(|Found { path, list, .. }| {
        let note = match path.as_str() {
            "" => "each member of the object was read as an item".into(),
            _ => format!("the items are the list {}; the rest was passed over", quoted(path)),
        };
        List { note: Some(note), ..list.clone() }
    }))
}

struct Found<'a> {
    path: String,
    list: List<'a>,
    fits: bool,
}

fn search<'a>(
    path: &str,
    (raw, object): (&'a RawValue, &Object<'a>),
    crs: Option<String>,
    judge: Judge<'_>,
    found: &mut Vec<Found<'a>>,
) {
    let crs = object.crs().or(crs);
    let list = |items| List { crs: crs.clone(), ..List::new(items) };
    let is_map = object.0.len() > 1 && object.0.iter().all(|it| it.1.get().starts_with('{'));
    if is_map && object.0.iter().take(2).all(|it| fits(it.1, judge)) {
        return found.push(Found { path: path.into(), list: list(raw), fits: true });
    }
    for &(ref name, member) in object.0.iter().filter(|it| it.1.get().starts_with(['[', '{'])) {
        let path = if path.is_empty() { name.to_string() } else { format!("{path}.{name}") };
        if found.len() == MOST_LISTS {
            break;
        } else if member.get().starts_with('[') {
            let first = first_objects(member);
            if !first.is_empty() {
                let fits = first.into_iter().any(|element| fits(element, judge));
                found.push(Found { path, list: list(member), fits });
            }
        } else if path.matches('.').count() < DEEPEST
            && let Some(nested) = Object::parse(member)
        {
            search(&path, (member, &nested), crs.clone(), judge, found);
        }
    }
}

fn first_objects(array: &RawValue) -> Vec<&RawValue> {
    let mut first = Vec::new();
    _ = each_element(array.get(), |element: &RawValue| {
        if first.len() == MOST_TRIED || !element.get().starts_with('{') {
            return Err(Code::LimitExceeded.because("enough were seen"));
        }
        first.push(element);
        Ok(())
    });
    first
}

/// Whether a value has all that an item needs.
fn fits(raw: &RawValue, judge: Judge<'_>) -> bool {
    let Some(object) = Object::parse(raw) else { return false };
    let mut sample = Sample::default();
    _ = Objects::new(judge).visit(Place::at(0), (raw, object), None, &mut |event| {
        if let Event::Row(row) = event {
            sample.add(row);
        }
        Ok(())
    });
    sample.rows.iter().any(|(headers, _)| judge(headers, &sample.values(headers)).complete)
}
