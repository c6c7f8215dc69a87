//! An adjacency matrix, in which an empty cell or a zero is no edge.

use std::collections::HashSet;

use super::builder::{Builder, canonical};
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

fn labelled_corner(table: &Table) -> Option<&str> {
    // Labels that are numbers do not look like a header.
    let top = |column: usize| match table.has_header() {
        true => table.names()[column].as_str(),
        false => table.cell(0, column),
    };
    if !table.has_header() && table.cell(0, 0).parse::<f64>().is_ok() {
        return None;
    }
    let across: HashSet<&str> = (1..table.width()).map(top).collect();
    let rows = usize::from(!table.has_header())..table.rows();
    let down = || rows.clone().map(|row| table.cell(row, 0));
    let shared = down().filter(|label| across.contains(label)).count();
    let all_shared = shared == across.len() && shared == rows.len();
    // Cells that only send or only receive make a matrix oblong.
    let named = table.has_header() && across.iter().all(|label| label.parse::<f64>().is_err());
    let most_shared = named && 2 * shared > across.len().min(rows.len());
    (across.len() > 1 && !table.header_in_doubt() && (all_shared || most_shared)).then(|| top(0))
}

pub(super) fn read(table: &mut Table, layout: Layout, options: &GraphOptions) -> Result<Builder> {
    if options.header.is_none() && !table.has_header() && table.cell(0, 0).parse::<f64>().is_err() {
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
    let mut number = |labels: Vec<&str>, side: &str| {
        let mut seen = HashSet::new();
        let node = |(index, label): (usize, &str)| match label {
            "" => Err(table.error(format!("{side} {} of the matrix has no label", index + 1))),
            _ if seen.insert(canonical(label).to_owned()) => Ok(builder.node(label)),
            _ => Err(table.error(format!("two {side}s have the label `{}`", excerpt(label)))),
        };
        labels
            .into_iter()
            .enumerate()
            .map(node)
            .collect::<Result<Vec<u32>>>()
    };
    let (rows, width) = (table.rows(), table.width());
    let names: Vec<&str> = table.names().iter().map(String::as_str).collect();
    let row_labels = names.first() == Some(&"") || table.cell(0, 0).parse::<f64>().is_err();
    if table.has_header() && (rows != width || row_labels) {
        let across = number(names[1..].to_vec(), "column")?;
        let down = (0..rows).map(|row| table.cell(row, 0));
        return Ok((across, number(down.collect(), "row")?));
    }
    if rows != width {
        let message = format!("a matrix without labels must be square, not {rows} by {width}");
        return Err(table.error(message));
    }
    let both = match table.has_header() {
        true => number(names, "column")?,
        false => (0..rows).map(|i| builder.node(&i.to_string())).collect(),
    };
    Ok((both.clone(), both))
}
