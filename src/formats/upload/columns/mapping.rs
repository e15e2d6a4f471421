//! The outcome of judging columns: where each field is, and what qualifies it.

use crate::formats::upload::cells::angle::{Axis, Compass};
use crate::formats::upload::source::Headers;
use crate::instance::Field;

#[derive(Clone, Debug, Default)]
pub struct Mapping {
    pub id: Option<usize>,
    /// The id that the format gives, for rows that have none in `id`.
    pub own_id: Option<usize>,
    /// A column that could give the ids that the rows lack.
    pub key: Option<usize>,
    /// One column that says where the item is, in place of one for each coordinate.
    pub whole: Option<Whole>,
    pub readings: Vec<Reading>,
    /// Whether the coordinates' headers, or their form, say longitude and latitude.
    pub is_in_degrees: bool,
    /// Whether their numbers are too large for degrees, whatever the headers say.
    pub is_large: bool,
    pub notes: Vec<String>,
    /// A note that holds unless the client has picked rows.
    pub nested_rings: Option<String>,
}

#[derive(Clone, Copy, Debug)]
pub struct Whole {
    pub column: usize,
    /// For a pair of numbers, the axis of the first. None for a geometry.
    pub first: Option<Axis>,
}

/// How one field is read.
#[derive(Clone, Copy, Debug)]
pub struct Reading {
    pub field: Field,
    pub column: usize,
    pub form: Form,
}

#[derive(Clone, Copy, Debug)]
pub enum Form {
    /// The cell says all.
    Plain,
    Angle(AngleForm),
    Length(LengthForm),
    Moment(MomentForm),
}

/// Its options are the columns that qualify the degrees.
#[derive(Clone, Copy, Debug)]
pub struct AngleForm {
    pub axis: Axis,
    pub minutes: Option<usize>,
    pub seconds: Option<usize>,
    pub hemisphere: Option<usize>,
    /// Whether the header counts towards the south or the west.
    pub is_reversed: bool,
    /// What the numbers are divided by: 1e7 for `latitudeE7`.
    pub divisor: f64,
    /// What the letter O means in this file.
    pub letter_o: Compass,
}

#[derive(Clone, Copy, Debug)]
pub struct LengthForm {
    /// The metres in the header's unit.
    pub metres: Option<f64>,
    /// The column that gives each row's unit.
    pub unit: Option<usize>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct MomentForm {
    /// The column of the day, if the field's own holds only the time of day.
    pub day: Option<usize>,
    /// Whether the time of day may be a bare count of hours, and then the column of its minutes.
    pub counts_hours: bool,
    pub minutes: Option<usize>,
    /// The column of the zone, and the offset that the header states.
    pub zone: Option<usize>,
    pub offset: Option<f64>,
}

impl Reading {
    /// Its column, and those that qualify it.
    pub fn columns(&self) -> impl Iterator<Item = usize> + use<> {
        let others = match self.form {
            Form::Plain => [None; 3],
            Form::Angle(form) => [form.minutes, form.seconds, form.hemisphere],
            Form::Length(form) => [form.unit, None, None],
            Form::Moment(form) => [form.day, form.minutes, form.zone],
        };
        [self.column].into_iter().chain(others.into_iter().flatten())
    }
}

impl Mapping {
    /// The columns that fields are read from.
    pub fn columns(&self) -> impl Iterator<Item = usize> {
        let whole = self.whole.map(|whole| whole.column);
        self.readings.iter().flat_map(Reading::columns).chain(whole)
    }

    /// The columns that serve neither a field nor the id.
    pub fn spare_columns(&self, headers: &Headers) -> Vec<usize> {
        let name = |at: usize| headers.names[at].trim();
        let own = [self.id, headers.geometry, headers.own_id].into_iter().flatten();
        let used: Vec<_> = self.columns().chain(own).collect();
        // `location` served if `location.lat` did.
        let holds = |at: usize, part: usize| {
            name(part).strip_prefix(name(at)).is_some_and(|it| it.starts_with('.'))
        };
        let is_spare = |&at: &usize| used.iter().all(|&part| part != at && !holds(at, part));
        (0..headers.names.len()).filter(is_spare).collect()
    }

    pub fn reading(&self, field: Field) -> Option<&Reading> {
        self.readings.iter().find(|reading| reading.field == field)
    }
}
