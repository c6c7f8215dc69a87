//! A network as a checked description, before anything is drawn or allocated.

use std::ops::Range;
use std::sync::Arc;

use foldhash::HashMap;

use super::attributes::Attributes;
use super::delays::{EarlierDelay, InheritedDelay};
use super::wired::Census;
use super::wiring::{ConnectionRule, Ends, Incoming, Wiring};
use crate::data::graph::Graph;
use crate::engine::model::{Kind, NamedInput, Ports};
use crate::engine::param::names::{Meaning, Names, Subset};
use crate::engine::param::{OneOrEach, Param};
use crate::engine::random::Key;
use crate::engine::registry::Checked;
use crate::engine::time::{Millis, Steps};
use crate::engine::variable::Variable;
use crate::syntax::Invalid;

/// Populations and synapse groups, each sorted by name.
#[derive(Clone, Default)]
pub(crate) struct Network {
    pub populations: Vec<PopulationSpec>,
    pub groups: Vec<Group>,
    /// The index of each subset's population.
    pub subset_owners: HashMap<String, usize>,
    /// Whether unit k of every population stands for its only unit, k trials later.
    pub units_are_trials: bool,
}

#[derive(Clone)]
pub(crate) struct PopulationSpec {
    pub name: String,
    pub kind: Kind,
    pub size: usize,
    pub ports: Ports,
    /// Its model, and then its parts.
    pub models: Vec<Checked>,
    /// What its models let a group's `into` name.
    pub named_inputs: Vec<NamedInput>,
    /// The graph whose nodes name its units.
    pub graph: Option<Arc<Graph>>,
    pub attributes: Attributes,
    pub initial: Vec<Initial>,
}

/// The value that a state starts from, in place of the one that its model gives it.
#[derive(Clone)]
pub(crate) struct Initial {
    pub variable: Variable,
    pub value: OneOrEach<Param>,
}

impl PopulationSpec {
    /// The names of its units, or none.
    pub(crate) fn unit_names(&self) -> Vec<&str> {
        self.attributes.names.of_each_unit(self.graph.as_deref())
    }

    /// Whether what arrives on `channel` without a trace is added to a variable at once.
    pub(crate) fn takes_jumps_on(&self, channel: usize) -> bool {
        let mut inputs = self.named_inputs.iter();
        inputs.any(|input| input.channel == Some(channel) && !input.takes_trace)
    }
}

/// Where a group's synapses end on their target.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Channel {
    /// All on this channel.
    Shared(usize),
    /// Each on a channel of its own.
    Each,
    /// On no channel, but on the target's named input with this number.
    Named(usize),
}

#[derive(Clone)]
pub(crate) struct Group {
    pub name: String,
    /// Where the scenario describes it: a section, and a name in that.
    pub written_at: (&'static str, String),
    pub from: usize,
    pub to: usize,
    pub ends: Ends,
    pub rule: ConnectionRule,
    /// For each axis of the positions, the length after which it wraps around.
    pub periods: Vec<Option<f64>>,
    pub initial: Vec<Initial>,
    /// The first value of its trace, for each unit of its target.
    pub initial_trace: Option<Param>,
    pub graph: Option<Arc<Graph>>,
    pub autapses: bool,
    pub multapses: bool,
    /// Whether its wiring, weights and delays are the same in every trial.
    pub frozen: bool,
    pub weight: Param,
    /// In ms. It is added to each edge's own.
    pub delay: Param,
    pub least_delay: Steps,
    pub tau: Option<Millis>,
    pub reliability: f64,
    /// The source's outputs that it carries, to consecutive channels. It is empty if the group
    /// feeds no input, and then starts at the output that its rules see.
    pub outputs: Range<usize>,
    pub channel: Channel,
    /// Its rules, in the order in which they act.
    pub plasticity: Vec<Checked>,
    /// Whether the scenario writes them as a list.
    pub lists_rules: bool,
    /// Whether what its sources emit matters to it. That of a gap junction does not.
    pub takes_arrivals: bool,
    /// Whether its synapses must be reachable one by one: to be recorded, changed or to fail.
    pub tracked: bool,
    /// Whether an event changes its `tau`, so that it can share no trace.
    pub own_trace: bool,
    /// From each of these steps on, what is sent takes this delay.
    pub delay_changes: Vec<(Steps, Steps)>,
    /// For what an earlier run left in flight, oldest first. Empty if that takes the delays as
    /// they are wired. Only a tracked group can have any.
    pub inherited_delays: Vec<InheritedDelay>,
}

/// The keys of one trial.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Seeds {
    pub seed: u64,
    pub trial: u64,
}

impl Seeds {
    pub(crate) fn key(self, name: &str) -> Key {
        Key::new(self.seed, self.trial).named(name)
    }

    pub(crate) fn frozen_key(self, name: &str) -> Key {
        Key::new(self.seed, 0).named(name)
    }
}

impl Group {
    /// The longest delay that a signal takes through it at any time, in steps.
    pub(crate) fn longest_delay(&self, census: &Census) -> u64 {
        let inherited = self.inherited_delays.iter();
        let inherited = inherited.filter_map(|period| match period.delay {
            EarlierDelay::Uniform(delay) => Some(delay.0),
            _ => None,
        });
        let changed = self.delay_changes.iter().map(|(_, delay)| delay.0);
        (inherited.chain(changed)).fold(census.greatest_delay.into(), u64::max)
    }

    /// The streams that its wiring, weights and delays are drawn from.
    pub(crate) fn key(&self, seeds: Seeds) -> Key {
        self.trial(seeds).key(&self.name).named("synapses")
    }

    /// The trial whose wiring it has.
    fn trial(&self, seeds: Seeds) -> Seeds {
        Seeds {
            trial: if self.frozen { 0 } else { seeds.trial },
            ..seeds
        }
    }
}

impl Network {
    pub(crate) fn wiring<'a>(&self, group: &'a Group, seeds: Seeds) -> Wiring<'a> {
        let size = |end: &Option<Arc<Subset>>, population: usize| {
            end.as_ref()
                .map_or(self.populations[population].size, |subset| {
                    subset.units.len()
                })
        };
        Wiring {
            rule: &group.rule,
            sources: size(&group.ends.sources, group.from),
            targets: size(&group.ends.targets, group.to),
            ends: &group.ends,
            same_population: group.from == group.to,
            autapses: group.autapses,
            multapses: group.multapses,
            graph: group.graph.as_deref(),
            seed: group.key(seeds).named("wiring").0,
        }
    }

    /// The index of the population with this `name`.
    pub(crate) fn population(&self, name: &str) -> Option<usize> {
        let found = (self.populations).binary_search_by(|it| it.name.as_str().cmp(name));
        found.ok()
    }

    /// The subset with this `name`, and the index of its population.
    pub(crate) fn subset(&self, name: &str) -> Option<(usize, &Arc<Subset>)> {
        let index = *self.subset_owners.get(name)?;
        match self.populations[index].attributes.names.meanings.get(name) {
            Some(Meaning::Member(_, subset)) => Some((index, subset)),
            _ => None,
        }
    }

    /// The names of all subsets.
    pub(crate) fn subset_names(&self) -> impl Iterator<Item = &str> + Clone {
        let subsets = self
            .populations
            .iter()
            .flat_map(|population| population.attributes.subsets());
        Vec::from_iter(subsets.map(|subset| subset.name.as_str())).into_iter()
    }

    /// What an expression over the synapses of `group` can name.
    pub(crate) fn synapse_names(&self, group: &Group, seeds: Seeds) -> Result<Names, Invalid> {
        let of_end = |end: usize| {
            let population = &self.populations[end];
            population
                .attributes
                .in_trial(group.trial(seeds).key(&population.name))
        };
        let mut names =
            Names::of_synapses(&*of_end(group.from)?, &*of_end(group.to)?, &group.periods);
        if let ConnectionRule::Edges(edges) = &group.rule {
            names.list = Some((edges.len(), "edge"));
        }
        if let Some(graph) = &group.graph {
            names.list = Some((graph.edges.len(), "edge"));
            for name in graph.edge_attributes.keys() {
                names
                    .meanings
                    .entry(name.clone())
                    .or_insert_with(|| Meaning::Edge(Arc::clone(graph), name.clone()));
            }
            // They were not read, since no expression names them. So they can only be suggested.
            for name in &graph.edge_columns {
                names
                    .meanings
                    .entry(name.clone())
                    .or_insert(Meaning::Constant(f64::NAN));
            }
        }
        Ok(names)
    }

    /// All synapses of `group`.
    pub(crate) fn incoming(&self, group: &Group, seeds: Seeds) -> Result<Incoming, Invalid> {
        let targets = 0..self.populations[group.to].size;
        self.wiring(group, seeds)
            .incoming(targets, &self.synapse_names(group, seeds)?)
    }

    /// Tells from a spiking population's index and its longest delay whether its history should hold
    /// a count for each unit. Background input, of which most units spike in every step, is
    /// delivered much faster from that than from a list.
    pub(crate) fn keeps_counts(&self) -> impl Fn(usize, u64) -> bool + use<> {
        /// A longer history would take much more memory than lists.
        const LONGEST: u64 = 31;
        let mut is_direct =
            Vec::from_iter(self.populations.iter().map(|it| it.kind == Kind::Source));
        for group in &self.groups {
            is_direct[group.from] &= matches!(group.rule, ConnectionRule::OneToOne)
                && group.delay.as_number().is_some()
                && group.plasticity.is_empty();
        }
        move |population, longest_delay| is_direct[population] && longest_delay <= LONGEST
    }

    /// Whether a synapse of `group` can join units of different shards.
    pub(crate) fn crosses(&self, group: &Group) -> bool {
        let sizes = [group.from, group.to].map(|end| self.populations[end].size);
        !matches!(group.rule, ConnectionRule::OneToOne) && sizes != [1, 1]
    }
}
