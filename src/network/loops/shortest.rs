//! The shortest loop through a node or an edge, by Dijkstra's method.
//!
//! petgraph's own Dijkstra can neither stop at a budget nor keep its memory between nodes.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{Budget, CutShort, LoopGraph};

/// What it costs to queue a node, beside looking at an edge.
const QUEUE_WORK: usize = 16;

/// A simple cycle's size.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Loop {
    /// The total delay in steps.
    pub delay: u64,
    /// The number of edges.
    pub length: usize,
}

/// What makes a loop short. The other measure breaks ties.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Measure {
    Delay,
    Length,
}

/// The shortest loop, `None` if there is no loop, or that the budget ran out first.
pub(crate) type Shortest = Result<Option<Loop>, CutShort>;

/// The chosen measure, then the other.
type Cost = (u64, u64);
const UNREACHED: Cost = (u64::MAX, u64::MAX);

impl Measure {
    fn extend(self, cost: Cost, delay: u32) -> Cost {
        match self {
            Self::Delay => (cost.0 + u64::from(delay), cost.1 + 1),
            Self::Length => (cost.0 + 1, cost.1 + u64::from(delay)),
        }
    }

    fn as_loop(self, cost: Cost) -> Option<Loop> {
        let (delay, length) = match self {
            Self::Delay => cost,
            Self::Length => (cost.1, cost.0),
        };
        let length = length as usize;
        (cost != UNREACHED).then_some(Loop { delay, length })
    }
}

impl LoopGraph {
    /// Each node's shortest loop, within one budget for all of them.
    pub(crate) fn shortest_loops(&self, measure: Measure, budget: Budget) -> Vec<Shortest> {
        let mut search = self.search(measure, budget);
        let nodes = 0..self.nodes as u32;
        nodes.map(|node| search.shortest_loop(node)).collect()
    }

    /// Prepares for any number of questions, which share the budget.
    pub(crate) fn search(&self, measure: Measure, budget: Budget) -> Search<'_> {
        Search {
            graph: self,
            measure,
            budget,
            costs: vec![UNREACHED; self.nodes],
            reached: Vec::new(),
            queue: BinaryHeap::new(),
            closing: vec![None; self.nodes],
        }
    }
}

/// Answers questions about shortest loops.
pub(crate) struct Search<'a> {
    graph: &'a LoopGraph,
    measure: Measure,
    budget: Budget,
    costs: Vec<Cost>,
    reached: Vec<u32>,
    queue: BinaryHeap<Reverse<(Cost, u32)>>,
    /// The delay of each edge that would close the loop sought, by its source.
    closing: Vec<Option<u32>>,
}

impl Search<'_> {
    /// The shortest loop through a node.
    pub(crate) fn shortest_loop(&mut self, node: u32) -> Shortest {
        let edges: Vec<_> = self.graph.backward.of(node).collect();
        self.shortest_closed_by(node, &edges)
    }

    /// For the price of one search, the shortest loop through each edge onto `target`, in order
    /// of source. Edges on no loop are left out. A loop counts the least of parallel delays.
    pub(crate) fn shortest_loops_onto(
        &mut self,
        target: u32,
    ) -> Result<Vec<(u32, Loop)>, CutShort> {
        if self.graph.backward.of(target).len() > 0 {
            self.explore(target)?;
        }
        let closed = self
            .graph
            .backward
            .of(target)
            .filter_map(|(source, delay)| {
                let cost = self.measure.extend(self.costs[source as usize], delay);
                Some((source, self.measure.as_loop(cost)?))
            });
        Ok(closed.collect())
    }

    fn shortest_closed_by(&mut self, start: u32, edges: &[(u32, u32)]) -> Shortest {
        if edges.is_empty() {
            return Ok(None);
        }
        (edges.iter()).for_each(|&(source, delay)| self.closing[source as usize] = Some(delay));
        let best = self.explore(start);
        (edges.iter()).for_each(|&(source, _)| self.closing[source as usize] = None);
        Ok(self.measure.as_loop(best?))
    }

    /// Spreads from `start` until no loop could beat the best so far, whose cost it returns.
    /// With no closing edge, it finds the cost of every node in the component.
    fn explore(&mut self, start: u32) -> Result<Cost, CutShort> {
        for node in self.reached.drain(..) {
            self.costs[node as usize] = UNREACHED;
        }
        self.queue.clear();
        let (measure, least) = (self.measure, self.graph.least_delay);
        let mut best = self.reach(start, (0, 0));
        while let Some(Reverse((cost, node))) = self.queue.pop() {
            // A loop not yet seen needs an edge from here, and then a closing one.
            if measure.extend(measure.extend(cost, least), least) >= best {
                break;
            }
            if cost > self.costs[node as usize] {
                continue;
            }
            let edges = self.graph.forward.of(node);
            self.budget.spend(edges.len())?;
            for (next, delay) in edges {
                let cost = measure.extend(cost, delay);
                if cost < self.costs[next as usize] && measure.extend(cost, least) < best {
                    self.budget.spend(QUEUE_WORK)?;
                    best = best.min(self.reach(next, cost));
                }
            }
        }
        Ok(best)
    }

    /// Records a better way to `node`. Returns the cost of the loop that it closes, if any.
    fn reach(&mut self, node: u32, cost: Cost) -> Cost {
        if std::mem::replace(&mut self.costs[node as usize], cost) == UNREACHED {
            self.reached.push(node);
        }
        self.queue.push(Reverse((cost, node)));
        self.closing[node as usize].map_or(UNREACHED, |delay| self.measure.extend(cost, delay))
    }
}
