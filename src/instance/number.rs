//! How numbers and moments are spelled in answers and messages.

use std::fmt;

use jiff::SignedDuration;
use jiff::civil::DateTime;
use serde::{Serialize, Serializer};

/// A double, spelled so that it reads back exactly: 3 rather than 3.0.
#[derive(Clone, Copy, Debug)]
pub struct Number(pub f64);

impl Number {
    /// Up to here, every integer is a double.
    pub const MAX_EXACT_INTEGER: f64 = (1u64 << 53) as f64;

    fn as_integer(self) -> Option<i64> {
        let integer = self.0 as i64;
        // Comparing bits leaves negative zero a double.
        ((integer as f64).to_bits() == self.0.to_bits() && self.0.abs() <= Self::MAX_EXACT_INTEGER)
            .then_some(integer)
    }
}

impl Serialize for Number {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.as_integer() {
            Some(integer) => serializer.serialize_i64(integer),
            None => serializer.serialize_f64(self.0),
        }
    }
}

impl fmt::Display for Number {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.as_integer() {
            Some(integer) => write!(formatter, "{integer}"),
            None => write!(formatter, "{:?}", self.0),
        }
    }
}

/// The nearest decimal of so many significant digits.
pub fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

pub fn serialize<S: Serializer>(value: &f64, serializer: S) -> Result<S::Ok, S::Error> {
    Number(*value).serialize(serializer)
}

pub fn serialize_optional<S: Serializer>(
    value: &Option<f64>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    value.map(Number).serialize(serializer)
}

/// Milliseconds since 1970, spelled as RFC 3339 in UTC.
#[derive(Clone, Copy, Debug)]
pub struct Moment(pub f64);

impl Moment {
    pub const EPOCH: DateTime = DateTime::constant(1970, 1, 1, 0, 0, 0, 0);
    /// From the first moment of year 0 to the last of year 9999.
    pub const RANGE: std::ops::RangeInclusive<f64> = -62_167_219_200_000.0..=253_402_300_799_999.0;

    /// A civil time, because jiff's timestamps stop short of 9999-12-31, the usual "no end".
    pub fn in_utc(self) -> DateTime {
        Self::EPOCH.saturating_add(SignedDuration::from_millis(self.0 as i64))
    }
}

impl fmt::Display for Moment {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let time = self.in_utc();
        let places = if time.millisecond() == 0 { 0 } else { 3 };
        write!(formatter, "{time:.places$}Z")
    }
}
