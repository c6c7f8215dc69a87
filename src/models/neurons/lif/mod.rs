//! The leaky integrate-and-fire neuron, integrated exactly (Rotter and Diesmann 1999).
//!
//! Row 0 holds `initial`. In each later step t, the neuron integrates from t - 1 to t with the
//! currents that it had at t - 1. What arrives at t takes effect at the end of that interval: a
//! jump moves v at once, and a current acts from then on. A spike is stamped t, and the steps
//! t + 1 to t + `refractory` leave v at `reset`.

mod step;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::membrane::{self, Named};
use crate::prelude::*;
use step::{Coefficients, Membrane};

#[derive(Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Lif {
    tau: Param,
    rest: Param,
    threshold: Param,
    reset: Param,
    refractory: Param,
    current: Param,
    initial: Option<Param>,
}

impl Default for Lif {
    fn default() -> Self {
        Self {
            tau: 20.0.into(),
            rest: (-65.0).into(),
            threshold: (-50.0).into(),
            reset: (-65.0).into(),
            refractory: 0.0.into(),
            current: 0.0.into(),
            initial: None,
        }
    }
}

impl Model for Lif {
    const NAME: &str = "Lif";
    const KIND: Kind = Kind::Neuron;
    const RUNS_SIDE_BY_SIDE: bool = true;
    const ABOUT: &str = "Leaky integrate-and-fire, `tau dv/dt = rest - v + I`, integrated exactly. \
        A group with a `tau` is a current I in mV. One without moves v at once, or on `channel: 1` \
        is a current for one step. Jumps during the refractory period are dropped.";
    #[rustfmt::skip]
    const PARAMETERS: &[Parameter] = &[
        Parameter::new("tau", "ms", "The membrane time constant").positive(),
        Parameter::new("rest", "mV", "Where v settles without input"),
        membrane::THRESHOLD,
        membrane::RESET,
        membrane::REFRACTORY,
        Parameter::new("current", "mV", "A constant current, times the membrane resistance"),
        membrane::INITIAL,
    ];

    fn systems(systems: &mut Systems) {
        systems
            .add_each(Phase::Sense, step::integrate)
            .add_each(Phase::Act, step::fire);
    }

    fn variables() -> Vec<Variable> {
        vec![membrane::potential(Membrane::potential())]
    }

    fn ports(&self) -> Ports {
        Ports::spiking().any_inputs()
    }

    fn named_inputs(&self) -> Vec<NamedInput> {
        membrane::named_inputs()
    }

    fn check(&mut self, _: &Context) -> Result<(), Invalid> {
        membrane::check_reset(
            Named("reset", &self.reset),
            Named("threshold", &self.threshold),
        )
    }

    fn spawn(&self, population: &mut Builder) {
        let inlets = population.get::<Inputs>().map_or(&[][..], Inputs::inlets);
        if inlets
            .iter()
            .any(|inlet| inlet.channel() > 1 || inlet.values().width() > 1)
        {
            population.refuse(
                "",
                "each synapse group must bring it one output, on channel 0 or 1",
            );
        }
        let v = membrane::initial(population, self.initial.as_ref(), &self.rest);
        population.insert_state(Membrane::new(v));
    }

    fn tune(&self, population: &mut Builder) {
        let clock = population.clock();
        let rate = |tau| membrane::rate_per_step(&clock, tau);
        let leak = population.draw("tau", &self.tau).map(rate);
        let level = membrane::level(population, &self.rest, &self.current);
        let inlets = population.get::<Inputs>().map_or(&[][..], Inputs::inlets);
        let (mut gains, mut jumps) = (vec![None; inlets.len()], Vec::new());
        for (index, inlet) in inlets
            .iter()
            .enumerate()
            .filter(|(_, inlet)| inlet.values().width() == 1)
        {
            match (inlet.tau(), inlet.channel()) {
                (None, 0) => jumps.push(index),
                (tau, _) => {
                    let fading = tau.map_or(0.0, |tau| rate(tau.0));
                    gains[index] = Some(leak.map(|leak| response(leak, fading)));
                }
            }
        }
        let reset = population.draw("reset", &self.reset);
        let threshold = population.draw("threshold", &self.threshold);
        membrane::check_drawn_reset(
            population,
            Named("reset", &reset),
            Named("threshold", &threshold),
        );
        let leak = Arc::new([
            leak.map(|leak| (-leak).exp()),
            level.zip(&leak, |level, leak| level * response(leak, 0.0)),
        ]);
        if let Some(membrane) = population.get_mut::<Membrane>() {
            membrane.retune(Arc::clone(&leak), reset);
        }
        population.insert(Coefficients {
            leak,
            no_leak: [1.0, 0.0].map(PerUnit::shared),
            threshold,
            refractory_steps: membrane::refractory_steps(population, &self.refractory),
            gains,
            jumps,
        });
    }

    fn bytes_per_unit(&self, _: &Clock, _: usize) -> f64 {
        // A drawn `tau` gives each unit its own leak, drift and gain.
        let dynamics = 3.0 * membrane::drawn_bytes([&self.tau])
            + membrane::drawn_bytes([&self.rest, &self.current]);
        16.0 + dynamics + membrane::drawn_bytes([&self.threshold, &self.reset, &self.refractory])
    }
}

/// What a unit current adds to v in a step, when v decays at the rate `leak` and the current at
/// `fading`, both per step. This form is exact also where the two are equal.
fn response(leak: f64, fading: f64) -> f64 {
    let gap = (leak - fading).abs();
    let overlap = if gap == 0.0 {
        1.0
    } else {
        -(-gap).exp_m1() / gap
    };
    leak * (-leak.min(fading)).exp() * overlap
}
