//! The memory that a synapse group will take, worked out before it is wired.
//!
//! It follows the layouts of [`Wired`](super::wired::Wired) and of the kernels, and counts the
//! pages that are written, not those that are only reserved.

use super::places::are_narrow;
use super::spec::{Channel, Group, Network, Seeds};
use super::wiring::ConnectionRule;
use super::{rows, scatter};
use crate::engine::time::Clock;

/// The bytes of one shard's part of a group, at each stage of building it.
#[derive(Clone, Copy)]
pub(crate) struct Footprint {
    /// Beside `wired`, while that is drawn.
    pub drawing: f64,
    /// Once drawn. All groups are held so at one time.
    pub wired: f64,
    /// Beside `wired`, while it is sorted for delivery.
    pub sorting: f64,
    /// From then on, in place of `wired`.
    pub built: f64,
    /// The longest delay to be expected, in steps.
    pub longest_delay: f64,
}

/// What one shard can expect of a group.
struct ShardLoad {
    synapses: f64,
    sources: f64,
    targets: f64,
    /// The number of different delays.
    bands: f64,
    has_own_weights: bool,
}

/// What the edges of a list or a graph bring with them.
#[derive(Default)]
struct OwnValues {
    are_listed: bool,
    has_weights: bool,
    /// The least and the greatest, in ms.
    delays: Option<[f64; 2]>,
}

impl OwnValues {
    fn of(group: &Group) -> Self {
        let mut own = Self::default();
        let mut note = |has_weight: bool, delay: Option<f64>| {
            (own.are_listed, own.has_weights) = (true, own.has_weights || has_weight);
            if let Some(delay) = delay {
                let [least, most] = own.delays.get_or_insert([delay; 2]);
                (*least, *most) = (least.min(delay), most.max(delay));
            }
        };
        if let ConnectionRule::Edges(edges) = &group.rule {
            (edges.iter()).for_each(|edge| note(edge.weight.is_some(), edge.delay));
        }
        let read = group.graph.iter().flat_map(|graph| graph.edges.iter());
        read.for_each(|edge| note(true, edge.delay));
        own
    }
}

impl Footprint {
    /// For one of so many `shards`.
    pub(crate) fn of(network: &Network, group: &Group, clock: &Clock, shards: usize) -> Self {
        let [source, target] = [group.from, group.to].map(|end| &network.populations[end]);
        let seeds = Seeds { seed: 0, trial: 0 };
        let synapses = network.wiring(group, seeds).expected_synapses() / shards as f64;
        let own = OwnValues::of(group);
        let [least, most] = delay_range(group, &own, synapses).map(|time| time / clock.dt().0);
        let has_own_delays = own.delays.is_some() || group.delay.as_number().is_none();
        let mut bands = (most - least + 1.0).min(synapses.max(1.0));
        if own.delays.is_none() && !group.delay.is_continuous() {
            bands = bands.min(group.delay.typical().len() as f64);
        }
        let load = ShardLoad {
            synapses,
            sources: source.size as f64
                / if network.crosses(group) {
                    1.0
                } else {
                    shards as f64
                },
            targets: target.size as f64 / shards as f64,
            bands,
            has_own_weights: own.has_weights || group.weight.as_number().is_none(),
        };
        let each = |is_held: bool, bytes: f64| if is_held { bytes * synapses } else { 0.0 };
        let weights = each(load.has_own_weights, 8.0);
        let is_scaled_in_place = !group.tracked && group.weight.as_number().is_some();
        let of_edges = each(own.are_listed, 4.0)
            + each(own.has_weights && !is_scaled_in_place, 8.0)
            + each(own.delays.is_some(), 8.0);
        let [drawing, kept] = match group.tracked {
            true => [0.0, of_edges],
            false => [of_edges, 0.0],
        };
        let is_postponed = !group.weight.is_given() && !own.has_weights;
        let postponed = if is_postponed { weights } else { 0.0 };
        let wired = 8.0 * load.targets
            + 4.0 * synapses
            + kept
            + (weights - postponed)
            + each(has_own_delays, 4.0);

        let is_plain = !has_own_delays;
        let is_one_to_one = matches!(group.rule, ConnectionRule::OneToOne);
        let width = match group.channel {
            Channel::Each => network.wiring(group, seeds).expected_most_per_target(),
            _ => 1.0,
        } * group.outputs.len() as f64;
        let [mut built, mut sorting] = if !group.plasticity.is_empty() {
            // Each synapse and its target, in order by source.
            let [rows, scratch] = load.rows(1);
            [8.0 * synapses + rows, 8.0 * synapses + rows + scratch]
        } else if is_plain && is_one_to_one && (!source.ports.spiking || most == 0.0) {
            [weights, weights]
        } else if is_plain && !source.ports.spiking && group.channel != Channel::Each {
            load.gathered(group, source.ports.outputs)
        } else {
            load.scattered(width, source.ports.spiking)
        };
        if group.tracked {
            // The target and the weight of each synapse, and its place or its slot.
            let added = 16.0 * synapses;
            built += wired + postponed - weights + added;
            sorting += added;
        }
        let changed = group.delay_changes.iter().map(|(_, delay)| delay.0 as f64);
        Self {
            drawing,
            wired,
            sorting: sorting + postponed,
            built,
            longest_delay: changed.fold(most, f64::max),
        }
    }
}

/// The least and the greatest delay among so many `synapses`, in ms.
fn delay_range(group: &Group, own: &OwnValues, synapses: f64) -> [f64; 2] {
    // A tail is bounded at 9 SD, and a sample reaches about this share of the way there.
    let reach = ((2.0 * synapses.max(2.0).ln()).sqrt() / 9.0).min(1.0);
    let (typical, (least, most)) = (group.delay.typical(), group.delay.bounds());
    let low = typical.iter().copied().fold(most, f64::min);
    let high = typical.into_iter().fold(low, f64::max);
    let [own_least, own_most] = own.delays.unwrap_or_default();
    [
        (low + reach * (least - low) + own_least).max(0.0),
        (high + reach * (most - high) + own_most).max(0.0),
    ]
}

fn place_bytes(places: f64) -> f64 {
    if are_narrow(places as usize) {
        2.0
    } else {
        4.0
    }
}

/// Each method gives the bytes that stay, and those that are needed while they are made.
impl ShardLoad {
    fn mean_run(&self) -> f64 {
        self.synapses / (self.sources * self.bands)
    }

    /// The index by source and delay. Its second figure leaves out the first.
    fn rows(&self, tiles: usize) -> [f64; 2] {
        match rows::are_searched(self.synapses, self.sources, self.bands) {
            true => [4.0 * (self.sources + self.synapses), 28.0 * self.synapses],
            false => [
                4.0 * self.sources * self.bands * tiles as f64,
                4.0 * self.synapses,
            ],
        }
    }

    fn gathered(&self, group: &Group, outputs: usize) -> [f64; 2] {
        // The longest of a block's 8 rows lies 1.4 SD above their mean.
        let padding = match group.rule {
            ConnectionRule::AllToAll
            | ConnectionRule::FixedIndegree(_)
            | ConnectionRule::Ring { .. }
            | ConnectionRule::SmallWorld { .. } => 0.0,
            _ => 1.4 * (self.synapses * self.targets).sqrt(),
        };
        let built = (self.synapses + padding) * (8.0 + place_bytes(self.sources * outputs as f64));
        [built, built + 4.0 * self.synapses]
    }

    fn scattered(&self, width: f64, is_spiking: bool) -> [f64; 2] {
        let places = self.targets * width;
        let tiles = scatter::tiles(places as usize, self.mean_run());
        let [rows, scratch] = self.rows(tiles);
        let lists =
            self.synapses * (place_bytes(places) + if self.has_own_weights { 8.0 } else { 0.0 });
        let row = scatter::bytes_per_row(places as usize, self.mean_run());
        let row = row.filter(|_| is_spiking && width == 1.0 && !self.has_own_weights);
        let built = rows + lists + self.sources * self.bands * row.unwrap_or(0) as f64;
        let (bands, place) = (self.bands as usize, place_bytes(places) as usize);
        match scatter::bytes_in_lines(self.synapses, self.mean_run(), bands, place) {
            Some(lines) if is_spiking && self.has_own_weights => {
                [rows + lines, built + scratch + lines]
            }
            _ => [built, built + scratch],
        }
    }
}
