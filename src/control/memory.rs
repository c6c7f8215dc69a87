//! Hints to the CPU about memory that is about to be read. They change no result.

const CACHE_LINE: usize = 64;

/// Starts loading the first `most_lines` cache lines of `items`.
#[inline(always)]
pub(crate) fn prefetch<T>(items: &[T], most_lines: usize) {
    let start = items.as_ptr().cast::<i8>();
    let lines = (start.addr() % CACHE_LINE + size_of_val(items)).div_ceil(CACHE_LINE);
    for line in 0..lines.min(most_lines) {
        prefetch_line(start.wrapping_add(line * CACHE_LINE));
    }
}

/// Starts loading what a steady walk through memory will come to a little after `item`.
#[inline(always)]
pub(crate) fn prefetch_beyond<T>(item: &T) {
    prefetch_line(
        std::ptr::from_ref(item)
            .cast::<i8>()
            .wrapping_add(16 * CACHE_LINE),
    );
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn prefetch_line(address: *const i8) {
    use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
    // SAFETY: every x86-64 CPU has SSE, and a prefetch of any address cannot fault.
    unsafe { _mm_prefetch::<_MM_HINT_T0>(address) }
}

#[cfg(not(target_arch = "x86_64"))]
fn prefetch_line(_: *const i8) {}
