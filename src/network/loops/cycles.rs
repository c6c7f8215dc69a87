//! Counts simple cycles, one length after another, each from its lowest node.

use std::collections::BTreeMap;

use super::{Budget, CutShort, LoopGraph};

/// What it costs to tally a cycle or step to a node, beside looking at an edge.
const STEP_WORK: usize = 8;
const FAR: u32 = u32::MAX;

/// Exact counts of the simple cycles up to some length.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Cycles {
    /// The count for each length that was searched, zeros too. No cycle is longer than the
    /// largest component, so the lengths end there at the latest.
    pub by_length: BTreeMap<usize, u64>,
    /// The same cycles by their total delay in steps.
    pub by_delay: BTreeMap<u64, u64>,
    /// The length at which the budget ran out. Cycles that long or longer are not counted.
    pub cut_short_at: Option<usize>,
}

impl LoopGraph {
    /// Counts the simple cycles of 1 to `max_length` edges.
    pub(crate) fn cycles(&self, max_length: usize, budget: Budget) -> Cycles {
        let mut cycles = Cycles::default();
        let mut counter = Counter {
            graph: self,
            budget,
            hops_home: vec![FAR; self.nodes],
            delay_home: vec![0; self.nodes],
            near_home: Vec::new(),
            on_path: vec![false; self.nodes],
            by_delay: BTreeMap::new(),
        };
        for length in 1..=max_length.min(self.largest_component()) {
            let Ok(by_delay) = counter.count(length) else {
                cycles.cut_short_at = Some(length);
                break;
            };
            cycles.by_length.insert(length, by_delay.values().sum());
            for (delay, count) in by_delay {
                *cycles.by_delay.entry(delay).or_default() += count;
            }
        }
        cycles
    }
}

/// "Home" is the lowest node of the cycles being counted.
struct Counter<'a> {
    graph: &'a LoopGraph,
    budget: Budget,
    hops_home: Vec<u32>,
    /// For the nodes one hop from home.
    delay_home: Vec<u32>,
    near_home: Vec<u32>,
    on_path: Vec<bool>,
    by_delay: BTreeMap<u64, u64>,
}

impl Counter<'_> {
    fn count(&mut self, length: usize) -> Result<BTreeMap<u64, u64>, CutShort> {
        let graph = self.graph;
        let large_enough = graph.components.iter().take_while(|c| c.len() >= length);
        for &home in large_enough.flatten() {
            self.budget.spend(STEP_WORK)?;
            if length == 1 {
                if let Some((_, delay)) = graph
                    .forward
                    .from(home, home)
                    .next()
                    .filter(|e| e.0 == home)
                {
                    *self.by_delay.entry(delay.into()).or_default() += 1;
                }
            } else if graph.forward.from(home, home + 1).len() > 0 {
                let known_hops = self.mark_ways_home(home, length / 2)?;
                self.walk(home, length, known_hops)?;
                for node in self.near_home.drain(..) {
                    self.hops_home[node as usize] = FAR;
                }
            }
        }
        Ok(std::mem::take(&mut self.by_delay))
    }

    /// Searches backwards for `radius` hops. Returns up to how many hops the marks are complete.
    fn mark_ways_home(&mut self, home: u32, radius: usize) -> Result<usize, CutShort> {
        self.hops_home[home as usize] = 0;
        self.near_home.push(home);
        let mut next = 0;
        while let Some(&node) = self.near_home.get(next) {
            let hops = self.hops_home[node as usize];
            if hops as usize == radius {
                return Ok(radius);
            }
            let sources = self.graph.backward.from(node, home + 1);
            self.budget.spend(STEP_WORK + sources.len())?;
            for (source, delay) in sources {
                if self.hops_home[source as usize] == FAR {
                    self.hops_home[source as usize] = hops + 1;
                    self.delay_home[source as usize] = delay;
                    self.near_home.push(source);
                }
            }
            next += 1;
        }
        Ok(usize::MAX)
    }

    /// Follows every simple path from home that could still return in `length` hops.
    fn walk(&mut self, home: u32, length: usize, known_hops: usize) -> Result<(), CutShort> {
        let onward = |node| self.graph.forward.from(node, home + 1);
        self.budget.spend(onward(home).len())?;
        let mut path = vec![(home, 0, onward(home))];
        loop {
            let hops_left = length - path.len();
            let Some((node, elapsed, edges)) = path.last_mut() else {
                return Ok(());
            };
            let promising = |&(next, _): &(u32, u32)| {
                (hops_left > known_hops || self.hops_home[next as usize] as usize <= hops_left)
                    && !self.on_path[next as usize]
            };
            let Some((next, delay)) = edges.find(promising) else {
                self.on_path[*node as usize] = false;
                path.pop();
                continue;
            };
            let elapsed = *elapsed + u64::from(delay);
            self.budget.spend(STEP_WORK)?;
            if hops_left == 1 {
                let total = elapsed + u64::from(self.delay_home[next as usize]);
                *self.by_delay.entry(total).or_default() += 1;
            } else {
                let edges = onward(next);
                self.budget.spend(edges.len())?;
                self.on_path[next as usize] = true;
                path.push((next, elapsed, edges));
            }
        }
    }
}
