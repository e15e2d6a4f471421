//! An index on the edges of a polygon, in memory linear in them.
//!
//! A raster answers for the cells that no edge comes near. Elsewhere only the edges of one
//! horizontal band are tested. Both are exact in spite of rounding, because a [`Scale`] never falls:
//! every point of an edge has a cell between those of its ends.

use super::{Outline, Position};
use crate::core::geometry::Rectangle;

/// The raster has about four cells for each vertex, and at most this many along a side.
const MOST_CELLS_ACROSS: usize = 128;

/// Divides one axis of a box into equal steps.
struct Scale {
    origin: f64,
    steps_a_unit: f64,
    last: u32,
}

impl Scale {
    fn new(low: f64, high: f64, steps: usize) -> Self {
        let steps_a_unit = Some(steps as f64 / (high - low)).filter(|it| it.is_finite());
        Self { origin: low, steps_a_unit: steps_a_unit.unwrap_or(0.0), last: steps as u32 - 1 }
    }

    #[inline]
    fn step(&self, value: f64) -> usize {
        (((value - self.origin) * self.steps_a_unit) as u32).min(self.last) as usize
    }

    /// The first step that an edge reaches, and the one after its last.
    fn span(&self, from: f64, to: f64) -> (usize, usize) {
        (self.step(from.min(to)), self.step(from.max(to)) + 1)
    }

    /// A value within a step, unless the step is too narrow for doubles.
    fn middle(&self, step: usize) -> Option<f64> {
        let middle = self.origin + (step as f64 + 0.5) / self.steps_a_unit;
        (middle.is_finite() && self.step(middle) == step).then_some(middle)
    }
}

pub struct Index {
    columns: Scale,
    rows: Scale,
    /// Row by row: whether the cell is inside, or None if it may be so only in part.
    cells: Vec<Option<bool>>,
    bands: Bands,
}

impl Index {
    pub fn new(outline: &Outline, frame: &Rectangle) -> Self {
        let across = (2 * outline.vertices().len().isqrt()).min(MOST_CELLS_ACROSS);
        let columns = Scale::new(frame.min.x, frame.max.x, across);
        let rows = Scale::new(frame.min.y, frame.max.y, across);
        let bands = Bands::new(outline, frame);
        let edges_near = count_edges_near(outline, &columns, &rows, across);
        let mut cells: Vec<Option<bool>> = Vec::with_capacity(across * across);
        for row in 0..across {
            for column in 0..across {
                // Clear cells that touch lie on the same side.
                let west = || cells.last().copied().flatten().filter(|_| column > 0);
                let south = || cells[cells.len().checked_sub(across)?];
                let test =
                    || Some(bands.contains(outline, [columns.middle(column)?, rows.middle(row)?]));
                let is_clear = edges_near[row * (across + 1) + column] == 0;
                cells.push(if is_clear { west().or_else(south).or_else(test) } else { None });
            }
        }
        Self { columns, rows, cells, bands }
    }

    /// The point is within the outline's frame.
    #[inline]
    pub fn contains(&self, outline: &Outline, point @ [x, y]: Position) -> bool {
        let cell = self.rows.step(y) * (self.columns.last as usize + 1) + self.columns.step(x);
        self.cells[cell].unwrap_or_else(|| self.bands.contains(outline, point))
    }
}

/// For each cell, in rows of `across + 1`, how many edges have a box that meets it. Each box is
/// noted at its four corners and then summed, so a long edge costs no more than a short one.
fn count_edges_near(outline: &Outline, columns: &Scale, rows: &Scale, across: usize) -> Vec<i32> {
    let width = across + 1;
    let mut counts = vec![0; width * width];
    for [from, to] in outline.edges().map(|edge| outline.ends(edge)) {
        let ((west, east), (south, north)) =
            (columns.span(from[0], to[0]), rows.span(from[1], to[1]));
        counts[south * width + west] += 1;
        counts[south * width + east] -= 1;
        counts[north * width + west] -= 1;
        counts[north * width + east] += 1;
    }
    // Each row adds up to nothing, so one running sum serves them all.
    (1..counts.len()).for_each(|at| counts[at] += counts[at - 1]);
    (width..counts.len()).for_each(|at| counts[at] += counts[at - width]);
    counts
}

/// For each horizontal band, the edges that reach into it, in rising order.
struct Bands {
    scale: Scale,
    starts: Vec<u32>,
    edges: Vec<u32>,
}

impl Bands {
    fn new(outline: &Outline, frame: &Rectangle) -> Self {
        // An edge is listed in each band that it reaches. The more the outline goes up and down,
        // the fewer bands there are, so that an edge is listed one and a half times on average.
        let rise = |edge| {
            let [from, to] = outline.ends(edge);
            (to[1] - from[1]).abs()
        };
        let climbs = outline.edges().map(rise).sum::<f64>() / (frame.max.y - frame.min.y);
        let count = (outline.vertices().len() as f64 / (2.0 * climbs.max(2.0))) as usize + 1;
        let scale = Scale::new(frame.min.y, frame.max.y, count);
        let bands_of = |edge| {
            let [from, to] = outline.ends(edge);
            let (first, end) = scale.span(from[1], to[1]);
            first..end
        };
        let mut starts = vec![0; count + 1];
        outline.edges().flat_map(bands_of).for_each(|band| starts[band + 1] += 1);
        (0..count).for_each(|band| starts[band + 1] += starts[band]);
        let (mut next, mut edges) = (starts.clone(), vec![0; starts[count] as usize]);
        for edge in outline.edges() {
            for band in bands_of(edge) {
                edges[next[band] as usize] = edge;
                next[band] += 1;
            }
        }
        Self { scale, starts, edges }
    }

    fn contains(&self, outline: &Outline, point: Position) -> bool {
        let band = self.scale.step(point[1]);
        let edges = &self.edges[self.starts[band] as usize..self.starts[band + 1] as usize];
        outline.contains(point, edges.iter().copied())
    }
}
