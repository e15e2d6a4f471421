//! Where in the plane or on the globe an item is: in a geometry, in two columns, or in one.

use super::coordinates::{self, Coordinate, System};
use super::mapping::{Form, Mapping, Reading};
use super::search::Search;
use super::{angles, whole};
use crate::formats::upload::cells::angle::Axis;
use crate::formats::upload::options::{Column, parameter};
use crate::instance::Field;
use crate::instance::settings::Shape;

const COLUMNS: [Column; 2] = [Column::Field(Field::X), Column::Field(Field::Y)];

/// Why there is no position, and how many of the two coordinates have some column all the same.
pub type Lack = (String, usize);

pub fn find(search: &Search<'_>, mapping: &mut Mapping) -> Result<(), Lack> {
    let places = COLUMNS.map(|column| search.places(column));
    let named = COLUMNS.map(|column| search.name_for(column).is_some());
    if let Some((column, first)) = named_whole(search, &places, named) {
        return whole::take(search, column, first, mapping).map_err(|detail| (detail, 2));
    }
    let pairs = if named == [true; 2] { Vec::new() } else { coordinates::pairs(search) };
    if named == [false; 2] && pairs.first().is_none_or(|pair| pair.is_unfit) {
        match whole::candidates(search)[..] {
            [] => {}
            [column] => return whole::take(search, column, None, mapping).map_err(|it| (it, 2)),
            [first, second, ..] => return Err((explain_rivals(search, first, second), 2)),
        }
    }
    let columns = match coordinates::best(search, &pairs).map_err(|detail| (detail, 2))? {
        Some(pair) => pair.columns,
        None => {
            let found = places.iter().filter(|places| !places.is_empty()).count();
            let one = |at: usize| search.choose(COLUMNS[at], &places[at]).map_err(|it| (it, found));
            [one(0)?, one(1)?].map(|column| column.expect("a coordinate has no default"))
        }
    };
    let [x, y] = columns.map(|at| &search.headers[at]);
    let says_degrees =
        |header| Coordinate::of(header).is_some_and(|it| it.system == System::Degrees);
    mapping.is_in_degrees = says_degrees(x) && says_degrees(y);
    mapping.is_large = x.is_large() || y.is_large();
    let is_other = |it: &&coordinates::Pair| {
        it.is_in_degrees != mapping.is_in_degrees
            && !it.is_unfit
            && it.columns.iter().all(|at| !columns.contains(at))
    };
    if let Some(other) = pairs.iter().find(is_other) {
        let [other_x, other_y] = other.columns.map(|at| search.headers[at].given);
        mapping.notes.push(format!(
            "the coordinates are {} and {}; ?{}&{} would take the file's other pair",
            x.quoted(),
            y.quoted(),
            parameter("x", other_x),
            parameter("y", other_y)
        ));
    }
    let forms = match search.is_on_globe() || mapping.is_in_degrees {
        true => angles::forms(search, columns, &mut mapping.notes).map(Form::Angle),
        false => [Form::Plain; 2],
    };
    for ((field, column), form) in [Field::X, Field::Y].into_iter().zip(columns).zip(forms) {
        mapping.readings.push(Reading { field, column, form });
    }
    Ok(())
}

/// A column that the client named for x or y, and that holds both. The one named is the first.
fn named_whole(
    search: &Search<'_>,
    places: &[Vec<usize>; 2],
    named: [bool; 2],
) -> Option<(usize, Option<Axis>)> {
    let (column, first) = match (named, &places[0][..], &places[1][..]) {
        ([true, true], &[x], &[y]) if x == y => (x, None),
        ([true, false], &[x], _) => (x, Some(Axis::X)),
        ([false, true], _, &[y]) => (y, Some(Axis::Y)),
        _ => return None,
    };
    let header = &search.headers[column];
    (whole::holds_geometries(header) || whole::holds_pairs(header)).then_some((column, first))
}

fn explain_rivals(search: &Search<'_>, first: usize, second: usize) -> String {
    let [first, second] = [first, second].map(|at| &search.headers[at]);
    format!(
        "both {} and {} could be the position; name one, as with ?{}&{}",
        first.quoted(),
        second.quoted(),
        parameter("x", first.given),
        parameter("y", first.given)
    )
}

/// Disks in degrees are a common mistake: a radius of 40000 then covers the world.
pub fn note_degrees_in_the_plane(search: &Search<'_>, mapping: &mut Mapping) {
    if mapping.is_in_degrees && !search.is_on_globe() && search.schema.settings.shape == Shape::Disk
    {
        mapping.notes.push(
            "the coordinates are longitude and latitude, but this instance is a flat plane, where \
             the radius counts in degrees too; for a radius in metres on the globe, create the \
             instance with \"space\": \"lonlat\""
                .into(),
        );
    }
}
