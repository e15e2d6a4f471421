//! Polygons as relations of the boxes space. They cannot be copied bit by bit, as the shapes of the
//! public [`Problem`](crate::core::geometry::Problem)s can.

use super::Relation;
use crate::core::geometry::Point;
use crate::core::geometry::polygon::FramedPolygon;

/// Choose polygons that contain every point.
pub struct PolygonCover;

/// Choose points so that every polygon contains one.
pub struct PolygonHitting;

impl Relation for PolygonCover {
    type Axes = [f64; 2];
    type Demand = Point;
    type Candidate = FramedPolygon;

    #[inline]
    fn serves(polygon: &FramedPolygon, point: &Point) -> bool {
        polygon.contains(point)
    }

    fn distance(polygon: &FramedPolygon, point: &Point) -> f64 {
        polygon.distance(point)
    }
}

impl Relation for PolygonHitting {
    type Axes = [f64; 2];
    type Demand = FramedPolygon;
    type Candidate = Point;

    #[inline]
    fn serves(point: &Point, polygon: &FramedPolygon) -> bool {
        polygon.contains(point)
    }

    fn distance(point: &Point, polygon: &FramedPolygon) -> f64 {
        polygon.distance(point)
    }
}
