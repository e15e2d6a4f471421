//! The columns of a moment: the day and the time of day may stand apart, and the zone too.

use super::header::Header;
use super::mapping::{Form, Mapping, MomentForm, Reading};
use super::names::{CLOCK, DAY, DURATION, END, HOURS, MINUTES, START, ZONE};
use super::search::Search;
use crate::formats::upload::cells::{is_among, moment};
use crate::formats::upload::options::{Column, parameter};
use crate::instance::Field;

/// The columns that could be a field. A day and a time of day together count as one: the day.
pub fn places(search: &Search<'_>, field: Field) -> Vec<usize> {
    let mut places = search.places(Column::Field(field));
    if search.name_for(Column::Field(field)).is_some() {
        return places;
    }
    if places.is_empty() {
        places = search.free_where(|header| match field {
            Field::X => header.has_word(DAY) || header.has_word(CLOCK),
            _ => side(header) == Some(field) && !header.is_text(),
        });
        let is_moment =
            |value: &str| value.get(..10).is_some_and(moment::is_day) || moment::is_day(value);
        places.retain(|&at| {
            let header = &search.headers[at];
            header.values.is_empty() || is_clock(header) || header.mostly(is_moment)
        });
    }
    if places.iter().any(|&at| !is_clock(&search.headers[at])) {
        places.retain(|&at| !is_clock(&search.headers[at]));
    }
    places
}

pub fn take(
    search: &Search<'_>,
    field: Field,
    found: usize,
    mapping: &mut Mapping,
) -> Result<(), String> {
    let (name, header) = (field.name(), &search.headers[found]);
    let (mut column, mut form) = (found, MomentForm::default());
    if is_clock(header) {
        form.day = Some(day_for(search, field, header, mapping)?);
    } else if header.mostly(moment::is_day)
        && header.values.iter().all(|it| moment::is_day(it) || !it.contains(':'))
    {
        let clocks = clocks_for(search, field, header);
        match (&clocks[..], search.name_for(Column::Field(field))) {
            ([], _) => {}
            (&[clock, ..], Some(_)) => mapping.notes.push(format!(
                "{name} is the day in {} alone; ?{} would add the time of day",
                header.quoted(),
                parameter(name, search.headers[clock].given)
            )),
            (&[clock], None) => (column, form.day) = (clock, Some(found)),
            (&[first, second, ..], None) => return Err(search.explain_rivals(name, first, second)),
        }
    }
    let header = &search.headers[column];
    if let Some(day) = form.day {
        form.counts_hours = header.has_word(HOURS);
        let is_minutes = |it: &Header<'_>| {
            it.has_word(MINUTES) && side(it) == side(header) && it.words.len() == header.words.len()
        };
        form.minutes = search.free_where(is_minutes).first().copied().filter(|_| form.counts_hours);
        let (day, clock) = (search.headers[day].quoted(), header.quoted());
        mapping.notes.push(format!("{name} is the day in {day} at the time in {clock}"));
    }
    form.zone = zone_for(search, field);
    form.offset = stated_offset(header);
    let lacks_zones = header.values.iter().any(|value| !moment::has_zone(value));
    if let Some(zone) = form.zone.filter(|_| lacks_zones) {
        let zone = search.headers[zone].quoted();
        mapping.notes.push(format!("times without an offset were turned into UTC by {zone}"));
    } else if lacks_zones
        && form.offset.is_none()
        && header.hints().any(|it| it == "local" || moment::is_zone(it))
    {
        mapping.notes.push(format!(
            "{} names a zone but no offset, so its times were taken as UTC; write an offset such \
             as -05:00 after each",
            header.quoted()
        ));
    }
    mapping.readings.push(Reading { field, column, form: Form::Moment(form) });
    Ok(())
}

/// Which end of an interval a header speaks of.
fn side(header: &Header<'_>) -> Option<Field> {
    let is_glued = |word: &str| {
        header.simple.strip_prefix(word).is_some_and(|rest| {
            is_among(CLOCK, rest) || is_among(DAY, rest) || is_among(ZONE, rest)
        })
    };
    let says = |words: &str| header.has_word(words) || words.split_whitespace().any(is_glued);
    [(START, Field::Lo), (END, Field::Hi)].into_iter().find(|it| says(it.0)).map(|it| it.1)
}

fn is_clock(header: &Header<'_>) -> bool {
    let is_short = |value: &str| value.len() < 7 && value.parse::<f64>().is_ok();
    let is_called_so =
        header.has_word(CLOCK) && !header.has_word("hours") && header.words.len() <= 2;
    let is_time = |value: &str| value.parse::<u16>().is_err() && moment::clock(value).is_some();
    !header.has_word(DURATION)
        && !is_zone(header)
        && (header.mostly(is_time)
            || (is_called_so
                && header.mostly(is_short)
                && (header.words.len() == 1 || side(header).is_some() || header.has_word(HOURS))))
}

/// The words of a header that say whose day or time it is.
fn stem<'h>(header: &'h Header<'_>) -> Vec<&'h String> {
    header.words.iter().filter(|word| !is_among(DAY, word) && !is_among(CLOCK, word)).collect()
}

/// The columns that pass a test and belong with a header: those with its stem, or else its side.
fn partners(
    search: &Search<'_>,
    field: Field,
    header: &Header<'_>,
    test: impl Fn(&Header<'_>) -> bool,
) -> Vec<usize> {
    let all: Vec<_> = (0..search.headers.len()).filter(|&at| test(&search.headers[at])).collect();
    let having = |test: &dyn Fn(&Header<'_>) -> bool| {
        all.iter().copied().filter(|&at| test(&search.headers[at])).collect::<Vec<_>>()
    };
    let same = having(&|it| stem(it) == stem(header));
    if same.is_empty() { having(&|it| field == Field::X || side(it) == Some(field)) } else { same }
}

fn clocks_for(search: &Search<'_>, field: Field, day: &Header<'_>) -> Vec<usize> {
    partners(search, field, day, is_clock)
}

/// A time of day takes its own day, or else the one day of the row.
fn day_for(
    search: &Search<'_>,
    field: Field,
    clock: &Header<'_>,
    mapping: &Mapping,
) -> Result<usize, String> {
    let is_day = |header: &Header<'_>| header.mostly(moment::is_day);
    let mut days = partners(search, field, clock, is_day);
    if days.is_empty() {
        days = search.free_where(|header| is_day(header) && side(header).is_none());
    }
    if days.len() > 1 && days.iter().any(|&at| stem(&search.headers[at]).is_empty()) {
        days.retain(|&at| stem(&search.headers[at]).is_empty());
    }
    let of_start = match mapping.reading(Field::Lo).map(|reading| reading.form) {
        Some(Form::Moment(form)) => form.day,
        _ => None,
    };
    match (&days[..], of_start) {
        (&[day], _) | (&[], Some(day)) => Ok(day),
        ([], None) => Err(format!(
            "{} holds times of day, and there is no day for them; add a column called date, or \
             write both in one column, as in 2026-03-31 14:05",
            clock.quoted()
        )),
        (&[first, second, ..], _) => Err(format!(
            "both {} and {} could be the day of {}; write the day and the time in one column",
            search.headers[first].quoted(),
            search.headers[second].quoted(),
            clock.quoted()
        )),
    }
}

fn is_zone(header: &Header<'_>) -> bool {
    let is_called_so = ZONE
        .split_whitespace()
        .any(|word| header.simple == word || (word.len() > 2 && header.simple.contains(word)))
        || header.has_word("tz");
    let holds_names = header.mostly(|value| value.contains('/') && moment::is_zone(value));
    is_called_so
        || holds_names
        || (header.has_word("zone zona offset utc") && header.mostly(moment::is_zone))
}

/// The zone of this end, or else of the row, or else of the other end. Offsets win over names.
fn zone_for(search: &Search<'_>, field: Field) -> Option<usize> {
    let zones = search.free().filter(|it| is_zone(it.1));
    let rank = |header: &Header<'_>| {
        let is_name = !header.mostly(|value| moment::offset(value).is_ok());
        (side(header).is_some_and(|side| side != field), side(header).is_none(), is_name)
    };
    zones.min_by_key(|it| rank(it.1)).map(|it| it.0)
}

/// The offset in a header such as `start (UTC+2)`.
fn stated_offset(header: &Header<'_>) -> Option<f64> {
    let given = header.given.to_ascii_lowercase();
    let at = given.find("utc").or(given.find("gmt"))?;
    moment::offset(given[at..].trim_end_matches([')', ']'])).ok()
}
