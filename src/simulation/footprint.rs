//! The most memory that a run takes, worked out before anything is allocated.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::size::{channels, model_bytes};
use crate::control::lanes::LANES;
use crate::network::footprint::Footprint;
use crate::network::spec::Channel;
use crate::network::wiring::ConnectionRule;
use crate::scenario::plan::Plan;

/// A unit's entity, with what `bevy_ecs` keeps about it.
const BYTES_PER_ENTITY: f64 = 86.0;
/// The list of one step's spikes takes so much for each unit, if 1 in 16 fires.
const BYTES_PER_SPIKING_UNIT: f64 = 0.5;
const BYTES_PER_FRAME: f64 = 64.0;
/// What one takes however small it is, as measured on tens of thousands.
const BYTES_PER_POPULATION: f64 = 5600.0;
const BYTES_PER_GROUP: f64 = 3100.0;

/// An estimate of the most memory that a run takes, in bytes.
pub(crate) fn memory(plan: &Plan, threads: usize) -> f64 {
    memory_of_rank(plan, threads, threads)
}

/// As [`memory`], for a rank that has so many `threads` out of a `total`.
pub(crate) fn memory_of_rank(plan: &Plan, threads: usize, total: usize) -> f64 {
    let fixed = BYTES_PER_POPULATION * plan.network.populations.len() as f64
        + BYTES_PER_GROUP * plan.network.groups.len() as f64;
    plan.own_bytes as f64 + edges(plan) + threads as f64 * (fixed + memory_of_shard(plan, total))
}

/// What the units and the synapses of one shard take, out of a `total`.
///
/// A shard draws all of its groups, spawns its units, sorts one group after another for delivery,
/// and sets the models up. The peak can lie in any of these.
pub(crate) fn memory_of_shard(plan: &Plan, total: usize) -> f64 {
    let network = &plan.network;
    let footprint = |group| Footprint::of(network, group, &plan.clock, total);
    let groups = Vec::from_iter(network.groups.iter().map(footprint));
    let (mut held, mut peak) = (0.0, 0.0_f64);
    for group in &groups {
        held += group.wired;
        peak = peak.max(held + group.drawing);
    }
    let channels = channels(plan);
    held += signals(plan, &groups, &channels, total);
    for group in &groups {
        peak = peak.max(held + group.sorting);
        held += group.built - group.wired;
    }
    for ((index, population), channels) in network.populations.iter().enumerate().zip(channels) {
        let units = population.size.next_multiple_of(LANES) as f64 / total as f64;
        held += units * model_bytes(plan, index, channels).sum::<f64>();
    }
    for (collection, group) in (network.populations.len()..).zip(&network.groups) {
        let synapses = super::size::expected_synapses(plan, group) / total as f64;
        held += synapses * model_bytes(plan, collection, 0).sum::<f64>();
    }
    peak.max(held)
}

/// One of so many `shards`' units without their models, and the signals that they send and receive.
fn signals(plan: &Plan, groups: &[Footprint], channels: &[usize], shards: usize) -> f64 {
    #[derive(Clone, Default)]
    struct Ends {
        longest_delay: Option<f64>,
        is_exported: bool,
        /// The first channel and the bits of the `tau` of each shared inlet.
        inlets: BTreeSet<(usize, Option<u64>)>,
    }
    let network = &plan.network;
    let mut ends = vec![Ends::default(); network.populations.len()];
    for (group, footprint) in network.groups.iter().zip(groups) {
        let source = &mut ends[group.from];
        let longest = source.longest_delay.get_or_insert(0.0);
        *longest = longest.max(footprint.longest_delay);
        source.is_exported |= network.crosses(group) && shards > 1;
        let channel = match group.channel {
            Channel::Shared(channel) => channel,
            Channel::Named(input) => usize::MAX - input,
            Channel::Each => continue,
        };
        let tau = group.tau.map(|tau| tau.0.to_bits());
        ends[group.to].inlets.insert((channel, tau));
    }
    let (mut bytes, keeps_counts) = (0.0, network.keeps_counts());
    for ((index, ends), &channels) in ends.into_iter().enumerate().zip(channels) {
        let population = &network.populations[index];
        let all = population.size.next_multiple_of(LANES) as f64;
        let (own, outputs) = (all / shards as f64, population.ports.outputs as f64);
        let inputs = match population.ports.inputs {
            None => ends.inlets.len().max(channels),
            Some(_) => ends.inlets.len(),
        };
        bytes += own * (BYTES_PER_ENTITY + 8.0 * (outputs + inputs as f64));
        let Some(longest) = ends.longest_delay else {
            continue;
        };
        let frames = (longest.round() + 1.0).log2().ceil().exp2();
        let per_unit =
            match population.ports.spiking && !keeps_counts(index, longest.round() as u64) {
                true => BYTES_PER_SPIKING_UNIT,
                false => 8.0 * outputs,
            };
        for units in [own].into_iter().chain(ends.is_exported.then_some(all)) {
            bytes += frames * (BYTES_PER_FRAME + units * per_unit);
        }
    }
    bytes
}

/// The edges that are listed and the graphs that were read, which every rank holds whole.
fn edges(plan: &Plan) -> f64 {
    const BYTES_PER_NAME: f64 = 56.0;
    let graphs = plan
        .network
        .groups
        .iter()
        .filter_map(|group| group.graph.as_ref());
    let distinct = BTreeMap::from_iter(graphs.map(|graph| (Arc::as_ptr(graph), graph)));
    let listed = plan.network.groups.iter().map(|group| match &group.rule {
        ConnectionRule::Edges(edges) => size_of_val(&edges[..]) as f64,
        _ => 0.0,
    });
    distinct.into_values().fold(listed.sum(), |bytes, graph| {
        bytes + graph.edges.bytes() as f64 + BYTES_PER_NAME * graph.nodes.len() as f64
    })
}
