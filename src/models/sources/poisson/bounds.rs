//! Poisson counts of a small mean, by searching the cumulative distribution for whole blocks of
//! uniform numbers at once.

use super::TOGETHER;
use crate::control::instructions::has_avx512;
use crate::prelude::*;

/// At most so large a share of the counts is left to be found one by one.
const RARE: f64 = 0.002;
/// The bounds that two registers hold.
const BOUNDS: usize = 2 * LANES;

pub(super) struct Bounds {
    /// The cumulative chance of each count, summed as [`invert`](super::invert) does, and then 1.
    chances: [f64; BOUNDS],
    /// From this count on, they do not decide.
    rare: f64,
}

impl Bounds {
    /// `None` if they would be no faster than a guide table.
    pub(super) fn new(mean: f64) -> Option<Self> {
        let (mut chances, mut count, mut chance) = ([1.0; BOUNDS], 1, (-mean).exp());
        chances[0] = chance;
        while count < BOUNDS - 1 && chance > f64::EPSILON {
            chance *= mean / count as f64;
            chances[count] = chances[count - 1] + chance;
            count += 1;
        }
        (has_avx512() && chances[count - 1] >= 1.0 - RARE).then_some(Self {
            chances,
            rare: count as f64,
        })
    }

    /// `exact` gives a slot's count, if that is a rare one.
    #[inline(always)]
    pub(super) fn fill(&self, key: Key, counts: &mut [Lanes], exact: impl Fn(usize) -> f64) {
        let starts = (0..).step_by(TOGETHER * LANES);
        for (start, blocks) in starts.zip(counts.chunks_mut(TOGETHER)) {
            key.starting_at(start).fill_uniform(blocks, 1);
            // SAFETY: there are bounds only if the CPU has these instructions.
            if unsafe { self.search(blocks) } {
                let counts = (start..).zip(bytemuck::cast_slice_mut::<_, f64>(blocks));
                for (slot, count) in counts.filter(|(_, count)| **count >= self.rare) {
                    *count = exact(slot);
                }
            }
        }
    }

    /// Replaces each uniform number by the bounds that it has reached. Returns whether any is rare.
    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx512f,avx512dq")]
    fn search(&self, blocks: &mut [Lanes]) -> bool {
        use std::arch::x86_64::*;
        let [low, high]: [__m512d; 2] = bytemuck::cast(self.chances);
        let mut greatest = _mm512_setzero_pd();
        for block in bytemuck::cast_slice_mut::<_, __m512d>(blocks) {
            let mut reached = _mm512_setzero_si512();
            for stride in [8, 4, 2, 1] {
                let place = _mm512_add_epi64(reached, _mm512_set1_epi64(stride - 1));
                let bound = _mm512_permutex2var_pd(low, place, high);
                let is_beyond = _mm512_cmp_pd_mask::<_CMP_GE_OQ>(*block, bound);
                reached =
                    _mm512_mask_add_epi64(reached, is_beyond, reached, _mm512_set1_epi64(stride));
            }
            *block = _mm512_cvtepi64_pd(reached);
            greatest = _mm512_max_pd(greatest, *block);
        }
        _mm512_reduce_max_pd(greatest) >= self.rare
    }

    #[cfg(not(target_arch = "x86_64"))]
    unsafe fn search(&self, _: &mut [Lanes]) -> bool {
        unreachable!("only AVX-512 has bounds")
    }
}

#[cfg(test)]
mod tests {
    use super::super::invert;
    use super::*;

    #[test]
    fn the_counts_are_those_of_inverting_the_distribution() {
        for mean in [0.0, 1e-9, 0.01, 2.0, 5.5] {
            assert_eq!(Bounds::new(mean).is_some(), has_avx512(), "{mean}");
            let (key, mut counts) = (Key::new(1, 0), vec![Lanes::ZERO; 2000]);
            let exact = |slot| invert(mean, (-mean).exp(), key.draws(slot).uniform());
            if let Some(bounds) = Bounds::new(mean) {
                bounds.fill(key, &mut counts, exact);
                let counts: &[f64] = bytemuck::cast_slice(&counts);
                assert_eq!(
                    counts,
                    Vec::from_iter((0..counts.len()).map(exact)),
                    "{mean}"
                );
            }
        }
    }
}
