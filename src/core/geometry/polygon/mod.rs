//! Polygons with holes and several parts, in the plane or in longitude and latitude.
//!
//! A point is inside if it lies on an edge, or within some part's outer ring and in none of that
//! part's holes. "Within" is by the even-odd rule, so winding does not matter. The test is exact.

mod area;
mod globe;
mod index;
mod outline;
mod sample;
#[cfg(test)]
mod tests;

use std::fmt;
use std::sync::Arc;

use super::{Point, Rectangle};
use area::Area;
pub use globe::{TURN, wrap_longitude};
pub use outline::{Outline, Position};
pub use sample::Sampler;

/// Its copies share their vertices.
#[derive(Clone)]
pub struct Polygon(Arc<Shared>);

struct Shared {
    area: Area,
    /// The outline as it was given, where the area's differs.
    given: Option<Outline>,
    /// Whether it is on the globe, and reaches the antimeridian from the west.
    wraps: bool,
}

impl Polygon {
    /// The outline must have a ring.
    pub fn in_plane(outline: Outline) -> Self {
        Self(Arc::new(Shared { area: Area::new(outline), given: None, wraps: false }))
    }

    /// None if a ring winds round the globe more than once.
    pub fn on_globe(outline: Outline) -> Option<Self> {
        let (area, given) = match globe::is_flat(&outline) {
            true => (Area::new(outline), None),
            false => (Area::new(globe::flatten(&outline)?), Some(outline)),
        };
        let wraps = area.frame.max.x >= TURN / 2.0;
        Some(Self(Arc::new(Shared { area, given, wraps })))
    }

    /// As it was given, but with every ring closed.
    pub fn outline(&self) -> &Outline {
        self.0.given.as_ref().unwrap_or(self.flat_outline())
    }

    /// With every edge straight between its ends. On the globe, longitudes run on past 180.
    pub fn flat_outline(&self) -> &Outline {
        &self.0.area.outline
    }

    /// Whether, on the globe, some edge goes the short way round and not as its numbers run.
    pub fn takes_short_way(&self) -> bool {
        self.0.given.as_ref().is_some_and(globe::has_long_edge)
    }

    /// A box around all the points that it contains.
    pub fn frame(&self) -> Rectangle {
        let mut frame = self.0.area.frame;
        if self.0.wraps {
            (frame.min.x, frame.max.x) = (-TURN / 2.0, TURN / 2.0);
        }
        frame
    }

    /// On the globe, the point's longitude must be as [`wrap_longitude`] gives it.
    #[inline]
    pub fn contains(&self, &Point { x, y }: &Point) -> bool {
        let Shared { area, wraps, .. } = &*self.0;
        area.contains([x, y])
            || (*wraps && (area.contains([x + TURN, y]) || area.contains([x + 2.0 * TURN, y])))
    }
}

impl fmt::Debug for Polygon {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.outline().fmt(formatter)
    }
}

impl PartialEq for Polygon {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.outline() == other.outline()
    }
}

/// A polygon beside its box, so that most points are ruled out without following the pointer.
#[derive(Clone, Debug, PartialEq)]
pub struct FramedPolygon {
    pub frame: Rectangle,
    polygon: Polygon,
}

impl FramedPolygon {
    pub fn new(polygon: Polygon) -> Self {
        Self { frame: polygon.frame(), polygon }
    }

    #[inline]
    pub fn contains(&self, point: &Point) -> bool {
        super::Shape::contains(&self.frame, point) && self.polygon.contains(point)
    }

    /// The squared distance from the centre of the box.
    pub fn distance(&self, point: &Point) -> f64 {
        let Rectangle { min, max } = self.frame;
        (point.x - min.x.midpoint(max.x)).powi(2) + (point.y - min.y.midpoint(max.y)).powi(2)
    }
}
