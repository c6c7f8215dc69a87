//! An adjacency matrix, in which an empty cell or a zero is no edge.

use std::collections::{HashMap, HashSet};

use super::builder::Builder;
use super::{Edge, GraphOptions, Layout};
use crate::Result;
use crate::data::table::{Table, plain_name};
use crate::data::text::excerpt;

/// More columns than source, target, weight and delay.
const WIDEST_BARE_EDGE_LIST: usize = 4;

/// The layout of a table whose top row and left column carry the same labels.
pub(super) fn recognise(table: &Table) -> Result<Option<Layout>> {
    if let Some(corner) = labelled_corner(table) {
        let corner = plain_name(corner);
        if ["post", "target"].iter().any(|end| corner.starts_with(end)) {
            return Err(table.error(
                "the corner cell suggests a row for each target; set `layout: TargetRows`, or \
                 `SourceRows` if not",
            ));
        }
        return Ok(Some(Layout::SourceRows));
    }
    let (rows, width) = (table.rows(), table.width());
    let square = rows == width && width > 2 && table.number(0, 0).is_ok();
    if table.names().is_empty() && (square || width > WIDEST_BARE_EDGE_LIST) {
        return Err(table.error(format!(
            "{rows} rows of {width} cells with no header could be an edge list or a matrix; set \
             `layout` to `EdgeList`, `SourceRows` or `TargetRows`"
        )));
    }
    Ok(None)
}

/// The first column that holds anything: a matrix on a sheet may have a margin.
fn left_edge(table: &Table) -> usize {
    let filled = |&column: &usize| (0..table.rows()).any(|row| !table.cell(row, column).is_empty());
    (0..table.width()).find(filled).unwrap_or(0)
}

fn starts_with_number(table: &Table) -> bool {
    table.number(0, left_edge(table)).is_ok()
}

fn labelled_corner(table: &Table) -> Option<&str> {
    // Labels that are numbers do not look like a header.
    let top = |column: usize| match table.has_header() {
        true => table.names()[column].as_str(),
        false => table.cell(0, column),
    };
    let left = left_edge(table);
    let rows = usize::from(!table.has_header())..table.rows();
    let across: HashSet<String> = (left + 1..table.width())
        .map(|column| top(column).to_lowercase())
        .collect();
    let bare = !table.has_header() && table.cell(0, left).parse::<f64>().is_ok();
    if bare || across.len() < 2 || table.header_in_doubt() {
        return None;
    }
    let down = rows.clone().map(|row| table.cell(row, left).to_lowercase());
    let shared = down.filter(|label| across.contains(label)).count();
    let all_shared = shared == across.len() && shared == rows.len();
    // Cells that only send or only receive make a matrix oblong.
    let named = table.has_header() && across.iter().all(|label| label.parse::<f64>().is_err());
    let most_shared = named && 2 * shared > across.len().min(rows.len());
    (all_shared || most_shared).then(|| top(left))
}

pub(super) fn read(table: &mut Table, layout: Layout, options: &GraphOptions) -> Result<Builder> {
    if options.header.is_none() && !table.has_header() && !starts_with_number(table) {
        table.lay_out(Some(true))?;
    }
    let mut builder = Builder::default();
    let (across, down) = nodes(table, &mut builder)?;
    let first_column = table.width() - across.len();
    for (row, &row_node) in down.iter().enumerate() {
        for (column, &column_node) in (first_column..table.row_width(row)).zip(&across) {
            if table.cell(row, column).is_empty() {
                continue;
            }
            let weight = table.number(row, column)?;
            let (source, target) = match layout {
                Layout::TargetRows => (column_node, row_node),
                _ => (row_node, column_node),
            };
            if weight != 0.0 {
                builder.graph.edges.push(Edge {
                    source,
                    target,
                    weight: if options.unweighted { 1.0 } else { weight },
                    delay: None,
                });
            }
        }
    }
    Ok(builder)
}

/// The nodes of the columns that hold weights, and of the rows.
fn nodes(table: &Table, builder: &mut Builder) -> Result<(Vec<u32>, Vec<u32>)> {
    let (rows, width, left) = (table.rows(), table.width(), left_edge(table));
    let names: Vec<&str> = table.names().iter().map(String::as_str).collect();
    if table.has_header() && (rows != width || names[left].is_empty() || !starts_with_number(table))
    {
        let down: Vec<&str> = (0..rows).map(|row| table.cell(row, left)).collect();
        let across = spelled_as(&names[left + 1..], &down);
        return Ok((
            add(&across, "column", table, builder)?,
            add(&down, "row", table, builder)?,
        ));
    }
    if rows != width {
        let message = format!("a matrix without labels must be square, not {rows} by {width}");
        return Err(table.error(message));
    }
    let both = match table.has_header() {
        true => add(&names, "column", table, builder)?,
        false => (0..rows).map(|i| builder.node(&i.to_string())).collect(),
    };
    Ok((both.clone(), both))
}

/// The header's labels, in the case that the rows give them.
fn spelled_as<'a>(across: &[&'a str], down: &[&'a str]) -> Vec<&'a str> {
    let exact: HashSet<&str> = down.iter().copied().collect();
    let folded: HashMap<String, &str> = down
        .iter()
        .map(|&label| (label.to_lowercase(), label))
        .collect();
    let respell = |&label: &&'a str| {
        *exact
            .get(label)
            .or_else(|| folded.get(&label.to_lowercase()))
            .unwrap_or(&label)
    };
    across.iter().map(respell).collect()
}

/// The nodes of the labels along one `side`.
fn add(labels: &[&str], side: &str, table: &Table, builder: &mut Builder) -> Result<Vec<u32>> {
    let mut seen = HashSet::new();
    let node = |(index, &label): (usize, &&str)| match builder.node(label) {
        _ if label.is_empty() => {
            Err(table.error(format!("{side} {} of the matrix has no label", index + 1)))
        }
        node if seen.insert(node) => Ok(node),
        _ => Err(table.error(format!("two {side}s have the label `{}`", excerpt(label)))),
    };
    labels.iter().enumerate().map(node).collect()
}
