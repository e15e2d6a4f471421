//! Boxes along the axes, on a line, in the plane or around the globe.

use std::fmt::Debug;
use std::ops::Index;

/// One number for each axis of a space: one on a line, two in the plane, three around the globe.
pub trait Axes:
    Copy + Debug + PartialEq + Send + Sync + 'static + Index<usize, Output = f64>
{
    /// How many axes there are, at most three.
    const COUNT: usize;

    /// Makes the number of each axis.
    fn from_fn(value: impl FnMut(usize) -> f64) -> Self;
}

// Spelled out for each size, because `array::from_fn` is not reliably inlined into hot loops.
impl Axes for [f64; 1] {
    const COUNT: usize = 1;

    #[inline(always)]
    fn from_fn(mut value: impl FnMut(usize) -> f64) -> Self {
        [value(0)]
    }
}

impl Axes for [f64; 2] {
    const COUNT: usize = 2;

    #[inline(always)]
    fn from_fn(mut value: impl FnMut(usize) -> f64) -> Self {
        [value(0), value(1)]
    }
}

impl Axes for [f64; 3] {
    const COUNT: usize = 3;

    #[inline(always)]
    fn from_fn(mut value: impl FnMut(usize) -> f64) -> Self {
        [value(0), value(1), value(2)]
    }
}

/// A closed box.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds<A> {
    pub(crate) min: A,
    pub(crate) max: A,
}

/// The lesser of two numbers. Unlike [`f64::min`] it spends no instructions on NaN.
#[inline]
pub(crate) fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

/// See [`lesser`].
#[inline]
pub(crate) fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

impl<A: Axes> Bounds<A> {
    /// The box that holds nothing.
    #[inline]
    pub(crate) fn empty() -> Self {
        Self { min: A::from_fn(|_| f64::INFINITY), max: A::from_fn(|_| f64::NEG_INFINITY) }
    }

    #[inline]
    pub(crate) fn around(centre: A, reach: f64) -> Self {
        Self {
            min: A::from_fn(|axis| centre[axis] - reach),
            max: A::from_fn(|axis| centre[axis] + reach),
        }
    }

    #[inline]
    pub(crate) fn at(point: A) -> Self {
        Self { min: point, max: point }
    }

    /// The least box that holds all of these.
    #[inline]
    pub(crate) fn spanning(boxes: impl IntoIterator<Item = Self>) -> Self {
        boxes.into_iter().fold(Self::empty(), |all, next| all.union(&next))
    }

    #[inline]
    pub(crate) fn union(&self, other: &Self) -> Self {
        Self {
            min: A::from_fn(|axis| lesser(self.min[axis], other.min[axis])),
            max: A::from_fn(|axis| greater(self.max[axis], other.max[axis])),
        }
    }

    #[inline]
    pub(crate) fn meets(&self, other: &Self) -> bool {
        (0..A::COUNT).fold(true, |meets, axis| {
            meets & (self.min[axis] <= other.max[axis]) & (other.min[axis] <= self.max[axis])
        })
    }

    #[inline]
    pub(crate) fn contains(&self, other: &Self) -> bool {
        (0..A::COUNT).fold(true, |inside, axis| {
            inside & (self.min[axis] <= other.min[axis]) & (other.max[axis] <= self.max[axis])
        })
    }

    /// Whether the other box lies inside this one and touches none of its faces.
    #[inline]
    pub(crate) fn surrounds(&self, other: &Self) -> bool {
        (0..A::COUNT).fold(true, |inside, axis| {
            inside & (self.min[axis] < other.min[axis]) & (other.max[axis] < self.max[axis])
        })
    }

    #[inline]
    pub(crate) fn centre(&self) -> A {
        A::from_fn(|axis| (self.min[axis] + self.max[axis]) * 0.5)
    }

    /// The length of the longest edge.
    #[inline]
    pub(crate) fn extent(&self) -> f64 {
        (0..A::COUNT).fold(0.0, |longest, axis| greater(longest, self.max[axis] - self.min[axis]))
    }

    /// The squared distance from a point to the nearest point of the box.
    #[inline]
    pub(crate) fn distance(&self, point: &A) -> f64 {
        (0..A::COUNT).fold(0.0, |sum, axis| {
            let gap = greater(self.min[axis] - point[axis], point[axis] - self.max[axis]);
            sum + greater(gap, 0.0) * greater(gap, 0.0)
        })
    }
}
