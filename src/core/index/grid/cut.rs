//! Where cells are halved.
//!
//! An entry is a point in a space of keys: the centre of its box, the box's size along each axis,
//! and last its handle. Cells are halved at the multiples of ever smaller powers of two, so no
//! scale has to be known in advance. Because size is a key like any other, a large range parts
//! from small ones high in the tree, and does not swell their cells. Long, thin ranges part from
//! the others before anything else, and their cells are stretched the same way as they are.

use super::bounds::{greater, lesser};
use super::{Axes, Bounded, Entry};

/// Keys nearer to zero than this count as zero, which limits the depth of the tree.
const TINY: f64 = 1e-110;
/// Sizes count for less than places, so ranges of similar sizes stay together. The odd factor
/// keeps round sizes clear of the cuts, where rounding would scatter them to both sides.
const SIZE_SCALE: f64 = 0.37;
const MAX_KEYS: usize = 8;

/// A plane that halves a cell.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cut {
    at: f64,
    key: u8,
    /// Greater for the cuts of larger cells.
    pub rank: i32,
}

impl Cut {
    /// The cut that halves the least cell around these entries, of which there are two or more.
    pub fn among<'a, T: Bounded>(entries: impl IntoIterator<Item = &'a Entry<T>>) -> Self {
        let (family_key, handle_key) = (2 * T::Axes::COUNT, 2 * T::Axes::COUNT + 1);
        let (mut least, mut most) = ([f64::INFINITY; MAX_KEYS], [f64::NEG_INFINITY; MAX_KEYS]);
        for entry in entries {
            let keys = Keys::of(entry);
            for key in 0..=handle_key {
                least[key] = lesser(least[key], keys.0[key]);
                most[key] = greater(most[key], keys.0[key]);
            }
        }
        let cuts = (0..=handle_key).filter(|&key| least[key] < most[key]).map(|key| {
            let (level, at) = roundest_between(least[key], most[key]);
            let level =
                level + 8192 * (i32::from(key == family_key) - i32::from(key == handle_key));
            Self { at, key: key as u8, rank: level * 8 + key as i32 }
        });
        cuts.max_by_key(|cut| cut.rank).expect("handles are distinct")
    }

    /// Which half holds these keys: 0 or 1.
    #[inline]
    pub fn side(&self, keys: &Keys) -> usize {
        usize::from(keys.0[usize::from(self.key)] >= self.at)
    }
}

/// An entry's place in the space of keys.
#[derive(Clone, Copy, Default)]
pub(super) struct Keys([f64; MAX_KEYS]);

impl Keys {
    #[inline]
    pub fn new<T: Bounded>(item: &T, handle: u32) -> Self {
        let (bounds, axes) = (item.location(), T::Axes::COUNT);
        let flushed = |key: f64| if key.abs() < TINY { 0.0 } else { key };
        let mut keys = [0.0; MAX_KEYS];
        for axis in 0..axes {
            let scale = if axis == 0 { item.stretch().recip() } else { 1.0 };
            keys[axis] = flushed(bounds.centre()[axis] * scale);
            keys[axes + axis] = flushed((bounds.max[axis] - bounds.min[axis]) * scale * SIZE_SCALE);
        }
        (keys[2 * axes], keys[2 * axes + 1]) = (item.family(), f64::from(handle));
        Self(keys)
    }

    #[inline]
    pub fn of<T: Bounded>(entry: &Entry<T>) -> Self {
        Self::new(&entry.item, entry.handle)
    }
}

/// The greatest power of two with a multiple that parts `low` from `high`, and the least number
/// on the side of `high`.
fn roundest_between(low: f64, high: f64) -> (i32, f64) {
    const FRACTION_BITS: u32 = f64::MANTISSA_DIGITS - 1;
    if high < 0.0 {
        let (level, at) = roundest_between(-high, -low);
        return (level, (-at).next_up());
    }
    if low < 0.0 {
        return (4096, 0.0);
    }
    let bit = (low.to_bits() ^ high.to_bits()).ilog2().min(FRACTION_BITS);
    let exponent = (high.to_bits() >> FRACTION_BITS) as i32;
    (exponent + bit as i32, f64::from_bits(high.to_bits() >> bit << bit))
}
