//! An adjacency matrix in a table, in which an empty cell or a zero is no edge.

use std::collections::{HashMap, HashSet};

use super::builder::Builder;
use super::direction::Captions;
use super::labels::{Frame, Label};
use super::{GraphOptions, Layout};
use crate::Result;
use crate::data::table::{Table, has_word, is_total};
use crate::data::text::excerpt;

/// More columns than source, target, weight and delay.
const WIDEST_BARE_EDGE_LIST: usize = 4;

/// The layout of a table whose top row and left column carry the same labels.
pub(super) fn recognise(table: &Table) -> Result<Option<Layout>> {
    if let Some(corner) = labelled_corner(table) {
        let captions = Captions {
            corner,
            ..Captions::default()
        };
        return captions.layout(table).map(Some);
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
    let rows = rows.filter(|&row| !is_total(table.cell(row, left)));
    let across: HashSet<String> = (left + 1..table.width())
        .map(|column| top(column).to_lowercase())
        .filter(|label| !is_total(label))
        .collect();
    let bare = !table.has_header() && table.cell(0, left).parse::<f64>().is_ok();
    if bare || across.len() < 2 || table.header_in_doubt() {
        return None;
    }
    let down = rows.clone().map(|row| table.cell(row, left).to_lowercase());
    let shared = down.filter(|label| across.contains(label)).count();
    let rows = rows.count();
    let all_shared = shared == across.len() && shared == rows;
    // Cells that only send or only receive make a matrix oblong.
    let named = table.has_header() && across.iter().all(|label| label.parse::<f64>().is_err());
    let most_shared = named && 2 * shared > across.len().min(rows);
    (all_shared || most_shared).then(|| top(left))
}

/// Whether the first cell of a header names the column below it as one of labels.
fn names_labels(names: &[String]) -> bool {
    const WORDS: [&str; 9] = [
        "id", "pre", "post", "source", "target", "from", "index", "row", "name",
    ];
    let is_number = |name: &String| name.parse::<f64>().is_ok();
    let corner = names[0].to_lowercase();
    let in_others = |word: &str| {
        names[1..]
            .iter()
            .any(|name| name.to_lowercase().contains(word))
    };
    corner.is_empty()
        || (!is_number(&names[0]) && names[1..].iter().all(is_number))
        || (has_word(&corner, &WORDS)
            && !WORDS
                .iter()
                .any(|word| corner.contains(word) && in_others(word)))
}

/// Reads a matrix whose labels, if it has any, are in its header and its first column.
pub(super) fn read_plain(
    table: &mut Table,
    layout: Layout,
    options: &GraphOptions,
) -> Result<Builder> {
    table.read_all_unchecked()?;
    if options.header.is_none() && !table.has_header() && !starts_with_number(table) {
        table.lay_out(Some(true))?;
    }
    table.check_rows()?;
    let (rows, width, left) = (table.rows(), table.width(), left_edge(table));
    let names = table.names();
    let has_row_labels = table.has_header()
        && (rows != width || names_labels(&names[left..]) || !starts_with_number(table));
    let labels = |texts: &[String], first: usize| {
        let label = |(at, text): (usize, &String)| Label {
            at,
            text: text.clone(),
        };
        texts
            .iter()
            .enumerate()
            .skip(first)
            .map(label)
            .collect::<Vec<_>>()
    };
    let frame = if has_row_labels {
        let down: Vec<String> = (0..rows).map(|row| table.cell(row, left).into()).collect();
        Frame::new(labels(names, left + 1), labels(&down, 0))
    } else if rows != width {
        let message = format!("a matrix without labels must be square, not {rows} by {width}");
        return Err(table.error(message));
    } else if table.has_header() {
        Frame::new(labels(names, 0), labels(names, 0))
    } else {
        let numbers: Vec<String> = (0..rows).map(|row| row.to_string()).collect();
        Frame::new(labels(&numbers, 0), labels(&numbers, 0))
    };
    let mut builder = read(table, frame, layout, options)?;
    builder.is_unlabelled = !table.has_header();
    Ok(builder)
}

/// Reads the cells that have a label in `frame` both across and down.
pub(super) fn read(
    table: &Table,
    mut frame: Frame,
    layout: Layout,
    options: &GraphOptions,
) -> Result<Builder> {
    let mut builder = Builder::default();
    builder.graph.notes = table.notes();
    builder.graph.notes.extend(frame.drop_margins(table)?);
    spell_alike(&mut frame.across, &frame.down);
    let across = add(&frame.across, "column", table, &mut builder)?;
    let down = add(&frame.down, "row", table, &mut builder)?;
    for (row, &row_node) in frame.down.iter().zip(&down) {
        for (column, &column_node) in frame.across.iter().zip(&across) {
            if !matches!(table.cell(row.at, column.at), "" | "0") {
                let weight = table.number(row.at, column.at)?;
                let added = builder.entry([row_node, column_node], weight, layout, options);
                added.map_err(|cause| table.error(cause))?;
            }
        }
    }
    Ok(builder)
}

/// Gives the labels `across` the case that the rows give them.
fn spell_alike(across: &mut [Label], down: &[Label]) {
    let texts = || down.iter().map(|label| label.text.as_str());
    let exact: HashSet<&str> = texts().collect();
    let folded: HashMap<String, &str> = texts().map(|text| (text.to_lowercase(), text)).collect();
    for label in across {
        if !exact.contains(label.text.as_str())
            && let Some(text) = folded.get(&label.text.to_lowercase())
        {
            label.text = (*text).to_owned();
        }
    }
}

/// The nodes of the labels along one `side`.
fn add(labels: &[Label], side: &str, table: &Table, builder: &mut Builder) -> Result<Vec<u32>> {
    /// A label that comes twice among so many is a slip of the authors, not another layout.
    const LABELS_PER_SLIP: usize = 50;
    let (mut seen, mut nodes) = (HashSet::new(), Vec::new());
    for label in labels {
        let node = builder.node(&label.text).map_err(|e| table.error(e))?;
        nodes.push(node);
        if !seen.insert(node) {
            let twice = format!("two {side}s have the label `{}`", excerpt(&label.text));
            if (nodes.len() - seen.len()) * LABELS_PER_SLIP > labels.len() {
                return Err(table.error(twice));
            }
            let note = format!("warning: {twice}, and that node has the edges of both");
            builder.graph.notes.push(note);
        }
    }
    Ok(nodes)
}
