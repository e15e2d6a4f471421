//! Shapes, and the one containment test for each.
//!
//! Ranges are closed. Coordinates are finite, at most [`MAX_COORDINATE`] in magnitude, and never
//! negative zero.

mod aligned;
mod decimal;
pub(crate) mod polygon;
mod round;
mod square;

use std::fmt::Debug;
use std::marker::PhantomData;

use super::sealed::Sealed;
pub use aligned::{Interval, Opens, Quadrant, Rectangle};
pub use round::{Cap, Disk, EARTH_RADIUS, SpherePoint};
pub use square::{Lattice, LatticePoint, Square};

/// The greatest magnitude of a coordinate or radius. Squared distances stay finite below it.
pub const MAX_COORDINATE: f64 = 1e100;
/// The least radius, or side of a square. Its square stays a normal number.
pub const MIN_EXTENT: f64 = 1e-100;

/// How far past its edge a square or disk reaches, as a share of its side or radius. It is wide
/// enough to keep a decimal tie inside, and narrow enough to keep out what is 1e-8 beyond.
const TIE_TOLERANCE: f64 = 4e-9;

/// A point of the plane.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    /// Grows eastwards.
    pub x: f64,
    /// Grows northwards.
    pub y: f64,
}

/// A kind of range.
pub trait Shape: Sealed + Copy + Debug + PartialEq + Send + Sync + 'static {
    /// The kind of point that it contains.
    type Point: Copy + Debug + PartialEq + Send + Sync + 'static;

    /// Whether the point lies inside or on the edge.
    fn contains(&self, point: &Self::Point) -> bool;

    /// A number that grows with the distance from the centre; 0 for shapes that have no centre.
    fn distance(&self, _point: &Self::Point) -> f64 {
        0.0
    }
}

/// Gives points and ranges their roles: [`Cover`] or [`Hitting`].
pub trait Problem: Sealed + Copy + Debug + Send + Sync + 'static {
    /// What must be served.
    type Demand: Copy + Debug + PartialEq + Send + Sync + 'static;
    /// What can be chosen.
    type Candidate: Copy + Debug + PartialEq + Send + Sync + 'static;

    /// Whether choosing the candidate serves the demand.
    fn serves(candidate: &Self::Candidate, demand: &Self::Demand) -> bool;

    /// Ranks the candidates that serve a demand; see [`Shape::distance`].
    fn distance(candidate: &Self::Candidate, demand: &Self::Demand) -> f64;
}

/// Choose ranges that contain every point.
#[derive(Clone, Copy, Debug)]
pub struct Cover<S>(PhantomData<S>);

/// Choose points so that every range contains one.
#[derive(Clone, Copy, Debug)]
pub struct Hitting<S>(PhantomData<S>);

impl<S> Sealed for Cover<S> {}

impl<S: Shape> Problem for Cover<S> {
    type Demand = S::Point;
    type Candidate = S;

    #[inline]
    fn serves(range: &S, point: &S::Point) -> bool {
        range.contains(point)
    }

    #[inline]
    fn distance(range: &S, point: &S::Point) -> f64 {
        range.distance(point)
    }
}

impl<S> Sealed for Hitting<S> {}

impl<S: Shape> Problem for Hitting<S> {
    type Demand = S;
    type Candidate = S::Point;

    #[inline]
    fn serves(point: &S::Point, range: &S) -> bool {
        range.contains(point)
    }

    #[inline]
    fn distance(point: &S::Point, range: &S) -> f64 {
        range.distance(point)
    }
}
