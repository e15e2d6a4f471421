//! Disks in the plane and on the globe.

use std::f64::consts::PI;

use super::{Point, Shape, TIE_TOLERANCE, decimal};
use crate::core::sealed::Sealed;

/// The mean radius of the Earth, in metres.
pub const EARTH_RADIUS: f64 = 6_371_008.8;

/// A disk in the plane.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Disk {
    /// Its centre.
    pub centre: Point,
    /// Positive.
    pub radius: f64,
}

impl Disk {
    /// No contained point differs from the centre by more than this along either axis.
    pub(crate) fn reach(&self) -> f64 {
        self.radius * (1.0 + 2.0 * TIE_TOLERANCE) + self.rounding()
    }

    /// How far the distance between doubles near here can be from that between their decimals.
    #[inline]
    pub(crate) fn rounding(&self) -> f64 {
        (self.centre.x.abs() + self.centre.y.abs()) * (2.0 * f64::EPSILON)
    }

    #[cold]
    fn contains_as_written(&self, point: &Point, limit: f64) -> bool {
        let dx = decimal::difference(point.x, self.centre.x);
        let dy = decimal::difference(point.y, self.centre.y);
        dx * dx + dy * dy <= limit * limit
    }
}

impl Sealed for Disk {}

impl Shape for Disk {
    type Point = Point;

    #[inline]
    fn contains(&self, point: &Point) -> bool {
        let limit = self.radius * (1.0 + TIE_TOLERANCE);
        let (squared, rounding) = (self.distance(point), self.rounding());
        if rounding > self.radius * TIE_TOLERANCE && (squared.sqrt() - limit).abs() <= rounding {
            return self.contains_as_written(point, limit);
        }
        squared <= limit * limit
    }

    #[inline]
    fn distance(&self, point: &Point) -> f64 {
        let (dx, dy) = (point.x - self.centre.x, point.y - self.centre.y);
        dx * dx + dy * dy
    }
}

/// A place on the globe, as a unit vector: poles and the antimeridian are then no special case.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SpherePoint(pub(crate) [f64; 3]);

impl SpherePoint {
    /// The place at this longitude and latitude, in degrees.
    pub fn from_degrees(longitude: f64, latitude: f64) -> Self {
        let longitude = if longitude >= 180.0 { longitude - 360.0 } else { longitude };
        let (sin_longitude, cos_longitude) = longitude.to_radians().sin_cos();
        let (sin_latitude, cos_latitude) = latitude.to_radians().sin_cos();
        Self([cos_latitude * cos_longitude, cos_latitude * sin_longitude, sin_latitude])
    }
}

/// The places within a great-circle distance of a centre.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cap {
    pub(crate) centre: SpherePoint,
    /// The square of the straight-line distance to the rim, on the unit sphere. Unlike a dot
    /// product, it keeps its precision for small caps.
    pub(crate) chord_squared: f64,
}

impl Cap {
    /// The cap of this radius in metres, on a sphere of [`EARTH_RADIUS`].
    pub fn new(centre: SpherePoint, metres: f64) -> Self {
        let angle = metres * (1.0 + TIE_TOLERANCE) / EARTH_RADIUS;
        // Past the diameter of 2, so that rounding cannot lose the antipode.
        let chord = if angle >= PI { 2.01 } else { 2.0 * (angle / 2.0).sin() };
        Self { centre, chord_squared: chord * chord }
    }
}

impl Sealed for Cap {}

impl Shape for Cap {
    type Point = SpherePoint;

    #[inline]
    fn contains(&self, point: &SpherePoint) -> bool {
        self.distance(point) <= self.chord_squared
    }

    #[inline]
    fn distance(&self, point: &SpherePoint) -> f64 {
        let [dx, dy, dz] = [0, 1, 2].map(|axis| point.0[axis] - self.centre.0[axis]);
        dx * dx + dy * dy + dz * dz
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimal_ties_are_inside_however_far_from_the_origin() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..20_000 {
            let reach = 10i64.pow(random.u32(0..15));
            let (x, y, unit) = (random.i64(-reach..reach), random.i64(0..reach), random.i64(1..99));
            let exponent = random.i32(-9..3);
            let read = |digits: i64| format!("{digits}e{exponent}").parse::<f64>().unwrap();
            let at = |dx, dy| Point { x: read(x + dx), y: read(y + dy) };
            let disk = Disk { centre: at(0, 0), radius: read(5 * unit) };
            assert!(disk.contains(&at(3 * unit, -4 * unit)));
            assert!(!disk.contains(&at(5 * unit, 1)));
            assert!((at(5 * unit, 0).x - disk.centre.x).abs() <= disk.reach());
        }
    }

    #[test]
    fn caps_reach_across_the_antimeridian_and_the_poles() {
        let serves = |metres, site: (f64, f64), place: (f64, f64)| {
            Cap::new(SpherePoint::from_degrees(site.0, site.1), metres)
                .contains(&SpherePoint::from_degrees(place.0, place.1))
        };
        assert!(serves(300.0, (179.999, 0.0), (-179.999, 0.0)));
        assert!(!serves(200.0, (179.999, 0.0), (-179.999, 0.0)));
        assert!(serves(300.0, (0.0, 89.999), (180.0, 89.999)));
        assert!(serves(600.0, (0.0, 60.0), (0.01, 60.0)));
        assert!(!serves(600.0, (0.0, 0.0), (0.01, 0.0)));
        assert!(serves(1.0, (350.0, 10.0), (-10.0, 10.0)));
        assert!(serves(2.1e7, (12.0, 34.0), (-168.0, -34.0)));
    }
}
