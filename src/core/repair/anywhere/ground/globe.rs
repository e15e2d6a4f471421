//! Disks on the globe. The chart is stereographic, so it keeps circles and shortens no distance.

use std::f64::consts::PI;

use super::{Arc, GENEROUS_SLACK, Ground, Rim, TIGHT_SLACK, Tolerance, direction};
use crate::core::geometry::{Cap, EARTH_RADIUS, SpherePoint};
use crate::core::index::grid::Bounds;

/// Far above any rounding on the unit sphere.
const ROUNDING: f64 = 1e-14;

#[derive(Clone, Copy, Debug)]
pub struct Globe {
    metres: f64,
    angle: f64,
    /// The tangent of half the angle: where the rim of a site at the origin lies on the chart.
    scale: f64,
    /// The sine and cosine of the angle that each tolerance gives a site.
    tight: (f64, f64),
    generous: (f64, f64),
}

type Vector = [f64; 3];

#[inline]
fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// A point, and two unit vectors along the ground there.
#[derive(Clone, Copy)]
struct Frame {
    up: Vector,
    east: Vector,
    north: Vector,
}

impl Frame {
    fn at(&SpherePoint(up @ [x, y, z]): &SpherePoint) -> Self {
        let across = (x * x + y * y).sqrt();
        let east = if across > 1e-100 { [-y / across, x / across, 0.0] } else { [0.0, 1.0, 0.0] };
        Self { up, east, north: [-z * east[1], z * east[0], across] }
    }

    /// The way to a point along the ground, and the square of the chord.
    #[inline]
    fn towards(&self, point: &SpherePoint) -> ([f64; 2], f64) {
        let chord = [0, 1, 2].map(|axis| point.0[axis] - self.up[axis]);
        ([dot(chord, self.east), dot(chord, self.north)], dot(chord, chord))
    }

    fn point(&self, [east, north]: [f64; 2], up: f64) -> SpherePoint {
        SpherePoint(
            [0, 1, 2].map(|it| east * self.east[it] + north * self.north[it] + up * self.up[it]),
        )
    }
}

impl Ground for Globe {
    type Axes = Vector;
    type Point = SpherePoint;
    type Range = Cap;
    type Rim = Parallel;
    const IS_ROUND: bool = true;

    fn new(metres: f64) -> Self {
        let angle = (metres / EARTH_RADIUS).min(PI);
        let generous = (angle * (1.0 + GENEROUS_SLACK) + ROUNDING).min(PI).sin_cos();
        Self { metres, angle, scale: (angle / 2.0).tan(), tight: angle.sin_cos(), generous }
    }

    fn range(&self, [longitude, latitude]: [f64; 2]) -> Cap {
        Cap::new(SpherePoint::from_degrees(longitude + 0.0, latitude + 0.0), self.metres)
    }

    /// They are off by a few nanometres, so the radius must be well above that.
    fn coordinates(&self, &SpherePoint([x, y, z]): &SpherePoint) -> [f64; 2] {
        let latitude = z.atan2((x * x + y * y).sqrt()).to_degrees().clamp(-90.0, 90.0);
        [y.atan2(x).to_degrees().clamp(-180.0, 180.0) + 0.0, latitude + 0.0]
    }

    fn centre(range: &Cap) -> SpherePoint {
        range.centre
    }

    fn reach(&self) -> f64 {
        self.angle.min(2.0)
    }

    fn reach_in_coordinates(&self) -> f64 {
        self.angle.to_degrees()
    }

    fn surroundings(&self, point: &SpherePoint) -> Bounds<Vector> {
        Bounds::around(point.0, 2.001 * self.angle + 8.0 * ROUNDING)
    }

    fn rim(&self, pivot: &SpherePoint, tolerance: Tolerance) -> Parallel {
        let ((sine, cosine), slack) = match tolerance {
            Tolerance::Tight => (self.tight, TIGHT_SLACK * self.angle),
            Tolerance::Generous => (self.generous, GENEROUS_SLACK * self.angle + ROUNDING),
        };
        Parallel { frame: Frame::at(pivot), sine, cosine, bend: 0.5 * cosine / sine, slack }
    }

    fn offset(&self, origin: &SpherePoint, point: &SpherePoint) -> [f64; 2] {
        let (way, squared) = Frame::at(origin).towards(point);
        way.map(|it| it / ((2.0 - 0.5 * squared).max(ROUNDING) * self.scale))
    }

    fn point_at(&self, origin: &SpherePoint, offset: [f64; 2]) -> SpherePoint {
        let [x, y] = offset.map(|it| it * self.scale);
        let shrink = 2.0 / (1.0 + x * x + y * y);
        Frame::at(origin).point([x * shrink, y * shrink], shrink - 1.0)
    }
}

/// The centres at one angle from the pivot.
pub struct Parallel {
    frame: Frame,
    sine: f64,
    cosine: f64,
    bend: f64,
    slack: f64,
}

impl Rim<SpherePoint> for Parallel {
    /// By the spherical law of cosines, the cap of angle ρ in the direction u contains the end of
    /// the chord w if u·w ≥ |w|² / (2 tan ρ).
    #[inline]
    fn arc(&self, point: &SpherePoint) -> Option<Arc> {
        let (way, squared) = self.frame.towards(point);
        Arc::of_directions(way, self.bend * squared - self.slack)
    }

    fn centre(&self, turn: u32) -> SpherePoint {
        self.frame.point(direction(turn).map(|it| it * self.sine), self.cosine)
    }
}
