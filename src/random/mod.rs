//! Random numbers keyed by who uses them.
//!
//! A number is a function of the seed, the trial, the population's name, a purpose, the step and
//! the unit. There is no generator state, so nothing depends on threads, on ranks, on a pause,
//! or on what else the scenario holds.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod in_lanes;
mod ziggurat;

use std::convert::Infallible;

use rand::rand_core::{TryRng, utils};

pub(crate) use in_lanes::Chance;
pub(crate) use ziggurat::ZIGGURAT;

const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;
/// The two constants of wyrand.
const INCREMENT: u64 = 0x2d35_8dcc_aa6c_78a5;
const MIXER: u64 = 0x8bb8_4b93_962e_acc9;

/// Names a family of random streams.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Key(pub(crate) u64);

impl Key {
    pub(crate) fn new(seed: u64, trial: u64) -> Self {
        Self(0).numbered(seed).numbered(trial)
    }

    /// An independent family for a purpose.
    #[inline]
    pub fn named(self, purpose: &str) -> Self {
        let fnv = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
        self.numbered(purpose.bytes().fold(0xcbf2_9ce4_8422_2325, fnv))
    }

    /// An independent family for each number.
    #[inline]
    pub fn numbered(self, number: u64) -> Self {
        // SplitMix64's output function.
        let mut z = self
            .0
            .wrapping_add(number.wrapping_add(1).wrapping_mul(GOLDEN_RATIO));
        z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        Self(z ^ (z >> 31))
    }

    /// The stream of the unit with this index in its population.
    #[inline(always)]
    pub fn draws(self, index: usize) -> Draws {
        Draws(self.0.wrapping_add((index as u64).wrapping_mul(INCREMENT)))
    }
}

/// A short stream of random numbers. It works with every distribution of `rand_distr`.
#[derive(Clone, Debug)]
pub struct Draws(u64);

impl Draws {
    /// 64 random bits.
    #[inline(always)]
    pub fn bits(&mut self) -> u64 {
        // The wyrand function: the first draws of consecutive units are one wyrand sequence.
        let product = u128::from(self.0) * u128::from(self.0 ^ MIXER);
        self.0 = self.0.wrapping_add(GOLDEN_RATIO);
        (product >> 64) as u64 ^ product as u64
    }

    /// A number from 0 to below 1.
    #[inline(always)]
    pub fn uniform(&mut self) -> f64 {
        (self.bits() >> 11) as i64 as f64 / (1_u64 << 53) as f64
    }

    /// A number from the normal distribution with mean 0 and SD 1.
    #[inline(always)]
    pub fn normal(&mut self) -> f64 {
        ZIGGURAT.sample(self)
    }
}

impl TryRng for Draws {
    type Error = Infallible;

    #[inline(always)]
    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        Ok((self.bits() >> 32) as u32)
    }

    #[inline(always)]
    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        Ok(self.bits())
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        utils::fill_bytes_via_next_word(bytes, || self.try_next_u64())
    }
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{ContinuousCDF, Normal};

    use super::*;

    #[test]
    fn neighbouring_streams_are_uncorrelated() {
        const SIDE: usize = 500;
        let draw = |seed, trial, step: usize, unit, skip| {
            let mut draws = Key::new(seed, trial).numbered(step as u64).draws(unit);
            (0..=skip).map(|_| draws.normal()).last().unwrap()
        };
        for (seed, trial, later, further, skip) in [
            (1, 0, 0, 0, 0),
            (0, 1, 0, 0, 0),
            (0, 0, 1, 0, 0),
            (0, 0, 0, 1, 0),
            (0, 0, 0, 8, 0),
            (0, 0, 0, 0, 1),
        ] {
            let (mut linear, mut squared) = (0.0, 0.0);
            for (step, unit) in (0..SIDE * SIDE).map(|i| (i / SIDE, i % SIDE)) {
                let a = draw(0, 0, step, unit, 0);
                let b = draw(seed, trial, step + later, unit + further, skip);
                linear += a * b;
                squared += (a * a - 1.0) * (b * b - 1.0) / 2.0;
            }
            // Each sum has an SD of SIDE.
            assert!(linear.abs().max(squared.abs()) < 4.5 * SIDE as f64);
        }
    }

    #[test]
    fn normal_draws_fill_every_quantile_and_both_tails() {
        const DRAWS: usize = 4_000_000;
        let edges: Vec<f64> = (-17..=17).map(|quarter| f64::from(quarter) / 4.0).collect();
        let mut counts = vec![0.0; edges.len() + 1];
        for index in 0..DRAWS {
            let value = Key::new(3, 0).draws(index).normal();
            counts[edges.partition_point(|edge| *edge < value)] += 1.0;
        }
        let cdf = edges.iter().map(|edge| Normal::standard().cdf(*edge));
        let cdf: Vec<f64> = [0.0].into_iter().chain(cdf).chain([1.0]).collect();
        for (count, bin) in counts.iter().zip(cdf.windows(2)) {
            let expected = (bin[1] - bin[0]) * DRAWS as f64;
            assert!(
                (count - expected).abs() < 4.5 * expected.sqrt(),
                "{count} {expected}"
            );
        }
    }
}
