//! The adaptive exponential integrate-and-fire neuron (Brette and Gerstner 2005), by Euler's method.

use pulp::Simd;
use serde::{Deserialize, Serialize};

use super::groups::Coefficient;
use super::input::Input;
use super::membrane::{self, Named};
use super::potential::{Firing, Motion, Potential};
use crate::control::vectors::Vectors;
use crate::prelude::*;

/// e to this power is enough to pass any `peak` in a step. Unlike an overflow, it is not taken for a
/// divergence.
const MOST_POWER: f64 = 230.0;

#[derive(Serialize, Deserialize)]
#[serde(default)]
pub(super) struct AdEx {
    capacitance: Param,
    leak: Param,
    rest: Param,
    threshold: Param,
    slope: Param,
    peak: Param,
    reset: Param,
    refractory: Param,
    tau_w: Param,
    a: Param,
    b: Param,
    current: Param,
    initial: Option<Param>,
}

impl Default for AdEx {
    fn default() -> Self {
        Self {
            capacitance: 281.0.into(),
            leak: 30.0.into(),
            rest: (-70.6).into(),
            threshold: (-50.4).into(),
            slope: 2.0.into(),
            peak: 0.0.into(),
            reset: (-70.6).into(),
            refractory: 0.0.into(),
            tau_w: 144.0.into(),
            a: 4.0.into(),
            b: 80.5.into(),
            current: 0.0.into(),
            initial: None,
        }
    }
}

#[derive(Component)]
struct Dynamics {
    /// What a pA adds to v in a step.
    gain: Coefficient,
    leak: Coefficient,
    rest: Coefficient,
    threshold: Coefficient,
    /// The logarithm of `slope`.
    scale: Coefficient,
    /// 1 / `slope`, or 0 without an upswing.
    steepness: Coefficient,
    /// dt / `tau_w`.
    rate_of_w: Coefficient,
    a: Coefficient,
    current: Coefficient,
    input: Input,
}

#[derive(Component)]
struct Spiking {
    firing: Firing,
    b: PerUnit,
}

#[derive(Component)]
struct AdExState {
    potential: Potential,
    w: Field,
}

impl Packed for AdExState {
    const KEY: Option<&str> = Some("AdExState");

    fn visit(&mut self, visitor: &mut dyn StateVisitor) {
        visitor.field(self.potential.v());
        visitor.field(&mut self.w);
        self.potential.visit_wait(visitor);
    }

    fn migrate(unit: SavedUnit) -> Option<Vec<f64>> {
        let (v, w, Steps(wait)) = unit.read()?;
        Some(vec![v, w, wait as f64])
    }
}

impl Model for AdEx {
    const NAME: &str = "AdEx";
    const KIND: Kind = Kind::Neuron;
    const RUNS_SIDE_BY_SIDE: bool = true;
    const ABOUT: &str = "Adaptive exponential integrate-and-fire: `capacitance dv/dt = leak (rest \
        - v + slope exp((v - threshold) / slope)) - w + I` and `tau_w dw/dt = a (v - rest) - w`, \
        by Euler's method. It takes its input as `Lif` does, with I in pA.";
    #[rustfmt::skip]
    const PARAMETERS: &[Parameter] = &[
        Parameter::new("capacitance", "pF", "The membrane capacitance, at least `leak` times dt").positive(),
        Parameter::new("leak", "nS", "The leak conductance").non_negative(),
        Parameter::new("rest", "mV", "The reversal potential of the leak"),
        Parameter::new("threshold", "mV", "Where the upswing takes over"),
        Parameter::new("slope", "mV", "The width of the upswing. At 0, it fires at `threshold`").non_negative(),
        Parameter::new("peak", "mV", "It fires when v reaches this"),
        Parameter::new("reset", "mV", "v after a spike, below where it fires"),
        membrane::REFRACTORY,
        Parameter::new("tau_w", "ms", "The time constant of w, at least dt").positive(),
        Parameter::new("a", "nS", "How strongly w follows v"),
        Parameter::new("b", "pA", "What a spike adds to w"),
        Parameter::new("current", "pA", "A constant current"),
        Parameter::new("initial", "mV", "v at the start. By default, `rest`. w starts at 0").fixed(),
    ];

    fn systems(systems: &mut Systems) {
        systems
            .add_each(Phase::Sense, integrate)
            .add_each(Phase::Act, fire);
    }

    fn variables() -> Vec<Variable> {
        let variable = |name, lens| {
            Variable::screened_field::<AdExState>(name, lens, |state| state.potential.is_suspect())
        };
        vec![
            membrane::potential(variable("v", |state| state.potential.v()))
                .held_while(list_refractory),
            variable("w", |state| {
                state.potential.touch();
                &mut state.w
            })
            .about("pA", "The adaptation current"),
        ]
    }

    fn ports(&self) -> Ports {
        membrane::PORTS
    }

    fn named_inputs(&self) -> Vec<NamedInput> {
        membrane::named_inputs()
    }

    fn check(&mut self, _: &Context) -> Result<(), Invalid> {
        if self.slope.as_number() == Some(0.0) {
            membrane::check_reset(
                Named("reset", &self.reset),
                Named("threshold", &self.threshold),
            )?;
        }
        membrane::check_reset(Named("reset", &self.reset), Named("peak", &self.peak))
    }

    fn spawn(&self, population: &mut Builder) {
        population.insert_state(AdExState {
            potential: Potential::new(membrane::initial(
                population,
                self.initial.as_ref(),
                &self.rest,
            )),
            w: Field::zeros(population.units(), 1),
        });
    }

    fn tune(&self, population: &mut Builder) {
        self.tune_dynamics(population);
        self.tune_firing(population);
    }

    fn bytes_per_unit(&self, _: &Clock, _: usize) -> f64 {
        let own = [&self.capacitance, &self.leak, &self.rest, &self.current];
        let upswing = [&self.threshold, &self.slope, &self.slope];
        let adaptation = [&self.tau_w, &self.a, &self.b];
        32.0 + membrane::drawn_bytes(own)
            + membrane::drawn_bytes(upswing)
            + membrane::drawn_bytes(adaptation)
            + membrane::drawn_bytes([&self.peak, &self.reset, &self.refractory])
    }
}

impl AdEx {
    fn tune_dynamics(&self, population: &mut Builder) {
        let capacitance = population.draw("capacitance", &self.capacitance);
        let leak = population.draw("leak", &self.leak);
        let rest = population.draw("rest", &self.rest);
        let threshold = population.draw("threshold", &self.threshold);
        let slope = population.draw("slope", &self.slope);
        let tau_w = population.draw("tau_w", &self.tau_w);
        let a = population.draw("a", &self.a);
        let current = population.draw("current", &self.current);
        let leak_rate = leak.zip(&capacitance, |leak, capacitance| leak / capacitance);
        membrane::check_euler(population, "capacitance", &leak_rate);
        membrane::check_euler(population, "tau_w", &tau_w.map(f64::recip));
        let dt = population.clock().dt().0;
        population.insert(Dynamics {
            gain: capacitance
                .map(|capacitance| (dt / capacitance).min(f64::MAX))
                .into(),
            leak: leak.into(),
            rest: rest.into(),
            threshold: threshold.into(),
            steepness: (slope.map(|slope| match slope {
                0.0 => 0.0,
                _ => (1.0 / slope).min(f64::MAX),
            }))
            .into(),
            scale: slope.map(libm::log).into(),
            rate_of_w: tau_w.map(|tau| dt / tau).into(),
            a: a.into(),
            current: current.into(),
            input: Input::current(population),
        });
    }

    fn tune_firing(&self, population: &mut Builder) {
        let slope = population.draw("slope", &self.slope);
        let threshold = population.draw("threshold", &self.threshold);
        let peak = population.draw("peak", &self.peak);
        let reset = population.draw("reset", &self.reset);
        let b = population.draw("b", &self.b);
        let refractory = membrane::refractory_steps(population, &self.refractory);
        // The threshold of the units that fire there.
        let sharp = slope.zip(&threshold, |slope, threshold| match slope {
            0.0 => threshold,
            _ => f64::INFINITY,
        });
        for limit in [Named("peak", &peak), Named("threshold", &sharp)] {
            membrane::check_drawn_reset(population, Named("reset", &reset), limit);
        }
        let firing = Firing::new(sharp.zip(&peak, f64::min), reset, refractory);
        population.insert(Spiking {
            firing: firing.taking_jumps(population),
            b,
        });
    }
}

struct Step<'a> {
    cells: &'a Dynamics,
    w: &'a mut [f64],
}

impl Motion for Step<'_> {
    #[inline(always)]
    fn step<S: Simd, const K: usize>(
        &mut self,
        first: usize,
        v: Vectors<S, K>,
        inlets: &[Inlet],
    ) -> [Vectors<S, K>; 2] {
        let cells = self.cells;
        let input = cells.input.at(v, inlets, first);
        let (w, height) = (v.load(self.w, first), v - cells.rest.at(v, first));
        let current = cells.current.at(v, first) - w + input;
        let next_w = w + (height * cells.a.at(v, first) - w) * cells.rate_of_w.at(v, first);
        next_w.store(self.w, first);
        let power = (v - cells.threshold.at(v, first)) * cells.steepness.at(v, first)
            + cells.scale.at(v, first);
        let upswing = power.at_most(v.all(MOST_POWER)).exp();
        let own = (upswing - height) * cells.leak.at(v, first);
        [v + (own + current) * cells.gain.at(v, first), next_w]
    }
}

fn list_refractory(world: &mut World, population: Entity, slots: &mut Vec<u32>) {
    if let Some(AdExState { potential, .. }) = world.get(population) {
        potential.list_refractory(slots);
    }
}

fn integrate(
    (cells, spiking, state, inputs, population): (
        &Dynamics,
        &Spiking,
        &mut AdExState,
        &mut Inputs,
        &Population,
    ),
    clock: &Clock,
) {
    if population.has_past(clock) {
        let w = state.w.flat_mut();
        (state.potential).integrate(
            Step { cells, w },
            &spiking.firing,
            inputs.inlets_mut(),
            clock,
        );
    }
}

fn fire(
    (cells, state, inputs, outputs): (&mut Spiking, &mut AdExState, &mut Inputs, &mut Outputs),
    clock: &Clock,
) {
    let fired = state.potential.fire(&mut cells.firing, inputs);
    for slot in fired.iter().map(|slot| *slot as usize) {
        *state.w.at_mut(slot, 0) += cells.b.at(slot);
    }
    outputs.fire(fired);
    if clock.step().0.is_multiple_of(64) {
        state.w.flush_negligible();
    }
}
