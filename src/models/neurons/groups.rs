//! Units in groups of a few blocks, whose arithmetic a kernel interleaves.
//!
//! A neuron's step is one long chain of operations, each waiting for the last. The CPU looks too
//! little ahead to start on the next block's by itself.

use pulp::Simd;

use crate::control::vectors::Vectors;
use crate::prelude::*;

/// The blocks of a group, and its units.
pub(super) const GROUP: usize = 4;
pub(super) const GROUP_UNITS: usize = GROUP * LANES;

/// A parameter's value for each unit, in a form that gives a group's for one look-up.
pub(super) struct Coefficient {
    values: Field,
    /// Keeps a slot within the one group that a shared value fills.
    mask: usize,
}

impl From<PerUnit> for Coefficient {
    fn from(values: PerUnit) -> Self {
        let units = values.stored_blocks().next_multiple_of(GROUP) * LANES;
        Self {
            values: Field::from_fn(units, 1, |slot, _| values.at(slot)),
            mask: values.as_shared().map_or(usize::MAX, |_| GROUP_UNITS - 1),
        }
    }
}

impl Coefficient {
    /// The values of the group that starts at the slot `first`.
    #[inline(always)]
    pub(super) fn of_group(&self, first: usize) -> &[Lanes] {
        &self.values.lanes()[(first & self.mask) / LANES..][..GROUP]
    }

    /// See [`Borrowed::at`].
    #[inline(always)]
    pub(super) fn at<S: Simd, const K: usize>(
        &self,
        like: Vectors<S, K>,
        first: usize,
    ) -> Vectors<S, K> {
        self.values().at(like, first)
    }

    #[inline(always)]
    pub(super) fn values(&self) -> Borrowed<'_> {
        Borrowed {
            all: self.values.flat(),
            mask: self.mask,
        }
    }
}

/// A [`Coefficient`] that a short kernel can keep in registers.
#[derive(Clone, Copy)]
pub(super) struct Borrowed<'a> {
    all: &'a [f64],
    mask: usize,
}

impl Borrowed<'_> {
    /// As many values as are in `like`, from the slot `first` on. They must lie in one group.
    #[inline(always)]
    pub(super) fn at<S: Simd, const K: usize>(
        self,
        like: Vectors<S, K>,
        first: usize,
    ) -> Vectors<S, K> {
        like.load(self.all, first & self.mask)
    }
}

/// A mark for each group. Unlike with a list, where a kernel stores one does not depend on what it
/// has computed, so its later loads need not wait.
pub(super) struct Marks(Vec<u64>);

impl Marks {
    pub(super) fn new(blocks: usize) -> Self {
        Self(vec![0; blocks / GROUP / 8 + 1])
    }

    /// Takes all off, and gives a byte for each group, to be set to 1.
    #[inline(always)]
    pub(super) fn cleared(&mut self) -> &mut [u8] {
        self.0.fill(0);
        bytemuck::cast_slice_mut(&mut self.0)
    }

    /// Calls `visit` with the first block of each marked group, in order.
    #[inline(always)]
    pub(super) fn for_each(&self, mut visit: impl FnMut(usize)) {
        for (index, words) in self.0.chunks(8).enumerate() {
            let mut marked = 0_u64;
            for (place, word) in words.iter().enumerate() {
                // The product gathers the lowest bit of each byte in the top one.
                marked |=
                    u64::from_le(*word).wrapping_mul(0x0102_0408_1020_4080) >> 56 << (8 * place);
            }
            while marked != 0 {
                visit((64 * index + marked.trailing_zeros() as usize) * GROUP);
                marked &= marked - 1;
            }
        }
    }
}
