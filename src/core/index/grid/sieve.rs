//! A throwaway index of a few boxes, for joining them with many others.

use super::bounds::lesser;
use super::{Axes, Bounds};

/// The first and the last slab are for what lies outside the boxes.
const SLABS: usize = 64;

/// Cuts the space around up to `64 * WORDS` boxes into slabs along each axis, and keeps for each
/// slab the boxes that have begun by it and those that have not ended before it, as bit sets. A
/// query is then a few lookups, whatever the boxes are like.
pub(crate) struct Sieve<A, const WORDS: usize> {
    span: Bounds<A>,
    slabs_a_unit: A,
    /// For each axis, the boxes begun by each slab, and then those not ended before each.
    sets: Vec<[u64; WORDS]>,
}

impl<A: Axes, const WORDS: usize> Sieve<A, WORDS> {
    /// The most boxes that it takes.
    pub const CAPACITY: usize = 64 * WORDS;

    /// A sieve that tells boxes apart only within `span`. It misses none outside it either.
    pub fn within(span: Bounds<A>, boxes: impl Iterator<Item = Bounds<A>>) -> Self {
        let slabs_a_unit = A::from_fn(|axis| {
            lesser((SLABS - 3) as f64 / (span.max[axis] - span.min[axis]), f64::MAX)
        });
        let mut sieve = Self { span, slabs_a_unit, sets: vec![[0; WORDS]; 2 * SLABS * A::COUNT] };
        for (index, bounds) in boxes.enumerate() {
            for axis in 0..A::COUNT {
                let (first, last) = (sieve.slab(&bounds.min, axis), sieve.slab(&bounds.max, axis));
                let table = &mut sieve.sets[2 * SLABS * axis..][..2 * SLABS];
                table[first][index / 64] |= 1 << (index % 64);
                table[SLABS + last][index / 64] |= 1 << (index % 64);
            }
        }
        for table in sieve.sets.chunks_exact_mut(2 * SLABS) {
            let (begun, not_ended) = table.split_at_mut(SLABS);
            accumulate(begun.iter_mut());
            accumulate(not_ended.iter_mut().rev());
        }
        sieve
    }

    /// The indices of all boxes that meet this one, and of a few that come close.
    #[inline(always)]
    pub fn near(&self, bounds: &Bounds<A>) -> Near<WORDS> {
        let mut near = [u64::MAX; WORDS];
        let sets = &self.sets[..2 * SLABS * A::COUNT];
        for axis in 0..A::COUNT {
            let begun = &sets[2 * SLABS * axis + self.slab(&bounds.max, axis)];
            let not_ended = &sets[2 * SLABS * axis + SLABS + self.slab(&bounds.min, axis)];
            for word in 0..WORDS {
                near[word] &= begun[word] & not_ended[word];
            }
        }
        Near(near)
    }

    /// Whether [`Sieve::near`] names any box.
    #[inline(always)]
    pub fn touches(&self, bounds: &Bounds<A>) -> bool {
        !self.near(bounds).is_empty()
    }

    /// Never falls as the coordinate rises.
    #[inline(always)]
    fn slab(&self, corner: &A, axis: usize) -> usize {
        // Adding 2⁵² leaves the rounded number in the low bits. Floats order as their bits do, so
        // it can be clamped as an integer, which takes neither a conversion nor a branch.
        const SHIFT: f64 = (1u64 << 52) as f64;
        const FIRST: i64 = SHIFT.to_bits() as i64;
        let shifted =
            (corner[axis] - self.span.min[axis]) * self.slabs_a_unit[axis] + (SHIFT + 1.0);
        (shifted.to_bits() as i64).clamp(FIRST, FIRST + SLABS as i64 - 1) as usize % SLABS
    }
}

/// Adds to each set all those before it.
#[inline(always)]
fn accumulate<'a, const WORDS: usize>(sets: impl Iterator<Item = &'a mut [u64; WORDS]>) {
    let mut all = [0; WORDS];
    for set in sets {
        (0..WORDS).for_each(|word| all[word] |= set[word]);
        *set = all;
    }
}

/// A set of indices of a sieve's boxes.
#[derive(Clone, Copy)]
pub(crate) struct Near<const WORDS: usize>([u64; WORDS]);

impl<const WORDS: usize> Near<WORDS> {
    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.0.iter().fold(0, |any, word| any | word) == 0
    }

    /// Goes through the indices in rising order until one passes the test.
    #[inline(always)]
    pub fn any(&self, mut test: impl FnMut(usize) -> bool) -> bool {
        // Which words are empty cannot be predicted, so they are skipped without a branch each.
        let mut words = (0..WORDS).fold(0, |set, word| set | u32::from(self.0[word] != 0) << word);
        while words != 0 {
            let word = words.trailing_zeros() as usize % WORDS;
            let mut bits = self.0[word];
            while bits != 0 {
                if test(64 * word + bits.trailing_zeros() as usize) {
                    return true;
                }
                bits &= bits - 1;
            }
            words &= words - 1;
        }
        false
    }

    #[inline(always)]
    pub fn for_each(&self, mut visit: impl FnMut(usize)) {
        self.any(|index| {
            visit(index);
            false
        });
    }
}
