//! Connectomes from edge lists, adjacency matrices and GraphML.

mod builder;
mod edge_list;
mod graphml;
mod keep;
mod matrix;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::table::Table;
use super::text;
use crate::{Error, Result};

const WEIGHT_NAMES: [&str; 10] = [
    "weights",
    "w",
    "strength",
    "synapses",
    "syn_count",
    "synapse_count",
    "n_synapses",
    "num_synapses",
    "count",
    "value",
];
/// Not `delays`, which is also how `delay (s)` reads without its punctuation.
const DELAY_NAMES: [&str; 2] = ["delay", "delay_ms"];

/// How to read a graph. Columns are given by name or by number from 1.
#[derive(Serialize, Deserialize, Clone, Debug, Default, PartialEq)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct GraphOptions {
    /// Keeps only the edges that have these values in these columns or attributes.
    pub keep: BTreeMap<String, String>,
    /// The column of presynaptic names.
    pub source: Option<String>,
    /// The column of postsynaptic names.
    pub target: Option<String>,
    /// The column or attribute of weights.
    pub weight: Option<String>,
    /// The column or attribute of delays in ms.
    pub delay: Option<String>,
    /// Gives every edge the weight 1, whatever the file says.
    pub unweighted: bool,
    /// A workbook's sheet.
    pub sheet: Option<String>,
    /// Whether a table has a header.
    pub header: Option<bool>,
    /// `false` adds the reverse of each edge; `true` takes each edge as written.
    pub directed: Option<bool>,
    /// What a table's rows and columns are.
    pub layout: Option<Layout>,
    /// The GraphML attribute that names the nodes, in place of their ids.
    pub name: Option<String>,
}

/// What a table's rows and columns are.
#[derive(Serialize, Deserialize, Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Layout {
    /// A row for each edge.
    EdgeList,
    /// An adjacency matrix with a row for each source.
    SourceRows,
    /// An adjacency matrix with a row for each target.
    TargetRows,
}

/// A directed graph with at least one edge. Edges may be parallel.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Graph {
    /// The nodes' names, in order of first appearance.
    pub nodes: Vec<String>,
    /// The edges, in the file's order. Either all of them have a delay, or none has.
    pub edges: Vec<Edge>,
    /// What the user should be told about how the file was read.
    pub notes: Vec<String>,
}

/// An edge between two indices into [`Graph::nodes`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Edge {
    pub source: u32,
    pub target: u32,
    /// 1 where the file gives no weights.
    pub weight: f64,
    /// In ms.
    pub delay: Option<f64>,
}

/// Reads a graph, telling the format from the file's contents.
pub(crate) fn read(path: &Path, options: &GraphOptions) -> Result<Graph> {
    parse(text::read_bytes(path)?, path, options)
}

pub(super) fn parse(bytes: Vec<u8>, path: &Path, options: &GraphOptions) -> Result<Graph> {
    if options.unweighted {
        options.refuse(&["weight"], "an `unweighted` graph", path)?;
    }
    let graph = if is_xml(&bytes) {
        let unused = ["source", "target", "sheet", "header", "layout"];
        options.refuse(&unused, "GraphML", path)?;
        graphml::read(&text::decode(bytes, path)?, path, options)?
    } else {
        options.refuse(&["name"], "a table", path)?;
        let sheet = options.sheet.as_deref();
        let mut table = Table::parse_with_header(bytes, path, sheet, options.header)?;
        match layout_of(&table, options)? {
            Layout::EdgeList => edge_list::read(&mut table, options)?,
            layout => {
                let unused = ["keep", "source", "target", "weight", "delay"];
                options.refuse(&unused, "an adjacency matrix", path)?;
                matrix::read(&mut table, layout, options)?
            }
        }
    };
    graph
        .finish(options)
        .map_err(|message| Error::in_file(path, message))
}

/// Looks past any byte-order mark, and the zeros of UTF-16.
fn is_xml(bytes: &[u8]) -> bool {
    bytes.iter().find(|byte| byte.is_ascii_graphic()) == Some(&b'<')
}

fn layout_of(table: &Table, options: &GraphOptions) -> Result<Layout> {
    match options.layout {
        Some(layout) => Ok(layout),
        None if options.source.is_some() || options.target.is_some() => Ok(Layout::EdgeList),
        None => Ok(matrix::recognise(table)?.unwrap_or(Layout::EdgeList)),
    }
}

impl GraphOptions {
    /// Refuses the settings that a `format` has no use for, so that none is ignored.
    fn refuse(&self, unused: &[&str], format: &str, path: &Path) -> Result<()> {
        let settings = [
            ("keep", !self.keep.is_empty()),
            ("source", self.source.is_some()),
            ("target", self.target.is_some()),
            ("weight", self.weight.is_some()),
            ("delay", self.delay.is_some()),
            ("sheet", self.sheet.is_some()),
            ("header", self.header.is_some()),
            ("layout", self.layout.is_some()),
            ("name", self.name.is_some()),
        ];
        let ignored = settings
            .iter()
            .find(|(name, set)| *set && unused.contains(name));
        ignored.map_or(Ok(()), |(name, _)| {
            let message = format!("`{name}` has no meaning for {format}");
            Err(Error::in_file(path, message))
        })
    }
}
