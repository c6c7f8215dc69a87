//! Moves signals: sending, exchanging between shards, and delivering.

mod building;

use bevy_ecs::prelude::*;
pub(crate) use building::Blueprint;

use super::arrivals::Due;
use super::end_variables::EndExchange;
use super::exchange::Exchange;
use super::history::Sender;
use super::projection::{Kernel, Projection, Sent};
use super::synapses::Synapses;
use crate::control::lanes::vectorised;
use crate::engine::link::Link;
use crate::engine::phase::Phase;
use crate::engine::pinned::{Pin, PinnedWorld};
use crate::engine::signals::{Inlet, Inputs, Outputs};
use crate::engine::watch::FirstFault;

/// Traces are cleared of denormals once in so many steps.
const FLUSH_INTERVAL: u64 = 64;

/// One shard's signals on their way, and the synapses that they cross.
#[derive(Default)]
pub(crate) struct Traffic {
    /// By population.
    pub senders: Vec<Sender>,
    receivers: Vec<Receiver>,
    pub link: Option<Box<dyn Link>>,
    /// Missing if no shard needs another's outputs.
    exchange: Option<Exchange>,
    /// The groups whose rules see arrivals before they are delivered.
    plastic: Vec<Plastic>,
    /// Missing if no rule uses a variable at an end of its group.
    end_exchange: Option<EndExchange>,
    interval: Option<u64>,
    within_step: bool,
    /// Whether the groups without a rule list their arrivals too, since a user may look at them.
    pub lists_arrivals: bool,
    /// Whether a system has removed or replaced what delivery needs. Shards then only keep up
    /// their exchanges, so that none waits for ever.
    pub is_broken: bool,
}

/// A population, and for each of its inlets the projections that feed it.
struct Receiver {
    inputs: Pin,
    outputs: Pin,
    name: String,
    is_neuron: bool,
    /// The units and the width of its outputs.
    shape: (usize, usize),
    feeds: Vec<Vec<Projection>>,
}

/// A group with a plasticity rule.
struct Plastic {
    synapses: Pin,
    from: usize,
    crosses: bool,
    output: usize,
}

impl Traffic {
    /// Whether a rule uses a variable at an end of its group.
    pub(crate) fn has_end_rules(&self) -> bool {
        self.end_exchange.is_some()
    }

    /// No shard can start the step before `step` + this, until it has had a message that another
    /// posts after starting `step`.
    pub(crate) fn greatest_lead(&self) -> u64 {
        self.interval.unwrap_or(1) + 2
    }

    /// Copies the variables that rules watch in `phase`.
    pub(crate) async fn copy_ends(&mut self, phase: Phase, world: &mut World) {
        if let Some((ends, link)) = self.ends(|ends| ends.meets_before(phase)) {
            ends.copy(phase, world, link).await;
        }
    }

    /// Makes the changes to sources that rules have asked for by the end of `phase`.
    pub(crate) async fn change_sources(&mut self, phase: Phase, world: &mut World) {
        if let Some((ends, link)) = self.ends(|ends| ends.meets_after(phase)) {
            ends.change(phase, world, link).await;
        }
    }

    /// With the link, if the shards have to `meet`.
    fn ends(
        &mut self,
        meet: impl FnOnce(&EndExchange) -> bool,
    ) -> Option<(&mut EndExchange, Option<&mut dyn Link>)> {
        let meets = meet(self.end_exchange.as_ref()?);
        if meets {
            self.finish_exchange();
        }
        match (self.end_exchange.as_mut()?, &mut self.link) {
            (ends, Some(link)) if meets => Some((ends, Some(&mut **link))),
            (ends, _) => Some((ends, None)),
        }
    }

    /// Sends what sources and plants emitted. Returns whether it has started an exchange, which
    /// must be finished before anything is delivered.
    #[inline]
    pub(crate) fn send_inputs(&mut self, world: &mut PinnedWorld, step: u64) -> bool {
        self.finish_exchange();
        self.send(Phase::Deliver, world, step);
        self.start_exchange_if(|traffic| traffic.within_step)
    }

    /// Shows plasticity rules what is due.
    #[inline]
    pub(crate) fn list_arrivals(&mut self, world: &mut PinnedWorld, step: u64) {
        for plastic in self.plastic.iter_mut().filter(|_| !self.is_broken) {
            // If the synapses are missing, delivery says so.
            if let Some(history) = self.senders[plastic.from].history(plastic.crosses)
                && let Some(synapses) = world.get::<Synapses>(&mut plastic.synapses)
            {
                let output = plastic.output;
                synapses.clear_arrivals();
                synapses.list(&Due {
                    history,
                    step,
                    output,
                });
            }
        }
    }

    /// Gives neurons all that is due.
    #[inline]
    pub(crate) fn deliver_to_neurons(&mut self, world: &mut PinnedWorld, step: u64) {
        self.receive(Phase::Deliver, world, step);
    }

    /// Sends what neurons emitted. Returns whether it has started an exchange, as it does whatever
    /// the interval if the shards pause after this step.
    #[inline]
    pub(crate) fn send_outputs(
        &mut self,
        world: &mut PinnedWorld,
        step: u64,
        will_pause: bool,
    ) -> bool {
        self.send(Phase::Send, world, step);
        let is_due = |interval| interval == 1 || (step + 1).is_multiple_of(interval);
        self.start_exchange_if(|traffic| will_pause || traffic.interval.is_some_and(is_due))
    }

    /// Gives plants all that is due.
    #[inline]
    pub(crate) fn deliver_to_plants(&mut self, world: &mut PinnedWorld, step: u64) {
        if (self.receivers.iter()).any(|receiver| receiver.is_fed_in(Phase::Collect)) {
            self.finish_exchange();
            self.receive(Phase::Collect, world, step);
        }
    }

    #[inline(always)]
    fn send(&mut self, phase: Phase, world: &mut PinnedWorld, step: u64) {
        for (receiver, sender) in self.receivers.iter_mut().zip(&mut self.senders) {
            if receiver.is_neuron != (phase == Phase::Send) {
                continue;
            }
            let outputs = world.get::<Outputs>(&mut receiver.outputs);
            let Some(outputs) = outputs.filter(|outputs| receiver.fits(outputs)) else {
                sender.sent = step + 1;
                self.is_broken = true;
                FirstFault::fail(world.open(), phase, receiver.lacks("`Outputs`"));
                continue;
            };
            if let Some(slot) = sender.send(step, outputs) {
                let name = if receiver.is_neuron { "u" } else { "y" };
                FirstFault::report(world.open(), phase, receiver.outputs.entity(), slot, name);
            }
        }
    }

    #[inline(always)]
    fn start_exchange_if(&mut self, due: impl FnOnce(&Self) -> bool) -> bool {
        if self.exchange.is_some()
            && due(self)
            && let (Some(exchange), Some(link)) = (&mut self.exchange, &mut self.link)
        {
            exchange.start(&mut **link, &self.senders);
            return true;
        }
        false
    }

    /// Waits for the other shards, if an exchange is open.
    #[inline(always)]
    pub(crate) fn finish_exchange(&mut self) {
        if let (Some(exchange), Some(link)) = (&mut self.exchange, &mut self.link) {
            exchange.finish(&mut **link, &mut self.senders);
        }
    }

    #[inline(never)]
    fn receive(&mut self, phase: Phase, world: &mut PinnedWorld, step: u64) {
        if self.is_broken {
            return;
        }
        for receiver in (self.receivers.iter_mut()).filter(|receiver| receiver.is_fed_in(phase)) {
            if let Err(missing) =
                receiver.receive(world, (&self.senders, step), self.lists_arrivals)
            {
                self.is_broken = true;
                return FirstFault::fail(world.open(), phase, receiver.lacks(missing));
            }
        }
    }
}

impl Receiver {
    /// The error names what is missing.
    #[inline(always)]
    fn receive(
        &mut self,
        world: &mut PinnedWorld,
        (senders, step): (&[Sender], u64),
        lists_arrivals: bool,
    ) -> Result<(), &'static str> {
        let (mut outputs, mut inputs, mut synapses) = world.split::<Outputs, Inputs, Synapses>();
        let inputs = inputs.get_mut(&mut self.inputs);
        let inputs = inputs.filter(|inputs| inputs.inlets.len() == self.feeds.len());
        for (inlet, feeds) in inputs
            .ok_or("`Inputs`")?
            .inlets
            .iter_mut()
            .zip(&mut self.feeds)
        {
            if (inlet.values.units(), inlet.values.width()) != (self.shape.0, feeds[0].width) {
                return Err("`Inputs`");
            } else if inlet.values.lanes().is_empty() {
                continue;
            }
            let mut keep = start_receiving(inlet, feeds[0].is_direct(), step);
            for projection in feeds {
                let latest = match projection.kernel {
                    Kernel::Direct { .. } => {
                        outputs.get(&mut projection.source).map(Outputs::values)
                    }
                    _ => None,
                };
                let history = senders[projection.from].history(projection.crosses);
                let (sent, inlet) = (
                    Sent {
                        latest,
                        history,
                        step,
                    },
                    &mut inlet.values,
                );
                let is_delivered = match &mut projection.tracked {
                    None => projection.deliver(sent, inlet, keep),
                    Some(tracked) => {
                        let synapses = synapses.get_mut(&mut tracked.synapses);
                        let synapses =
                            synapses.ok_or("`Synapses` of a group that ends on the units")?;
                        projection.deliver_tracked(sent, synapses, lists_arrivals, inlet)
                    }
                };
                if !is_delivered {
                    return Err("`Outputs` of a source");
                }
                keep = 1.0;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn fits(&self, outputs: &Outputs) -> bool {
        (outputs.values.units(), outputs.values.width()) == self.shape
    }

    #[cold]
    fn lacks(&self, what: &str) -> String {
        format!(
            "nothing can be delivered: a system has removed or resized the {what} of \"{}\"",
            self.name
        )
    }

    #[inline(always)]
    fn is_fed_in(&self, phase: Phase) -> bool {
        self.is_neuron == (phase == Phase::Deliver) && !self.feeds.is_empty()
    }
}

/// Lets an inlet decay for a step, unless its model has done so or its first projection `can_decay`
/// it on its way. Returns the factor that is left to apply.
#[inline(always)]
fn start_receiving(inlet: &mut Inlet, can_decay: bool, step: u64) -> f64 {
    if step.is_multiple_of(FLUSH_INTERVAL) && inlet.tau.is_some() {
        inlet.values.flush_negligible();
    }
    let (decay, values) = (inlet.decay, inlet.values.lanes_mut());
    match std::mem::take(&mut inlet.decayed) {
        true => {}
        false if can_decay => return decay,
        false if decay == 0.0 => bytemuck::fill_zeroes(values),
        false => vectorised(
            #[inline(always)]
            || {
                for lanes in values {
                    *lanes = *lanes * decay;
                }
            },
        ),
    }
    1.0
}
