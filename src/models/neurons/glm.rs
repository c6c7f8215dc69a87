//! A generalised linear model with fixed filters, whose taps are laid out as a DD-DC neuron's.

use std::f64::consts::{LN_2, LOG2_E};

use serde::{Deserialize, Serialize};

use super::membrane;
use crate::prelude::*;

/// From this mean count in a step on, a twentieth of the spikes is lost, and the user is told.
const MOST_PER_STEP_UNNOTED: f64 = 0.105;

#[derive(Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Glm {
    rate: Param,
    feedforward: Vec<Param>,
    feedback: Vec<Param>,
    link: Link,
    refractory: Param,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
enum Link {
    Exponential,
    Softplus,
    Linear,
}

impl Default for Glm {
    fn default() -> Self {
        Self {
            rate: 10.0.into(),
            feedforward: vec![1.0.into()],
            feedback: Vec::new(),
            link: Link::Exponential,
            refractory: 0.0.into(),
        }
    }
}

#[derive(Component)]
struct Filters {
    noise: Noise,
    feedforward: Vec<PerUnit>,
    feedback: Vec<PerUnit>,
    /// The mean count in a step without drive.
    baseline: PerUnit,
    link: Link,
    refractory_steps: PerUnit,
    fired: Vec<u32>,
}

#[derive(Component)]
struct GlmState {
    /// The recent inputs and spikes, newest first.
    inputs: Field,
    spikes: Field,
    drive: Field,
    /// The steps of refractory period that are left.
    wait: Field,
}

impl Packed for GlmState {
    const KEY: Option<&str> = Some("GlmState");

    fn visit(&mut self, visitor: &mut dyn StateVisitor) {
        for field in [&mut self.inputs, &mut self.spikes, &mut self.wait] {
            visitor.field(field);
        }
    }
}

impl Model for Glm {
    const NAME: &str = "Glm";
    const KIND: Kind = Kind::Neuron;
    const RUNS_SIDE_BY_SIDE: bool = true;
    const ABOUT: &str = "A generalised linear model. Fixed filters on its input and on its own \
        spikes give a drive, and it fires with the chance `1 - exp(-rate link(drive) dt)`.";
    #[rustfmt::skip]
    const PARAMETERS: &[Parameter] = &[
        Parameter::new("rate", "Hz", "The intensity without drive").non_negative(),
        Parameter::new("feedforward", "", "The filter on its input: a tap for each step, from this one back"),
        Parameter::new("feedback", "", "The filter on its spikes: a tap for each step, from the last one back"),
        Parameter::new("link", "", "`Exponential` is exp(drive), `Softplus` is log2(1 + exp(drive)), and `Linear` is max(0, 1 + drive)"),
        Parameter::new("refractory", "ms", "The silence after a spike").whole_steps(),
    ];

    fn systems(systems: &mut Systems) {
        systems
            .add_each(Phase::Drive, apply_filters)
            .add_each(Phase::Act, fire);
    }

    fn variables() -> Vec<Variable> {
        let drive = Variable::field::<GlmState>("drive", |state| &mut state.drive);
        vec![
            drive
                .about("", "The output of its filters")
                .renewed_in(Phase::Drive),
        ]
    }

    fn check_change(&self, before: &Self) -> Result<(), Invalid> {
        for (name, now, before) in [
            ("feedforward", &self.feedforward, &before.feedforward),
            ("feedback", &self.feedback, &before.feedback),
        ] {
            if now.len() != before.len() {
                let cause = format!("must keep its length, {}", before.len());
                return Err(Invalid::new(name, cause));
            }
        }
        Ok(())
    }

    fn spawn(&self, population: &mut Builder) {
        let zeros = |width| Field::zeros(population.units(), width);
        population.insert_state(GlmState {
            inputs: zeros(self.feedforward.len()),
            spikes: zeros(self.feedback.len()),
            drive: zeros(1),
            wait: zeros(1),
        });
    }

    fn tune(&self, population: &mut Builder) {
        let clock = population.clock();
        let filter = |name: &str, taps: &[Param]| {
            let tap = |(index, tap)| population.draw(&format!("{name}.{index}"), tap);
            taps.iter().enumerate().map(tap).collect()
        };
        let rate = population.draw("rate", &self.rate);
        let streams = population.population().streams("spikes");
        population.insert(Filters {
            noise: Noise::uniform(population.population(), streams, 1),
            feedforward: filter("feedforward", &self.feedforward),
            feedback: filter("feedback", &self.feedback),
            baseline: rate.map(|rate| clock.per_step(rate)),
            link: self.link,
            refractory_steps: membrane::refractory_steps(population, &self.refractory),
            fired: Vec::with_capacity(population.units() + LANES),
        });
    }

    fn bytes_per_unit(&self, _: &Clock, _: usize) -> f64 {
        let taps = self.feedforward.iter().chain(&self.feedback);
        let filters: f64 = taps.map(|tap| 8.0 + membrane::drawn_bytes([tap])).sum();
        24.0 + filters + membrane::drawn_bytes([&self.rate, &self.refractory])
    }
}

impl Glm {
    /// Says so if the population `name` cannot fire at the `rate` that is written.
    pub(crate) fn note_on_rate(&self, name: &str, clock: &Clock) -> Option<String> {
        let asked = self.rate.typical().into_iter().fold(0.0, f64::max);
        let mean = clock.per_step(asked);
        let given = -(-mean).exp_m1() / clock.per_step(1.0);
        (mean > MOST_PER_STEP_UNNOTED).then(|| {
            format!(
                "A `Glm` fires at most once in a step, so the `rate` of {asked} Hz in \"{name}\" \
                 gives only {given:.0} Hz without drive. A shorter dt loses fewer spikes."
            )
        })
    }

    /// Says so if the population `name` has lost spikes, to judge by its measured `rate` in Hz.
    pub(crate) fn note_on_measured_rate(name: &str, rate: f64, clock: &Clock) -> Option<String> {
        let share = clock.per_step(rate).min(1.0);
        (-(-share).ln_1p() > MOST_PER_STEP_UNNOTED).then(|| {
            format!(
                "The `Glm` neurons of \"{name}\" fired in {:.0}% of their steps. A step holds at \
                 most one spike, so their {rate:.0} Hz is less than `rate` and the drive ask for.",
                100.0 * share
            )
        })
    }
}

impl Link {
    /// The factor on the rate. It is finite, so that a rate of 0 stays 0.
    #[inline(always)]
    fn gain(self, drive: f64) -> f64 {
        match self {
            Self::Exponential => drive.exp().min(f64::MAX),
            Self::Softplus => (drive.max(0.0) + (-drive.abs()).exp().ln_1p()) / LN_2,
            Self::Linear => (1.0 + drive).max(0.0),
        }
    }

    /// A number that is sure to exceed the [`gain`](Self::gain), and is much cheaper.
    #[inline(always)]
    fn ceiling(self, drive: Lanes) -> Lanes {
        /// Covers rounding.
        const MARGIN: f64 = 1.001;
        let doublings = drive * LOG2_E;
        let ceiling = match self {
            Self::Exponential => above_exp2(doublings),
            Self::Softplus => {
                let below_zero = above_exp2(doublings) * LOG2_E;
                drive.if_above(Lanes::ZERO, doublings + 1.0, below_zero)
            }
            Self::Linear => drive + 1.0,
        };
        ceiling * MARGIN
    }
}

/// At least 2 to the power of each lane, and for powers within ±1000 at most 7% more.
#[inline(always)]
fn above_exp2(power: Lanes) -> Lanes {
    // With the whole part as the exponent and the rest as the fraction, the bits of a number give
    // the chord between two powers of 2. This sum has them 20 places too low.
    const OFFSET: f64 = (1_u64 << 20) as f64 + 1023.0;
    (power.clamped(-1000.0, 1024.0) + OFFSET).map(
        #[inline(always)]
        |sum| f64::from_bits(sum.to_bits() << 20),
    )
}

/// Puts `newest` at the front of `past`, and returns the filter's output.
#[inline(always)]
fn filter(taps: &[PerUnit], block: usize, past: &mut [Lanes], mut newest: Lanes) -> Lanes {
    let mut sum = Lanes::ZERO;
    for (tap, held) in taps.iter().zip(past) {
        sum += tap.block(block) * newest;
        std::mem::swap(held, &mut newest);
    }
    sum
}

/// The outputs still hold the last step's spikes.
fn apply_filters(
    (filters, state, inputs, outputs): (&Filters, &mut GlmState, &Inputs, &Outputs),
    _: &Clock,
) {
    vectorised(
        #[inline(always)]
        || {
            for (block, spikes) in outputs.values().lanes().iter().enumerate() {
                let (input, past) = (inputs.block(block, 0), state.inputs.block_mut(block));
                let of_input = filter(&filters.feedforward, block, past, input);
                let past = state.spikes.block_mut(block);
                state.drive.lanes_mut()[block] =
                    of_input + filter(&filters.feedback, block, past, *spikes);
            }
        },
    );
}

/// A chance is less than its mean count. So it is worked out only for the few neurons whose random
/// number lies below a ceiling on that.
fn fire((cells, state, outputs): (&mut Filters, &mut GlmState, &mut Outputs), clock: &Clock) {
    cells.noise.draw(clock);
    let (noise, baseline) = (cells.noise.values(), cells.baseline.blocks());
    let GlmState { drive, wait, .. } = state;
    let (link, fired) = (cells.link, &mut cells.fired);
    fired.clear();
    vectorised(
        #[inline(always)]
        || {
            let blocks = drive
                .lanes()
                .iter()
                .zip(noise.lanes())
                .zip(wait.lanes_mut());
            for (block, ((drive, noise), wait)) in blocks.enumerate() {
                let ceiling = link.ceiling(*drive) * baseline(block);
                let ceiling = wait.if_above(Lanes::ZERO, -Lanes::ONE, ceiling);
                *wait = (*wait - 1.0).at_least(Lanes::ZERO);
                let mut found = ceiling.mask_at_least(*noise);
                while found != 0 {
                    fired.push(block as u32 * LANES as u32 + found.trailing_zeros());
                    found &= found - 1;
                }
            }
        },
    );
    fired.retain(|slot| {
        let slot = *slot as usize;
        let mean = link.gain(drive.at(slot, 0)) * cells.baseline.at(slot);
        slot < drive.units() && -(-mean).exp_m1() > noise.at(slot, 0)
    });
    for slot in fired.iter().map(|slot| *slot as usize) {
        *wait.at_mut(slot, 0) = cells.refractory_steps.at(slot);
    }
    outputs.fire(fired);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_ceiling_is_never_below_the_gain() {
        let drives = (-8000..8000).flat_map(|i| [0.1, 0.001].map(|step| f64::from(i) * step));
        for drive in drives.chain([f64::MIN, f64::MAX]) {
            for link in [Link::Exponential, Link::Softplus, Link::Linear] {
                let (ceiling, gain) = (link.ceiling(Lanes::splat(drive)).0[0], link.gain(drive));
                assert!(ceiling >= gain || gain == 0.0, "{drive}");
            }
        }
    }
}
