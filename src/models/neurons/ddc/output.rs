//! The output stage of a DD-DC neuron: from its drive to what it emits.

use serde::{Deserialize, Serialize};

use super::Controllers;
use super::setup::refuse_drawn;
use crate::prelude::*;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Output {
    Graded {
        #[serde(default = "noise")]
        noise: Param,
        warmup_noise: Option<Param>,
        min: Option<Param>,
        max: Option<Param>,
    },
    Stochastic {
        #[serde(default = "rate")]
        rate: Param,
        refractory: Option<Param>,
        homeostasis: Option<Param>,
    },
    IntegrateAndFire {
        #[serde(default = "rate")]
        rate: Param,
        #[serde(default = "noise")]
        noise: Param,
        refractory: Option<Param>,
        homeostasis: Option<Param>,
        leak: Option<Param>,
    },
    /// A user's system emits.
    Custom { spiking: bool },
}

fn noise() -> Param {
    0.05.into()
}

fn rate() -> Param {
    50.0.into()
}

impl Default for Output {
    fn default() -> Self {
        Self::Stochastic {
            rate: rate(),
            refractory: None,
            homeostasis: None,
        }
    }
}

/// The random numbers of the output stage: a neuron's only source of exploration.
#[derive(Component)]
pub(super) struct Exploration(Noise);

/// The output stage's coefficients, for one step.
#[derive(Component)]
pub(super) enum Stage {
    Graded(Graded),
    Spiking(Spiking),
    Custom,
}

pub(super) struct Graded {
    noise: PerUnit,
    warmup_noise: PerUnit,
    warmup: Steps,
    limits: Option<Limits>,
}

struct Limits {
    min: PerUnit,
    max: PerUnit,
}

pub(super) struct Spiking {
    /// The chance of a spike without drive.
    chance: PerUnit,
    refractory: Option<PerUnit>,
    /// The share of the rate's error that the bias takes up.
    homeostasis: Option<PerUnit>,
    integration: Option<Integration>,
}

/// What integrate-and-fire adds.
struct Integration {
    /// The share of `v` that survives a step.
    kept: PerUnit,
    sd: PerUnit,
}

#[derive(Component)]
pub(super) struct Soma {
    v: Field,
    bias: Field,
    /// The steps of refractory period that are left.
    wait: Field,
}

impl Packed for Soma {
    const KEY: Option<&str> = Some("Soma");

    fn visit(&mut self, visitor: &mut dyn StateVisitor) {
        for field in [&mut self.v, &mut self.bias, &mut self.wait] {
            visitor.field(field);
        }
    }
}

pub(super) fn spawn(population: &mut Builder) {
    let zeros = || Field::zeros(population.units(), 1);
    population.insert_state(Soma {
        v: zeros(),
        bias: zeros(),
        wait: zeros(),
    });
}

pub(super) fn variables() -> Vec<Variable> {
    vec![
        Variable::field::<Soma>("v", |soma| &mut soma.v)
            .about(
                "",
                "`IntegrateAndFire`: the integrated drive, which fires at 1",
            )
            .unwatched(),
        Variable::field::<Soma>("bias", |soma| &mut soma.bias)
            .about("", "With `homeostasis`: what it adds to the drive")
            .unwatched(),
    ]
}

impl Output {
    pub(super) fn ports(&self) -> Ports {
        match self {
            Self::Graded { .. } | Self::Custom { spiking: false } => Ports::graded(1),
            _ => Ports::spiking(),
        }
    }

    pub(super) fn check(&self, clock: &Clock) -> Result<(), Invalid> {
        match self {
            Self::Graded {
                min: Some(min),
                max: Some(max),
                ..
            } if min.bounds().1 > max.bounds().0 => {
                Err(Invalid::new("min", "must not exceed `max`"))
            }
            Self::Stochastic { rate, .. } | Self::IntegrateAndFire { rate, .. }
                if rate
                    .typical()
                    .iter()
                    .any(|rate| clock.per_step(*rate) > 1.0) =>
            {
                let most = 1.0 / clock.per_step(1.0);
                Err(Invalid::new(
                    "rate",
                    format!("must be at most one spike a step, {most} Hz"),
                ))
            }
            _ => Ok(()),
        }
    }

    pub(super) fn tune(&self, population: &mut Builder, warmup: Steps) {
        let clock = population.clock();
        let draw = |name: &str, param: &Param| population.draw(&format!("output.{name}"), param);
        let optional = |name, param: &Option<Param>| param.as_ref().map(|param| draw(name, param));
        let spiking = |rate, refractory, homeostasis, integration| {
            let in_steps = |time| clock.nearest(Millis(time)).0 as f64;
            Stage::Spiking(Spiking {
                chance: draw("rate", rate).map(|rate| clock.per_step(rate)),
                refractory: optional("refractory", refractory).map(|time| time.map(in_steps)),
                homeostasis: optional("homeostasis", homeostasis)
                    .map(|tau| tau.map(|tau| 1.0 - clock.decay(tau))),
                integration,
            })
        };
        let stage = match self {
            Self::Graded {
                noise,
                warmup_noise,
                min,
                max,
            } => {
                let limit =
                    |name, param, none| optional(name, param).unwrap_or(PerUnit::shared(none));
                let limits = Limits {
                    min: limit("min", min, f64::NEG_INFINITY),
                    max: limit("max", max, f64::INFINITY),
                };
                Stage::Graded(Graded {
                    noise: draw("noise", noise),
                    warmup_noise: optional("warmup_noise", warmup_noise)
                        .unwrap_or_else(|| draw("noise", noise)),
                    warmup,
                    limits: (min.is_some() || max.is_some()).then_some(limits),
                })
            }
            Self::Stochastic {
                rate,
                refractory,
                homeostasis,
            } => spiking(rate, refractory, homeostasis, None),
            Self::IntegrateAndFire {
                rate,
                noise,
                refractory,
                homeostasis,
                leak,
            } => {
                let kept = optional("leak", leak).map_or(PerUnit::shared(1.0), |leak| {
                    leak.map(|tau| clock.decay(tau))
                });
                spiking(
                    rate,
                    refractory,
                    homeostasis,
                    Some(Integration {
                        kept,
                        sd: draw("noise", noise),
                    }),
                )
            }
            Self::Custom { .. } => Stage::Custom,
        };
        stage.check_drawn(population);
        let streams = population.population().streams("output");
        let noise = match self {
            Self::Stochastic { .. } => Noise::uniform(population.population(), streams, 1),
            _ => Noise::normal(population.population(), streams, 1),
        };
        let is_drawn = !matches!(stage, Stage::Custom);
        population.insert(stage);
        population.insert(Exploration(noise.only(|_| is_drawn)));
    }
}

impl Stage {
    fn check_drawn(&self, population: &Builder) {
        match self {
            Self::Spiking(stage) => {
                let is_wrong = |slot| stage.chance.at(slot) > 1.0;
                refuse_drawn(
                    population,
                    "output.rate",
                    is_wrong,
                    "exceeds one spike a step",
                );
            }
            Self::Graded(Graded {
                limits: Some(Limits { min, max }),
                ..
            }) => {
                let is_wrong = |slot| min.at(slot) > max.at(slot);
                refuse_drawn(population, "output.min", is_wrong, "exceeds `max`");
            }
            _ => {}
        }
    }
}

pub(super) fn draw_exploration_noise(exploration: &mut Exploration, clock: &Clock) {
    exploration.0.draw(clock);
}

pub(super) fn emit(
    (controllers, stage, Exploration(noise), soma, outputs): (
        &mut Controllers,
        &Stage,
        &Exploration,
        &mut Soma,
        &mut Outputs,
    ),
    clock: &Clock,
) {
    if let Stage::Custom = stage {
        return;
    }
    let emission = controllers.for_output(noise.values().lanes());
    let outputs = outputs.values_mut().lanes_mut();
    vectorised(
        #[inline(always)]
        || match stage {
            Stage::Graded(stage) => stage.emit(clock.step(), emission, outputs),
            Stage::Spiking(stage) => stage.emit(soma, emission, outputs),
            Stage::Custom => {}
        },
    );
}

/// What the output stage works from, with one item a block.
pub(super) struct Emission<'a> {
    pub drives: &'a [Lanes],
    pub noise: &'a [Lanes],
    /// 1 for the neurons that are in their region. Empty if they have none.
    pub active: &'a [Lanes],
    /// Takes the output as it would be without chance. Empty if that is not wanted.
    pub expected: &'a mut [Lanes],
}

impl Graded {
    #[inline(always)]
    fn emit(&self, step: Steps, emission: Emission, outputs: &mut [Lanes]) {
        let Emission {
            drives,
            noise,
            active,
            expected,
        } = emission;
        let sd = if step < self.warmup {
            &self.warmup_noise
        } else {
            &self.noise
        };
        for (block, output) in outputs.iter_mut().enumerate() {
            let u = drives[block] + sd.block(block) * noise[block];
            *output = self.allowed(u, block, active);
        }
        for (block, expected) in expected.iter_mut().enumerate() {
            *expected = self.allowed(drives[block], block, active);
        }
    }

    #[inline(always)]
    fn allowed(&self, mut u: Lanes, block: usize, active: &[Lanes]) -> Lanes {
        if let Some(Limits { min, max }) = &self.limits {
            u = u.at_least(min.block(block)).at_most(max.block(block));
        }
        match active.get(block) {
            Some(active) => active.if_above(Lanes::ZERO, u, Lanes::ZERO),
            None => u,
        }
    }
}

impl Spiking {
    #[inline(always)]
    fn emit(&self, soma: &mut Soma, emission: Emission, outputs: &mut [Lanes]) {
        let Emission {
            drives,
            noise,
            active,
            expected,
        } = emission;
        let (v, bias, wait) = (
            soma.v.lanes_mut(),
            soma.bias.lanes_mut(),
            soma.wait.lanes_mut(),
        );
        for (block, output) in outputs.iter_mut().enumerate() {
            let mut push = self.chance.block(block) + drives[block];
            if self.homeostasis.is_some() {
                push += bias[block];
            }
            let active = *active.get(block).unwrap_or(&Lanes::ONE);
            let mut allowed = active;
            if self.refractory.is_some() {
                allowed = wait[block].if_above(Lanes::ZERO, Lanes::ZERO, allowed);
            }
            if let Some(expected) = expected.get_mut(block) {
                *expected = push.at_least(Lanes::ZERO).at_most(Lanes::ONE) * allowed;
            }
            let spike = match &self.integration {
                None => push.if_above(noise[block], allowed, Lanes::ZERO),
                Some(Integration { kept, sd }) => {
                    let change = active * (push + sd.block(block) * noise[block]);
                    let raised = (v[block] * kept.block(block) + change).at_least(-Lanes::ONE);
                    let spike = raised.if_at_least(Lanes::ONE, allowed, Lanes::ZERO);
                    v[block] = (raised - spike).flushed();
                    spike
                }
            };
            if let Some(refractory) = &self.refractory {
                let left = (wait[block] - 1.0).at_least(Lanes::ZERO);
                wait[block] = spike.if_above(Lanes::ZERO, refractory.block(block), left);
            }
            if let Some(share) = &self.homeostasis {
                bias[block] += active * share.block(block) * (self.chance.block(block) - spike);
            }
            *output = spike;
        }
    }
}
