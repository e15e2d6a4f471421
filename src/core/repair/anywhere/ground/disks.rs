//! Disks in the plane.

use super::{Arc, GENEROUS_SLACK, Ground, Rim, TIGHT_SLACK, Tolerance, direction};
use crate::core::geometry::{Disk, MAX_COORDINATE, Point};
use crate::core::index::grid::Bounds;

#[derive(Clone, Copy, Debug)]
pub struct Disks {
    radius: f64,
}

/// Four times what the containment test allows for the gap between a decimal and its double.
fn rounding(point: &Point) -> f64 {
    8.0 * f64::EPSILON * (point.x.abs() + point.y.abs())
}

impl Ground for Disks {
    type Axes = [f64; 2];
    type Point = Point;
    type Range = Disk;
    type Rim = Circle;
    const IS_ROUND: bool = true;

    fn new(radius: f64) -> Self {
        Self { radius }
    }

    fn range(&self, [x, y]: [f64; 2]) -> Disk {
        Disk { centre: Point { x: x + 0.0, y: y + 0.0 }, radius: self.radius }
    }

    fn coordinates(&self, point: &Point) -> [f64; 2] {
        [point.x, point.y].map(|it| it.clamp(-MAX_COORDINATE, MAX_COORDINATE) + 0.0)
    }

    fn centre(range: &Disk) -> Point {
        range.centre
    }

    fn reach(&self) -> f64 {
        self.radius
    }

    fn reach_in_coordinates(&self) -> f64 {
        self.radius
    }

    fn surroundings(&self, point: &Point) -> Bounds<[f64; 2]> {
        Bounds::around([point.x, point.y], 2.001 * self.radius + 4.0 * rounding(point))
    }

    fn rim(&self, pivot: &Point, tolerance: Tolerance) -> Circle {
        let (radius, slack) = match tolerance {
            Tolerance::Tight => (self.radius, TIGHT_SLACK),
            Tolerance::Generous => {
                (self.radius * (1.0 + GENEROUS_SLACK) + rounding(pivot), GENEROUS_SLACK)
            }
        };
        Circle { pivot: *pivot, radius, inverse: radius.recip(), slack }
    }

    fn offset(&self, origin: &Point, point: &Point) -> [f64; 2] {
        [(point.x - origin.x) / self.radius, (point.y - origin.y) / self.radius]
    }

    fn point_at(&self, origin: &Point, [x, y]: [f64; 2]) -> Point {
        Point { x: origin.x + x * self.radius, y: origin.y + y * self.radius }
    }
}

pub struct Circle {
    pivot: Point,
    radius: f64,
    inverse: f64,
    slack: f64,
}

impl Rim<Point> for Circle {
    /// The unit disk around u contains w if |w − u|² ≤ 1, which is u·w ≥ |w|² / 2.
    #[inline]
    fn arc(&self, point: &Point) -> Option<Arc> {
        let [x, y] = [point.x - self.pivot.x, point.y - self.pivot.y].map(|it| it * self.inverse);
        let squared = x * x + y * y;
        if squared > 4.001 {
            return None;
        }
        Arc::of_directions([x, y], 0.5 * squared - self.slack)
    }

    fn centre(&self, turn: u32) -> Point {
        let [x, y] = direction(turn);
        Point { x: self.pivot.x + x * self.radius, y: self.pivot.y + y * self.radius }
    }
}
