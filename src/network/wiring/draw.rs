//! The random choices that the rules are made of.

use rand::{Rng, RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

pub(super) type Random = Xoshiro256PlusPlus;

/// The stream of one unit.
pub(super) fn stream(seed: u64, unit: usize) -> Random {
    // Hashing the seed first keeps (seed + 1, unit) apart from (seed, unit + 1).
    Random::seed_from_u64(mix(mix(seed).wrapping_add(unit as u64)))
}

/// What `random_range(0..bound)` gives, by Canon's method, in a form that is inlined.
#[inline(always)]
fn below(random: &mut Random, bound: u32) -> u32 {
    let mut scaled = || u64::from(random.next_u32()) * u64::from(bound);
    let first = scaled();
    match first as u32 > bound.wrapping_neg() {
        true => ((first + (scaled() >> 32)) >> 32) as u32,
        false => (first >> 32) as u32,
    }
}

/// The finaliser of SplitMix64.
fn mix(key: u64) -> u64 {
    let key = (key ^ key >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let key = (key ^ key >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    key ^ key >> 31
}

/// Visits the successes among independent trials, skipping the failures in geometric leaps.
pub(super) fn successes(
    random: &mut Random,
    trials: u32,
    probability: f64,
    mut visit: impl FnMut(u32, &mut Random),
) {
    // A probability of -0 would leap backwards for ever.
    let scale = (-probability.abs()).ln_1p().recip();
    let mut trial = 0.0;
    loop {
        trial += ((1.0 - random.random::<f64>()).ln() * scale).floor();
        if trial.is_nan() || trial >= f64::from(trials) {
            return;
        }
        visit(trial as u32, random);
        trial += 1.0;
    }
}

/// The units of a population, perhaps without one.
#[derive(Clone, Copy)]
pub(super) struct Pool {
    len: u32,
    barred: u32,
}

impl Pool {
    pub fn new(size: u32, barred: Option<u32>) -> Self {
        Self {
            len: size - u32::from(barred.is_some()),
            barred: barred.unwrap_or(u32::MAX),
        }
    }

    pub fn len(self) -> u32 {
        self.len
    }

    pub fn unit(self, index: u32) -> u32 {
        index + u32::from(index >= self.barred)
    }

    /// Appends `count` units, drawn with replacement.
    pub fn draw(self, random: &mut Random, count: u32, drawn: &mut Vec<u32>) {
        // A copy of the stream stays in registers.
        let (mut own, start) = (random.clone(), drawn.len());
        drawn.resize(start + count as usize, 0);
        for unit in &mut drawn[start..] {
            *unit = self.unit(below(&mut own, self.len));
        }
        *random = own;
    }

    /// Appends `count` different units by Floyd's method, which takes one draw for each.
    pub fn draw_distinct(
        self,
        random: &mut Random,
        count: u32,
        taken: &mut Taken,
        drawn: &mut Vec<u32>,
    ) {
        let start = drawn.len();
        for last in self.len - count..self.len {
            let mut unit = self.unit(random.random_range(0..=last));
            if !taken.insert(unit) {
                unit = self.unit(last);
                taken.insert(unit);
            }
            drawn.push(unit);
        }
        taken.release(&drawn[start..]);
    }
}

/// A set of units that is emptied in the time that it took to fill.
#[derive(Default)]
pub(super) struct Taken(Vec<u64>);

impl Taken {
    /// Whether the unit is new.
    pub fn insert(&mut self, unit: u32) -> bool {
        let (word, bit) = (unit as usize / 64, 1 << (unit % 64));
        if word >= self.0.len() {
            self.0.resize(word + 1, 0);
        }
        let new = self.0[word] & bit == 0;
        self.0[word] |= bit;
        new
    }

    /// Empties the set, given all of its `members`.
    pub fn release(&mut self, members: &[u32]) {
        for &unit in members {
            self.0[unit as usize / 64] = 0;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bounded_number_is_the_one_that_rand_gives() {
        let (mut ours, mut theirs) = (stream(1, 0), stream(1, 0));
        for bound in [1, 7, 20_683, 3 << 30, u32::MAX]
            .into_iter()
            .cycle()
            .take(5000)
        {
            assert_eq!(below(&mut ours, bound), theirs.random_range(0..bound));
        }
    }
}
