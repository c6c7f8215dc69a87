//! The inner loop of the covariances: sums of products over the samples of a batch.
//!
//! Eight sums of a whole block would take all of AVX2's registers. So it goes through the samples
//! once for each vector of the block, and leaves out the vectors that hold no unit.

use pulp::{Simd, WithSimd};

use super::covariance::Batch;
use super::instructions;
use super::lanes::{LANES, Lanes};
use super::memory::Upcoming;
use super::vectors::Vectors;

/// The sums that fit in vector registers at once.
pub(super) const TOGETHER: usize = 8;
/// So many of the next block's cache lines are asked for at a time, one for every other sample.
const LINES_AT_ONCE: usize = 5;

/// Some signals with a value for each sample: every `stride`th of the `values`, from each of the
/// `firsts` on.
#[derive(Clone, Copy)]
pub(super) struct Factors<'a> {
    pub values: &'a [Lanes],
    pub firsts: &'a [usize; TOGETHER],
    pub stride: usize,
}

impl Factors<'_> {
    /// Gives each of the `sums` that of one signal times `weighted`, in the lanes that hold the
    /// units of the `batch`. On its own, the loop has the registers that it needs.
    #[inline(never)]
    pub(super) fn sum(self, weighted: &[Lanes], batch: &Batch, sums: &mut [Lanes]) {
        instructions::chosen().dispatch(Sum {
            factors: self,
            weighted,
            upcoming: &batch.upcoming,
            units: batch.units,
            sums,
        });
    }
}

struct Sum<'a, 'b> {
    factors: Factors<'a>,
    weighted: &'a [Lanes],
    upcoming: &'a Upcoming<'b>,
    units: usize,
    sums: &'a mut [Lanes],
}

impl WithSimd for Sum<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        if const { S::F64_LANES < 4 } {
            self.of::<S, 2, TOGETHER>(simd);
        } else if self.sums.len() <= TOGETHER / 2 {
            self.of::<S, 1, { TOGETHER / 2 }>(simd);
        } else {
            self.of::<S, 1, TOGETHER>(simd);
        }
    }
}

impl Sum<'_, '_> {
    /// For the first N signals, K vectors at a time.
    #[inline(always)]
    fn of<S: Simd, const K: usize, const N: usize>(self, simd: S) {
        let (factors, zero) = (self.factors, Vectors::<S, K>::splat(simd, 0.0));
        let span = (self.weighted.len() * factors.stride + 1).saturating_sub(factors.stride);
        let (mut starts, stride) = ([std::ptr::null::<f64>(); N], factors.stride * LANES);
        for (start, first) in starts.iter_mut().zip(factors.firsts) {
            *start = factors.values[*first..][..span].as_ptr().cast();
        }
        for part in 0..self.units.min(LANES).div_ceil(Vectors::<S, K>::ROWS) {
            let lane = part * Vectors::<S, K>::ROWS;
            let (mut sums, mut place) = ([zero; N], lane);
            for samples in self.weighted.chunks(2 * LINES_AT_ONCE) {
                for _ in 0..LINES_AT_ONCE {
                    self.upcoming.fetch_one();
                }
                for weighted in samples {
                    let weighted = zero.load(&weighted.0, lane);
                    for i in 0..N {
                        // SAFETY: the last place is in the last block of the span.
                        let factor = unsafe { Vectors::read(simd, starts[i].add(place)) };
                        sums[i] = sums[i] + weighted * factor;
                    }
                    place = opaque(place + stride);
                }
            }
            for (i, sum) in sums.into_iter().enumerate() {
                if let Some(own) = self.sums.get_mut(i) {
                    sum.store(&mut own.0, lane);
                }
            }
        }
    }
}

/// Stops the compiler from replacing one index by a pointer for each signal, which would not all
/// fit in registers.
#[inline(always)]
fn opaque(mut index: usize) -> usize {
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    // SAFETY: it holds no instruction.
    unsafe {
        std::arch::asm!("/* {} */", inout(reg) index, options(pure, nomem, nostack, preserves_flags));
    }
    index
}
