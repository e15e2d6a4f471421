//! All that the spatial index knows of each shape.

use super::bounds::{greater, lesser};
use super::hull::{Common, Corners, Detail};
use super::{Axes, Bounds};
use crate::core::geometry::polygon::FramedPolygon;
use crate::core::geometry::{
    Cap, Disk, Interval, LatticePoint, MAX_COORDINATE, Point, Quadrant, Rectangle, SpherePoint,
    Square,
};

/// A point or range with a box around it. If a range contains a point, their boxes meet.
pub trait Bounded: Clone + PartialEq + Send + Sync + 'static {
    /// The space that it lies in.
    type Axes: Axes;
    /// What else the index keeps of it.
    type Detail: Detail<Self::Axes>;
    /// Whether it is exactly its box.
    const FILLS_BOX: bool = false;

    /// Its box.
    fn bounds(&self) -> Bounds<Self::Axes>;

    /// See [`Bounded::Detail`].
    #[inline]
    fn detail(&self) -> Self::Detail {
        Detail::empty()
    }

    /// Where it counts as lying: a part of its box.
    #[inline]
    fn location(&self) -> Bounds<Self::Axes> {
        self.bounds()
    }

    /// Roughly how many times as long as wide it is along the first axis: one of a few values.
    #[inline]
    fn stretch(&self) -> f64 {
        1.0
    }

    /// One of a few values. Items that differ in it are kept apart.
    #[inline]
    fn family(&self) -> f64 {
        self.stretch()
    }
}

impl Bounded for f64 {
    type Axes = [f64; 1];
    type Detail = ();
    const FILLS_BOX: bool = true;

    #[inline]
    fn bounds(&self) -> Bounds<[f64; 1]> {
        Bounds::at([*self])
    }
}

impl Bounded for Interval {
    type Axes = [f64; 1];
    type Detail = Common<[f64; 1]>;
    const FILLS_BOX: bool = true;

    #[inline]
    fn bounds(&self) -> Bounds<[f64; 1]> {
        Bounds { min: [self.lo], max: [self.hi] }
    }

    #[inline]
    fn detail(&self) -> Self::Detail {
        Common(self.bounds())
    }
}

impl Bounded for Point {
    type Axes = [f64; 2];
    type Detail = ();
    const FILLS_BOX: bool = true;

    #[inline]
    fn bounds(&self) -> Bounds<[f64; 2]> {
        Bounds::at([self.x, self.y])
    }
}

impl Bounded for Quadrant {
    type Axes = [f64; 2];
    type Detail = Common<[f64; 2]>;
    const FILLS_BOX: bool = true;

    /// It ends beyond every point.
    #[inline]
    fn bounds(&self) -> Bounds<[f64; 2]> {
        let far = |positive: bool| if positive { 2.0 } else { -2.0 } * MAX_COORDINATE;
        self.location().union(&Bounds::at([far(self.opens.east()), far(self.opens.north())]))
    }

    #[inline]
    fn detail(&self) -> Self::Detail {
        Common(self.bounds())
    }

    #[inline]
    fn location(&self) -> Bounds<[f64; 2]> {
        self.corner.bounds()
    }

    #[inline]
    fn family(&self) -> f64 {
        f64::from(self.opens as u8)
    }
}

impl Bounded for Rectangle {
    type Axes = [f64; 2];
    type Detail = ();
    const FILLS_BOX: bool = true;

    #[inline]
    fn bounds(&self) -> Bounds<[f64; 2]> {
        Bounds { min: [self.min.x, self.min.y], max: [self.max.x, self.max.y] }
    }

    #[inline]
    fn stretch(&self) -> f64 {
        let (width, height) = (self.max.x - self.min.x, self.max.y - self.min.y);
        let (long, short) = (greater(width, height), lesser(width, height));
        let stretch = match long / short {
            ratio if ratio > 2048.0 => 8192.0,
            ratio if ratio > 128.0 => 512.0,
            ratio if ratio > 8.0 => 32.0,
            _ => 1.0,
        };
        if width > height { stretch } else { 1.0 / stretch }
    }
}

impl Bounded for FramedPolygon {
    type Axes = [f64; 2];
    type Detail = ();

    #[inline]
    fn bounds(&self) -> Bounds<[f64; 2]> {
        self.frame.bounds()
    }

    #[inline]
    fn stretch(&self) -> f64 {
        self.frame.stretch()
    }
}

impl Bounded for Disk {
    type Axes = [f64; 2];
    type Detail = Corners;

    #[inline]
    fn bounds(&self) -> Bounds<[f64; 2]> {
        Bounds::around([self.centre.x, self.centre.y], self.reach())
    }

    #[inline]
    fn detail(&self) -> Corners {
        Corners::of_ball(self.radius, self.rounding())
    }
}

impl Bounded for LatticePoint {
    type Axes = [f64; 2];
    type Detail = ();

    #[inline]
    fn bounds(&self) -> Bounds<[f64; 2]> {
        Bounds::at([self.x as f64, self.y as f64])
    }
}

impl Bounded for Square {
    type Axes = [f64; 2];
    type Detail = ();

    /// The edges are found in integers. Rounding them keeps their order with every point's.
    #[inline]
    fn bounds(&self) -> Bounds<[f64; 2]> {
        let corner = |offset| [(self.centre.x + offset) as f64, (self.centre.y + offset) as f64];
        Bounds { min: corner(-Self::REACH), max: corner(Self::REACH) }
    }
}

impl Bounded for SpherePoint {
    type Axes = [f64; 3];
    type Detail = ();

    #[inline]
    fn bounds(&self) -> Bounds<[f64; 3]> {
        Bounds::at(self.0)
    }
}

/// Far above any rounding on the unit sphere.
const SPHERE_MARGIN: f64 = 1e-14;

impl Bounded for Cap {
    type Axes = [f64; 3];
    type Detail = Corners;

    #[inline]
    fn bounds(&self) -> Bounds<[f64; 3]> {
        Bounds::around(self.centre.0, self.chord_squared.sqrt() + SPHERE_MARGIN)
    }

    #[inline]
    fn detail(&self) -> Corners {
        Corners::of_ball(self.chord_squared.sqrt(), SPHERE_MARGIN)
    }
}
