//! A table with a row for each edge.

use super::builder::Builder;
use super::keep::{self, Condition};
use super::{DELAY_NAMES, Edge, GraphOptions, WEIGHT_NAMES};
use crate::Result;
use crate::data::table::Table;
use crate::data::text::excerpt;

/// The usual names of the source and target columns.
const END_NAMES: [(&str, &str); 20] = [
    ("source", "target"),
    ("sources", "targets"),
    ("source_id", "target_id"),
    ("source_node_id", "target_node_id"),
    ("pre", "post"),
    ("pre_id", "post_id"),
    ("pre_root_id", "post_root_id"),
    ("pre_pt_root_id", "post_pt_root_id"),
    ("bodyId_pre", "bodyId_post"),
    ("pre_neuron", "post_neuron"),
    ("presynaptic", "postsynaptic"),
    ("from", "to"),
    ("FromNodeId", "ToNodeId"),
    ("src", "dst"),
    ("src", "tgt"),
    ("source", "destination"),
    ("origin", "target"),
    ("neuron 1", "neuron 2"),
    ("node 1", "node 2"),
    ("i", "j"),
];

struct Columns {
    source: usize,
    target: usize,
    weight: Option<usize>,
    delay: Option<usize>,
}

pub(super) fn read(table: &mut Table, options: &GraphOptions) -> Result<Builder> {
    if table.header_in_doubt() {
        settle_header(table, options)?;
    }
    let table = &*table;
    let columns = Columns::find(table, options)?;
    let mut conditions = Vec::new();
    for (name, wanted) in &options.keep {
        let field = table.column(name)?;
        conditions.push(Condition {
            field,
            name,
            wanted,
        });
    }
    let rows = (0..table.rows()).collect();
    let rows = keep::apply(rows, &conditions, |&row, &column| table.cell(row, column))
        .map_err(|message| table.error(message))?;
    let mut builder = Builder::default();
    for &row in &rows {
        let edge = columns.edge(table, row, &mut builder)?;
        builder.graph.edges.push(edge);
    }
    let unread = table.data_columns().into_iter().filter(|&column| {
        !columns.all().contains(&Some(column))
            && conditions.iter().all(|condition| condition.field != column)
            && rows
                .first()
                .is_some_and(|&row| table.number(row, column).is_ok())
    });
    let unread: Vec<String> = unread.map(|column| name_of(table, column)).collect();
    let lacks_weights = columns.weight.is_none() && !options.unweighted;
    builder.note_unread(unread.iter().map(String::as_str), lacks_weights);
    Ok(builder)
}

fn name_of(table: &Table, column: usize) -> String {
    let name = table.names().get(column).cloned();
    name.unwrap_or_else(|| format!("#{}", column + 1))
}

/// In a table of names alone, the first row is a header if its names are known as columns', and
/// an edge if they come again as nodes'.
fn settle_header(table: &mut Table, options: &GraphOptions) -> Result<()> {
    let is_name = |given: &String| given.trim_start_matches('#').parse::<usize>().is_err();
    if options.source.iter().chain(&options.target).any(is_name) || usual_ends(table)?.is_some() {
        return Ok(());
    }
    let first = &table.names()[..table.width().min(2)];
    let recurs = |row| (0..2).any(|end| first.iter().any(|name| name == table.cell(row, end)));
    if (0..table.rows()).any(recurs) {
        return table.lay_out(Some(false));
    }
    Err(table.error(format!(
        "the first row ({}) could be a header or an edge; name the `source` and `target` \
         columns, or set `header: false`",
        excerpt(&table.names().join(", "))
    )))
}

fn usual_ends(table: &Table) -> Result<Option<(usize, usize)>> {
    for (source, target) in END_NAMES {
        if let Some(source) = table.find_column(&[source])?
            && let Some(target) = table.find_column(&[target])?
        {
            return Ok(Some((source, target)));
        }
    }
    Ok(None)
}

/// The column that the user `given`, or else the one that has one of the `usual` names.
fn given_or(table: &Table, given: Option<&str>, usual: &[&str]) -> Result<Option<usize>> {
    match given {
        Some(name) => table.column(name).map(Some),
        None => table.find_column(usual),
    }
}

fn named_ends(table: &Table, options: &GraphOptions) -> Result<Option<(usize, usize)>> {
    if options.source.is_none() && options.target.is_none() {
        return usual_ends(table);
    }
    let (sources, targets): (Vec<_>, Vec<_>) = END_NAMES.into_iter().unzip();
    let source = given_or(table, options.source.as_deref(), &sources)?;
    let target = given_or(table, options.target.as_deref(), &targets)?;
    let both = source.zip(target).map(Some);
    both.ok_or_else(|| table.error("give both `source` and `target`"))
}

impl Columns {
    fn find(table: &Table, options: &GraphOptions) -> Result<Self> {
        if table.width() < 2 {
            return Err(table.error(
                "an edge list needs two columns, but one was found; if a comma separates them, \
                 add the header `source,target`",
            ));
        }
        let ends = named_ends(table, options)?;
        if ends.is_none() && table.has_header() {
            return Err(table.error(format!(
                "no usual names for the ends of an edge are among the columns ({}); give \
                 `source` and `target`, or for a matrix `layout: SourceRows` or `TargetRows`",
                excerpt(&table.names().join(", "))
            )));
        }
        let (source, target) = ends.unwrap_or((0, 1));
        let mut columns = Self {
            source,
            target,
            weight: None,
            delay: given_or(table, options.delay.as_deref(), &DELAY_NAMES)?,
        };
        if !options.unweighted {
            columns.weight = columns.find_weight(table, options, ends.is_none())?;
        }
        let mut used: Vec<usize> = columns.all().into_iter().flatten().collect();
        used.sort_unstable();
        match used.windows(2).find(|pair| pair[0] == pair[1]) {
            Some(pair) => Err(table.error(format!("{} has two roles", table.describe(pair[0])))),
            None => Ok(columns),
        }
    }

    fn find_weight(
        &self,
        table: &Table,
        options: &GraphOptions,
        by_position: bool,
    ) -> Result<Option<usize>> {
        if let Some(column) = given_or(table, options.weight.as_deref(), &["weight"])? {
            return Ok(Some(column));
        }
        if !by_position {
            return table.find_column(&WEIGHT_NAMES);
        }
        let kept_by = |name: &String| table.column(name).is_ok_and(|column| column == 2);
        let free = self.delay != Some(2) && !options.keep.keys().any(kept_by);
        Ok((table.width() > 2 && free).then_some(2))
    }

    fn all(&self) -> [Option<usize>; 4] {
        [
            Some(self.source),
            Some(self.target),
            self.weight,
            self.delay,
        ]
    }

    fn edge(&self, table: &Table, row: usize, builder: &mut Builder) -> Result<Edge> {
        let mut node = |column| match table.cell(row, column) {
            "" | "NA" | "NaN" | "nan" | "N/A" | "#N/A" | "#REF!" | "NULL" => {
                Err(table.error_in_cell(row, column, "the node's name is missing"))
            }
            name => Ok(builder.node(name)),
        };
        let delay = |column| match table.number(row, column)? {
            delay if delay < 0.0 => {
                Err(table.error_in_cell(row, column, format!("the delay {delay} is negative")))
            }
            delay => Ok(delay),
        };
        Ok(Edge {
            source: node(self.source)?,
            target: node(self.target)?,
            weight: (self.weight).map_or(Ok(1.0), |column| table.number(row, column))?,
            delay: self.delay.map(delay).transpose()?,
        })
    }
}
