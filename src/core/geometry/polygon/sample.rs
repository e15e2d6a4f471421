//! Points that stand for a polygon: one inside it, or many at a given spacing.

use geo::Centroid;

use super::{Outline, Polygon, Position, TURN};
use crate::core::geometry::{EARTH_RADIUS, Point, Rectangle};

/// Where the centroid is outside, a point is sought along so many lines across the polygon.
const SCANNED_ROWS: f64 = 7.0;
/// Beyond this many, doubles no longer tell one row from the next.
const MOST_ROWS: f64 = 1e15;

/// Takes points from one polygon.
pub struct Sampler<'a> {
    pub polygon: &'a Polygon,
    /// Then lengths are in metres.
    pub is_on_globe: bool,
}

/// Horizontal lines at equal distances, numbered from the one at `first`.
#[derive(Clone, Copy)]
struct Rows {
    first: f64,
    step: f64,
}

/// Where a row runs through the polygon.
struct Span {
    row: i64,
    west: f64,
    east: f64,
}

impl Sampler<'_> {
    /// The centroid if that is inside, and else the middle of a wide place.
    pub fn centre(&self) -> Position {
        let outline = self.polygon.flat_outline();
        let part = |rings: Vec<&[Position]>| {
            let mut rings = rings.into_iter().map(|ring| geo::LineString::from(ring.to_vec()));
            geo::Polygon::new(rings.next().expect("a part has a ring"), rings.collect())
        };
        let centroid = geo::MultiPolygon::from_iter(outline.parts().map(part)).centroid();
        let in_widest_span = || {
            let rows = Rows::across(&outline.frame(), SCANNED_ROWS)?;
            let mut spans = rows.spans(outline);
            spans.sort_by(|a, b| (b.east - b.west).total_cmp(&(a.east - a.west)));
            spans
                .iter()
                .find_map(|it| self.if_inside([it.west.midpoint(it.east), rows.height(it.row)]))
        };
        let inside =
            centroid.and_then(|it| self.if_inside([it.x(), it.y()])).or_else(in_widest_span);
        inside.unwrap_or_else(|| self.wrapped(outline.vertices()[0]))
    }

    /// Points along the boundary and on a lattice within. None if they would be more than `most`,
    /// which is known before any is made.
    pub fn spaced(&self, spacing: f64, most: usize) -> Option<Vec<Position>> {
        let outline = self.polygon.flat_outline();
        let step = if self.is_on_globe { (spacing / EARTH_RADIUS).to_degrees() } else { spacing };
        let edges = outline.rings().flat_map(|ring| ring.windows(2));
        let around = edges.map(|edge| self.length(edge[0], edge[1])).sum::<f64>() / step;
        // This bounds the spans too, since each has two ends on the boundary.
        let frame = outline.frame();
        if around > most as f64 || (frame.max.y - frame.min.y) / step > MOST_ROWS {
            return None;
        }
        let rows = Rows { first: frame.min.y + step / 2.0, step };
        let across = |row: i64| step / self.width_of_a_unit(rows.height(row));
        let columns = |span: &Span| {
            let column = |x: f64| (x - frame.min.x) / across(span.row) - 0.5;
            column(span.west).ceil() as i64..=column(span.east).floor() as i64
        };
        let spans = rows.spans(outline);
        if around + spans.iter().map(|it| columns(it).size_hint().0 as f64).sum::<f64>()
            > most as f64
        {
            return None;
        }
        let mut cells =
            Vec::from_iter(spans.iter().flat_map(|it| columns(it).map(|column| (it.row, column))));
        // Parts may overlap.
        cells.sort_unstable();
        cells.dedup();
        let mut points = Vec::new();
        outline.rings().for_each(|ring| self.walk(ring, step, &mut points));
        points.extend(cells.into_iter().filter_map(|(row, column)| {
            self.if_inside([frame.min.x + (column as f64 + 0.5) * across(row), rows.height(row)])
        }));
        (points.len() <= most).then_some(points)
    }

    /// Takes a corner whenever the next would be more than a step from the last point, and divides
    /// long edges evenly. So a ring of long edges keeps all its corners.
    fn walk(&self, ring: &[Position], step: f64, points: &mut Vec<Position>) {
        let mut since_last = f64::INFINITY;
        for edge in ring.windows(2) {
            let ([from, to], length) = ([edge[0], edge[1]], self.length(edge[0], edge[1]));
            since_last += length;
            if since_last > step && from != to {
                let pieces = (length / step).ceil().max(1.0);
                for piece in 0..pieces as usize {
                    let along =
                        |axis: usize| from[axis] + (to[axis] - from[axis]) * piece as f64 / pieces;
                    points.push(self.wrapped([along(0), along(1)]));
                }
                since_last = length / pieces;
            }
        }
    }

    /// In units of y. On the globe it is reckoned where the edge is nearest the equator, so that it
    /// is never too short.
    fn length(&self, from: Position, to: Position) -> f64 {
        let widest = 0f64.clamp(from[1].min(to[1]), from[1].max(to[1]));
        ((to[0] - from[0]) * self.width_of_a_unit(widest)).hypot(to[1] - from[1])
    }

    /// How many units of y a unit of x is long at this height.
    fn width_of_a_unit(&self, y: f64) -> f64 {
        if self.is_on_globe { y.to_radians().cos() } else { 1.0 }
    }

    fn wrapped(&self, [x, y]: Position) -> Position {
        [if self.is_on_globe && x >= TURN / 2.0 { x - TURN * (x / TURN).round() } else { x }, y]
    }

    fn if_inside(&self, position: Position) -> Option<Position> {
        let [x, y] = self.wrapped(position);
        self.polygon.contains(&Point { x, y }).then_some([x, y])
    }
}

impl Rows {
    /// None if the box has no height to speak of.
    fn across(frame: &Rectangle, count: f64) -> Option<Self> {
        let step = (frame.max.y - frame.min.y) / count;
        step.is_normal().then_some(Self { first: frame.min.y + step / 2.0, step })
    }

    fn height(self, row: i64) -> f64 {
        self.first + row as f64 * self.step
    }

    /// Part by part, by the even-odd rule. It takes time for the crossings, and none for the rows
    /// between the parts.
    fn spans(self, outline: &Outline) -> Vec<Span> {
        let row_above = |y: f64| ((y - self.first) / self.step).ceil() as i64;
        let mut spans = Vec::new();
        for rings in outline.parts() {
            let mut crossings = Vec::new();
            for edge in rings.iter().flat_map(|ring| ring.windows(2)) {
                let ([x, y], [to_x, to_y]) = (edge[0], edge[1]);
                for row in row_above(y.min(to_y))..row_above(y.max(to_y)) {
                    let share = ((self.height(row) - y) / (to_y - y)).clamp(0.0, 1.0);
                    crossings.push((row, x + (to_x - x) * share));
                }
            }
            crossings.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
            // A closed ring crosses each row an even number of times.
            spans.extend(crossings.chunks(2).map(|it| Span {
                row: it[0].0,
                west: it[0].1,
                east: it[1].1,
            }));
        }
        spans
    }
}
