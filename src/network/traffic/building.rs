//! Builds a shard's traffic from its wired groups.

use bevy_ecs::prelude::*;

use super::{Plastic, Receiver, Traffic};
use crate::engine::link::{Link, Partition};
use crate::engine::model::Kind;
use crate::engine::pinned::Pin;
use crate::engine::saved::Savers;
use crate::network::end_variables::EndExchange;
use crate::network::exchange::Exchange;
use crate::network::history::{History, Sender};
use crate::network::layout::Layout;
use crate::network::projection::{self, Kernel, Projection, Tracked};
use crate::network::release::Reliability;
use crate::network::spec::{Network, Seeds};
use crate::network::synapses::{Placement, Synapses};
use crate::network::wired::{PerSynapse, Unweighted};
use crate::syntax::Invalid;

/// What a shard's traffic is built from.
pub(crate) struct Blueprint<'a> {
    pub network: &'a Network,
    pub layout: &'a Layout,
    pub seeds: Seeds,
    pub partition: Partition,
    /// The entity of each population, and then of each group.
    pub entities: &'a [Entity],
    /// For each population, whether its spikes are recorded.
    pub recorded: &'a [bool],
}

/// Memory that one group after another is built in. Fresh pages take longer than filling them.
#[derive(Default)]
struct Scratch {
    weights: Vec<f64>,
    keys: Vec<u32>,
}

impl Scratch {
    /// Frees what no group of up to so many `synapses` needs.
    fn shrink_to(&mut self, synapses: usize) {
        self.weights.clear();
        self.weights.shrink_to(synapses);
        self.keys.truncate(synapses);
        self.keys.shrink_to(synapses);
    }
}

impl Traffic {
    /// Of a shard that has no network yet.
    pub(crate) fn idle(link: Option<Box<dyn Link>>) -> Self {
        Self {
            link,
            ..Self::default()
        }
    }

    /// Puts tracked groups' synapses on their entities, and returns the rest.
    pub(crate) fn new(
        world: &mut World,
        plan: &Blueprint,
        wired: Vec<Unweighted>,
        link: Option<Box<dyn Link>>,
    ) -> Self {
        let (network, layout) = (plan.network, plan.layout);
        let indices = 0..network.populations.len();
        let receiver = |index: usize| Receiver {
            inputs: Pin::new(plan.entities[index]),
            outputs: Pin::new(plan.entities[index]),
            name: network.populations[index].name.clone(),
            is_neuron: network.populations[index].kind == Kind::Neuron,
            shape: (
                plan.partition.of(network.populations[index].size).len(),
                network.populations[index].ports.outputs,
            ),
            feeds: Vec::new(),
        };
        let exports = layout
            .populations
            .iter()
            .any(|population| population.exported);
        let mut traffic = Self {
            senders: senders(plan, &wired),
            receivers: indices.map(receiver).collect(),
            exchange: (exports && link.is_some()).then(|| Exchange {
                shards: plan.partition.count,
                message: Vec::new(),
                is_open: false,
            }),
            link,
            plastic: Vec::new(),
            end_exchange: None,
            interval: layout.interval,
            within_step: layout.within_step,
            lists_arrivals: false,
            is_broken: false,
        };
        let mut largest_later = vec![0; wired.len()];
        for index in (1..wired.len()).rev() {
            largest_later[index - 1] = largest_later[index].max(wired[index].census.count);
        }
        let mut scratch = Scratch::default();
        for (index, wired) in wired.into_iter().enumerate() {
            traffic.connect(world, plan, (index, wired), &mut scratch);
            scratch.shrink_to(largest_later[index]);
        }
        traffic
    }

    fn connect(
        &mut self,
        world: &mut World,
        plan: &Blueprint,
        (index, wired): (usize, Unweighted),
        scratch: &mut Scratch,
    ) {
        let (network, group) = (plan.network, &plan.network.groups[index]);
        let (inlet, width) = (
            plan.layout.groups[index].inlet,
            plan.layout.groups[index].width,
        );
        let crosses = network.crosses(group);
        let history = self.senders[group.from].history(crosses);
        let mut wired = wired.with_weights(group, plan.seeds, &mut scratch.weights);
        let kernel = Kernel::new(network, group, &wired, history, width, &mut scratch.keys);
        if let (PerSynapse::Each(weights), false) = (&mut wired.weights, group.tracked) {
            scratch.weights = std::mem::take(weights);
        }
        let entity = plan.entities[network.populations.len() + index];
        let tracked = history.filter(|_| group.tracked).map(|history| {
            let mut places = Vec::new();
            for slot in (0..wired.targets.len()).filter(|_| width > 1) {
                let place = |synapse| projection::place(group, &wired, width, synapse, slot) as u32;
                places.extend(wired.row(slot).map(place));
            }
            let placement = Placement {
                source_population: plan.entities[group.from],
                target_population: plan.entities[group.to],
                places,
                sources: history.units.clone(),
                release: Reliability {
                    key: plan.seeds.key(&group.name).named("group").named("release"),
                    first: plan.layout.groups[index].firsts[plan.partition.index],
                    probability: group.reliability,
                    are_spiking: network.populations[group.from].ports.spiking,
                },
            };
            let synapses = Synapses::new(wired, group, group.key(plan.seeds), placement);
            world.entity_mut(entity).insert(synapses);
            world.resource_mut::<Savers>().add_packed::<Synapses>();
            let is_plastic = !group.plasticity.is_empty();
            if is_plastic && group.takes_arrivals {
                self.plastic.push(Plastic {
                    synapses: Pin::new(entity),
                    from: group.from,
                    crosses,
                    output: group.outputs.start,
                });
            }
            Tracked {
                synapses: Pin::new(entity),
                revision: 0,
            }
        });
        let feeds = &mut self.receivers[group.to].feeds;
        feeds.resize_with(feeds.len().max(inlet + 1), Vec::new);
        feeds[inlet].push(Projection {
            from: group.from,
            source: Pin::new(plan.entities[group.from]),
            outputs: group.outputs.clone(),
            width,
            crosses,
            kernel,
            tracked,
        });
    }

    /// Takes note of the variables that the rules, now spawned, use at the ends of their groups.
    pub(crate) fn serve_rules(
        &mut self,
        world: &mut World,
        plan: &Blueprint,
    ) -> Result<(), Invalid> {
        self.end_exchange = EndExchange::new(world, plan.network, plan.entities, plan.partition)?;
        Ok(())
    }
}

fn senders(plan: &Blueprint, wired: &[Unweighted]) -> Vec<Sender> {
    let (network, keeps_counts) = (plan.network, plan.network.keeps_counts());
    let mut is_read = plan.recorded.to_vec();
    for (group, wired) in network.groups.iter().zip(wired) {
        is_read[group.from] |= !projection::is_immediate(group, &wired.delays);
    }
    let sender = |index: usize| {
        let (spec, layout) = (&network.populations[index], &plan.layout.populations[index]);
        let keeps_counts = !plan.recorded[index] && keeps_counts(index, layout.greatest_delay);
        let outputs = (!spec.ports.spiking || keeps_counts).then_some(spec.ports.outputs);
        let history = |units| History::new(units, outputs, layout.greatest_delay);
        Sender {
            own: is_read[index].then(|| history(plan.partition.of(spec.size))),
            all: (layout.exported && plan.partition.count > 1).then(|| history(0..spec.size)),
            sent: 0,
            exchanged: 0,
            spikes: spec.ports.spiking.then_some(0.0),
        }
    };
    (0..network.populations.len()).map(sender).collect()
}
