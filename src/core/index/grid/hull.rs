//! What the index knows of all the entries below a node: their box, and one fact about their shape.

use std::fmt::Debug;

use super::bounds::{greater, lesser};
use super::{Axes, Bounded, Bounds};

/// A fact about some ranges that their box does not tell.
pub trait Detail<A: Axes>: Copy + Debug + PartialEq + Send + Sync {
    /// The fact about no ranges.
    fn empty() -> Self;

    /// The fact about the ranges of both.
    fn union(self, other: Self) -> Self;

    /// Whether a range within `own` may meet `other`, given that the boxes meet.
    #[inline(always)]
    fn may_meet(self, _own: &Bounds<A>, _other: &Bounds<A>) -> bool {
        true
    }

    /// Whether the box holds a place that all the ranges are known to contain.
    #[inline(always)]
    fn all_meet(self, _other: &Bounds<A>) -> bool {
        false
    }
}

impl<A: Axes> Detail<A> for () {
    #[inline(always)]
    fn empty() {}

    #[inline(always)]
    fn union(self, _: Self) {}
}

/// The least radius of some balls. None of them reaches into a corner of their box that is rounded
/// off by this much, which keeps searches out of cells that only nearly reach.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Corners(f64);

impl Corners {
    /// The corners of one ball, whose box may be off by `rounding`.
    #[inline]
    pub(super) fn of_ball(radius: f64, rounding: f64) -> Self {
        Self(if rounding < 1e-8 * radius { radius } else { 0.0 })
    }
}

impl<A: Axes> Detail<A> for Corners {
    #[inline(always)]
    fn empty() -> Self {
        Self(f64::INFINITY)
    }

    #[inline(always)]
    fn union(self, other: Self) -> Self {
        Self(lesser(self.0, other.0))
    }

    #[inline(always)]
    fn may_meet(self, own: &Bounds<A>, other: &Bounds<A>) -> bool {
        let mut squared = 0.0;
        for axis in 0..A::COUNT {
            let depth = lesser(other.max[axis] - own.min[axis], own.max[axis] - other.min[axis]);
            let gap = greater(self.0 - depth, 0.0);
            squared += gap * gap;
        }
        // The margin is far above the rounding that `of_ball` lets through.
        squared <= self.0 * self.0 * (1.0 + 1e-6)
    }
}

/// The box that some boxes have in common. Where there is none, its minimum exceeds its maximum.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Common<A>(pub(super) Bounds<A>);

impl<A: Axes> Detail<A> for Common<A> {
    #[inline(always)]
    fn empty() -> Self {
        Self(Bounds::around(A::from_fn(|_| 0.0), f64::INFINITY))
    }

    #[inline(always)]
    fn union(self, other: Self) -> Self {
        let min = A::from_fn(|axis| greater(self.0.min[axis], other.0.min[axis]));
        Self(Bounds { min, max: A::from_fn(|axis| lesser(self.0.max[axis], other.0.max[axis])) })
    }

    #[inline(always)]
    fn all_meet(self, other: &Bounds<A>) -> bool {
        self.0.meets(&self.0) && self.0.meets(other)
    }
}

/// See the [module](self).
pub(crate) struct Hull<T: Bounded> {
    pub bounds: Bounds<T::Axes>,
    detail: T::Detail,
}

impl<T: Bounded> Hull<T> {
    #[inline]
    pub fn empty() -> Self {
        Self { bounds: Bounds::empty(), detail: Detail::empty() }
    }

    #[inline]
    pub fn of(item: &T) -> Self {
        Self { bounds: item.bounds(), detail: item.detail() }
    }

    #[inline]
    pub fn spanning<'a>(items: impl IntoIterator<Item = &'a T>) -> Self {
        items.into_iter().fold(Self::empty(), |all, item| all.union(&Self::of(item)))
    }

    #[inline]
    pub fn union(&self, other: &Self) -> Self {
        Self { bounds: self.bounds.union(&other.bounds), detail: self.detail.union(other.detail) }
    }

    /// False only if no item here meets one there.
    #[inline(always)]
    pub fn may_meet<U: Bounded<Axes = T::Axes>>(&self, other: &Hull<U>) -> bool {
        self.bounds.meets(&other.bounds)
            & self.detail.may_meet(&self.bounds, &other.bounds)
            & other.detail.may_meet(&other.bounds, &self.bounds)
    }

    /// For the hull of one item: whether it is known to meet all the items there. For more items:
    /// whether that may be known of one of them.
    #[inline]
    pub fn meets_all<U: Bounded<Axes = T::Axes>>(&self, other: &Hull<U>) -> bool {
        (T::FILLS_BOX && U::FILLS_BOX)
            && (self.bounds.contains(&other.bounds) || other.detail.all_meet(&self.bounds))
    }
}

// Derived, these would ask the same of `T`.
impl<T: Bounded> Copy for Hull<T> {}

impl<T: Bounded> Clone for Hull<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T: Bounded> PartialEq for Hull<T> {
    fn eq(&self, other: &Self) -> bool {
        self.bounds == other.bounds && self.detail == other.detail
    }
}
