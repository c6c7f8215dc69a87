//! Lists of places in an array. Delivery is limited by memory, so each is as narrow as it can be.

/// A place in an array.
pub(super) trait Place: Copy + Default {
    fn of(place: usize) -> Self;
    fn get(self) -> usize;
}

macro_rules! place {
    ($($type:ty),*) => {$(
        impl Place for $type {
            #[inline(always)]
            fn of(place: usize) -> Self {
                place as Self
            }

            #[inline(always)]
            fn get(self) -> usize {
                self as usize
            }
        }
    )*};
}

place!(u16, u32);

/// Whether every place in an array of this `length` fits in 16 bits.
pub(super) fn are_narrow(length: usize) -> bool {
    length <= 1 << u16::BITS
}
