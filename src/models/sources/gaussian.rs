//! Gaussian noise: white, Ornstein-Uhlenbeck and pink.
//!
//! Each is a sum of Ornstein-Uhlenbeck processes of variance 1, updated exactly and started in
//! their steady state. White noise is one with no memory. Pink noise is several, whose time
//! constants are evenly spread on a log scale.

use serde::{Deserialize, Serialize};

use super::{FROZEN, draw, streams};
use crate::prelude::*;

const MEAN: Parameter = Parameter::new("mean", "", "The mean");
const SD: Parameter = Parameter::new("sd", "", "The standard deviation").non_negative();

#[derive(Component)]
struct Processes(Field);

impl Packed for Processes {
    const KEY: Option<&str> = Some("Processes");

    fn visit(&mut self, visitor: &mut dyn StateVisitor) {
        visitor.field(&mut self.0);
    }
}

#[derive(Component)]
struct Spectrum {
    mean: PerUnit,
    scale: PerUnit,
    /// For each process: the share that is kept at each step, and the SD of what is added.
    updates: Vec<[PerUnit; 2]>,
    noise: Noise,
}

fn spawn(population: &mut Builder, processes: usize, frozen: bool) {
    let (all, first) = (
        streams(population, "start", frozen),
        population.population().indices().start,
    );
    let of_process = |process| all.derived(|key| key.numbered(process as u64));
    let each = Vec::from_iter((0..processes).map(of_process));
    let start = |slot, process: usize| each[process].draws(first + slot).normal();
    population.insert_state(Processes(Field::from_fn(
        population.units(),
        processes,
        start,
    )));
}

/// The parameters that the three models share.
struct Common<'a> {
    mean: &'a Param,
    sd: &'a Param,
    frozen: bool,
}

fn tune(population: &mut Builder, common: Common, taus: &[PerUnit]) {
    let Common { mean, sd, frozen } = common;
    let clock = population.clock();
    let update = |tau: &PerUnit| {
        let added = tau.map(|tau| (-(-2.0 * clock.dt().0 / tau).exp_m1()).sqrt());
        [tau.map(|tau| clock.decay(tau)), added]
    };
    let streams = streams(population, "noise", frozen);
    population.insert(Spectrum {
        mean: draw(population, "mean", mean, frozen),
        scale: draw(population, "sd", sd, frozen).map(|sd| sd / (taus.len() as f64).sqrt()),
        updates: taus.iter().map(update).collect(),
        noise: Noise::normal(population.population(), streams, taus.len()),
    });
}

fn draw_noise(spectrum: &mut Spectrum, clock: &Clock) {
    spectrum.noise.draw(clock);
}

fn filter_and_emit(
    (spectrum, processes, outputs): (&Spectrum, &mut Processes, &mut Outputs),
    _: &Clock,
) {
    let noise = spectrum.noise.values();
    let (processes, outputs) = (&mut processes.0, outputs.values_mut().lanes_mut());
    vectorised(
        #[inline(always)]
        || {
            for (block, output) in outputs.iter_mut().enumerate() {
                let mut sum = Lanes::ZERO;
                let states = processes
                    .block_mut(block)
                    .iter_mut()
                    .zip(noise.block(block));
                for ((state, noise), [kept, added]) in states.zip(&spectrum.updates) {
                    *state = *state * kept.block(block) + *noise * added.block(block);
                    sum += *state;
                }
                *output = spectrum.mean.block(block) + spectrum.scale.block(block) * sum;
            }
        },
    );
}

/// The trait items that the three models share.
macro_rules! noise_source {
    () => {
        const KIND: Kind = Kind::Source;
        const RUNS_SIDE_BY_SIDE: bool = true;

        fn systems(systems: &mut Systems) {
            systems.add_each(Phase::Sense, draw_noise);
            systems.add_each(Phase::Sense, filter_and_emit);
        }

        fn ports(&self) -> Ports {
            Ports::graded(1)
        }
    };
}

#[derive(Serialize, Deserialize)]
#[serde(default)]
pub(super) struct WhiteNoise {
    mean: Param,
    sd: Param,
    frozen: bool,
}

impl Default for WhiteNoise {
    fn default() -> Self {
        Self {
            mean: 0.0.into(),
            sd: 1.0.into(),
            frozen: false,
        }
    }
}

impl Model for WhiteNoise {
    const NAME: &str = "WhiteNoise";
    const ABOUT: &str = "An independent normal number at each step. Its SD does not depend on dt.";
    const PARAMETERS: &[Parameter] = &[MEAN, SD, FROZEN];
    noise_source!();

    fn spawn(&self, population: &mut Builder) {
        spawn(population, 1, self.frozen);
    }

    fn bytes_per_unit(&self, _: &Clock, _: usize) -> f64 {
        16.0 + super::drawn_bytes(&[&self.mean, &self.sd])
    }

    fn tune(&self, population: &mut Builder) {
        tune(
            population,
            Common {
                mean: &self.mean,
                sd: &self.sd,
                frozen: self.frozen,
            },
            &[PerUnit::shared(0.0)],
        );
    }
}

#[derive(Serialize, Deserialize)]
#[serde(default)]
pub(super) struct OrnsteinUhlenbeck {
    mean: Param,
    sd: Param,
    tau: Param,
    frozen: bool,
}

impl Default for OrnsteinUhlenbeck {
    fn default() -> Self {
        Self {
            mean: 0.0.into(),
            sd: 1.0.into(),
            tau: 50.0.into(),
            frozen: false,
        }
    }
}

impl Model for OrnsteinUhlenbeck {
    const NAME: &str = "OrnsteinUhlenbeck";
    const ABOUT: &str =
        "Normal noise whose correlation decays exponentially. It starts in its steady state.";
    const PARAMETERS: &[Parameter] = &[
        MEAN,
        SD,
        Parameter::new("tau", "ms", "The correlation time").positive(),
        FROZEN,
    ];
    noise_source!();

    fn variables() -> Vec<Variable> {
        let state = Variable::field::<Processes>("x", |processes| &mut processes.0);
        vec![state.about("SD", "Its distance from the mean").unwatched()]
    }

    fn spawn(&self, population: &mut Builder) {
        spawn(population, 1, self.frozen);
    }

    fn bytes_per_unit(&self, _: &Clock, _: usize) -> f64 {
        16.0 + super::drawn_bytes(&[&self.mean, &self.sd, &self.tau, &self.tau])
    }

    fn tune(&self, population: &mut Builder) {
        let tau = draw(population, "tau", &self.tau, self.frozen);
        tune(
            population,
            Common {
                mean: &self.mean,
                sd: &self.sd,
                frozen: self.frozen,
            },
            &[tau],
        );
    }
}

#[derive(Serialize, Deserialize)]
#[serde(default)]
pub(super) struct PinkNoise {
    mean: Param,
    sd: Param,
    slowest: Millis,
    frozen: bool,
}

impl Default for PinkNoise {
    fn default() -> Self {
        Self {
            mean: 0.0.into(),
            sd: 1.0.into(),
            slowest: Millis(1000.0),
            frozen: false,
        }
    }
}

impl PinkNoise {
    /// Two to a decade, down to below a step, keep the spectrum's ripple under a percent.
    fn taus(&self, clock: &Clock) -> Vec<PerUnit> {
        let taus = std::iter::successors(Some(self.slowest.0), |tau| Some(tau / 10_f64.sqrt()));
        taus.take_while(|tau| *tau > 0.2 * clock.dt().0)
            .map(PerUnit::shared)
            .collect()
    }
}

impl Model for PinkNoise {
    const NAME: &str = "PinkNoise";
    const ABOUT: &str = "Normal noise whose power falls as 1/f, from about 1/(2π slowest) up.";
    const PARAMETERS: &[Parameter] = &[
        MEAN,
        SD,
        Parameter::new(
            "slowest",
            "ms",
            "The longest correlation time, at least 10 steps",
        )
        .between(0.0, 1e12)
        .fixed(),
        FROZEN,
    ];
    noise_source!();

    fn check(&mut self, context: &Context) -> Result<(), Invalid> {
        let least = context.clock().millis(Steps(10));
        if self.slowest < least {
            return Err(Invalid::new("slowest", format!("must be at least {least}")));
        }
        Ok(())
    }

    fn spawn(&self, population: &mut Builder) {
        spawn(
            population,
            self.taus(&population.clock()).len(),
            self.frozen,
        );
    }

    fn tune(&self, population: &mut Builder) {
        let taus = self.taus(&population.clock());
        tune(
            population,
            Common {
                mean: &self.mean,
                sd: &self.sd,
                frozen: self.frozen,
            },
            &taus,
        );
    }

    fn bytes_per_unit(&self, clock: &Clock, _: usize) -> f64 {
        16.0 * self.taus(clock).len() as f64
    }
}
