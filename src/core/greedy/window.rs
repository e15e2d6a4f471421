//! Rectangles of keys.

use std::ops::RangeInclusive;

use super::item::Way;
use crate::core::index::staircase::{FAR, Key, Site};

/// A closed rectangle. Keys are whole numbers, so open edges need no case of their own.
#[derive(Clone, Debug, PartialEq)]
pub struct Window {
    pub xs: RangeInclusive<Key>,
    pub ys: RangeInclusive<Key>,
}

impl Window {
    pub const PLANE: Self = Self { xs: -FAR..=FAR, ys: -FAR..=FAR };

    /// What a wedge with this vertex contains, in its own frame.
    pub fn south_east_of(vertex: Site) -> Self {
        Self { xs: vertex.x..=FAR, ys: -FAR..=vertex.y }
    }

    /// See [`Way::mirror`].
    pub fn mirrored(&self, way: Way) -> Self {
        let turn = |flip: bool, keys: &RangeInclusive<Key>| {
            if flip { -keys.end()..=-keys.start() } else { keys.clone() }
        };
        Self { xs: turn(way.west(), &self.xs), ys: turn(way.north(), &self.ys) }
    }
}
