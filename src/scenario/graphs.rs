//! Reads `graphs`.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::plan::Plan;
use super::schema::Written;
use crate::data::graph::{self, Graph, GraphOptions};
use crate::syntax::{FilePath, Invalid, Node, Value};

pub(super) type Graphs = BTreeMap<String, Arc<Graph>>;

pub(super) fn read(written: &mut Written, plan: &mut Plan) -> Result<Graphs, Invalid> {
    let mut mentioned = BTreeSet::new();
    for section in ["synapses", "events"]
        .iter()
        .filter_map(|section| plan.written.get(section))
        .filter(|_| !written.graphs.is_empty())
    {
        find_words(section, &mut mentioned);
    }
    let mut files = BTreeMap::new();
    for (name, node) in &mut written.graphs {
        let file = File::new(node, &mentioned).map_err(|invalid| invalid.inside("graphs", name))?;
        files.insert(name.clone(), file);
    }
    let read = |name: &String, file: &File| {
        let graph = graph::read(file.path.as_ref(), &file.options);
        graph.map_err(|cause| Invalid::new("path", cause).inside("graphs", name))
    };
    let mut graphs = Graphs::new();
    for (name, file) in &files {
        graphs.insert(name.clone(), read(name, file)?);
    }
    // Graphs that are kept from one file and meet in a group share all of that file's nodes.
    for name in meeting(written, &graphs, &files) {
        let mut file = files[&name].clone();
        file.options.all_nodes = true;
        graphs.insert(name.clone(), read(&name, &file)?);
    }
    for (name, graph) in &graphs {
        plan.notes.extend(
            graph
                .notes
                .iter()
                .map(|note| format!("Graph \"{name}\": {note}")),
        );
    }
    Ok(graphs)
}

#[derive(Clone)]
struct File {
    path: FilePath,
    options: GraphOptions,
}

impl File {
    /// Fills the defaults into `node`. Only the columns that are `mentioned` will be kept.
    fn new(node: &mut Node, mentioned: &BTreeSet<String>) -> Result<Self, Invalid> {
        let path = node.remove("path");
        let mut options: GraphOptions = node.read()?;
        let path = path.ok_or_else(|| Invalid::new("", "the field `path` is missing"))?;
        let path: FilePath = path.read().map_err(|invalid| invalid.under("path"))?;
        *node = Node::of(&options)?;
        node.insert("path", Node::of(&path)?);
        options.mentioned.clone_from(mentioned);
        Ok(Self { path, options })
    }
}

/// Adds the words of every `Expr` in `node`.
fn find_words(node: &Node, words: &mut BTreeSet<String>) {
    match node.searched_items() {
        [(None, only)]
            if node.name() == Some("Expr")
                && let Value::Text(text) = &only.value =>
        {
            words.extend(
                text.split(|c: char| !c.is_alphanumeric() && c != '_')
                    .map(str::to_owned),
            );
        }
        items => items.iter().for_each(|(_, item)| find_words(item, words)),
    }
}

/// The graphs of each file of which one wires a population that was made from another with other nodes.
fn meeting(written: &Written, graphs: &Graphs, files: &BTreeMap<String, File>) -> Vec<String> {
    let sections = [&written.neurons, &written.plants, &written.sources];
    let made_from = |name: &String| {
        let mut name = name.clone();
        for _ in 0..written.subsets.len() {
            if let Some(subset) = written.subsets.get(&name) {
                name.clone_from(&subset.of);
            }
        }
        sections
            .iter()
            .find_map(|section| section.get(&name))?
            .nodes
            .as_ref()
    };
    let mut shared = Vec::new();
    for group in written
        .synapses
        .values()
        .filter(|group| group.rule.name() == Some("Graph"))
    {
        let Some(wires) = group
            .rule
            .get("0")
            .and_then(|name| name.read::<String>().ok())
        else {
            continue;
        };
        for own in [&group.from, &group.to].into_iter().filter_map(made_from) {
            if let (Some(a), Some(b)) = (files.get(&wires), files.get(own))
                && a.path == b.path
                && graphs[&wires].nodes != graphs[own].nodes
            {
                shared.push(&a.path);
            }
        }
    }
    let sharing = files
        .iter()
        .filter(|(_, file)| shared.contains(&&file.path) && !file.options.keep.is_empty());
    sharing.map(|(name, _)| name.clone()).collect()
}

pub(super) fn find_graph(graphs: &Graphs, field: &str, name: &str) -> Result<Arc<Graph>, Invalid> {
    let graph = graphs.get(name).cloned();
    graph.ok_or_else(|| Invalid::unknown(field, "graph", name, graphs.keys()))
}
