//! Squares. The centre goes around the pivot on a square of its own, from the south-east corner.

use super::{Arc, Ground, Rim, STEPS_A_QUARTER, Tolerance};
use crate::core::geometry::{Lattice, LatticePoint, MAX_COORDINATE, Point, Square};
use crate::core::index::grid::{Bounded, Bounds};

/// Half a side, in lattice steps.
const HALF: f64 = 5e8;

#[derive(Clone, Copy, Debug)]
pub struct Squares {
    side: f64,
}

#[inline]
fn steps(from: &LatticePoint, to: &LatticePoint) -> [f64; 2] {
    [(to.x - from.x) as f64, (to.y - from.y) as f64]
}

fn moved(point: &LatticePoint, [x, y]: [f64; 2]) -> LatticePoint {
    let [x, y] = [x, y].map(|steps| steps.round() as i64);
    LatticePoint { x: point.x.saturating_add(x), y: point.y.saturating_add(y) }
}

impl Squares {
    fn within_limits(&self, coordinate: f64) -> f64 {
        let most = (self.side * Lattice::MAX_SIDES).min(MAX_COORDINATE);
        coordinate.clamp(-most, most) + 0.0
    }
}

impl Ground for Squares {
    type Axes = [f64; 2];
    type Point = LatticePoint;
    type Range = Square;
    type Rim = Outline;
    const IS_ROUND: bool = false;

    fn new(side: f64) -> Self {
        Self { side }
    }

    fn range(&self, coordinates: [f64; 2]) -> Square {
        let [x, y] = coordinates.map(|it| self.within_limits(it));
        Square { centre: Lattice::new(self.side).locate(Point { x, y }).expect("it is in range") }
    }

    fn coordinates(&self, point: &LatticePoint) -> [f64; 2] {
        [point.x, point.y].map(|steps| self.within_limits(steps as f64 / (2.0 * HALF) * self.side))
    }

    fn centre(range: &Square) -> LatticePoint {
        range.centre
    }

    fn reach(&self) -> f64 {
        HALF
    }

    fn reach_in_coordinates(&self) -> f64 {
        self.side / 2.0
    }

    fn surroundings(&self, point: &LatticePoint) -> Bounds<[f64; 2]> {
        Bounds::around(point.bounds().min, 2.001 * HALF)
    }

    fn rim(&self, pivot: &LatticePoint, tolerance: Tolerance) -> Outline {
        let (half, slack) = match tolerance {
            Tolerance::Tight => (HALF, 2.0),
            Tolerance::Generous => (Square::REACH as f64, 2.0),
        };
        Outline { pivot: *pivot, half, reach: half + slack }
    }

    fn offset(&self, origin: &LatticePoint, point: &LatticePoint) -> [f64; 2] {
        steps(origin, point).map(|steps| steps / HALF)
    }

    fn point_at(&self, origin: &LatticePoint, offset: [f64; 2]) -> LatticePoint {
        moved(origin, offset.map(|it| it * HALF))
    }
}

pub struct Outline {
    pivot: LatticePoint,
    half: f64,
    reach: f64,
}

impl Rim<LatticePoint> for Outline {
    #[inline]
    fn arc(&self, point: &LatticePoint) -> Option<Arc> {
        let [x, y] = steps(&self.pivot, point);
        if x.abs().max(y.abs()) > self.half + self.reach {
            return None;
        }
        // For each edge in turn: whether a centre on it can reach the point, and how far along the
        // edge the point lies.
        let meets = [x, y, -x, -y].map(|outwards| outwards + self.reach >= self.half);
        let along = [y, -x, -y, x];
        let Some(first) = (0..4).find(|&edge| meets[edge] && !meets[(edge + 3) % 4]) else {
            return Some(Arc::WHOLE);
        };
        let last = (first + meets.iter().filter(|&&it| it).count() - 1) % 4;
        let quarters = |edge: usize, shift: f64| {
            edge as f64 + (0.5 + (along[edge] + shift) / (2.0 * self.half)).clamp(0.0, 1.0)
        };
        Some(Arc::between(quarters(first, -self.reach), quarters(last, self.reach), false))
    }

    fn centre(&self, turn: u32) -> LatticePoint {
        let along = 2.0 * (f64::from(turn) / STEPS_A_QUARTER).fract() - 1.0;
        let offset = [[1.0, along], [-along, 1.0], [-1.0, -along], [along, -1.0]];
        moved(&self.pivot, offset[turn as usize >> 30].map(|it| it * self.half))
    }
}
