//! Hints to the CPU and the operating system about memory. They change no result.

use std::cell::Cell;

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

/// Starts loading the item at `index`, which may lie beyond the end.
#[inline(always)]
pub(crate) fn prefetch_item<T>(items: &[T], index: usize) {
    prefetch_line(items.as_ptr().wrapping_add(index).cast());
}

/// Cache lines that will soon be needed, and are asked for one at a time between other work.
/// Asked for together, they would stall the CPU until most had come.
#[derive(Default)]
pub(crate) struct Upcoming<'a> {
    addresses: Cell<&'a [usize]>,
    offset: usize,
}

impl<'a> Upcoming<'a> {
    /// Those that lie `offset` bytes after the `addresses`.
    #[inline(always)]
    pub(crate) fn new(addresses: &'a [usize], offset: usize) -> Self {
        let addresses = Cell::new(addresses);
        Self { addresses, offset }
    }

    /// Asks for the next, and returns whether there was one.
    #[inline(always)]
    pub(crate) fn fetch_one(&self) -> bool {
        let Some((address, rest)) = self.addresses.get().split_first() else {
            return false;
        };
        prefetch_line(std::ptr::without_provenance(address + self.offset));
        self.addresses.set(rest);
        true
    }
}

/// Starts taking the cache line of `item` from other cores, so that a write to it need not wait.
#[inline(always)]
pub(crate) fn prefetch_to_write<T>(item: &T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch cannot fault, and a CPU that lacks this one passes over it.
    unsafe {
        std::arch::asm!("prefetchw [{}]", in(reg) item, options(readonly, nostack, preserves_flags));
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = item;
}

/// `length` copies of `value`, in memory that suits access at random.
pub(crate) fn filled<T: Copy>(value: T, length: usize) -> Vec<T> {
    let mut items = reserved(length);
    items.resize(length, value);
    items
}

/// An empty list with room for `capacity` items, in huge pages if it is large.
pub(crate) fn reserved<T>(capacity: usize) -> Vec<T> {
    let mut items = Vec::with_capacity(capacity);
    ask_for_huge_pages(items.spare_capacity_mut());
    items
}

/// Lets `items` hold so many without growing. If it cannot yet, its contents are lost.
pub(crate) fn make_room<T>(items: &mut Vec<T>, capacity: usize) {
    if items.capacity() < capacity {
        *items = Vec::new();
        *items = reserved(capacity);
    }
}

/// With small pages, most reads from a large list also miss the table of addresses.
#[cfg(target_os = "linux")]
fn ask_for_huge_pages<T>(items: &mut [T]) {
    const HUGE_PAGE: usize = 2 << 20;
    let start = items.as_mut_ptr().cast::<u8>();
    let skipped = start.align_offset(HUGE_PAGE);
    let length = size_of_val(items).saturating_sub(skipped) / HUGE_PAGE * HUGE_PAGE;
    if length > 0 {
        // SAFETY: the range lies within `items`, and this advice leaves its contents alone.
        unsafe { libc::madvise(start.add(skipped).cast(), length, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
fn ask_for_huge_pages<T>(_: &mut [T]) {}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn prefetch_line(address: *const i8) {
    use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
    // SAFETY: every x86-64 CPU has SSE, and a prefetch of any address cannot fault.
    unsafe { _mm_prefetch::<_MM_HINT_T0>(address) }
}

#[cfg(not(target_arch = "x86_64"))]
fn prefetch_line(_: *const i8) {}
