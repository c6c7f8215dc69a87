//! The loops of a simulation as it stands, to compare with what its neurons have learned.

use crate::engine::model::Kind;
use crate::engine::time::{Clock, Millis, Steps};
use crate::network::loops::{Budget, CutShort, Loop, LoopGraph, Measure};
use crate::simulation::graph::UnitGraph;
use crate::{Error, Result, Simulation};

pub(super) struct Circuit {
    graph: LoopGraph,
    /// Each population's first node. Sources have none.
    firsts: Vec<Option<usize>>,
    clock: Clock,
}

impl Circuit {
    /// Delays are as events have left them, and a group whose weight is always 0 is cut.
    pub(super) fn new(simulation: &Simulation) -> Result<Self> {
        let (plan, now) = (&simulation.plan, simulation.step());
        let wired = UnitGraph::new(plan, simulation.seeds)?;
        let (mut as_wired, mut edges) = (wired.edges.iter().copied(), Vec::new());
        for (group, layout) in plan.network.groups.iter().zip(&simulation.layout.groups) {
            if wired.firsts[group.from].is_none() {
                continue;
            }
            let answer = u32::from(plan.network.populations[group.to].kind == Kind::Plant);
            let change = group.delay_changes.iter().rfind(|(at, _)| *at < now);
            let is_cut = !group.tracked && group.weight.as_number() == Some(0.0);
            let own = as_wired.by_ref().take(layout.census.count);
            edges.extend(own.filter(|_| !is_cut).map(|(from, to, delay)| {
                (
                    from,
                    to,
                    change.map_or(delay, |(_, new)| new.0 as u32 + answer),
                )
            }));
        }
        Ok(Self {
            graph: LoopGraph::new(wired.nodes, edges.into_iter()),
            firsts: wired.firsts,
            clock: plan.clock,
        })
    }

    fn node(&self, population: usize, unit: usize) -> Option<u32> {
        Some((self.firsts[population]? + unit) as u32)
    }

    fn delay(&self, found: Loop) -> Millis {
        self.clock.millis(Steps(found.delay))
    }

    /// The delay of the shortest loop through each of these `units` of a population.
    pub(super) fn shortest_loops(
        &self,
        population: usize,
        units: impl IntoIterator<Item = usize>,
    ) -> Result<Vec<Option<Millis>>> {
        let mut search = self.graph.search(Measure::Delay, Budget::default());
        let through = |unit| match self.node(population, unit) {
            Some(node) => Ok(search.shortest_loop(node)?.map(|found| self.delay(found))),
            None => Ok(None),
        };
        let loops: Result<_, CutShort> = units.into_iter().map(through).collect();
        loops.map_err(too_large)
    }
}

fn too_large(_: CutShort) -> Error {
    Error::input("experiment: the network is too large to find its shortest loops")
}
