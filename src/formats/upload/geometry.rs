//! The one form in which a geometry reaches a layout, whichever format it came in.

pub type Position = [f64; 2];
/// As the file has it: perhaps not closed, and wound either way.
pub type Ring = Vec<Position>;
/// The outer ring, then the holes.
pub type Polygon = Vec<Ring>;

/// The most positions that one geometry may have, since they are held at once.
pub const MAX_POSITIONS: usize = 2_000_000;

#[derive(Clone, Debug, PartialEq)]
pub enum Geometry {
    Point(Position),
    MultiPoint(Vec<Position>),
    /// A Polygon, or the parts of a MultiPolygon.
    Polygons(Vec<Polygon>),
    /// A line or a collection, which no item can be.
    Other,
}

/// A geometry with what its spelling says of it.
pub struct Parsed {
    pub geometry: Geometry,
    /// What its format calls it.
    pub kind: String,
    /// The reference system that it declares.
    pub crs: Option<String>,
}

impl Geometry {
    pub fn positions_mut(&mut self) -> Box<dyn Iterator<Item = &mut Position> + '_> {
        match self {
            Self::Point(point) => Box::new(std::iter::once(point)),
            Self::MultiPoint(points) => Box::new(points.iter_mut()),
            Self::Polygons(polygons) => Box::new(polygons.iter_mut().flatten().flatten()),
            Self::Other => Box::new(std::iter::empty()),
        }
    }
}

/// The west, south, east and north of polygons that are one rectangle along the axes.
pub fn rectangle(polygons: &[Polygon]) -> Result<[f64; 4], &'static str> {
    const NOT_A_BOX: &str = "the Polygon is not a rectangle whose edges follow the axes";
    // QGIS writes a layer's polygons as MultiPolygons of one part each.
    let [rings] = polygons else { return Err("the MultiPolygon has several parts") };
    let [ring] = &rings[..] else { return Err(NOT_A_BOX) };
    let &[a, b, c, d, closing] = &ring[..] else { return Err(NOT_A_BOX) };
    let others = [[a[0], c[1]], [c[0], a[1]]];
    if closing != a || (others != [b, d] && others != [d, b]) {
        return Err(NOT_A_BOX);
    }
    Ok([a[0].min(c[0]), a[1].min(c[1]), a[0].max(c[0]), a[1].max(c[1])])
}

pub fn explain_too_many() -> String {
    format!("a geometry has at most {MAX_POSITIONS} positions")
}
