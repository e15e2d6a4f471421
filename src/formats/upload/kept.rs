//! `?keep=`: the columns of a file that become its items' properties.

use foldhash::HashSet;

use super::cells::geometry;
use super::columns::{self, Mapping, PROPERTY_PREFIX, simplify};
use super::options::Keep;
use super::source::{Cell, Headers, Row};
use crate::error::quoted;
use crate::formats::formula::unguard;
use crate::formats::properties::{self, Builder};
use crate::formats::value;
use crate::instance::Schema;

const GEOMETRIES_LEFT: &str = "some rows were kept without their spare geometry, which is too long \
    for a property";

/// What is kept of the rows that have one set of headers.
#[derive(Default)]
pub struct Kept {
    /// Each with the name of its property. No two have the same.
    columns: Vec<(usize, String)>,
    /// A column called `properties`. Where it holds a flat object, as in our lists, that is kept.
    object: Option<usize>,
    /// The names in `?keep=` that no header has.
    pub missing: Vec<String>,
    /// Without `?keep=`: how to keep what is left out.
    pub note: Option<String>,
}

impl Kept {
    pub fn new(schema: &Schema, keep: &Keep, headers: &Headers, mapping: &Mapping) -> Self {
        let is_own = columns::is_own_list(schema, &headers.names);
        let name = |at: usize| {
            let header = &headers.names[at];
            let bare = header.strip_prefix(PROPERTY_PREFIX).filter(|_| is_own);
            bare.unwrap_or_else(|| unguard(header.trim()))
        };
        let own_width = columns::own_width(schema, &headers.names);
        let mut spare = mapping.spare_columns(headers);
        spare.retain(|&at| at >= own_width && !headers.names[at].trim().is_empty());
        let object = spare.iter().copied().find(|&at| headers.names[at] == "properties");
        let mut kept = Self { object, ..Self::default() };
        let chosen = match keep {
            Keep::Unsaid => {
                kept.note = spare.iter().find(|&&at| Some(at) != object).map(|&at| {
                    let example = quoted(name(at));
                    format!("columns such as {example} were not kept; to get them back with the items, add ?keep=all")
                });
                Vec::new()
            }
            Keep::All => spare,
            Keep::Named(wanted) if wanted.is_empty() => return Self::default(),
            Keep::Named(wanted) => {
                let names: Vec<_> = (0..headers.names.len()).map(name).collect();
                let (chosen, missing) = find(wanted, &names);
                kept.missing = if object.is_some() { Vec::new() } else { missing };
                chosen
            }
        };
        let mut names = HashSet::default();
        let named = chosen.into_iter().map(|at| (at, distinct(name(at), &mut names)));
        kept.columns = named.collect();
        kept
    }

    pub fn has(&self, column: usize) -> bool {
        self.object == Some(column) || self.columns.iter().any(|it| it.0 == column)
    }

    /// A row's properties, and a note if some had to be left out.
    pub fn read(&self, row: &Row<'_>) -> Result<(String, Option<&'static str>), String> {
        if self.columns.is_empty() {
            // Nobody asked for them, so they cannot cost the row.
            let unasked = self.object.and_then(|_| self.spell(row, true).ok());
            return Ok((unasked.unwrap_or_default(), None));
        }
        match self.spell(row, true) {
            Ok(properties) => Ok((properties, None)),
            Err(fault) => match self.spell(row, false) {
                Ok(properties) => Ok((properties, Some(GEOMETRIES_LEFT))),
                Err(_) => Err(format!("{fault}; name fewer columns with ?keep=")),
            },
        }
    }

    fn spell(&self, row: &Row<'_>, with_geometries: bool) -> Result<String, String> {
        let mut builder = Builder::default();
        let object = self.object.map(|at| row.text(at));
        let members = object
            .as_deref()
            .and_then(|text| properties::members(if text.is_empty() { "{}" } else { text }).ok());
        let is_plain = |it: &&(usize, String)| members.is_none() || Some(it.0) != self.object;
        for (at, name) in self.columns.iter().filter(is_plain) {
            match row.cells.cell(*at) {
                cell if !with_geometries && geometry::kind(&cell.text()).is_some() => {}
                Cell::Text(text) if row.cells.are_all_text() => {
                    builder.text(name, unguard(row.as_typed(text)));
                }
                Cell::Text("") => builder.json(name, "null"),
                Cell::Number(text) if value::is_json_number(text) => builder.json(name, text),
                Cell::Text(text) | Cell::Number(text) => builder.text(name, text),
                Cell::Json(raw) => builder.value(name, raw),
                binary @ Cell::Binary(_) => builder.text(name, &binary.text()),
            }
        }
        if let Some(members) = &members {
            let mut names = self.columns.iter().filter(is_plain).map(|it| it.1.clone()).collect();
            members
                .0
                .iter()
                .for_each(|(name, raw)| builder.value(&distinct(name, &mut names), raw));
        }
        builder.finish()
    }
}

/// The columns with these names, or else with names like them, and the names that have none.
fn find(wanted: &[String], names: &[&str]) -> (Vec<usize>, Vec<String>) {
    let simple: Vec<_> = names.iter().map(|name| simplify(name)).collect();
    let (mut found, mut missing) = (Vec::new(), Vec::new());
    for wanted in wanted {
        let like = Some(simplify(wanted)).filter(|like| !like.is_empty());
        let exact = names.iter().position(|name| name == wanted);
        match exact.or_else(|| simple.iter().position(|it| Some(it) == like.as_ref())) {
            Some(at) if found.contains(&at) => {}
            Some(at) => found.push(at),
            None => missing.push(wanted.clone()),
        }
    }
    (found, missing)
}

/// A second column called `name` is `name_2`.
fn distinct(name: &str, taken: &mut HashSet<String>) -> String {
    // A file may repeat one header thousands of times, so the search does not always start at 2.
    let numbers = (2..10).chain(taken.len()..).map(|number| format!("{name}_{number}"));
    let mut names = [name.to_owned()].into_iter().chain(numbers);
    names.find(|name| taken.insert(name.clone())).unwrap_or_default()
}
