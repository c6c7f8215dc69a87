//! Connectomes from edge lists, adjacency matrices and GraphML.

mod array;
mod builder;
mod columns;
mod direction;
mod edge_list;
mod edges;
mod graphml;
mod join;
mod keep;
mod labels;
mod market;
mod matrix;
mod options;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::arrays::{self, Address};
use super::attributes::{Attributes, Column};
use super::input::{Format, Input};
use super::table::{Choice, Table};
use super::{shared, text};
use crate::{Error, Result, memory};
use builder::Builder;
pub(crate) use edges::{Edge, Edges};
use labels::Corner;
pub(crate) use options::{GraphOptions, Layout};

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
/// A unit of time may follow them.
const DELAY_NAMES: [&str; 2] = ["delay", "delays"];

/// The settings that an unread column may have been meant for.
const AS_WEIGHT: &str = "`weight`, so every weight is 1";
const AS_DELAY: &str = "`delay` (in ms)";
/// Ends the refusal of an edge that lacks something.
const SKIP_MISSING: &str = "; `skip_missing: true` keeps only the edges that have one";
/// The settings that only an edge list has a use for, among tables and arrays.
const FOR_EDGE_LISTS: [&str; 7] = [
    "keep",
    "source",
    "target",
    "weight",
    "delay",
    "skip_missing",
    "attributes",
];

/// A directed graph with at least one edge. Edges may be parallel.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Graph {
    /// The file that it was read from.
    pub path: PathBuf,
    /// The nodes' names, in order of first appearance unless a table of nodes defines them.
    pub nodes: Vec<String>,
    /// The edges, in the file's order.
    pub edges: Edges,
    /// A value for each node, from the table of nodes or from GraphML.
    pub node_attributes: Attributes,
    /// A value for each edge, in the columns that were asked for.
    pub edge_attributes: Attributes,
    /// The names of all the columns that could have been asked for.
    pub edge_columns: Vec<String>,
    /// What the user should be told about how the file was read.
    pub notes: Vec<String>,
}

impl Graph {
    /// About the memory that it takes.
    pub(crate) fn bytes(&self) -> usize {
        let attributes = (self.node_attributes.values()).chain(self.edge_attributes.values());
        self.edges.bytes() + 56 * self.nodes.len() + attributes.map(Column::bytes).sum::<usize>()
    }
}

/// Reads a graph, telling the format from the file's contents.
pub(crate) fn read(path: &Path, options: &GraphOptions) -> Result<Arc<Graph>> {
    let node_table = options.node_table.iter().map(|table| table.path.as_ref());
    let files: Vec<&Path> = node_table.chain([path]).collect();
    shared::or_read(
        &files,
        options,
        || parse(Input::open(path)?, options),
        Graph::bytes,
    )
}

pub(super) fn parse(input: Input, options: &GraphOptions) -> Result<Graph> {
    let path = input.path.clone();
    if options.unweighted {
        options.refuse(&["weight"], "an `unweighted` graph", &path)?;
    }
    // A mistake in the small file is found before the large one is read.
    let node_table = options.node_table.as_ref();
    let rows = node_table.map(|table| table.read()).transpose()?;
    let builder = match input.format {
        Format::Xml => from_graphml(input, options)?,
        Format::MatrixMarket => {
            options.refuse(&FOR_EDGE_LISTS, "Matrix Market", &path)?;
            options.refuse(
                &["sheet", "header", "name", "variable"],
                "Matrix Market",
                &path,
            )?;
            if options.layout == Some(Layout::EdgeList) {
                return Err(input.error("a Matrix Market file is a matrix, not an `EdgeList`"));
            }
            market::read(input, options)?
        }
        format if format.holds_arrays() => from_array(input, options)?,
        _ => from_table(input, options)?,
    };
    let is_unlabelled = builder.is_unlabelled;
    let mut graph = (builder.finish(options)).map_err(|cause| Error::in_file(&path, cause))?;
    if let Some((table, rows)) = node_table.zip(rows) {
        join::join(&mut graph, table, rows, is_unlabelled)?;
    }
    graph.path = path;
    Ok(graph)
}

fn from_graphml(mut input: Input, options: &GraphOptions) -> Result<Builder> {
    /// What a parsed document takes, for each byte of its text.
    const EXPANSION: f64 = 10.0;
    let unused = ["source", "target", "sheet", "header", "layout", "variable"];
    options.refuse(&unused, "GraphML", &input.path)?;
    let fits = |bytes: u64, input: &Input| {
        memory::check(EXPANSION * bytes as f64).map_err(|e| input.error(e))
    };
    fits(input.length.unwrap_or(0), &input)?;
    let bytes = input.bytes()?;
    fits(bytes.len() as u64, &input)?;
    graphml::read(&text::decode(bytes, &input.path)?, &input.path, options)
}

fn from_array(input: Input, options: &GraphOptions) -> Result<Builder> {
    let address = Address::new(&input.path, options.variable.as_deref());
    options.refuse(&["sheet", "header", "name"], "an array", &address.path)?;
    let value = arrays::read(input, address.name.as_deref())?;
    let layout = match options.layout {
        Some(layout) => layout,
        None if options.names_ends() => Layout::EdgeList,
        None => array::recognise(&value).map_err(|cause| address.error(cause))?,
    };
    if layout == Layout::EdgeList {
        return edge_list::read(&mut Table::of_array(value, &address.path)?, options);
    }
    options.refuse(&FOR_EDGE_LISTS, "an adjacency matrix", &address.path)?;
    let mut builder = array::matrix(value, layout, options).map_err(|e| address.error(e))?;
    if options.layout.is_none() {
        let note = "each row of the matrix is taken as a source; `layout: SourceRows` confirms \
            this, and `TargetRows` reverses it";
        builder.graph.notes.push(note.to_owned());
    }
    Ok(builder)
}

fn from_table(input: Input, options: &GraphOptions) -> Result<Builder> {
    let path = input.path.clone();
    options.refuse(&["name", "variable"], "a table", &path)?;
    let choice = Choice {
        sheet: options.sheet.as_deref(),
        header: options.header,
    };
    let mut table = Table::open_unchecked(input, choice)?;
    let is_edge_list = match options.layout {
        Some(layout) => layout == Layout::EdgeList,
        None => options.names_ends(),
    };
    if is_edge_list {
        return edge_list::read(&mut table, options);
    }
    let may_have_labels = options.header != Some(false) && !table.lacks_corner();
    if let Some(corner) = may_have_labels.then(|| Corner::find(&table)).flatten() {
        options.refuse(&FOR_EDGE_LISTS, "an adjacency matrix", &path)?;
        let layout = (options.layout).map_or_else(|| corner.captions(&table).layout(&table), Ok)?;
        table.read_all_unchecked()?;
        table.forget_layout();
        return matrix::read(&table, corner.frame(&table), layout, options);
    }
    if table.width() >= table.rows() {
        // Labels that are numbers are known only once all of them have been seen.
        table.read_all_unchecked()?;
    }
    match options
        .layout
        .map_or_else(|| matrix::recognise(&table), |it| Ok(Some(it)))?
    {
        None => edge_list::read(&mut table, options),
        Some(layout) => {
            options.refuse(&FOR_EDGE_LISTS, "an adjacency matrix", &path)?;
            matrix::read_plain(&mut table, layout, options)
        }
    }
}
