//! The loops in a scenario's wiring.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::engine::model::Kind;
use crate::engine::time::{Millis, Steps};
use crate::network::loops::{Budget, Measure};
use crate::simulation::graph::UnitGraph;
use crate::{Error, Result, Scenario};

/// The simple cycles among a scenario's neurons and plants. Parallel synapses count once, with
/// the least of their delays. Passing through a plant takes one step.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Loops {
    /// The number of cycles of each length, in synapses.
    pub cycles: BTreeMap<usize, u64>,
    /// The number of units in the largest strongly connected component.
    pub largest_component: usize,
    /// The sizes of the strongly connected components that have more than one unit.
    pub components: Vec<usize>,
    /// The same cycles by total delay, rising.
    pub cycles_by_delay: Vec<(Millis, u64)>,
    /// The length at which the search was cut short. No cycle that long or longer is counted.
    pub cut_short_at: Option<usize>,
    /// For each population of neurons, each neuron's quickest loop.
    pub shortest: BTreeMap<String, Vec<ShortestLoop>>,
}

/// The loop through a neuron that has the least delay.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ShortestLoop {
    /// The neuron lies on no loop.
    NoLoop,
    /// The search was cut short before it came to this neuron.
    NotSearched,
    /// It was found.
    #[serde(untagged)]
    #[non_exhaustive]
    Found {
        /// Its total delay.
        delay: Millis,
        /// Its number of synapses.
        length: usize,
        /// The fewest synapses of any loop through the neuron, unless that search was cut short.
        least_length: Option<usize>,
    },
}

impl Loops {
    /// Counts the cycles of up to `max_length` synapses. The work is bounded, whatever the network.
    pub fn find(scenario: &Scenario, max_length: usize) -> Result<Self> {
        if max_length == 0 {
            return Err(Error::input(
                "the greatest length of a cycle must be at least 1",
            ));
        }
        let plan = &scenario.plan;
        let units = UnitGraph::new(plan, plan.seeds)?;
        let graph = units.loops();
        let cycles = graph.cycles(max_length, Budget::default());
        let millis = |steps| plan.clock.millis(Steps(steps));
        let found = graph.shortest_loops(Measure::Delay, Budget::default());
        let by_length = graph.shortest_loops(Measure::Length, Budget::default());
        let mut shortest = BTreeMap::new();
        for (population, first) in plan.network.populations.iter().zip(&units.firsts) {
            if let (Kind::Neuron, Some(first)) = (population.kind, first) {
                let nodes = *first..first + population.size;
                let loops = nodes.map(|node| match found[node] {
                    Ok(Some(found)) => ShortestLoop::Found {
                        delay: millis(found.delay),
                        length: found.length,
                        least_length: by_length[node].ok().flatten().map(|other| other.length),
                    },
                    Ok(None) => ShortestLoop::NoLoop,
                    Err(_) => ShortestLoop::NotSearched,
                });
                shortest.insert(population.name.clone(), loops.collect());
            }
        }
        Ok(Self {
            cycles: cycles.by_length,
            largest_component: graph.largest_component(),
            components: graph
                .components()
                .iter()
                .map(Vec::len)
                .filter(|size| *size > 1)
                .collect(),
            cycles_by_delay: cycles
                .by_delay
                .into_iter()
                .map(|(delay, count)| (millis(delay), count))
                .collect(),
            cut_short_at: cycles.cut_short_at,
            shortest,
        })
    }
}
