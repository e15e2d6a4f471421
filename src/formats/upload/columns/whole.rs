//! One column that holds a whole position: a geometry, or a pair of numbers.

use super::header::Header;
use super::mapping::{Mapping, Whole};
use super::names;
use super::search::Search;
use crate::formats::upload::cells::angle::Axis;
use crate::formats::upload::cells::pair::{self, Form, Pair};
use crate::formats::upload::cells::{geometry, is_among};
use crate::formats::upload::options::parameter;

/// The columns that hold whole positions, of the surest kind that the file has.
pub fn candidates(search: &Search<'_>) -> Vec<usize> {
    let is_place =
        |header: &Header<'_>| header.has_word(names::PLACE) || order_in(header).is_some();
    let kinds: [&dyn Fn(&Header<'_>) -> bool; 4] = [
        &|header| header.mostly(geometry::is_point),
        &|header| is_place(header) && holds_pairs(header),
        &|header| header.mostly(|value| is_precise(value) && pair::parse(value).is_some()),
        &|header| header.mostly(|value| geometry::kind(value).is_some()),
    ];
    let mut found = kinds.into_iter().map(|kind| search.free_where(kind));
    found.find(|places| !places.is_empty()).unwrap_or_default()
}

pub fn holds_geometries(header: &Header<'_>) -> bool {
    header.mostly(|value| geometry::kind(value).is_some() || geometry::is_point(value))
}

pub fn holds_pairs(header: &Header<'_>) -> bool {
    // `47 30.6` and `1 234,5` are one number each.
    let is_one = |value: &str| {
        value.contains(' ')
            && !value.contains([',', '[', '(', '°'])
            && value.matches('.').count() == 1
    };
    let is_grouped = |value: &str| {
        value.chars().all(|it| it.is_ascii_digit() || " ,-".contains(it)) && !value.contains(", ")
    };
    header.mostly(|value| !is_one(value) && !is_grouped(value) && pair::parse(value).is_some())
}

/// Whether it has two numbers as fine as coordinates are, or compass points.
fn is_precise(value: &str) -> bool {
    let is_fine = |part: &&str| part.bytes().take_while(u8::is_ascii_digit).count() >= 3;
    value.split('.').skip(1).filter(is_fine).count() >= 2 || value.matches('°').count() == 2
}

/// Reads the position from this column. `first` is the axis that the client named it for.
pub fn take(
    search: &Search<'_>,
    column: usize,
    first: Option<Axis>,
    mapping: &mut Mapping,
) -> Result<(), String> {
    let header = &search.headers[column];
    if holds_geometries(header) {
        mapping.whole = Some(Whole { column, first: None });
        return Ok(());
    }
    let pairs: Vec<Pair> = header.values.iter().filter_map(|value| pair::parse(value)).collect();
    let exceeds =
        |part: usize, most: f64| pairs.iter().any(|it| it.parts[part].degrees.abs() > most);
    let has_compass = pairs.iter().all(|pair| pair.parts[0].compass.is_some());
    let is_written = pairs.iter().all(|pair| pair.form == Form::Written);
    let is_fine =
        is_written && header.mostly(is_precise) && !exceeds(0, 360.0) && !exceeds(1, 360.0);
    let says_degrees = header.simple.contains("lat") && order_in(header).is_some();
    mapping.is_in_degrees = has_compass || says_degrees || (is_fine && header.simple != "xy");

    let [as_x, as_y] = ["x", "y"].map(|name| parameter(name, header.given));
    let mut assume = |axis| {
        let (what, other) =
            if axis == Axis::Y { ("latitude", &as_x) } else { ("longitude", &as_y) };
        mapping.notes.push(format!(
            "the first number in {} was taken for the {what}; ?{other} says that it is not",
            header.quoted()
        ));
        axis
    };
    let first = match (first.or(order_in(header)), exceeds(0, 90.0), exceeds(1, 90.0)) {
        (Some(first), ..) => first,
        _ if has_compass => Axis::Y,
        _ if !search.is_on_globe() && !is_fine => Axis::X,
        (_, true, _) => Axis::X,
        (_, _, true) => Axis::Y,
        _ if is_written => assume(Axis::Y),
        // GeoJSON's word comes with GeoJSON's order.
        _ if header.words.last().is_some_and(|word| word == "coordinates") => assume(Axis::X),
        _ => {
            return Err(format!(
                "{} holds both coordinates in one column, and nothing shows their order; add \
                 ?{as_y} if the latitude is first, or ?{as_x} if the longitude is",
                header.quoted()
            ));
        }
    };
    mapping.whole = Some(Whole { column, first: Some(first) });
    Ok(())
}

/// The axis that a header such as `lat_lon` or `LngLat` names first.
fn order_in(header: &Header<'_>) -> Option<Axis> {
    let word = |among| header.words.iter().position(|word| is_among(among, word));
    let letters = || {
        let x = header.simple.find("lon").or(header.simple.find("lng"));
        x.zip(header.simple.find("lat"))
    };
    let words = word(names::LONGITUDE).zip(word(names::LATITUDE));
    let (x, y) =
        words.or_else(letters).or(word("x").zip(word("y"))).or(word("xy").map(|_| (0, 1)))?;
    Some(if x < y { Axis::X } else { Axis::Y })
}
