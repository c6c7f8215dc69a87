//! Poisson spike counts.

mod bounds;
mod varying;

use rand_distr::Distribution;
use serde::{Deserialize, Serialize};

use super::{FROZEN, draw, key};
use crate::prelude::*;
use bounds::Bounds;
use varying::{Base, Compiled, LastInput, Rate, VaryingRates};

/// The greatest mean count in a step.
const MOST_PER_STEP: f64 = 10_000.0;
/// Above this mean count, inverting the distribution is slower than rejection sampling.
const MOST_INVERTED: f64 = 30.0;
/// The leading random bits that pick an entry of the guide table.
const GUIDE_BITS: u32 = 12;
/// The numbers of so many blocks are drawn at a time, and are still in the fastest cache.
const TOGETHER: usize = 64;

#[derive(Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Poisson {
    rate: Rate,
    gain: Option<Param>,
    frozen: bool,
    /// Works out a `rate` that varies.
    #[serde(skip)]
    formula: Option<Compiled>,
}

impl Default for Poisson {
    fn default() -> Self {
        Self {
            rate: Rate::Constant(10.0.into()),
            gain: None,
            frozen: false,
            formula: None,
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
    /// These take the guide's place, where they are faster.
    bounds: Option<Bounds>,
}

/// Each count, or -1 where it is undecided.
type Guide = [i8; 1 << GUIDE_BITS];

impl Poisson {
    fn takes_input(&self) -> bool {
        self.gain.is_some() || matches!(&self.rate, Rate::Varying(rate) if rate.mentions("input"))
    }

    fn tune_constant(&self, population: &mut Builder, rates: &PerUnit) {
        let clock = population.clock();
        let mean = rates.map(|rate| clock.per_step(rate));
        population.remove::<VaryingRates>();
        let bounds = mean.as_shared().and_then(Bounds::new);
        population.insert(Counts {
            key: key(population, "spikes", self.frozen),
            chance_of_none: mean.map(|mean| (-mean).exp()),
            guide: mean
                .as_shared()
                .filter(|mean| *mean <= MOST_INVERTED && bounds.is_none())
                .map(guide),
            bounds,
            mean,
        });
    }
}

impl Model for Poisson {
    const NAME: &str = "Poisson";
    const KIND: Kind = Kind::Source;
    const ABOUT: &str = "Independent spikes, at a rate that is constant, or that follows time or \
        the source's input of the step before. A rate below 0 counts as 0. A step can hold several \
        spikes.";
    const PARAMETERS: &[Parameter] = &[
        Parameter::new(
            "rate",
            "Hz",
            "The mean rate, up to 10,000 spikes a step. An `Expr` that mentions `t`, in ms, or \
             `input` is worked out at every step",
        )
        .non_negative(),
        Parameter::new(
            "gain",
            "Hz",
            "If given, the rate rises by this for each unit of input",
        ),
        FROZEN,
    ];

    fn systems(systems: &mut Systems) {
        systems.add_each(Phase::Sense, draw_spikes);
        systems.add_for::<VaryingRates, _>(Phase::Sense, varying::update_rates);
        systems.add_for::<VaryingRates, _>(Phase::Sense, varying::draw_varying_spikes);
        systems.add_for::<LastInput, _>(Phase::Advance, varying::keep_input);
    }

    fn ports(&self) -> Ports {
        match self.takes_input() {
            true => Ports::spiking().driven(),
            false => Ports::spiking(),
        }
    }

    fn check(&mut self, context: &Context) -> Result<(), Invalid> {
        let most = MOST_PER_STEP / context.clock().per_step(1.0);
        match &self.rate {
            Rate::Constant(rate) if rate.bounds().1 > most => {
                return Err(Invalid::new("rate", format!("must be at most {most} Hz")));
            }
            Rate::Constant(_) => {}
            Rate::Varying(rate) => self.formula = Some(rate.compile(context)?),
        }
        Ok(())
    }

    fn spawn(&self, population: &mut Builder) {
        if self.takes_input() {
            population.insert_state(LastInput(Field::zeros(population.units(), 1)));
        }
    }

    fn bytes_per_unit(&self, _: &Clock, _: usize) -> f64 {
        match (&self.rate, &self.gain) {
            (Rate::Constant(rate), None) => 2.0 * super::drawn_bytes(&[rate]),
            _ => 32.0,
        }
    }

    fn tune(&self, population: &mut Builder) {
        let base = match (&self.rate, &self.formula) {
            (Rate::Constant(rate), _) => {
                Base::Constant(draw(population, "rate", rate, self.frozen))
            }
            (_, Some(formula)) => Base::Formula(Box::new(formula.clone())),
            (_, None) => return,
        };
        if let (Base::Constant(rates), None) = (&base, &self.gain) {
            return self.tune_constant(population, rates);
        }
        population.remove::<Counts>();
        population.insert(VaryingRates {
            key: key(population, "spikes", self.frozen),
            base,
            gain: (self.gain.as_ref()).map(|gain| draw(population, "gain", gain, self.frozen)),
            rates: vec![0.0; population.units()],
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
    let mut guide = Box::new([-1; 1 << GUIDE_BITS]);
    let (mut count, mut chance, mut below) = (0, none, 0.0);
    // An entry is decided if it lies wholly within one count's share, summed as `invert` does.
    while chance > 1e-9 || f64::from(count) < mean {
        let entry = |share: f64| (share * f64::from(1 << GUIDE_BITS)) as usize;
        let (first, end) = (entry(below), entry(below + chance).min(guide.len()));
        if let Some(entries) = guide.get_mut(first + usize::from(count > 0)..end) {
            entries.fill(count);
        }
        count += 1;
        below += chance;
        chance *= mean / f64::from(count);
    }
    guide
}

#[inline]
fn count(mean: f64, chance_of_none: f64, mut draws: Draws) -> f64 {
    match mean {
        ..=MOST_INVERTED => invert(mean, chance_of_none, draws.uniform()),
        _ => rand_distr::Poisson::new(mean).map_or(f64::NAN, |law| law.sample(&mut draws)),
    }
}

impl Counts {
    #[inline(never)]
    fn draw(&self, slot: usize, draws: Draws) -> f64 {
        count(self.mean.at(slot), self.chance_of_none.at(slot), draws)
    }
}

fn draw_spikes((counts, population, outputs): (&Counts, &Population, &mut Outputs), clock: &Clock) {
    let (key, indices) = (counts.key.at(clock.step()), population.indices());
    let outputs = outputs.values_mut().lanes_mut();
    let draws = move |slot| key.draws(indices.start + slot);
    if let Some(bounds) = &counts.bounds {
        let exact = |slot| counts.draw(slot, draws(slot));
        return bounds.fill(key.starting_at(indices.start), outputs, exact);
    }
    let Some(guide) = counts.guide.as_deref() else {
        let outputs: &mut [f64] = bytemuck::cast_slice_mut(outputs);
        for (slot, output) in outputs[..indices.len()].iter_mut().enumerate() {
            *output = counts.draw(slot, draws(slot));
        }
        return;
    };
    for (start, blocks) in (0..)
        .step_by(TOGETHER * LANES)
        .zip(outputs.chunks_mut(TOGETHER))
    {
        key.starting_at(indices.start + start).fill_bits(blocks);
        vectorised(
            #[inline(always)]
            move || {
                for (first, block) in (start..).step_by(LANES).zip(blocks) {
                    let words: &[u64; LANES] = bytemuck::cast_ref(block);
                    let mut guided = [0; LANES];
                    for (count, bits) in guided.iter_mut().zip(words) {
                        *count = guide[(bits >> (64 - GUIDE_BITS)) as usize];
                    }
                    *block = Lanes::from_fn(|lane| guided[lane].into());
                    if guided.into_iter().fold(0, |signs, count| signs | count) < 0 {
                        for (slot, count) in (first..).zip(&mut block.0) {
                            if *count < 0.0 {
                                *count = counts.draw(slot, draws(slot));
                            }
                        }
                    }
                }
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{DiscreteCDF, Poisson};

    use super::*;

    #[test]
    fn the_guide_decides_most_entries_and_each_within_its_counts_share() {
        for mean in [1e-6, 0.01, 2.0, 17.3, MOST_INVERTED] {
            let (law, guide) = (Poisson::new(mean).unwrap(), guide(mean));
            let decided = (0..).zip(*guide).filter(|(_, count)| *count >= 0);
            assert!(decided.clone().count() * 100 > guide.len() * 98);
            for (entry, count) in decided {
                let [from, to] = [entry, entry + 1].map(|edge| edge as f64 / guide.len() as f64);
                let below = (count as u64)
                    .checked_sub(1)
                    .map_or(0.0, |less| law.cdf(less));
                assert!(
                    below <= from && to <= law.cdf(count as u64),
                    "{mean} {entry}"
                );
            }
        }
    }
}
