//! The column of the radius, and its unit, which a header or another column may give.

use super::header::Header;
use super::mapping::{Form, LengthForm, Mapping, Reading};
use super::names::{RADIUS, REACH, UNIT};
use super::search::Search;
use crate::formats::upload::cells::{is_among, length};
use crate::formats::upload::options::{Column, parameter};
use crate::instance::Field;

const COLUMN: Column = Column::Field(Field::Radius);

pub fn places(search: &Search<'_>) -> Vec<usize> {
    let mut places = search.places(COLUMN);
    if search.name_for(COLUMN).is_some() {
        return places;
    }
    let has_unit = |it: &Header<'_>| search.is_on_globe() && metres_in(it).is_some();
    let is_in_a_unit = |it: &Header<'_>| {
        it.simple
            .strip_prefix("radius")
            .is_some_and(|unit| search.is_on_globe() && glued_unit(unit).is_some())
    };
    let in_a_unit = search.free_where(is_in_a_unit);
    if !in_a_unit.is_empty() {
        places.retain(|&at| search.headers[at].simple == "radius");
        places.extend(in_a_unit);
    }
    if !places.is_empty() {
        return places;
    }
    // `radio` is Spanish for it, and also the kind of a mast.
    let is_needed = search.schema.settings.radius.is_none();
    search.free_where(|header| {
        let is_foreign =
            header.words.first().is_some_and(|word| is_among(RADIUS, word) || word == "radio");
        let is_alone = header.words.len() == 2 && has_unit(header);
        !header.is_text()
            && !header.has_word(UNIT)
            && ((is_foreign && is_alone) || (is_needed && header.has_word(RADIUS)))
    })
}

pub fn take(search: &Search<'_>, column: usize, mapping: &mut Mapping) -> Result<(), String> {
    let header = &search.headers[column];
    let unit = unit_column(search, column);
    let mut form = Form::Plain;
    if search.is_on_globe() {
        if let Some(what) = not_a_length(header) {
            return Err(format!("{} is in {what}, and a radius must be a length", header.quoted()));
        }
        let metres = metres_in(header);
        if let Some(metres) = metres.filter(|&metres| metres != 1.0) {
            let header = header.quoted();
            mapping.notes.push(format!("{header} was multiplied by {metres}, to give metres"));
        }
        if let Some(unit) = unit {
            let (header, unit) = (header.quoted(), search.headers[unit].quoted());
            mapping.notes.push(format!("{header} was turned into metres by the unit in {unit}"));
        }
        form = Form::Length(LengthForm { metres, unit });
    } else if let Some(unit) = unit.map(|at| &search.headers[at]) {
        let plane = "in the plane a radius has the unit of the coordinates";
        if unit.values.iter().any(|it| length::unit(it) != length::unit(unit.values[0])) {
            return Err(format!(
                "{} gives the radii different units, and {plane}; convert them to that, or use an \
                 instance with \"space\": \"lonlat\"",
                unit.quoted()
            ));
        }
        mapping.notes.push(format!("the unit in {} was not applied: {plane}", unit.quoted()));
    }
    mapping.readings.push(Reading { field: Field::Radius, column, form });
    Ok(())
}

/// A note for a header such as `range_km`, beside which the default would be a surprise.
pub fn near_miss(search: &Search<'_>) -> Option<String> {
    let is_length = |it: &Header<'_>| {
        search.is_on_globe()
            && REACH.split(' ').any(|noun| it.simple.contains(noun))
            && metres_in(it).is_some()
    };
    let is_near =
        |it: &&Header<'_>| it.simple.contains("radius") || it.has_word(RADIUS) || is_length(it);
    let header = search.headers.iter().find(is_near)?;
    let remedy = match not_a_length(header).filter(|_| search.is_on_globe()) {
        Some(what) => format!("it is in {what}"),
        None => format!("?{} would take it", parameter("radius", header.given)),
    };
    Some(format!("{} was not taken for radius, which has its default; {remedy}", header.quoted()))
}

/// The metres in the unit that a header names, as `Coverage (miles)` and `radiuskm` do.
fn metres_in(header: &Header<'_>) -> Option<f64> {
    let words: Vec<_> = header.hints().filter(|&word| word != "in").collect();
    let two_words = words.windows(2).find_map(|pair| length::unit(&pair.concat()));
    let one_word = || words.iter().rev().find_map(|word| length::unit(word));
    let glued = || REACH.split(' ').find_map(|noun| glued_unit(header.simple.split_once(noun)?.1));
    two_words.or_else(one_word).or_else(glued)
}

fn glued_unit(text: &str) -> Option<f64> {
    length::unit(text.strip_prefix("in").unwrap_or(text))
}

fn not_a_length(header: &Header<'_>) -> Option<&'static str> {
    let says = |among| header.hints().any(|word| is_among(among, word));
    if says("deg degs degree degrees dd")
        || header.given.contains('°')
        || header.simple.ends_with("deg")
    {
        return Some("degrees");
    }
    (says("minutes mins hours seconds minuten") && metres_in(header).is_none())
        .then_some("units of time")
}

/// `radius_unit`, or a bare `unit` if it holds units of length: it may as well name a fire engine.
fn unit_column(search: &Search<'_>, radius: usize) -> Option<usize> {
    let own = &search.headers[radius].words;
    let is_its =
        |word: &String| own.contains(word) || is_among(REACH, word) || is_among("r length", word);
    let is_bare =
        |word: &String| is_among(UNIT, word) || is_among("of measure measurement de", word);
    let holds_lengths = |it: &Header<'_>| it.mostly(|value| length::unit(value).is_some());
    let is_named = |it: &Header<'_>| {
        let glued = it
            .simple
            .strip_prefix(&search.headers[radius].simple)
            .is_some_and(|it| is_among(UNIT, it));
        glued
            || (it.has_word(UNIT)
                && it.words.iter().any(is_its)
                && it.words.iter().all(|word| is_its(word) || is_bare(word)))
    };
    let bare = || {
        search
            .free()
            .find(|it| it.1.has_word(UNIT) && it.1.words.iter().all(is_bare) && holds_lengths(it.1))
    };
    search.free().find(|it| it.0 != radius && is_named(it.1)).or_else(bare).map(|it| it.0)
}
