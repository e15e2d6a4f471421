//! Asking for memory ahead of its use. In a large grid, most of an update's time goes on waiting
//! for the last few nodes and the cell, and waits that overlap cost no more than one.

/// How many places a grid's prefetching takes at a time.
pub(crate) const PREFETCHED: usize = 16;
/// A grid with fewer entries than this stays in the cache anyway.
pub(super) const CACHED: usize = 8192;
const CACHE_LINE: usize = 64;

/// Starts loading a slice into the cache.
#[inline(always)]
pub(crate) fn load<T>(slice: &[T]) {
    let bytes = slice.as_ptr().cast::<i8>();
    (0..size_of_val(slice))
        .step_by(CACHE_LINE)
        .for_each(|offset| load_line(bytes.wrapping_add(offset)));
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn load_line(address: *const i8) {
    use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
    // SAFETY: every x86-64 processor has the instruction, and it is only a hint: no address faults.
    unsafe { _mm_prefetch::<_MM_HINT_T0>(address) }
}

#[cfg(not(target_arch = "x86_64"))]
fn load_line(_address: *const i8) {}
