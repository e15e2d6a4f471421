//! Which two columns are x and y. They are judged as a pair, since one alone could be anything: the
//! `X` beside `latitude_deg` and `longitude_deg` is a row number.

use super::header::Header;
use super::names::{self, FILLERS};
use super::search::Search;
use crate::formats::upload::cells::angle::{Axis, Compass};
use crate::formats::upload::cells::is_among;
use crate::formats::upload::options::{Column, parameter};
use crate::instance::Field;
use crate::instance::settings::Shape;

/// Bounds the work on a header with thousands of like names.
const MOST_PAIRED: usize = 40;
/// The stem of words that also mean something else.
const DOUBTFUL: &str = "?";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum System {
    Degrees,
    Plain,
    Projected,
}

/// What a header says of a coordinate.
pub struct Coordinate {
    pub axis: Axis,
    pub system: System,
    /// Its other words, in order.
    pub rest: Vec<String>,
    /// Those that say whose coordinate it is: the `stop` of `stop_lat_deg`.
    pub stem: String,
}

impl Coordinate {
    pub fn of(header: &Header<'_>) -> Option<Self> {
        let (axis, system, is_doubtful, rest) = by_word(header).or_else(|| by_ending(header))?;
        let is_filler = |word: &str| {
            is_among(FILLERS, word)
                || match system {
                    System::Degrees => {
                        is_among("x y", word)
                            || Compass::parse(word).is_some_and(|it| it.axis() == axis)
                    }
                    _ => is_among("x y m metres meters ft feet", word),
                }
        };
        let is_scaled = header.simple.ends_with("e7") || header.simple.ends_with("e6");
        let named = &rest[..rest.len().saturating_sub(if is_scaled { 2 } else { 0 })];
        let mut stem: String =
            named.iter().filter(|it| !is_filler(it)).map(String::as_str).collect();
        stem += if is_doubtful { DOUBTFUL } else { "" };
        Some(Self { axis, system, rest, stem })
    }
}

type Found = (Axis, System, bool, Vec<String>);

fn by_word(header: &Header<'_>) -> Option<Found> {
    let vocabularies = [
        (names::LONGITUDE, names::LATITUDE, System::Degrees, false),
        (names::EASTING, names::NORTHING, System::Projected, false),
        ("x", "y", System::Plain, false),
        (names::LENGTH, names::WIDTH, System::Degrees, true),
        (names::EAST, names::NORTH, System::Projected, true),
    ];
    for (xs, ys, system, is_doubtful) in vocabularies {
        let find = |words| header.words.iter().position(|word| is_among(words, word));
        let (axis, at) = match (find(xs), find(ys)) {
            _ if is_among(xs, &header.simple) => {
                return Some((Axis::X, system, is_doubtful, vec![]));
            }
            _ if is_among(ys, &header.simple) => {
                return Some((Axis::Y, system, is_doubtful, vec![]));
            }
            (Some(at), None) => (Axis::X, at),
            (None, Some(at)) => (Axis::Y, at),
            (None, None) => continue,
            (Some(_), Some(_)) => return None,
        };
        let mut rest = header.words.clone();
        rest.remove(at);
        return Some((axis, system, is_doubtful, rest));
    }
    None
}

/// Headers whose words run together: `INTPTLAT`, `latdd`, `xcoord`.
fn by_ending(header: &Header<'_>) -> Option<Found> {
    let endings = [
        ("longitude long lon lng", Axis::X, System::Degrees),
        ("latitude lat", Axis::Y, System::Degrees),
        ("x", Axis::X, System::Plain),
        ("y", Axis::Y, System::Plain),
    ];
    // Census files end in the year: `INTPTLAT20`.
    let letters = header.simple.trim_end_matches(|it: char| it.is_ascii_digit());
    let digits = &header.simple[letters.len()..];
    for (words, axis, system) in endings.into_iter().filter(|_| !is_among(names::PLACE, letters)) {
        for word in words.split(' ') {
            let rest = letters.strip_prefix(word).or(letters.strip_suffix(word));
            if let Some(rest) =
                rest.filter(|it| system == System::Degrees || is_among(FILLERS, it) || *it == "m")
            {
                let rest = [rest, digits].into_iter().filter(|it| !it.is_empty());
                return Some((axis, system, false, rest.map(String::from).collect()));
            }
        }
    }
    None
}

#[derive(Clone, Copy)]
pub struct Pair {
    pub columns: [usize; 2],
    pub is_in_degrees: bool,
    /// Whether its values cannot be meant for this instance.
    pub is_unfit: bool,
    objections: Objections,
}

/// What speaks against a pair, gravest first, so that the least is the best.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Objections {
    /// `hub_lat` is more likely another thing's place than `lat` is.
    has_stem: bool,
    is_doubtful: bool,
    lacks_numbers: bool,
    /// As `x` and `lat` are.
    is_mixed: bool,
    /// As `X` and `y_coord` are.
    is_spelled_apart: bool,
    is_not_for_the_globe: bool,
    has_fillers: bool,
    is_not_for_the_plane: bool,
}

/// The pairs that could be the coordinates, best first. They hold the columns that the client named.
pub fn pairs(search: &Search<'_>) -> Vec<Pair> {
    let [xs, ys] = [(Field::X, Axis::X), (Field::Y, Axis::Y)].map(|(field, axis)| {
        let column = Column::Field(field);
        let places = match search.name_for(column) {
            Some(_) => search.places(column),
            None => search.free_where(|_| true),
        };
        let read =
            places.into_iter().filter_map(|at| Some((at, Coordinate::of(&search.headers[at])?)));
        let mut read: Vec<_> = read.filter(|it| it.1.axis == axis).collect();
        read.sort_by_key(|it| !it.1.stem.is_empty());
        read.truncate(MOST_PAIRED);
        read
    });
    let mut pairs = Vec::new();
    for x in &xs {
        pairs.extend(ys.iter().filter_map(|y| pair(search, x, y)));
    }
    // In the plane, degrees are of no use beside a radius of 5280, nor metres beside one of 0.01.
    let settings = &search.schema.settings;
    let is_large = |pair: &Pair| pair.columns.iter().any(|&at| search.headers[at].is_large());
    let has_both = pairs.iter().any(is_large) && pairs.iter().any(|pair| pair.is_in_degrees);
    for pair in &mut pairs {
        pair.is_unfit = match settings.radius.or(settings.side) {
            _ if search.is_on_globe() => !pair.is_in_degrees && is_large(pair),
            Some(extent) if has_both && extent <= 1.0 => is_large(pair),
            Some(_) => has_both && pair.is_in_degrees,
            None => has_both && pair.is_in_degrees && settings.shape == Shape::Disk,
        };
    }
    pairs.sort_by_key(|pair| (pair.is_unfit, pair.objections));
    pairs
}

fn pair(search: &Search<'_>, x: &(usize, Coordinate), y: &(usize, Coordinate)) -> Option<Pair> {
    let (columns, x, y) = ([x.0, y.0], &x.1, &y.1);
    let headers = columns.map(|at| &search.headers[at]);
    let (has_stem, is_mixed) = (!x.stem.is_empty(), x.system != y.system);
    let is_text = headers.iter().any(|header| header.is_text());
    let is_no_place = x.rest.iter().any(|word| is_among(names::NOT_A_PLACE, word));
    if x.stem != y.stem || (has_stem && (is_mixed || is_text || is_no_place)) {
        return None;
    }
    let is_in_degrees = x.system == System::Degrees && !is_mixed;
    let objections = Objections {
        has_stem,
        is_doubtful: x.stem.ends_with(DOUBTFUL),
        // Of two things' places, one does not stand in where the other is left empty.
        lacks_numbers: is_text || (!has_stem && headers.iter().any(|it| it.values.is_empty())),
        is_mixed,
        is_spelled_apart: x.rest != y.rest,
        is_not_for_the_globe: search.is_on_globe() && !is_in_degrees,
        has_fillers: !x.rest.is_empty(),
        is_not_for_the_plane: !search.is_on_globe() && is_in_degrees,
    };
    Some(Pair { columns, is_in_degrees, is_unfit: false, objections })
}

/// The best of some pairs, unless another is as good.
pub fn best(search: &Search<'_>, pairs: &[Pair]) -> Result<Option<Pair>, String> {
    let Some(first) = pairs.first() else { return Ok(None) };
    let is_as_good =
        |it: &&Pair| (it.is_unfit, it.objections) == (first.is_unfit, first.objections);
    let mut tied: Vec<_> = pairs.iter().filter(is_as_good).collect();
    let counts = |pair: &Pair| pair.columns.iter().any(|&at| search.headers[at].is_counter());
    let shares = |at: usize| tied.iter().all(|pair| pair.columns[at] == first.columns[at]);
    if (shares(0) || shares(1)) && tied.iter().any(|pair| !counts(pair)) {
        tied.retain(|pair| !counts(pair));
    }
    let [x, y] = tied[0].columns;
    if let Some(rival) = tied.get(1) {
        let [other_x, other_y] = rival.columns;
        let (name, one, other) = if x == other_x { ("y", y, other_y) } else { ("x", x, other_x) };
        let mut detail = search.explain_rivals(name, one, other);
        if x != other_x && y != other_y && search.headers[x].given != search.headers[other_x].given
        {
            detail += &format!("&{}", parameter("y", search.headers[y].given));
        }
        return Err(detail);
    }
    // With `x`, `lon` and `y`, no pair explains the third.
    for (field, at) in [(Field::X, x), (Field::Y, y)] {
        let is_paired = |it: &usize| {
            pairs.iter().any(|pair| !pair.objections.is_mixed && pair.columns.contains(it))
        };
        let mut lone = search.places(Column::Field(field)).into_iter().filter(|it| !is_paired(it));
        let is_rival = |&it: &usize| {
            it != at
                && Coordinate::of(&search.headers[it])
                    .is_some_and(|it| it.system == System::Degrees)
        };
        if let Some(rival) =
            lone.find(is_rival).filter(|_| !tied[0].is_in_degrees && !tied[0].objections.has_stem)
        {
            return Err(search.explain_rivals(field.name(), at, rival));
        }
    }
    Ok(Some(*tied[0]))
}
