//! Stage 2, Columns: which column is which field, judged by its header and its first values.
//!
//! A column that qualifies another (minutes, a hemisphere, a unit, a time of day, a zone) becomes part
//! of that field's [`Reading`], or is refused by name. It is never dropped in silence.

mod angles;
mod coordinates;
mod header;
mod mapping;
mod names;
mod own;
mod polygon;
mod position;
mod radius;
mod search;
mod times;
mod whole;

pub use header::{Header, simplify};
pub use mapping::{AngleForm, Form, LengthForm, Mapping, MomentForm, Reading, Whole};
pub use own::{PROPERTY_PREFIX, is_own_list, is_reserved, own_width};
pub use search::{explain_rivals, list_headers};

use super::cells::angle::Compass;
use super::cells::{is_among, length};
use super::options::{Column, parameter};
use super::source::{Fit, Headers};
use crate::error::{Code, Error, Result};
use crate::formats::value::Kind;
use crate::instance::settings::Space;
use crate::instance::{Field, Schema};
use coordinates::Coordinate;
use search::Search;

/// What is known of a file's columns.
#[derive(Clone, Copy)]
pub struct Evidence<'a> {
    pub headers: &'a Headers,
    /// What a second header row says of each.
    pub remarks: &'a [String],
    pub values: &'a [Vec<&'a str>],
}

pub struct Verdict {
    /// With a refusal it holds what was found all the same, such as the id.
    pub mapping: Mapping,
    pub refusal: Option<Error>,
    pub fit: Fit,
}

pub fn judge(schema: &Schema, named: &[(Column, String)], evidence: Evidence<'_>) -> Verdict {
    let Evidence { headers, remarks, values } = evidence;
    let ordinary = headers.geometry.or(headers.own_id).unwrap_or(headers.names.len());
    let is_own = is_own_list(schema, &headers.names);
    let header = |at: usize| {
        let name = &headers.names[at];
        let holds_properties = name.starts_with(PROPERTY_PREFIX) || name == "properties";
        if is_own && holds_properties && named.iter().all(|it| it.1 != *name) {
            return Header::new("", "", &[]);
        }
        let remark = remarks.get(at).map_or("", String::as_str);
        Header::new(name, remark, values.get(at).map_or(&[], Vec::as_slice))
    };
    let search = Search::new(schema, (0..ordinary).map(header).collect(), named);
    let fit = Fit { found: 0, complete: true };
    let mut verdict = Verdict { mapping: Mapping::default(), refusal: None, fit };
    verdict.find_id(&search, headers);
    let located = verdict.find_position(&search, headers);
    // Candidates must not lose a cost or a pin unsaid, so these are sought even where they cannot
    // be used.
    let refused =
        Field::TERMS.into_iter().filter(|_| schema.is_candidate() && !schema.settings.has_terms());
    for field in schema.fields().skip(located).chain(refused) {
        verdict.find_field(&search, field);
    }
    verdict.check_genome(&search);
    position::note_degrees_in_the_plane(&search, &mut verdict.mapping);
    verdict
}

impl Verdict {
    /// Counts the `found` of `needed` columns, and keeps the first refusal.
    fn record(
        &mut self,
        search: &Search<'_>,
        [found, needed]: [usize; 2],
        outcome: Result<(), String>,
    ) {
        self.fit.found += found;
        if let Err(fault) = outcome {
            self.fit.complete &= found == needed;
            let refusal = || {
                Code::InvalidColumns.because(format!("{fault}. {}", list_headers(&search.headers)))
            };
            self.refusal.get_or_insert_with(refusal);
        }
    }

    fn find_id(&mut self, search: &Search<'_>, headers: &Headers) {
        let places = search.places(Column::Id);
        if places.is_empty()
            && headers.own_id.is_some()
            && search.name_for(Column::Id) == Some("id")
        {
            self.mapping.own_id = headers.own_id;
            return;
        }
        let mut outcome = search.choose(Column::Id, &places).map(|id| self.mapping.id = id);
        let has_none = places.is_empty() && headers.own_id.is_none();
        if has_none && search.schema.may_lack_place() && search.name_for(Column::Id).is_none() {
            outcome =
                Err("no column for id was found, and links name a table's items by their ids; \
                           name it with ?id="
                    .into());
        }
        self.record(search, [places.len().min(1), 1], outcome);
        if search.name_for(Column::Id).is_none() {
            self.mapping.own_id = headers.own_id;
            self.mapping.key = possible_id(search).filter(|_| places.is_empty());
        }
    }

    /// Returns how many of the schema's fields that settles.
    fn find_position(&mut self, search: &Search<'_>, headers: &Headers) -> usize {
        let (figure, is_planar) = (search.schema.figure(), search.schema.is_planar());
        let located = located(search.schema).len();
        if search.schema.has_polygon() {
            let outcome = polygon::find(search, headers.geometry, &mut self.mapping);
            self.mapping.nested_rings = polygon::nested_rings(search);
            self.record(search, [outcome.is_ok().into(), 1], outcome);
            return located;
        }
        let named = [Field::X, Field::Y].map(|field| search.name_for(Column::Field(field)));
        if search.schema.may_lack_place() && named.contains(&Some("")) {
            return located;
        }
        // A client that names the coordinates' columns wants them, whatever the geometry is.
        let is_named = search.name_for(Column::Field(figure[0])).is_some();
        let geometry = match figure[0] {
            _ if !is_planar => return 0,
            Field::XMin
                if headers.geometry.is_none()
                    && search.places(Column::Field(Field::XMin)).is_empty() =>
            {
                search.free_where(whole::holds_geometries).first().copied()
            }
            _ => headers.geometry,
        };
        if let Some(column) = geometry.filter(|_| !is_named) {
            self.mapping.whole = Some(Whole { column, first: None });
            self.fit.found += located;
            return located;
        }
        if figure[0] == Field::XMin {
            return 0;
        }
        match position::find(search, &mut self.mapping) {
            Ok(()) => self.fit.found += located,
            // A table's coordinates serve only for pictures, and may be missing.
            Err((fault, found @ (0 | 1)))
                if search.schema.may_lack_place() && named == [None; 2] =>
            {
                let note = format!("the items have no coordinates for pictures: {fault}");
                self.mapping.notes.extend((found > 0).then_some(note));
            }
            Err((fault, found)) => self.record(search, [found, located], Err(fault)),
        }
        located
    }

    fn find_field(&mut self, search: &Search<'_>, field: Field) {
        let (column, schema) = (Column::Field(field), search.schema);
        let is_time = schema.settings.space == Space::Time && field.is_of_figure();
        let places = match field {
            Field::Radius => radius::places(search),
            _ if is_time => times::places(search, field),
            _ => search.places(column),
        };
        let mapping = &mut self.mapping;
        let outcome = search.choose(column, &places).and_then(|place| match place {
            Some(column) if !schema.has(field) && !has_only_defaults(search, field, column) => {
                Err(format!(
                    "{}; add ?{}= to leave the column out",
                    schema.explain_lack(field),
                    field.name()
                ))
            }
            Some(column) if field == Field::Radius => radius::take(search, column, mapping),
            Some(column) if is_time => times::take(search, field, column, mapping),
            Some(column) => {
                mapping.readings.push(Reading { field, column, form: Form::Plain });
                Ok(())
            }
            None => {
                mapping.notes.extend(near_miss(search, field));
                Ok(())
            }
        });
        self.record(search, [places.len().min(1), 1], outcome);
    }

    /// A BED file's intervals leave out their end, and each chromosome is a line of its own.
    fn check_genome(&mut self, search: &Search<'_>) {
        let Some(hi) = self.mapping.reading(Field::Hi).map(|it| &search.headers[it.column]) else {
            return;
        };
        let is_chromosome = |it: &&Header<'_>| {
            is_among("chrom chr chromosome seqname seqnames seqid contig", &it.simple)
        };
        let chromosome = search.headers.iter().find(is_chromosome);
        let are_several =
            chromosome.is_some_and(|it| it.values.iter().any(|value| *value != it.values[0]));
        let doubt = "the intervals of a BED file are half-open, and each chrom is a line of its \
                     own, while an instance is one line of intervals that hold both ends";
        if search.name_for(Column::Field(Field::Hi)).is_none()
            && (are_several || hi.simple == "chromend")
        {
            let cure = parameter("hi", hi.given);
            let fault =
                format!("{doubt}; send one chromosome with 1 taken off each end, and add ?{cure}");
            self.record(search, [0, 0], Err(fault));
        } else if chromosome.is_some() {
            self.mapping.notes.push(doubt.into());
        }
    }
}

/// Those of the columns `tried` that can follow the first `own` of a list without changing how it
/// is read. `sample` has its first rows.
pub fn inert_columns(
    schema: &Schema,
    names: &[&str],
    sample: &[Vec<String>],
    own: usize,
    tried: &[usize],
) -> Vec<usize> {
    let values = |&at: &usize| {
        sample.iter().map(|row| row[at].trim()).filter(|it| !matches!(*it, "" | "NA")).collect()
    };
    let (mut shown, mut pending) = (Vec::from_iter(0..own), vec![tried.to_vec()]);
    while let Some(mut group) = pending.pop() {
        let all = [&shown[..], &group].concat();
        let headers = &Headers::new(all.iter().map(|&at| names[at].into()).collect());
        let values = &all.iter().map(values).collect::<Vec<_>>();
        let Verdict { mapping, refusal, .. } =
            judge(schema, &[], Evidence { headers, remarks: &[], values });
        let read = mapping.columns().chain(mapping.id).map(|at| all[at]);
        let taken: Vec<_> = read.filter(|&at| at >= own).collect();
        if refusal.is_none() && taken.is_empty() {
            shown = all;
        } else if group.iter().any(|at| taken.contains(at)) {
            group.retain(|at| !taken.contains(at));
            pending.push(group);
        } else if group.len() > 1 {
            // A refusal does not say which column caused it, so each half is tried.
            pending.extend([group.split_off(group.len() / 2), group]);
        }
    }
    shown.split_off(own)
}

/// The fields that a geometry gives.
pub fn located(schema: &Schema) -> &'static [Field] {
    match schema.figure() {
        _ if !schema.is_planar() || schema.has_polygon() => &[],
        figure @ [Field::XMin, ..] => figure,
        figure => &figure[..2],
    }
}

/// Whether a column's first values say nothing, as those of a list from a `repair` instance may.
/// The later ones are checked as they are read.
fn has_only_defaults(search: &Search<'_>, field: Field, column: usize) -> bool {
    let (kind, default) = (Kind::of(search.schema, field), search.schema.default_of(field));
    search.headers[column].values.iter().all(|value| kind.parse(value).ok() == default)
}

/// Whether a column with this header gives weights without being named.
pub fn is_called_weight(schema: &Schema, header: &str) -> bool {
    let names = names::usual(Column::Field(Field::Weight), schema);
    names.iter().any(|names| is_among(names, &header::simplify(header)))
}

/// A note for a header such as `cost_per_year`, beside which the default would be a surprise.
fn near_miss(search: &Search<'_>, field: Field) -> Option<String> {
    let name = field.name();
    if !search.schema.has(field) || search.name_for(Column::Field(field)).is_some() {
        return None;
    } else if field == Field::Radius {
        return radius::near_miss(search);
    }
    let is_near = |header: &&Header<'_>| {
        header.simple.contains(name)
            || (field == Field::Weight && header.has_word("population pop"))
    };
    let header = search.headers.iter().find(is_near)?;
    let (header, cure) = (header.quoted(), parameter(name, header.given));
    let outcome = match field {
        Field::Weight => "so every row counts as 1",
        _ => "which has its default",
    };
    Some(format!("{header} was not taken for {name}, {outcome}; ?{cure} would take it"))
}

/// A column that is called like a key, and whose first values differ.
fn possible_id(search: &Search<'_>) -> Option<usize> {
    let is_key = |header: &Header<'_>| {
        let is_called_so = header
            .words
            .last()
            .is_some_and(|word| is_among("id code key name objectid geoid fid uuid", word));
        is_called_so
            && header.values.iter().collect::<foldhash::HashSet<_>>().len() == header.values.len()
    };
    search.free().find(|it| is_key(it.1)).map(|it| it.0)
}

/// Whether a cell says what a column holds, as those of a second header row do.
pub fn is_description(cell: &str) -> bool {
    const WORDS: &str = "deg degs degree degrees grad grados graus degres dd dms decimal wgs epsg \
        utc gmt iso yyyy hh s sec seconds min minutes h hours ms float double number numeric real \
        int integer datetime timestamp date time unit units";
    let header = Header::new(cell, "", &[]);
    let is_unit = |word: &String| is_among(WORDS, word) || length::unit(word).is_some();
    let is_sure = |it: Coordinate| {
        it.stem.is_empty()
            || (it.system == coordinates::System::Degrees && Compass::parse(cell).is_none())
    };
    !cell.starts_with(|it: char| it.is_numeric())
        && (cell.contains(['°', 'º'])
            || header.words.iter().any(is_unit)
            || Coordinate::of(&header).is_some_and(is_sure))
}

/// Refuses `?radius=r` and its like where the items have no such field.
pub fn check_named(schema: &Schema, named: &[(Column, String)]) -> Result<()> {
    for (column, _) in named.iter().filter(|(_, header)| !header.is_empty()) {
        match *column {
            // One file, and one query, can serve both sides.
            Column::Field(Field::Weight) if schema.settings.has_terms() => {}
            Column::Field(Field::Need) if schema.settings.need.is_some() => {}
            Column::Geometry if !schema.has_polygon() => {
                return Err(Code::InvalidParameter.because(schema.describe()).at("?geometry="));
            }
            Column::Field(field) if !schema.has(field) => {
                return Err(Code::InvalidParameter
                    .because(schema.explain_lack(field))
                    .at(format!("?{}=", field.name())));
            }
            _ => {}
        }
    }
    Ok(())
}
