//! Collects named nodes and their edges, whatever the format.

use std::collections::{HashMap, HashSet};

use super::{Graph, GraphOptions};
use crate::data::table::plain_name;
use crate::data::text::excerpt;

#[derive(Default)]
pub(super) struct Builder {
    indices: HashMap<String, u32>,
    pub graph: Graph,
}

/// A spreadsheet or pandas may write the id `7` as `7.0`.
pub(super) fn canonical(name: &str) -> &str {
    match name.split_once('.') {
        Some((whole, "0" | "00")) if whole.parse::<u64>().is_ok() => whole,
        _ => name,
    }
}

impl Builder {
    /// The index of the node with this name, which is added if it is new.
    pub fn node(&mut self, name: &str) -> u32 {
        let name = canonical(name);
        if let Some(&index) = self.indices.get(name) {
            return index;
        }
        let index = self.graph.nodes.len() as u32;
        self.indices.insert(name.to_owned(), index);
        self.graph.nodes.push(name.to_owned());
        index
    }

    /// Says which of the `unread` columns or attributes may have been meant as weights or delays.
    pub fn note_unread<'a>(&mut self, unread: impl Iterator<Item = &'a str>, lacks_weights: bool) {
        for name in unread {
            let setting = match plain_name(name) {
                plain if plain.contains("delay") => "`delay` (in ms)",
                _ if lacks_weights => "`weight`, so every weight is 1",
                _ => continue,
            };
            let note = format!(
                "`{}` is not read: it is not named as {setting}",
                excerpt(name)
            );
            self.graph.notes.push(note);
        }
    }

    pub fn finish(mut self, options: &GraphOptions) -> Result<Graph, String> {
        if self.graph.edges.is_empty() {
            return Err("the graph has no edges".to_owned());
        }
        if options.directed == Some(false) {
            let ends = self.graph.edges.iter().map(|e| (e.source, e.target));
            if let Some(pair) = self.listed_both_ways(ends) {
                return Err(format!(
                    "`directed: false` would double edges, since {pair}; use `directed: true`"
                ));
            }
            self.add_reverses(|_| true);
        }
        self.note_case_twins();
        Ok(self.graph)
    }

    /// Describes a pair of nodes that `edges` joins in both orders, if there is one.
    pub fn listed_both_ways(&self, mut edges: impl Iterator<Item = (u32, u32)>) -> Option<String> {
        let mut seen = HashSet::new();
        let (source, target) = edges.find(|&(source, target)| {
            seen.insert((source, target));
            source != target && seen.contains(&(target, source))
        })?;
        let name = |node: u32| excerpt(&self.graph.nodes[node as usize]);
        let (a, b) = (name(source), name(target));
        Some(format!("the file lists both {a} → {b} and {b} → {a}"))
    }

    /// Appends the reverse of each edge whose index is `chosen`, except self-loops.
    pub fn add_reverses(&mut self, chosen: impl Fn(usize) -> bool) {
        let edges = &mut self.graph.edges;
        for index in (0..edges.len()).filter(|&index| chosen(index)) {
            let mut edge = edges[index];
            if edge.source != edge.target {
                std::mem::swap(&mut edge.source, &mut edge.target);
                edges.push(edge);
            }
        }
    }

    fn note_case_twins(&mut self) {
        let mut seen = HashMap::new();
        let mut nodes = self.graph.nodes.iter();
        let twins = nodes.find_map(|name| Some((seen.insert(name.to_lowercase(), name)?, name)));
        if let Some((first, second)) = twins {
            let (first, second) = (excerpt(first), excerpt(second));
            let note = format!("`{first}` and `{second}` differ only in case, and are two nodes");
            self.graph.notes.push(note);
        }
    }
}
