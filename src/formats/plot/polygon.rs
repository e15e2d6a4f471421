//! Polygons, with no more vertices than the picture can show.

use std::fmt::Write;

use super::Axis;
use crate::core::geometry::Rectangle;
use crate::core::geometry::polygon::{Polygon, Position, TURN};

/// A vertex is left out if it is within so many pixels of the last that was drawn.
const FINEST_PIXELS: f64 = 1.0;
/// A ring is thinned further if it would still have more vertices.
const MOST_VERTICES: usize = 2000;

/// West, south, east and north of its vertices as they were given.
pub fn bounds(polygon: &Polygon) -> [f64; 4] {
    let Rectangle { min, max } = polygon.outline().frame();
    [min.x, min.y, max.x, max.y]
}

/// On the globe it is drawn once for each turn of longitude in which it shows.
pub fn draw(out: &mut String, [x, y]: [&Axis; 2], polygon: &Polygon, is_on_globe: bool) {
    let outline = polygon.flat_outline();
    let frame = outline.frame();
    let shifts: &[f64] = if is_on_globe { &[-TURN, 0.0, TURN] } else { &[0.0] };
    for shift in shifts.iter().filter(|&it| frame.max.x + it >= x.low && frame.min.x + it <= x.high)
    {
        // Parts may overlap, and would cancel out in one path.
        for rings in outline.parts() {
            out.push_str(r#"<path fill-rule="evenodd" d=""#);
            for ring in rings {
                trace(
                    out,
                    ring.iter().map(|vertex| [x.pixel(vertex[0] + shift), y.pixel(vertex[1])]),
                );
            }
            out.push_str(r#""/>"#);
        }
    }
}

fn trace(out: &mut String, pixels: impl Iterator<Item = Position>) {
    let mut pixels = Vec::from_iter(pixels);
    pixels.dedup_by(|next, last| {
        (next[0] - last[0]).abs().max((next[1] - last[1]).abs()) < FINEST_PIXELS
    });
    for (nth, [x, y]) in pixels.iter().step_by(pixels.len().div_ceil(MOST_VERTICES)).enumerate() {
        _ = write!(out, "{}{x:.1} {y:.1}", if nth == 0 { 'M' } else { ' ' });
    }
    // One that is smaller than a pixel still shows.
    out.push_str(if pixels.len() == 1 { "h1v1h-1Z" } else { "Z" });
}
