//! What is known of the way between a point and a range.

use crate::core::geometry::MAX_COORDINATE;
use crate::instance::number::Number;

/// A distance or a time, in the user's unit, or one of two constants. Less is nearer.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Distance(f64);

impl Distance {
    // Stored records hold these numbers.
    /// There is no way.
    pub const NO_LINK: Self = Self(f64::INFINITY);
    /// There is a link, and its distance was left out.
    pub const UNSTATED: Self = Self(-1.0);

    pub fn new(value: f64) -> Result<Self, String> {
        if (0.0..=MAX_COORDINATE).contains(&value) {
            // Adding zero turns negative zero into zero.
            return Ok(Self(value + 0.0));
        }
        let cure = if value < 0.0 { "; where there is no route, leave it empty" } else { "" };
        Err(format!("distance ({}) must be from 0 to {MAX_COORDINATE:e}{cure}", Number(value)))
    }

    /// That of a link that gives none, which a radius could not judge.
    pub fn left_out(radius: Option<f64>) -> Result<Self, String> {
        match radius {
            None => Ok(Self::UNSTATED),
            Some(_) => Err("distance is missing, and the instance has a radius to compare it \
                            with; give it, or use an instance without radius"
                .into()),
        }
    }

    pub fn from_stored(number: f64) -> Self {
        Self(number)
    }

    pub fn stored(self) -> f64 {
        self.0
    }

    pub fn is_link(self) -> bool {
        self != Self::NO_LINK
    }

    pub fn stated(self) -> Option<f64> {
        (self.is_link() && self != Self::UNSTATED).then_some(self.0)
    }

    /// Whether the range contains the point.
    pub fn is_within(self, radius: Option<f64>) -> bool {
        self.0 <= radius.unwrap_or(MAX_COORDINATE)
    }
}
