//! Rectangles of keys.

use std::ops::RangeInclusive;

use crate::core::index::staircase::{FAR, Key};

/// A closed rectangle. Keys are whole numbers, so open edges need no case of their own.
#[derive(Clone, Debug, PartialEq)]
pub struct Window {
    pub xs: RangeInclusive<Key>,
    pub ys: RangeInclusive<Key>,
}

impl Window {
    pub const PLANE: Self = Self { xs: -FAR..=FAR, ys: -FAR..=FAR };
}
