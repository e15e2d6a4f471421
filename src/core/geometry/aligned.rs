//! Shapes given by their edges. Comparing doubles is exact, so they need no tolerance.

use super::{Point, Shape};
use crate::core::sealed::Sealed;

/// The numbers from `lo` to `hi`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    /// The left end.
    pub lo: f64,
    /// The right end, not less than `lo`.
    pub hi: f64,
}

impl Sealed for Interval {}

impl Shape for Interval {
    type Point = f64;

    #[inline]
    fn contains(&self, point: &f64) -> bool {
        self.lo <= *point && *point <= self.hi
    }
}

/// The direction in which a quadrant extends from its corner.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Opens {
    /// Towards greater x and greater y.
    NorthEast,
    /// Towards smaller x and greater y.
    NorthWest,
    /// Towards greater x and smaller y.
    SouthEast,
    /// Towards smaller x and smaller y.
    SouthWest,
}

impl Opens {
    /// The four directions.
    pub const ALL: [Self; 4] = [Self::NorthEast, Self::NorthWest, Self::SouthEast, Self::SouthWest];

    /// Whether it extends towards greater x.
    pub fn east(self) -> bool {
        matches!(self, Self::NorthEast | Self::SouthEast)
    }

    /// Whether it extends towards greater y.
    pub fn north(self) -> bool {
        matches!(self, Self::NorthEast | Self::NorthWest)
    }
}

/// A quarter of the plane.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Quadrant {
    /// Its vertex.
    pub corner: Point,
    /// Which quarter.
    pub opens: Opens,
}

impl Sealed for Quadrant {}

impl Shape for Quadrant {
    type Point = Point;

    #[inline]
    fn contains(&self, point: &Point) -> bool {
        let Point { x, y } = self.corner;
        (if self.opens.east() { point.x >= x } else { point.x <= x })
            && (if self.opens.north() { point.y >= y } else { point.y <= y })
    }
}

/// A rectangle whose edges follow the axes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rectangle {
    /// The south-west corner.
    pub min: Point,
    /// The north-east corner.
    pub max: Point,
}

impl Sealed for Rectangle {}

impl Shape for Rectangle {
    type Point = Point;

    #[inline]
    fn contains(&self, point: &Point) -> bool {
        (self.min.x <= point.x)
            & (point.x <= self.max.x)
            & (self.min.y <= point.y)
            & (point.y <= self.max.y)
    }
}
