//! The first random number of many units at once. Each is the one that its unit's stream gives.

use super::{Draws, Key, ZIGGURAT};
#[cfg(target_arch = "x86_64")]
use super::{avx2, avx512};
#[cfg(target_arch = "x86_64")]
use crate::control::instructions::{has_avx2, has_avx512};
use crate::control::lanes::{LANES, Lanes};

/// Returns what the function of this name gives in the CPU's vectors, if it has such.
macro_rules! try_vectors {
    ($function:ident($($argument:expr),*)) => {
        #[cfg(target_arch = "x86_64")]
        if has_avx512() {
            // SAFETY: the CPU has these instructions.
            return unsafe { avx512::$function($($argument),*) };
        } else if has_avx2() {
            // SAFETY: likewise.
            return unsafe { avx2::$function($($argument),*) };
        }
    };
}

/// A probability, in the form that random bits are compared with.
#[derive(Clone, Copy)]
pub(crate) struct Chance(pub(super) u64);

impl Chance {
    /// It holds where a [uniform](Draws::uniform) number would be below `probability`.
    pub(crate) fn new(probability: f64) -> Self {
        Self((probability * (1_u64 << 53) as f64).ceil() as u64)
    }

    #[inline(always)]
    pub(crate) fn holds(self, mut draws: Draws) -> bool {
        draws.bits() >> 11 < self.0
    }
}

impl Key {
    /// The family whose unit 0 is this one's unit `first`.
    #[inline(always)]
    pub(crate) fn starting_at(self, first: usize) -> Self {
        Self(self.draws(first).0)
    }

    /// Gives every `stride`th of `blocks` the uniform numbers of the next units, from unit 0.
    #[inline]
    pub(crate) fn fill_uniform(self, blocks: &mut [Lanes], stride: usize) {
        try_vectors!(fill_uniform(self, blocks, stride));
        self.fill(blocks, stride, |mut draws| draws.uniform());
    }

    /// Gives each lane of `blocks` the first bits of the next unit, from unit 0.
    #[inline]
    pub(crate) fn fill_bits(self, blocks: &mut [Lanes]) {
        #[cfg(target_arch = "x86_64")]
        if has_avx2() {
            // SAFETY: the CPU has these instructions.
            return unsafe { avx2::fill_bits(self, blocks, 1) };
        }
        self.fill(blocks, 1, |mut draws| f64::from_bits(draws.bits()));
    }

    /// As [`fill_uniform`](Self::fill_uniform), with normal numbers.
    #[inline]
    pub(crate) fn fill_normal(self, blocks: &mut [Lanes], stride: usize) {
        let ziggurat = &*ZIGGURAT;
        try_vectors!(fill_normal(self, ziggurat, blocks, stride));
        self.fill(
            blocks,
            stride,
            #[inline(always)]
            |mut draws| ziggurat.sample(&mut draws),
        );
    }

    #[inline(always)]
    fn fill(self, blocks: &mut [Lanes], stride: usize, sample: impl Fn(Draws) -> f64) {
        for (block, lanes) in blocks.iter_mut().step_by(stride).enumerate() {
            for (lane, value) in lanes.0.iter_mut().enumerate() {
                *value = sample(self.draws(block * LANES + lane));
            }
        }
    }

    /// Gives each of the `units` in turn the `value` if `chance` holds for it, and 0 if not.
    #[inline(always)]
    pub(crate) fn fill_chosen(self, units: &[u32], chance: Chance, value: f64, all: &mut [Lanes]) {
        try_vectors!(fill_chosen(self, units, chance, value, all));
        for (own, unit) in bytemuck::cast_slice_mut(all).iter_mut().zip(units) {
            let holds = chance.holds(self.draws(*unit as usize));
            // A choice between floats would become a branch.
            *own = std::hint::select_unpredictable(holds, value.to_bits(), 0);
        }
    }

    /// `values` for those of the `units` for which `chance` holds, and 0 for the others.
    #[inline(always)]
    pub(crate) fn keep_chosen(self, units: [u32; LANES], chance: Chance, values: Lanes) -> Lanes {
        try_vectors!(keep_chosen(self, units, chance, values));
        let holds = |lane: usize| chance.holds(self.draws(units[lane] as usize));
        Lanes::from_fn(|lane| values.0[lane] * f64::from(holds(lane)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_unit_gets_the_first_number_of_its_own_stream() {
        let (key, first) = (Key::new(5, 0), 3_000_000_001);
        // Enough for the ziggurat's slow paths, the tail included.
        let [mut uniform, mut normal] = [(); 2].map(|()| vec![Lanes::ZERO; 40_000]);
        key.starting_at(first).fill_uniform(&mut uniform, 2);
        key.starting_at(first).fill_normal(&mut normal, 2);
        let mut bits = [Lanes::ZERO; 3];
        key.starting_at(first).fill_bits(&mut bits);
        for (unit, bits) in (first..).zip(bytemuck::cast_slice::<_, u64>(&bits)) {
            assert_eq!(*bits, key.draws(unit).bits());
        }
        for unit in 0..20_000 * LANES {
            let found = |blocks: &[Lanes]| blocks[unit / LANES * 2].0[unit % LANES];
            assert_eq!(found(&uniform), key.draws(first + unit).uniform());
            assert_eq!(found(&normal), key.draws(first + unit).normal());
        }
    }

    #[test]
    fn the_chosen_are_those_whose_uniform_number_is_below_the_chance() {
        let key = Key::new(6, 0);
        let own = key.draws(u32::MAX as usize).uniform();
        for probability in [0.0, 0.3, own, own.next_up(), 1.0] {
            for first in (0..100).step_by(LANES) {
                let units = std::array::from_fn(|lane| u32::MAX - 17 * (first + lane as u32));
                let holds = |unit: u32| key.draws(unit as usize).uniform() < probability;
                let kept = key.keep_chosen(units, Chance::new(probability), Lanes::ONE);
                assert_eq!(kept.0, units.map(|unit| f64::from(holds(unit))));
                let (mut filled, count) =
                    ([Lanes::ZERO; 2], LANES + first as usize / LANES % LANES);
                let listed = &[units; 2].concat()[..count];
                key.fill_chosen(listed, Chance::new(probability), 1.0, &mut filled);
                let filled = &filled.map(|lanes| lanes.0).concat()[..count];
                assert_eq!(filled, &[kept.0; 2].concat()[..count]);
            }
        }
    }
}
