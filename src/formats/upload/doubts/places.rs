//! Doubts about where the items are: swapped axes, a heap at 0, 0, and projected coordinates.

use crate::formats::upload::cells::angle::Axis;
use crate::formats::upload::columns::{Form, Mapping};
use crate::formats::upload::options::parameter;
use crate::instance::settings::Space;
use crate::instance::{Draft, Field, Schema};

pub const MISSING_PLACE: &str = "this row and others are at 0, 0, far from all the rest, which is \
    how exports write a missing position; if one is truly there, write 0.000001";

/// Rows this many degrees from 0, 0 make an item there unremarkable.
const NEAR_ORIGIN: f64 = 5.0;
/// Few places lie nearer a pole than this, so such latitudes are more likely longitudes.
const POLAR: f64 = 66.0;

/// Some positions, and their mean.
#[derive(Default)]
struct Heap {
    count: usize,
    sums: [f64; 2],
}

impl Heap {
    fn add(&mut self, [x, y]: [f64; 2]) {
        (self.count, self.sums) = (self.count + 1, [self.sums[0] + x, self.sums[1] + y]);
    }

    fn mean(&self) -> [f64; 2] {
        self.sums.map(|sum| sum / self.count as f64)
    }
}

#[derive(Default)]
pub struct Places {
    taken: Heap,
    /// The rows that were refused, and would be valid with x and y exchanged.
    exchanged: Heap,
    at_origin: usize,
    /// The least distance from 0, 0 of the other rows, along either axis.
    nearest: Option<f64>,
    largest: [f64; 2],
}

impl Places {
    pub fn see_taken(&mut self, [x, y]: [f64; 2]) {
        self.taken.add([x, y]);
        self.largest = [self.largest[0].max(x.abs()), self.largest[1].max(y.abs())];
        match x.abs().max(y.abs()) {
            0.0 => self.at_origin += 1,
            distance => self.nearest = Some(self.nearest.map_or(distance, |it| it.min(distance))),
        }
    }

    pub fn see_refused(&mut self, schema: &Schema, draft: &Draft) {
        if let (Some(x), Some(y), Space::Lonlat) =
            (draft.get(Field::X), draft.get(Field::Y), schema.settings.space)
            && x.abs() <= 90.0
            && y.abs() > 90.0
            && (-180.0..=360.0).contains(&y)
        {
            self.exchanged.add([x, y]);
        }
    }

    /// Whether the whole file has them swapped, so that the rows that pass are wrong too. A lone
    /// swapped row lies near the others once it is turned; these lie near them as they are.
    pub fn are_swapped(&self) -> bool {
        let (taken, exchanged) = (&self.taken, &self.exchanged);
        if exchanged.count == 0 || taken.count == 0 || self.largest[0] > 90.0 {
            return exchanged.count > 0 && taken.count == 0;
        }
        let ([x, y], [a, b]) = (taken.mean(), exchanged.mean());
        let are_many = exchanged.count > 1 && 5 * exchanged.count >= taken.count;
        (a - x).hypot(b - y) < (b - x).hypot(a - y) && (are_many || self.largest[1] > POLAR)
            || are_many && self.largest[1] > POLAR
    }

    /// What to do about swapped axes.
    pub fn swap_cure(mapping: &Mapping, names: &[String]) -> String {
        let header = |field| mapping.reading(field).map(|reading| names[reading.column].as_str());
        match (header(Field::X).zip(header(Field::Y)), mapping.whole) {
            (Some((x, y)), _) => format!("add ?{}&{}", parameter("x", y), parameter("y", x)),
            (_, Some(whole)) if whole.first.is_some() => {
                let is_x = whole.first == Some(Axis::X);
                format!("add ?{}", parameter(if is_x { "y" } else { "x" }, &names[whole.column]))
            }
            _ => "write each position with its longitude first".into(),
        }
    }

    /// Whether several rows at 0, 0 can only stand for missing positions.
    pub fn is_origin_missing(&self, schema: &Schema) -> bool {
        schema.settings.space == Space::Lonlat
            && self.at_origin > 1
            && self.nearest.is_some_and(|it| it > NEAR_ORIGIN)
    }

    /// A note for rows at 0, 0 that may be meant, or for refused rows that may be swapped.
    pub fn notes(&self, schema: &Schema, is_in_degrees: bool) -> impl Iterator<Item = String> {
        let nearest = self.nearest.unwrap_or(0.0);
        let is_odd = match schema.settings.space == Space::Lonlat || is_in_degrees {
            true => nearest > NEAR_ORIGIN || self.at_origin > 1,
            false => nearest > 1000.0 && nearest > self.largest[0].max(self.largest[1]) / 2.0,
        };
        let origin = (is_odd && self.at_origin > 0).then(|| {
            format!(
                "{} of the rows lie at 0, 0, which may stand for a missing position",
                self.at_origin
            )
        });
        let swapped = (self.exchanged.count > 0).then(|| {
            format!(
                "{} of the skipped rows may have longitude and latitude swapped",
                self.exchanged.count
            )
        });
        origin.into_iter().chain(swapped)
    }
}

/// The likely cause of a value out of range, where the bare rule would mislead.
pub fn explain_range(schema: &Schema, mapping: &Mapping, draft: &Draft) -> Option<String> {
    let shares_a_day = |field| match mapping.reading(field)?.form {
        Form::Moment(form) => form.day,
        _ => None,
    };
    if shares_a_day(Field::Lo).is_some() && shares_a_day(Field::Lo) == shares_a_day(Field::Hi) {
        return Some(
            "the end is before the start, and has no day of its own; if it is on the next \
                     day, add a column end_date, or write each day and time in one column"
                .into(),
        );
    }
    let (x, y) = draft.get(Field::X).zip(draft.get(Field::Y))?;
    let is_stand_in = |it: f64| [999.0, 9999.0, 99999.0].contains(&it.abs().trunc());
    if schema.settings.space != Space::Lonlat || x.abs().max(y.abs()) <= 360.0 {
        None
    } else if is_stand_in(x) || is_stand_in(y) {
        Some(format!("{x}, {y} is no position in degrees, and seems to stand for a missing one"))
    } else if mapping.is_in_degrees {
        Some(format!(
            "{x}, {y} is no longitude and latitude in degrees. Either a spreadsheet lost the \
             decimal marks, so import the original file again with these columns as text; or it is \
             a projected coordinate, so name its system with ?crs=, or export the layer in \
             EPSG:4326"
        ))
    } else {
        Some(format!(
            "{x}, {y} is no longitude and latitude in degrees, and looks like a projected \
             coordinate; name its system, as with ?crs=EPSG:27700, or export the layer in \
             EPSG:4326, or use an instance with space euclidean"
        ))
    }
}
