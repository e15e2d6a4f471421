//! Coordinates as integers, and the points that a staircase holds.

/// A coordinate, as an integer that keeps its order. Negating it mirrors the axis.
pub type Key = i64;

/// Beyond every coordinate; `-FAR` is before every one.
pub const FAR: Key = Key::MAX;

/// The key of a finite coordinate.
pub fn key(coordinate: f64) -> Key {
    let magnitude = coordinate.abs().to_bits() as Key;
    if coordinate < 0.0 { -magnitude } else { magnitude }
}

/// Undoes [`key`].
pub fn coordinate(key: Key) -> f64 {
    f64::from_bits(key.unsigned_abs()).copysign(key as f64)
}

/// A demand, or the vertex of a candidate, with its handle.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Site {
    pub y: Key,
    pub x: Key,
    pub handle: u32,
}

impl Site {
    /// Whether this candidate serves the demand.
    pub fn serves(self, demand: Site) -> bool {
        self.x <= demand.x && self.y >= demand.y
    }
}

/// What a site stands for. Among equal heights demands come first, so that a candidate can serve
/// only demands that come before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    Demand,
    Candidate,
}
