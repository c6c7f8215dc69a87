//! Copies of a settled neuron, cut out of their network and stimulated.
//!
//! The copies are an ordinary simulation of their own, so the models' own systems do the
//! learning. All that is added is a clamp on what each copy and its presynaptic partner emit.

mod clamp;
mod copies;

use std::sync::Arc;

use super::readings::Readings;
use crate::network::spec::Channel;
use crate::prelude::*;
use crate::scenario::plan::Plan;
use crate::scenario::plan::experiment::{Protocol, Pulse, learner};
use crate::simulation::snapshot::Snapshot;
use crate::{Error, Loader, Result, Simulation, Threads};
use clamp::{Clamp, HoldingInput};
use copies::{Original, models_of, node};

const COPIES: &str = "copies";
const PARTNERS: &str = "partners";
const PAIRED: &str = "paired";

/// One neuron, and the weight on it that is to be measured.
pub(super) struct Slice {
    pub weight: f64,
    /// The lag that the neuron steers, if the weight is its own and it has one.
    pub lag: Option<Millis>,
    population: usize,
    unit: usize,
    /// The fields that give the neuron's model and parts, in RON.
    models: String,
    /// The input on each channel, and the output, at which it is held.
    inputs: Vec<f64>,
    output: f64,
    /// The fields of the synapse that brings the presynaptic pulses, in RON.
    synapse: String,
    /// The population or the group that holds the copies' weights, and where it does.
    weight_owner: &'static str,
    weight_readout: Readout,
    /// The lags that the copies steer.
    lag_readouts: Vec<Readout>,
    /// Whether the pairs may open or close the copies' gates.
    has_free_gates: bool,
    /// The time that a pulse can take to show in the weight.
    latency: Steps,
}

/// A network at the end of its run, in a form that threads can share.
pub(super) struct Settled {
    plan: Arc<Plan>,
    state: Snapshot,
}

impl Settled {
    pub(super) fn of(simulation: &mut Simulation) -> Result<Self> {
        Ok(Self {
            plan: Arc::clone(&simulation.plan),
            state: simulation.snapshot()?,
        })
    }
}

/// What pairing did to the copies of one neuron.
pub(super) struct Outcome {
    /// The weight after pairing at each timing, less that after pairing at a far lag.
    pub changes: Vec<f64>,
    /// Whether some copies ended up steering another lag than the rest.
    pub moved_lag: bool,
}

impl Slice {
    /// For the weight that a `unit` of a `population` has learned on the channel of `pulse`.
    pub(super) fn of_channel(
        readings: &mut Readings,
        population: usize,
        unit: usize,
        pulse: Pulse,
        protocol: &Protocol,
    ) -> Result<Self> {
        let plan = Arc::clone(&readings.simulation.plan);
        let (name, clock) = (&plan.network.populations[population].name, &plan.clock);
        let models = plan.models_at(population, readings.simulation.step());
        let learner = learner(&models).ok_or_else(|| {
            Error::input(format!(
                "experiment: \"{name}\" no longer learns its weights"
            ))
        })?;
        let channels = readings.simulation.layout.populations[population].channels;
        let mut baseline = |readout| Ok(readings.optional(name, readout, unit)?.unwrap_or(0.0));
        let inputs = (0..channels).map(|channel| baseline(learner.input_baseline(channel)));
        let inputs = inputs.collect::<Result<_>>()?;
        let output = baseline(learner.output_baseline())?;
        let (channel, amplitude, tau) = (pulse.channel, pulse.amplitude, node(&pulse.tau)?);
        let place = models.iter().rposition(|own| own.model.learner().is_some());
        let (gated, held) = (place.filter(|_| learner.has_gates()), protocol.hold_gates);
        let lag_readouts = [learner.lag(), learner.channel_lag(channel)];
        Ok(Self {
            weight: readings.value(name, &learner.weight(channel), unit)?,
            lag: readings.optional(name, learner.lag(), unit)?.map(Millis),
            population,
            unit,
            models: written_models(readings, population, unit, gated.filter(|_| held))?,
            inputs,
            output,
            synapse: format!("weight: {amplitude:?}, channel: {channel}, tau: {tau}"),
            weight_owner: COPIES,
            weight_readout: learner.weight(channel),
            lag_readouts: lag_readouts.into_iter().flatten().collect(),
            has_free_gates: gated.is_some() && !held,
            latency: Steps(learner.history(clock).0 + learner.update_interval(clock).0),
        })
    }

    /// For a `synapse` of the plastic group `index`. Its rules start from rest, at the settled weight.
    pub(super) fn of_synapse(
        readings: &mut Readings,
        index: usize,
        synapse: usize,
    ) -> Result<Self> {
        let plan = Arc::clone(&readings.simulation.plan);
        let group = &plan.network.groups[index];
        let weight_readout = Readout::new("weight", 0);
        let weight = readings.value(&group.name, &weight_readout, synapse)?;
        let unit = readings.value(&group.name, &Readout::new("target", 0), synapse)? as usize;
        let collection = plan.network.populations.len() + index;
        let rules = node(&models_of::<Synapses>(readings, collection, synapse)?)?;
        let channel = match &group.channel {
            Channel::Shared(channel) => format!("channel: {channel}"),
            Channel::Each => "channel: 0".to_owned(),
            Channel::Named(input) => {
                let input = &plan.network.populations[group.to].named_inputs[*input];
                format!("into: {}", node(&input.name)?)
            }
        };
        let tau = node(&readings.arrivals(index).tau)?;
        Ok(Self {
            weight,
            lag: None,
            population: group.to,
            unit,
            models: written_models(readings, group.to, unit, None)?,
            inputs: vec![0.0; readings.simulation.layout.populations[group.to].channels],
            output: 0.0,
            synapse: format!("weight: {weight:?}, {channel}, tau: {tau}, plasticity: {rules}"),
            weight_owner: PAIRED,
            weight_readout,
            lag_readouts: Vec::new(),
            has_free_gates: false,
            latency: Steps(0),
        })
    }

    /// Pairs one copy at each timing.
    pub(super) fn pair(
        &self,
        protocol: &Protocol,
        settled: &Settled,
        threads: Threads,
    ) -> Result<Outcome> {
        // With a far lag on each side, older pulses being forgotten sooner leaves no bias.
        let far = protocol.interval.0 as i64 / 2;
        let timings = [&protocol.timings[..], &[-far, far]].concat();
        let copies = timings.len();
        let clamp = Clamp {
            // The first pulse waits until the network's last spikes have left the neuron's history.
            first: Steps(settled.state.step + self.latency.0 + far as u64),
            pairs: protocol.pairs,
            interval: protocol.interval,
            copies: timings.into_iter().zip(0..).collect(),
            rest: self.output,
        };
        let mut slice = self.build(settled, clamp, copies, threads)?;
        let steps = 2 * self.latency.0 + (protocol.pairs + 1) * protocol.interval.0;
        slice.advance(Steps(steps))?;

        let mut readings = Readings::new(&mut slice);
        let mut of_copies = |from, readout| -> Result<Vec<f64>> {
            let values = (0..copies).map(|copy| readings.value(from, readout, copy));
            values.collect()
        };
        let mut weights = of_copies(self.weight_owner, &self.weight_readout)?;
        let unpaired = weights.drain(copies - 2..).sum::<f64>() / 2.0;
        let mut moved_lag = false;
        for readout in &self.lag_readouts {
            let lags = of_copies(COPIES, readout)?;
            moved_lag |= lags.iter().any(|lag| *lag != lags[0]);
        }
        if self.has_free_gates {
            let gates = readings.vector(COPIES, "gates", 0)?.map(<[f64]>::to_vec);
            for copy in 1..copies {
                moved_lag |= readings.vector(COPIES, "gates", copy)? != gates.as_deref();
            }
        }
        Ok(Outcome {
            changes: weights.iter().map(|weight| weight - unpaired).collect(),
            moved_lag,
        })
    }

    /// The copies under their `clamp`, at the step and in the state of the original.
    fn build(
        &self,
        settled: &Settled,
        clamp: Clamp,
        copies: usize,
        threads: Threads,
    ) -> Result<Simulation> {
        let plan = &settled.plan;
        let registry = plan.catalogue.clone().with::<HoldingInput>();
        let registry = registry.with_plugin(move |systems| clamp.add_to(systems));
        let scenario = Loader::new(registry).parse(&self.scenario(plan, copies));
        let scenario = scenario.map_err(|error| self.refusal(plan, &error))?;
        let slice = Simulation::new(&scenario, threads);
        let mut slice = slice.map_err(|error| self.refusal(plan, &error))?;
        let mut start = slice.snapshot()?;
        start.step = settled.state.step;
        let original = Original {
            state: &settled.state.collections[self.population],
            size: plan.network.populations[self.population].size,
            unit: self.unit,
        };
        for collection in scenario.plan.network.named(COPIES) {
            original.copy_to(&mut start.collections[collection], copies);
        }
        slice.adopt(&start)?;
        Ok(slice)
    }

    /// The place of the `error` lies in a scenario that the user has never seen, so it is left out.
    fn refusal(&self, plan: &Plan, error: &Error) -> Error {
        let (name, error) = (plan.network.name(self.population), error.to_string());
        let cause = error.lines().next().unwrap_or_default();
        Error::input(format!(
            "experiment: cannot pair a copy of \"{name}\" apart from its network, where it has no \
             attributes and its presynaptic partner has only spikes: {cause}"
        ))
    }

    fn scenario(&self, plan: &Plan, copies: usize) -> String {
        let Self {
            models,
            inputs,
            synapse,
            ..
        } = self;
        format!(
            r#"Scenario(
                version: 1, seed: {seed}, dt: {dt:?}, duration: {duration:?},
                neurons: {{"{COPIES}": (size: {copies}, {models})}},
                sources: {{
                    "{PARTNERS}": (size: {copies}, model: Spikes(times: [])),
                    "rest": (size: {copies}, model: HoldingInput(values: {inputs:?})),
                }},
                synapses: {{
                    "rest": (from: "rest", to: "{COPIES}", rule: OneToOne),
                    "{PAIRED}": (from: "{PARTNERS}", to: "{COPIES}", rule: OneToOne, {synapse}),
                }},
            )"#,
            seed = plan.seeds.seed,
            dt = plan.clock.dt().0,
            duration = plan.clock.millis(plan.duration).0,
        )
    }
}

/// `held` is the place of the model whose gates are to stay as they are.
fn written_models(
    readings: &mut Readings,
    population: usize,
    unit: usize,
    held: Option<usize>,
) -> Result<String> {
    let mut parts = models_of::<Outputs>(readings, population, unit)?;
    if let Some(place) = held {
        parts[place].insert("hold_gates", node(&true)?);
    }
    let model = parts.remove(0);
    Ok(format!("model: {model}, with: {}", node(&parts)?))
}
