//! Which rings make a valid polygon.

use super::settings::Space;
use super::{Field, Schema};
use crate::core::geometry::polygon::{Outline, Polygon, Position};

/// The most vertices of one polygon, in all its rings.
pub const MAX_VERTICES: usize = 1_000_000;

pub fn explain_too_many_vertices() -> String {
    format!("a polygon has at most {MAX_VERTICES} vertices; simplify it")
}

/// Checks the parts, each an outer ring and its holes, against the instance's space.
pub fn checked(
    schema: &Schema,
    parts: &[Vec<Vec<Position>>],
    is_multi: bool,
) -> Result<Polygon, String> {
    if parts.is_empty() || parts.iter().any(Vec::is_empty) {
        return Err("the polygon is empty, or one of its parts is".into());
    }
    // Closing a ring must not take it past the limit, or it could not be read back.
    let corners = |ring: &Vec<Position>| {
        ring.len() - usize::from(ring.len() > 1 && ring.first() == ring.last())
    };
    if parts.iter().flatten().map(corners).sum::<usize>() > MAX_VERTICES {
        return Err(explain_too_many_vertices());
    }
    for (number, ring) in (1..).zip(parts.iter().flatten()) {
        if !ring.iter().flatten().all(|number| number.is_finite()) {
            return Err("the polygon has a coordinate that is not a finite number".into());
        }
        if !has_three_corners(ring) {
            let is_only = parts.len() == 1 && parts[0].len() == 1;
            let which = if is_only { String::new() } else { format!("ring {number} of ") };
            return Err(format!("{which}the polygon has fewer than three distinct corners"));
        }
    }
    let outline = Outline::new(parts, is_multi);
    let frame = outline.frame();
    for corner in [frame.min, frame.max] {
        schema.check_value(Field::X, corner.x)?;
        schema.check_value(Field::Y, corner.y)?;
    }
    in_space(schema.settings.space, outline)
        .ok_or_else(|| "a ring of the polygon winds round the globe more than once".into())
}

pub fn in_space(space: Space, outline: Outline) -> Option<Polygon> {
    match space {
        Space::Lonlat => Polygon::on_globe(outline),
        _ => Some(Polygon::in_plane(outline)),
    }
}

fn has_three_corners(ring: &[Position]) -> bool {
    let Some(first) = ring.first() else { return false };
    let mut others = ring.iter().filter(|&vertex| vertex != first);
    others.next().is_some_and(|second| others.any(|third| third != second))
}
