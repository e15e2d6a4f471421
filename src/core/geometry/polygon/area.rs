//! An outline in the plane, made ready for many containment tests.

use super::index::Index;
use super::{Outline, Position};
use crate::core::geometry::{Point, Rectangle, Shape};

/// Up to this many vertices, testing every edge is as quick as an index.
const MOST_UNINDEXED: usize = 12;

pub struct Area {
    pub outline: Outline,
    pub frame: Rectangle,
    index: Option<Index>,
}

impl Area {
    pub fn new(outline: Outline) -> Self {
        let frame = outline.frame();
        let is_large = outline.vertices().len() > MOST_UNINDEXED;
        Self { index: is_large.then(|| Index::new(&outline, &frame)), outline, frame }
    }

    #[inline]
    pub fn contains(&self, point @ [x, y]: Position) -> bool {
        self.frame.contains(&Point { x, y })
            && match &self.index {
                Some(index) => index.contains(&self.outline, point),
                None => self.outline.contains(point, self.outline.edges()),
            }
    }
}
