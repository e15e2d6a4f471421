//! The rings of a polygon, and the containment test on some of their edges.

use geo::kernels::{Kernel, Orientation, RobustKernel};

use crate::core::geometry::{Point, Rectangle};

/// x and y.
pub type Position = [f64; 2];

/// Closed rings: for each part its outer ring, and then its holes. An edge has the number of the
/// vertex that it starts at.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Outline {
    vertices: Vec<Position>,
    rings: Vec<Ring>,
    /// Whether it was given as a list of parts, even of one.
    pub is_multi: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Ring {
    start: u32,
    end: u32,
    /// The number of its part's outer ring.
    outer: u32,
}

impl Outline {
    /// Each part has a ring, and each ring a vertex. Rings that are open are closed.
    pub fn new(parts: &[Vec<impl AsRef<[Position]>>], is_multi: bool) -> Self {
        let mut outline = Self { is_multi, ..Self::default() };
        outline
            .vertices
            .reserve_exact(parts.iter().flatten().map(|it| it.as_ref().len() + 1).sum());
        for part in parts {
            let outer = outline.rings.len() as u32;
            for ring in part.iter().map(AsRef::as_ref) {
                let start = outline.vertices.len() as u32;
                outline.vertices.extend(ring);
                outline.vertices.extend(ring.first().filter(|&first| Some(first) != ring.last()));
                outline.rings.push(Ring { start, end: outline.vertices.len() as u32, outer });
            }
        }
        outline
    }

    /// Those of all rings. A ring's first is there twice.
    pub fn vertices(&self) -> &[Position] {
        &self.vertices
    }

    pub fn rings(&self) -> impl Iterator<Item = &[Position]> {
        self.rings.iter().map(|ring| self.vertices_of(ring))
    }

    /// The rings of each part.
    pub fn parts(&self) -> impl Iterator<Item = Vec<&[Position]>> {
        let parts = self.rings.chunk_by(|a, b| a.outer == b.outer);
        parts.map(|rings| rings.iter().map(|ring| self.vertices_of(ring)).collect())
    }

    /// The least box around it.
    pub fn frame(&self) -> Rectangle {
        let (mut min, mut max) = ([f64::INFINITY; 2], [f64::NEG_INFINITY; 2]);
        for &[x, y] in &self.vertices {
            (min, max) = ([min[0].min(x), min[1].min(y)], [max[0].max(x), max[1].max(y)]);
        }
        // Adding zero turns negative zero into zero.
        let point = |[x, y]: Position| Point { x: x + 0.0, y: y + 0.0 };
        Rectangle { min: point(min), max: point(max) }
    }

    pub(super) fn edges(&self) -> impl Iterator<Item = u32> + Clone {
        self.rings.iter().flat_map(|ring| ring.start..ring.end - 1)
    }

    #[inline]
    pub(super) fn ends(&self, edge: u32) -> [Position; 2] {
        [self.vertices[edge as usize], self.vertices[edge as usize + 1]]
    }

    /// Counts, ring by ring, the edges that a ray to the east crosses. `edges` are in rising order,
    /// and include all that reach the point's height.
    pub(super) fn contains(&self, point: Position, edges: impl Iterator<Item = u32>) -> bool {
        let mut around = RingsAround::default();
        // The last ring that was crossed, if that was an odd number of times.
        let mut odd = None;
        for edge in edges {
            match meet(self.ends(edge), point) {
                Meeting::Misses => {}
                Meeting::Touches => return true,
                Meeting::Crosses => {
                    let ring = self.rings.partition_point(|ring| ring.end <= edge);
                    match odd.replace(ring) {
                        Some(last) if last == ring => odd = None,
                        Some(last) => around.add(last, &self.rings[last]),
                        None => {}
                    }
                }
            }
        }
        odd.inspect(|&last| around.add(last, &self.rings[last]));
        around.is_in_earlier_part || around.part.is_some()
    }

    fn vertices_of(&self, ring: &Ring) -> &[Position] {
        &self.vertices[ring.start as usize..ring.end as usize]
    }
}

/// What follows from the rings that lie around a point, taken in their order.
#[derive(Default)]
struct RingsAround {
    is_in_earlier_part: bool,
    /// The outer ring of the latest part that holds the point, until one of its holes does too.
    part: Option<u32>,
}

impl RingsAround {
    fn add(&mut self, number: usize, ring: &Ring) {
        if ring.outer as usize == number {
            self.is_in_earlier_part |= self.part.replace(ring.outer).is_some();
        } else if self.part == Some(ring.outer) {
            self.part = None;
        }
    }
}

enum Meeting {
    Misses,
    /// The edge passes through the point.
    Touches,
    /// The ray crosses the edge. An end at the ray's own height counts as below it.
    Crosses,
}

#[inline]
fn meet([from, to]: [Position; 2], point @ [x, y]: Position) -> Meeting {
    if (from[1] > y && to[1] > y) || (from[1] < y && to[1] < y) || (from[0] < x && to[0] < x) {
        return Meeting::Misses;
    }
    let is_east = (from[0] > x && to[0] > x)
        || match RobustKernel::orient2d(from.into(), to.into(), point.into()) {
            // The point is within the edge's box.
            Orientation::Collinear => return Meeting::Touches,
            turn => (turn == Orientation::CounterClockwise) == (to[1] > from[1]),
        };
    if is_east && (from[1] > y) != (to[1] > y) { Meeting::Crosses } else { Meeting::Misses }
}
