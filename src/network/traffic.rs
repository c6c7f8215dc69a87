//! The systems that move signals: sending, exchanging between shards, and delivering.

use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;

use super::exchange::Exchange;
use super::history::{History, Sender};
use super::layout::Layout;
use super::projection::{self, Kernel, Projection};
use super::spec::{Network, Seeds};
use super::synapses::Synapses;
use super::wired::Wired;
use crate::control::lanes::{Lanes, vectorised};
use crate::engine::link::{Link, Share};
use crate::engine::model::Kind;
use crate::engine::phase::Phase;
use crate::engine::population::Population;
use crate::engine::saved::Savers;
use crate::engine::signals::{Inlet, Inputs, Outputs};
use crate::engine::time::Clock;
use crate::engine::watch::FirstFault;

/// Traces are cleared of denormals once in so many steps.
const FLUSH_INTERVAL: u64 = 64;

/// One shard's signals on their way, and the synapses that they cross.
#[derive(Resource)]
pub(crate) struct Traffic {
    /// By population.
    pub senders: Vec<Sender>,
    stations: Vec<Station>,
    /// By group: which of its target's inlets it feeds.
    pub inlets: Vec<usize>,
    pub link: Option<Box<dyn Link>>,
    /// Missing if no shard needs another's outputs.
    exchange: Option<Exchange>,
    interval: u64,
    within_step: bool,
    /// Shards exchange before this step, whatever the interval, so that they can pause there.
    pub pause: u64,
}

/// A population, and for each of its inlets the projections that feed it.
struct Station {
    entity: Entity,
    kind: Kind,
    feeds: Vec<Vec<Projection>>,
}

/// What a shard's traffic is built from.
pub(crate) struct Blueprint<'a> {
    pub network: &'a Network,
    pub layout: &'a Layout,
    pub seeds: Seeds,
    pub share: Share,
    /// The entity of each population, and then of each group.
    pub entities: &'a [Entity],
    /// For each population, whether its spikes are recorded.
    pub recorded: &'a [bool],
}

impl Traffic {
    /// Puts tracked groups' synapses on their entities, and returns the rest.
    pub(crate) fn new(
        world: &mut World,
        plan: &Blueprint,
        wired: Vec<Wired>,
        link: Option<Box<dyn Link>>,
    ) -> Self {
        let (network, layout) = (plan.network, plan.layout);
        let indices = 0..network.populations.len();
        let station = |index: usize| Station {
            entity: plan.entities[index],
            kind: network.populations[index].kind,
            feeds: Vec::new(),
        };
        let exports = layout
            .populations
            .iter()
            .any(|population| population.exported);
        let mut traffic = Self {
            senders: indices
                .clone()
                .map(|index| sender(plan, &wired, index))
                .collect(),
            stations: indices.map(station).collect(),
            inlets: layout.groups.iter().map(|group| group.inlet).collect(),
            exchange: (exports && link.is_some()).then(|| Exchange {
                shards: plan.share.count,
                message: Vec::new(),
                is_open: false,
            }),
            link,
            interval: layout.interval,
            within_step: layout.within_step,
            pause: 0,
        };
        for (index, wired) in wired.into_iter().enumerate() {
            traffic.connect(world, plan, index, wired);
        }
        traffic
    }

    fn connect(&mut self, world: &mut World, plan: &Blueprint, index: usize, wired: Wired) {
        let (network, group) = (plan.network, &plan.network.groups[index]);
        let (inlet, width) = (
            plan.layout.groups[index].inlet,
            plan.layout.groups[index].width,
        );
        let crosses = network.crosses(group);
        let history = self.senders[group.from].history(crosses);
        let kernel = match history.filter(|_| group.tracked) {
            Some(history) => {
                let mut places = Vec::with_capacity(wired.census.count);
                for slot in 0..wired.targets.len() {
                    let place =
                        |synapse| projection::place(group, &wired, width, synapse, slot) as u32;
                    places.extend(wired.row(slot).map(place));
                }
                let source = (
                    history.units.clone(),
                    network.populations[group.from].ports.spiking,
                );
                let key = group.key(plan.seeds);
                let synapses =
                    Synapses::new(wired, (group, key), source, plan.entities[group.to], places);
                let entity = plan.entities[network.populations.len() + index];
                world.entity_mut(entity).insert(synapses);
                world.resource_mut::<Savers>().add_packed::<Synapses>();
                Kernel::Tracked(entity)
            }
            None => Kernel::new(network, group, &wired, (history, width)),
        };
        let feeds = &mut self.stations[group.to].feeds;
        feeds.resize_with(feeds.len().max(inlet + 1), Vec::new);
        feeds[inlet].push(Projection {
            from: group.from,
            source: plan.entities[group.from],
            outputs: group.outputs.clone(),
            crosses,
            kernel,
        });
    }

    #[inline(always)]
    fn send(&mut self, phase: Phase, ends: &mut Ends) {
        for (station, sender) in self.stations.iter().zip(&mut self.senders) {
            if (station.kind == Kind::Neuron) == (phase == Phase::Send)
                && let Ok((population, mut outputs)) = ends.outputs.get_mut(station.entity)
                && let Some(slot) = sender.send(ends.clock.step, &mut outputs)
            {
                let (inputs, name) = match station.kind {
                    Kind::Neuron => (ends.inputs.get(station.entity).ok(), "u"),
                    _ => (None, "y"),
                };
                ends.fault
                    .report((&ends.clock, phase), (population, inputs), slot, name);
            }
        }
    }

    #[inline(always)]
    fn start_exchange_if(&mut self, due: impl FnOnce(&Self) -> bool) {
        if self.exchange.is_some()
            && due(self)
            && let (Some(exchange), Some(link)) = (&mut self.exchange, &mut self.link)
        {
            exchange.start(&mut **link, &self.senders);
        }
    }

    #[inline(always)]
    fn finish_exchange(&mut self) {
        if let (Some(exchange), Some(link)) = (&mut self.exchange, &mut self.link) {
            exchange.finish(&mut **link, &mut self.senders);
        }
    }

    #[inline(always)]
    fn receive(&mut self, kind: Kind, ends: &mut Ends) {
        let step = ends.clock.step;
        for station in self
            .stations
            .iter_mut()
            .filter(|station| station.kind == kind)
        {
            let Ok(mut inputs) = ends.inputs.get_mut(station.entity) else {
                continue;
            };
            for (inlet, feeds) in inputs.inlets.iter_mut().zip(&mut station.feeds) {
                if inlet.values.lanes().is_empty() {
                    continue;
                }
                if step.is_multiple_of(FLUSH_INTERVAL) && inlet.tau.is_some() {
                    inlet.values.flush_negligible();
                }
                let mut keep = match std::mem::take(&mut inlet.decayed) {
                    true => 1.0,
                    false if feeds[0].is_direct() => inlet.decay,
                    false => decay(inlet),
                };
                for projection in feeds {
                    let history = self.senders[projection.from].history(projection.crosses);
                    if let (Kernel::Tracked(entity), Some(history)) = (&projection.kernel, history)
                    {
                        if let Ok((group, mut synapses)) = ends.synapses.get_mut(*entity) {
                            synapses.clear_arrivals();
                            for (output, first) in projection.lines() {
                                let inlet = &mut inlet.values.flat_mut()[first..];
                                synapses.deliver(group, history, (step, output), inlet);
                            }
                        }
                    } else if let Ok((_, latest)) = ends.outputs.get(projection.source) {
                        projection.deliver(
                            (&latest.values, history),
                            step,
                            (&mut inlet.values, keep),
                        );
                    }
                    keep = 1.0;
                }
            }
        }
    }
}

fn sender(plan: &Blueprint, wired: &[Wired], index: usize) -> Sender {
    let (spec, layout) = (
        &plan.network.populations[index],
        &plan.layout.populations[index],
    );
    let mut groups = plan.network.groups.iter().zip(wired);
    let is_read =
        groups.any(|(group, wired)| group.from == index && !projection::is_immediate(group, wired));
    let outputs = (!spec.ports.spiking).then_some(spec.ports.outputs);
    let history = |units| History::new(units, outputs, layout.greatest_delay);
    Sender {
        own: (is_read || plan.recorded[index]).then(|| history(plan.share.of(spec.size))),
        all: (layout.exported && plan.share.count > 1).then(|| history(0..spec.size)),
        sent: 0,
        exchanged: 0,
        spikes: spec.ports.spiking.then_some(0.0),
    }
}

/// Lets an inlet decay for a step, and returns the factor that is left to apply: 1.
#[inline(always)]
fn decay(inlet: &mut Inlet) -> f64 {
    let (decay, values) = (inlet.decay, inlet.values.lanes_mut());
    if decay == 0.0 {
        values.fill(Lanes::ZERO);
    } else {
        vectorised(
            #[inline(always)]
            || {
                for lanes in values {
                    *lanes = *lanes * decay;
                }
            },
        );
    }
    1.0
}

/// The components at either end of the synapses.
#[derive(SystemParam)]
pub(crate) struct Ends<'w, 's> {
    outputs: Query<'w, 's, (&'static Population, &'static mut Outputs)>,
    inputs: Query<'w, 's, &'static mut Inputs>,
    synapses: Query<'w, 's, (&'static Population, &'static mut Synapses)>,
    fault: ResMut<'w, FirstFault>,
    clock: Res<'w, Clock>,
}

/// Sends what sources and plants emitted, and gives neurons all that is due.
pub(crate) fn deliver_to_neurons(mut traffic: ResMut<Traffic>, mut ends: Ends) {
    traffic.finish_exchange();
    traffic.send(Phase::Deliver, &mut ends);
    traffic.start_exchange_if(|traffic| traffic.within_step);
    traffic.finish_exchange();
    traffic.receive(Kind::Neuron, &mut ends);
}

/// Sends what neurons emitted.
pub(crate) fn send_outputs(mut traffic: ResMut<Traffic>, mut ends: Ends) {
    traffic.send(Phase::Send, &mut ends);
    let next = ends.clock.step + 1;
    traffic.start_exchange_if(|t| {
        t.interval == 1 || next == t.pause || next.is_multiple_of(t.interval)
    });
    // Otherwise it is finished only when its outputs are needed, and meanwhile no shard waits.
    if next == traffic.pause {
        traffic.finish_exchange();
    }
}

/// Gives plants all that is due.
pub(crate) fn deliver_to_plants(mut traffic: ResMut<Traffic>, mut ends: Ends) {
    traffic.finish_exchange();
    traffic.receive(Kind::Plant, &mut ends);
}
