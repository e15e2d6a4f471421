//! All that placing sites needs to know of a shape.
//!
//! Any site can be moved, without losing a point, until one of its points lies on its rim. So it is
//! enough to look at the sites that *turn* about a *pivot* on their rim. Each other point is inside
//! for one [`Arc`] of that turn.

mod disks;
mod globe;
mod squares;

use std::fmt::Debug;

pub use disks::Disks;
pub use globe::Globe;
pub use squares::Squares;

use crate::core::geometry::Shape;
use crate::core::index::grid::{Axes, Bounded, Bounds};

/// Which way a rim errs.
#[derive(Clone, Copy, PartialEq)]
pub enum Tolerance {
    /// Within the containment test's own tolerance, so that what it promises mostly holds. This is
    /// for solutions, which are then put to that test.
    Tight,
    /// Beyond every rounding, so that it misses nothing that the test lets in. This is for bounds.
    Generous,
}

/// A range, and the user's coordinates that it is made from.
#[derive(Clone, Copy, Debug)]
pub struct Site<G: Ground> {
    pub range: G::Range,
    pub coordinates: [f64; 2],
}

/// Sites of one shape and size. An *offset* is a place on a flat chart about some origin, in units
/// of a site's reach.
pub trait Ground: Copy + Debug + Send + Sync + 'static {
    type Axes: Axes;
    type Point: Bounded<Axes = Self::Axes> + Copy + Debug;
    type Range: Shape<Point = Self::Point> + Bounded<Axes = Self::Axes>;
    type Rim: Rim<Self::Point>;
    const IS_ROUND: bool;

    /// For this radius or side, as the user gives it.
    fn new(size: f64) -> Self;

    /// The range at these coordinates, made just as one that a user puts there.
    fn range(&self, coordinates: [f64; 2]) -> Self::Range;

    /// Coordinates that a user could give. The range there contains the point.
    fn coordinates(&self, point: &Self::Point) -> [f64; 2];

    fn centre(range: &Self::Range) -> Self::Point;

    /// From a site's centre to its rim, in the unit of the axes.
    fn reach(&self) -> f64;

    /// The same, roughly, in the unit of the coordinates.
    fn reach_in_coordinates(&self) -> f64;

    /// A box around every point that has an arc about this one.
    fn surroundings(&self, point: &Self::Point) -> Bounds<Self::Axes>;

    fn rim(&self, pivot: &Self::Point, tolerance: Tolerance) -> Self::Rim;

    fn offset(&self, origin: &Self::Point, point: &Self::Point) -> [f64; 2];

    fn point_at(&self, origin: &Self::Point, offset: [f64; 2]) -> Self::Point;

    fn site_at(&self, centre: &Self::Point) -> Site<Self> {
        let coordinates = self.coordinates(centre);
        Site { range: self.range(coordinates), coordinates }
    }

    /// Names the cell of a point, in a grid whose cells are as wide as a site reaches.
    fn cell(&self, point: &Self::Point) -> [u64; 3] {
        position::<Self>(point).map(|at| ((at / self.reach()).floor() + 0.0).to_bits())
    }
}

/// Where a point lies along the axes. An axis that the ground lacks has 0.
pub fn position<G: Ground>(point: &G::Point) -> [f64; 3] {
    let at = point.bounds().min;
    [0, 1, 2].map(|axis| if axis < G::Axes::COUNT { at[axis] } else { 0.0 })
}

/// The sites that have one pivot on their rim. A full turn has 2³² steps.
pub trait Rim<P> {
    fn arc(&self, point: &P) -> Option<Arc>;

    fn centre(&self, turn: u32) -> P;
}

/// The steps from `start` to `start + length`, which may wrap around.
#[derive(Clone, Copy, Debug)]
pub struct Arc {
    pub start: u32,
    pub length: u32,
}

const STEPS_A_QUARTER: f64 = (1u32 << 30) as f64;

impl Arc {
    pub const WHOLE: Self = Self { start: 0, length: u32::MAX };

    #[inline]
    pub fn contains(self, turn: u32) -> bool {
        turn.wrapping_sub(self.start) <= self.length
    }

    /// Between two numbers of quarter turns, each from 0 to 4, rounded outwards. Where they nearly
    /// meet, rounding may have swapped them, and `is_wide` tells a whole turn from none.
    #[inline]
    fn between(from: f64, to: f64, is_wide: bool) -> Self {
        let [start, end] = [from, to].map(|quarters| (quarters * STEPS_A_QUARTER) as i64 as u32);
        match end.wrapping_add(1).wrapping_sub(start) {
            length if is_wide && length < 1 << 29 => Self::WHOLE,
            length if !is_wide && length > 7 << 29 => Self { start, length: 1 },
            length => Self { start, length },
        }
    }

    /// The unit vectors whose product with `[x, y]` is at least `least`.
    #[inline]
    fn of_directions([x, y]: [f64; 2], least: f64) -> Option<Self> {
        let spare = x * x + y * y - least * least;
        if spare < 0.0 {
            return (least < 0.0).then_some(Self::WHOLE);
        }
        let across = spare.sqrt();
        let from = quarters([x * least + y * across, y * least - x * across]);
        let to = quarters([x * least - y * across, y * least + x * across]);
        Some(Self::between(from, to, least < 0.0))
    }
}

/// A number from 0 to 4 that grows with a direction's angle, and needs no trigonometry.
#[inline]
fn quarters([x, y]: [f64; 2]) -> f64 {
    2.0 - (1.0 + x / (x.abs() + y.abs())).copysign(y)
}

/// The unit vector at a turn; the inverse of [`quarters`].
fn direction(turn: u32) -> [f64; 2] {
    let signed = 2.0 - f64::from(turn) / STEPS_A_QUARTER;
    let x = signed.abs() - 1.0;
    let y = (1.0 - x.abs()).copysign(signed);
    let length = (x * x + y * y).sqrt();
    [x / length, y / length]
}

/// The shares of the radius by which round rims reach past their sites. The containment test allows
/// 4e-9, and a step of a turn adds up to 2e-9.
const TIGHT_SLACK: f64 = 1.5e-9;
const GENEROUS_SLACK: f64 = 1e-7;
