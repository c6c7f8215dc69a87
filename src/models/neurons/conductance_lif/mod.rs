//! The leaky integrate-and-fire neuron with conductances for synapses.

mod drive;
mod step;

use serde::{Deserialize, Serialize};

use super::membrane::{self, Named};
use super::potential::{Firing, Potential};
use crate::prelude::*;
use drive::TwoTraces;
use step::{Course, Dynamics, Method};

/// The excitatory conductance, the inhibitory conductance, and a current.
const CHANNELS: usize = 3;

#[derive(Serialize, Deserialize)]
#[serde(default)]
pub(super) struct ConductanceLif {
    tau: Param,
    rest: Param,
    excitatory: Param,
    inhibitory: Param,
    threshold: Param,
    reset: Param,
    refractory: Param,
    current: Param,
    initial: Option<Param>,
    method: Method,
}

impl Default for ConductanceLif {
    fn default() -> Self {
        Self {
            tau: 20.0.into(),
            rest: (-65.0).into(),
            excitatory: 0.0.into(),
            inhibitory: (-80.0).into(),
            threshold: (-50.0).into(),
            reset: (-65.0).into(),
            refractory: 0.0.into(),
            current: 0.0.into(),
            initial: None,
            method: Method::Exponential,
        }
    }
}

#[derive(Component)]
struct ConductanceState(Potential);

impl Packed for ConductanceState {
    const KEY: Option<&str> = Some("ConductanceState");

    fn visit(&mut self, visitor: &mut dyn StateVisitor) {
        visitor.field(self.0.v());
        self.0.visit_wait(visitor);
    }
}

#[derive(Component)]
struct Spiking(Firing);

impl Model for ConductanceLif {
    const NAME: &str = "ConductanceLif";
    const KIND: Kind = Kind::Neuron;
    const RUNS_SIDE_BY_SIDE: bool = true;
    const ABOUT: &str = "`tau dv/dt = rest - v + ge (excitatory - v) + gi (inhibitory - v) + I`. \
        Channel 0 is ge and channel 1 is gi, both positive and in units of the leak conductance. \
        Channel 2 is I in mV. A group without a `tau` acts for one step.";
    #[rustfmt::skip]
    const PARAMETERS: &[Parameter] = &[
        Parameter::new("tau", "ms", "The membrane time constant without input").positive(),
        Parameter::new("rest", "mV", "The reversal potential of the leak"),
        Parameter::new("excitatory", "mV", "The reversal potential of channel 0"),
        Parameter::new("inhibitory", "mV", "The reversal potential of channel 1"),
        membrane::THRESHOLD,
        membrane::RESET,
        membrane::REFRACTORY,
        Parameter::new("current", "mV", "A constant current, over the leak conductance"),
        membrane::INITIAL,
        Parameter::new("method", "", "`Exponential` is of fourth order, and stable for any conductance. `Euler` is faster, and needs `dt (1 + ge + gi)` well below `tau`"),
    ];

    fn systems(systems: &mut Systems) {
        systems
            .add_each(Phase::Sense, integrate)
            .add_each(Phase::Act, fire);
    }

    fn variables() -> Vec<Variable> {
        let v = Variable::screened_field::<ConductanceState>(
            "v",
            |state| state.0.v(),
            |state| state.0.is_suspect(),
        );
        vec![membrane::potential(v).held_while(list_refractory)]
    }

    fn ports(&self) -> Ports {
        Ports::spiking().inputs(CHANNELS)
    }

    fn named_inputs(&self) -> Vec<NamedInput> {
        let named = |(channel, name)| NamedInput::channel(name, channel);
        ["ge", "gi", "current"]
            .into_iter()
            .enumerate()
            .map(named)
            .collect()
    }

    fn check(&mut self, _: &Context) -> Result<(), Invalid> {
        membrane::check_reset(
            Named("reset", &self.reset),
            Named("threshold", &self.threshold),
        )
    }

    fn spawn(&self, population: &mut Builder) {
        let v = membrane::initial(population, self.initial.as_ref(), &self.rest);
        population.insert_state(ConductanceState(Potential::new(v)));
    }

    fn tune(&self, population: &mut Builder) {
        let threshold = population.draw("threshold", &self.threshold);
        let reset = population.draw("reset", &self.reset);
        membrane::check_drawn_reset(
            population,
            Named("reset", &reset),
            Named("threshold", &threshold),
        );
        let tau = population.draw("tau", &self.tau);
        if self.method == Method::Euler {
            membrane::check_euler(population, "tau", &tau.map(f64::recip));
        }
        let clock = population.clock();
        population.insert(Dynamics {
            leak: tau.map(|tau| membrane::rate_per_step(&clock, tau)).into(),
            level: membrane::level(population, &self.rest, &self.current).into(),
            reversals: [
                population.draw("excitatory", &self.excitatory).into(),
                population.draw("inhibitory", &self.inhibitory).into(),
            ],
            courses: Course::all(population),
            method: self.method,
        });
        let refractory = membrane::refractory_steps(population, &self.refractory);
        population.insert(Spiking(Firing::new(threshold, reset, refractory)));
    }

    fn bytes_per_unit(&self, _: &Clock, _: usize) -> f64 {
        let dynamics = [
            &self.tau,
            &self.rest,
            &self.current,
            &self.excitatory,
            &self.inhibitory,
        ];
        let firing = [&self.threshold, &self.reset, &self.refractory];
        32.0 + membrane::drawn_bytes(dynamics) + membrane::drawn_bytes(firing)
    }
}

fn list_refractory(world: &mut World, population: Entity, slots: &mut Vec<u32>) {
    if let Some(ConductanceState(potential)) = world.get(population) {
        potential.list_refractory(slots);
    }
}

fn integrate(
    (cells, spiking, state, inputs, population): (
        &Dynamics,
        &Spiking,
        &mut ConductanceState,
        &mut Inputs,
        &Population,
    ),
    clock: &Clock,
) {
    if !population.has_past(clock) {
        return;
    }
    let (potential, firing, inlets) = (&mut state.0, &spiking.0, inputs.inlets_mut());
    match (cells.method, TwoTraces::new(cells, inlets)) {
        (Method::Exponential, Some(traces)) => {
            potential.integrate(cells.step::<_, true>(traces), firing, &mut [], clock);
        }
        (Method::Euler, Some(traces)) => {
            potential.integrate(cells.step::<_, false>(traces), firing, &mut [], clock);
        }
        (Method::Exponential, None) => {
            potential.integrate(cells.step::<_, true>(cells), firing, inlets, clock);
        }
        (Method::Euler, None) => {
            potential.integrate(cells.step::<_, false>(cells), firing, inlets, clock);
        }
    }
}

fn fire(
    (cells, state, inputs, outputs): (
        &mut Spiking,
        &mut ConductanceState,
        &mut Inputs,
        &mut Outputs,
    ),
    _: &Clock,
) {
    outputs.fire(state.0.fire(&mut cells.0, inputs));
}
