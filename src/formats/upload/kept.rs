//! `?keep=`: the columns of a file that become its items' properties.

use std::rc::Rc;

use foldhash::HashSet;

use super::cells::geometry;
use super::columns::{self, Mapping, PROPERTY_PREFIX, simplify};
use super::options::Keep;
use super::source::{Cell, Headers, Row};
use crate::error::{Code, Result, quoted};
use crate::formats::formula::unguard;
use crate::formats::properties::{self, Builder};
use crate::formats::value;
use crate::instance::Schema;
use crate::instance::properties::MAX_BYTES;

const GEOMETRIES_LEFT: &str = "some rows were kept without their spare geometry, which is too long \
    for a property";

/// A short row under long headers is much work, and only that of good rows counts against a limit.
const MOST_FAULTS: usize = 1000;

/// Reads the properties of a whole file.
#[derive(Default)]
pub struct Keeper {
    /// The first headers, and the names in `?keep=` that neither they nor any others have.
    missing: Option<(Rc<Headers>, Vec<String>)>,
    note: Option<String>,
    has_left_geometries: bool,
    /// How many rows had too much to keep.
    faults: usize,
}

impl Keeper {
    pub fn see(&mut self, headers: &Rc<Headers>, kept: &Kept) {
        let (_, missing) =
            self.missing.get_or_insert_with(|| (headers.clone(), kept.missing.clone()));
        missing.retain(|name| kept.missing.contains(name));
        self.note = self.note.take().or_else(|| kept.note.clone());
    }

    pub fn read(&mut self, kept: &Kept, row: &Row<'_>) -> Result<String, String> {
        if kept.columns.is_empty() {
            // Nobody asked for them, so they cannot cost the row.
            return Ok(kept.object.and_then(|_| kept.spell(row, true).ok()).unwrap_or_default());
        }
        kept.spell(row, true).or_else(|fault| {
            let shorter = kept.spell(row, false);
            self.has_left_geometries |= shorter.is_ok();
            self.faults += usize::from(shorter.is_err());
            shorter.map_err(|_| format!("{fault}; name fewer columns with ?keep="))
        })
    }

    pub fn check_faults(&self) -> Result<()> {
        if self.faults <= MOST_FAULTS {
            return Ok(());
        }
        Err(Code::LimitExceeded.because(format!(
            "more than {MOST_FAULTS} rows have properties of more than {MAX_BYTES} bytes; name \
             fewer columns with ?keep="
        )))
    }

    /// Gives the notes.
    pub fn finish(self) -> Result<Vec<String>> {
        if let Some((headers, missing)) = self.missing.filter(|it| !it.1.is_empty()) {
            let seen: Vec<_> = headers.names.iter().take(50).map(|name| quoted(name)).collect();
            return Err(Code::InvalidColumns.because(format!(
                "no column is called {}, as ?keep= says. The headers seen: {}",
                quoted(&missing[0]),
                seen.join(", ")
            )));
        }
        let geometries = self.has_left_geometries.then(|| GEOMETRIES_LEFT.into());
        Ok(geometries.into_iter().chain(self.note).collect())
    }
}

/// What is kept of the rows that have one set of headers.
#[derive(Default)]
pub struct Kept {
    /// Each with the name of its property. No two have the same.
    columns: Vec<(usize, String)>,
    /// Those such as `shop`, beside `shop.name`. An object there has been split into columns.
    parents: HashSet<usize>,
    /// A column called `properties`. Where it holds a flat object, as in our lists, that is kept.
    object: Option<usize>,
    /// The names in `?keep=` that no header has.
    missing: Vec<String>,
    /// Without `?keep=`: how to keep what is left out.
    note: Option<String>,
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
        if matches!(keep, Keep::All) {
            let paths: HashSet<_> =
                headers.names.iter().filter_map(|it| Some(it.rsplit_once('.')?.0)).collect();
            kept.parents = chosen.iter().copied().filter(|&at| paths.contains(name(at))).collect();
        }
        let mut names = HashSet::default();
        let named = chosen.into_iter().map(|at| (at, distinct(name(at), &mut names)));
        kept.columns = named.collect();
        kept
    }

    pub fn has(&self, column: usize) -> bool {
        self.object == Some(column) || self.columns.iter().any(|it| it.0 == column)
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
                Cell::Json(raw) if raw.get().starts_with('{') && self.parents.contains(at) => {}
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
