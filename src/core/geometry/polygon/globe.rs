//! Lays an outline in longitude and latitude flat, so that the test of the plane holds for it.
//!
//! An edge of more than half a turn and less than a whole one goes the short way round, so the
//! longitudes after it are shifted by a turn. A ring that comes back a turn from where it began
//! lies around a pole, and is closed through the nearer one.

use super::{Outline, Position};

/// The degrees of longitude once round the globe.
pub const TURN: f64 = 360.0;

/// Brings a longitude of up to 360 to at least -180 and below 180. That is exact.
pub fn wrap_longitude(longitude: f64) -> f64 {
    if longitude >= TURN / 2.0 { longitude - TURN } else { longitude }
}

/// The turns to add to the end of an edge so that it goes the way that is meant.
fn turns_across(from: Position, to: Position) -> f64 {
    let run = to[0] - from[0];
    if run.abs() > TURN / 2.0 && run.abs() != TURN { -run.signum() } else { 0.0 }
}

pub fn has_long_edge(outline: &Outline) -> bool {
    outline.rings().flat_map(|ring| ring.windows(2)).any(|it| turns_across(it[0], it[1]) != 0.0)
}

/// Whether it can be taken as it is.
pub fn is_flat(outline: &Outline) -> bool {
    outline.frame().max.x <= TURN / 2.0 && !has_long_edge(outline)
}

/// Each outer ring comes to start in the first turn east of -180, and to end within the third. None
/// if a ring is too wide for that.
pub fn flatten(outline: &Outline) -> Option<Outline> {
    let mut parts = Vec::new();
    for rings in outline.parts() {
        let outer = Unwound::new(rings[0])?;
        let mut part = vec![outer.shifted(0.0)];
        for hole in &rings[1..] {
            let hole = Unwound::new(hole)?;
            // A hole may lie across the seam of a ring that goes all the way round.
            let overlaps = |turns: &f64| {
                hole.west + turns * TURN <= outer.east && hole.east + turns * TURN >= outer.west
            };
            part.extend(
                [-1.0, 0.0, 1.0, 2.0].into_iter().filter(overlaps).map(|it| hole.shifted(it)),
            );
        }
        parts.push(part);
    }
    Some(Outline::new(&parts, outline.is_multi))
}

/// A ring whose vertices each have the turns to add to their longitude. Adding them in one step
/// rounds a vertex just as a point at the same place is rounded.
struct Unwound {
    vertices: Vec<(Position, f64)>,
    west: f64,
    east: f64,
}

impl Unwound {
    fn new(ring: &[Position]) -> Option<Self> {
        let mut vertices = unwind(ring.iter().copied());
        if vertices.last()?.1 != 0.0 {
            vertices = around_pole(ring)?;
        }
        let longitudes = vertices.iter().map(|&([x, _], turns)| x + turns * TURN);
        let west = longitudes.clone().fold(f64::INFINITY, f64::min);
        let east = longitudes.fold(f64::NEG_INFINITY, f64::max);
        let back = ((west + TURN / 2.0) / TURN).floor();
        vertices.iter_mut().for_each(|vertex| vertex.1 -= back);
        let (west, east) = (west - back * TURN, east - back * TURN);
        (east - west < 2.0 * TURN).then_some(Self { vertices, west, east })
    }

    fn shifted(&self, more: f64) -> Vec<Position> {
        self.vertices.iter().map(|&([x, y], turns)| [x + (turns + more) * TURN, y]).collect()
    }
}

fn unwind(ring: impl Iterator<Item = Position>) -> Vec<(Position, f64)> {
    let mut vertices: Vec<(Position, f64)> = Vec::new();
    for vertex in ring {
        let turns =
            vertices.last().map_or(0.0, |&(last, turns)| turns + turns_across(last, vertex));
        vertices.push((vertex, turns));
    }
    vertices
}

/// Opens the ring at its vertex nearest to the pole, from where the way to the pole crosses no edge.
fn around_pole(ring: &[Position]) -> Option<Vec<(Position, f64)>> {
    let pole = 90.0 * ring.iter().map(|vertex| vertex[1]).sum::<f64>().signum();
    let nearness = |at: usize| ring[at][1] * pole;
    let start = (0..ring.len()).max_by(|&a, &b| nearness(a).total_cmp(&nearness(b)))?;
    let mut vertices = unwind(ring[start..].iter().chain(&ring[1..=start]).copied());
    let ([x, _], turns) = *vertices.last()?;
    vertices.extend([([x, pole], turns), ([x, pole], 0.0)]);
    (turns.abs() == 1.0).then_some(vertices)
}
