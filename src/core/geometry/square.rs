//! Equal squares, in integers. Ties, the duality of cover and hitting, and grid cells are then exact.

use super::{Point, Shape, TIE_TOLERANCE, decimal};
use crate::core::sealed::Sealed;

/// A side is 10 to this power lattice steps long.
const SIDE_DIGITS: i32 = 9;
const STEPS_A_SIDE: f64 = 10i64.pow(SIDE_DIGITS as u32) as f64;

/// A point in steps of a billionth of the squares' side; see [`Lattice`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct LatticePoint {
    /// Grows eastwards.
    pub x: i64,
    /// Grows northwards.
    pub y: i64,
}

/// The square that reaches [`Square::REACH`] steps from its centre along each axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Square {
    /// Its centre.
    pub centre: LatticePoint,
}

impl Square {
    /// Half a side in lattice steps, and the few steps more that keep ties inside.
    pub const REACH: i64 = (STEPS_A_SIDE / 2.0) as i64 + (STEPS_A_SIDE * TIE_TOLERANCE) as i64;
}

impl Sealed for Square {}

impl Shape for Square {
    type Point = LatticePoint;

    #[inline]
    fn contains(&self, point: &LatticePoint) -> bool {
        // One comparison for each axis: below the range, the sum wraps round to far above it.
        let reaches = |gap: i64| (gap + Self::REACH) as u64 <= 2 * Self::REACH as u64;
        reaches(point.x - self.centre.x) & reaches(point.y - self.centre.y)
    }

    fn distance(&self, point: &LatticePoint) -> f64 {
        let (dx, dy) = ((point.x - self.centre.x) as f64, (point.y - self.centre.y) as f64);
        dx * dx + dy * dy
    }
}

/// Maps the plane to lattice points, for squares of one side.
#[derive(Clone, Copy, Debug)]
pub struct Lattice {
    side: f64,
}

impl Lattice {
    /// How many sides from the origin a coordinate may lie. Differences then fit in 64 bits.
    pub const MAX_SIDES: f64 = 4e9;

    /// The lattice for squares of this positive side.
    pub fn new(side: f64) -> Self {
        Self { side }
    }

    /// The lattice point of `point`, or `None` beyond [`Lattice::MAX_SIDES`].
    pub fn locate(&self, point: Point) -> Option<LatticePoint> {
        Some(LatticePoint { x: self.steps(point.x)?, y: self.steps(point.y)? })
    }

    /// Within one step of the decimal that the coordinate was written as.
    fn steps(&self, coordinate: f64) -> Option<i64> {
        let sides = coordinate / self.side;
        if sides.abs() <= 1e6 {
            Some((sides * STEPS_A_SIDE).round() as i64)
        } else if coordinate.abs() <= self.side * Self::MAX_SIDES {
            decimal::quotient(coordinate, SIDE_DIGITS, self.side)
        } else {
            None
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn contains(side: f64, centre: f64, x: f64) -> bool {
        let locate = |x| Lattice::new(side).locate(Point { x, y: 0.0 }).unwrap();
        Square { centre: locate(centre) }.contains(&locate(x))
    }

    #[test]
    fn decimal_ties_are_inside_and_a_little_more_is_outside() {
        assert!(contains(0.6, 0.1, 0.4));
        assert!(!contains(0.6, 0.1, 0.400000007));
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..20_000 {
            let half = random.i64(1..5000);
            let reach = half * 10i64.pow(random.u32(0..10));
            let centre = random.i64(-reach..=reach);
            let exponent = random.i32(-9..4);
            let read = |digits: i64| format!("{digits}e{exponent}").parse::<f64>().unwrap();
            for sign in [-1, 1] {
                assert!(contains(read(2 * half), read(centre), read(centre + sign * half)));
                assert!(!contains(read(2 * half), read(centre), read(centre + sign * (half + 1))));
            }
        }
    }

    #[test]
    fn coordinates_past_the_range_have_no_lattice_point() {
        assert!(Lattice::new(0.5).locate(Point { x: -2e9, y: 2e9 }).is_some());
        assert!(Lattice::new(0.5).locate(Point { x: 0.0, y: 2.1e9 }).is_none());
    }
}
