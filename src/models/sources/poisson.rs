//! Poisson spike counts.

use rand_distr::Distribution;
use serde::{Deserialize, Serialize};

use super::{FROZEN, key};
use crate::prelude::*;

/// The greatest mean count in a step.
const MOST_PER_STEP: f64 = 10_000.0;
/// Above this mean count, inverting the distribution is slower than rejection sampling.
const MOST_INVERTED: f64 = 30.0;
/// The leading random bits that pick an entry of the guide table.
const GUIDE_BITS: u32 = 10;

#[derive(Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Poisson {
    rate: Param,
    frozen: bool,
}

impl Default for Poisson {
    fn default() -> Self {
        Self {
            rate: 10.0.into(),
            frozen: false,
        }
    }
}

#[derive(Component)]
struct Counts {
    key: Key,
    mean: PerUnit,
    chance_of_none: PerUnit,
    /// For a small mean that all units share: the count, where the leading bits alone decide it.
    guide: Option<Box<Guide>>,
}

/// The bits of each count, or -1 where it is undecided. Integers are the cheaper to test.
type Guide = [i64; 1 << GUIDE_BITS];

impl Model for Poisson {
    const NAME: &str = "Poisson";
    const KIND: Kind = Kind::Source;
    const ABOUT: &str = "Independent spikes at a constant rate. A step can hold several.";
    const PARAMETERS: &[Parameter] = &[
        Parameter::new("rate", "Hz", "The mean rate, up to 10,000 spikes a step").non_negative(),
        FROZEN,
    ];

    fn systems(systems: &mut Systems) {
        systems.add(Phase::Sense, emit_counts);
    }

    fn check(&mut self, context: &Context) -> Result<(), Invalid> {
        let most = MOST_PER_STEP / context.clock().per_step(1.0);
        if self.rate.bounds().1 > most {
            return Err(Invalid::new("rate", format!("must be at most {most} Hz")));
        }
        Ok(())
    }

    fn tune(&self, population: &mut Builder) {
        let clock = population.clock();
        let mean = population
            .draw("rate", &self.rate)
            .map(|rate| clock.per_step(rate));
        population.insert(Counts {
            key: key(population, "spikes", self.frozen),
            chance_of_none: mean.map(|mean| (-mean).exp()),
            guide: mean
                .as_shared()
                .filter(|mean| *mean <= MOST_INVERTED)
                .map(guide),
            mean,
        });
    }
}

/// The count whose share of the cumulative distribution holds `uniform`.
fn invert(mean: f64, chance_of_none: f64, uniform: f64) -> f64 {
    let (mut count, mut chance, mut total) = (0.0, chance_of_none, chance_of_none);
    while uniform >= total && (count < mean || chance > f64::EPSILON) {
        count += 1.0;
        chance *= mean / count;
        total += chance;
    }
    count
}

fn guide(mean: f64) -> Box<Guide> {
    let none = (-mean).exp();
    let edge = |entry: usize| invert(mean, none, entry as f64 / f64::from(1 << GUIDE_BITS));
    Box::new(std::array::from_fn(|entry| match edge(entry) {
        count if count == edge(entry + 1) => count.to_bits() as i64,
        _ => -1,
    }))
}

impl Counts {
    #[inline(never)]
    fn draw(&self, slot: usize, mut draws: Draws) -> f64 {
        match self.mean.at(slot) {
            mean @ ..=MOST_INVERTED => invert(mean, self.chance_of_none.at(slot), draws.uniform()),
            mean => rand_distr::Poisson::new(mean).map_or(f64::NAN, |law| law.sample(&mut draws)),
        }
    }
}

fn emit_counts(mut sources: Query<(&Counts, &Population, &mut Outputs)>, clock: Res<Clock>) {
    for (counts, population, mut outputs) in &mut sources {
        let (key, indices) = (counts.key.at(clock.step()), population.indices());
        let outputs = outputs.values_mut().lanes_mut();
        let draws = |slot| key.draws(indices.start + slot);
        let Some(guide) = &counts.guide else {
            let outputs: &mut [f64] = bytemuck::cast_slice_mut(outputs);
            for (slot, output) in outputs[..indices.len()].iter_mut().enumerate() {
                *output = counts.draw(slot, draws(slot));
            }
            continue;
        };
        let blocks: &mut [[i64; LANES]] = bytemuck::cast_slice_mut(outputs);
        for (first, block) in (0..).step_by(LANES).zip(blocks) {
            let mut signs = 0;
            for (slot, count) in (first..).zip(&mut *block) {
                *count = guide[(draws(slot).bits() >> (64 - GUIDE_BITS)) as usize];
                signs |= *count;
            }
            if signs < 0 {
                for (slot, count) in (first..).zip(block).filter(|(_, count)| **count < 0) {
                    *count = counts.draw(slot, draws(slot)).to_bits() as i64;
                }
            }
        }
    }
}
