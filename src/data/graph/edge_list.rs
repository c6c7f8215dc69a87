//! A table with a row for each edge.

use super::builder::Builder;
use super::columns::{Columns, settle_header};
use super::keep::Filter;
use super::{AS_DELAY, AS_WEIGHT, DELAY_NAMES, Edge, GraphOptions, SKIP_MISSING};
use crate::data::attributes::{ColumnBuilder, identifier};
use crate::data::ids;
use crate::data::table::number::is_gap;
use crate::data::table::{Table, lacks_value, plain_name};
use crate::data::units::TimeUnit;
use crate::{Result, memory};

/// The ends of so many rows are looked up together.
const ROWS_AHEAD: usize = 256;

struct Attribute {
    name: String,
    column: usize,
    values: ColumnBuilder,
}

struct Reader<'a> {
    options: &'a GraphOptions,
    columns: Columns,
    /// The milliseconds in one unit of the delays.
    delay_unit: f64,
    filter: Filter<'a, usize>,
    attributes: Vec<Attribute>,
    builder: Builder,
    skipped: usize,
    /// The source and the target of each of the next rows, where they are known.
    ends_ahead: std::vec::IntoIter<Option<u32>>,
}

pub(super) fn read(table: &mut Table, options: &GraphOptions) -> Result<Builder> {
    settle_header(table, options)?;
    table.check_rows()?;
    let columns = Columns::find(table, options)?;
    if options.directed.is_none() && says_undirected(table) {
        return Err(table.error(
            "the file says that edges are undirected; `directed: false` adds the reverse of each, \
             and `directed: true` takes them as written",
        ));
    }
    let mut reader = Reader {
        options,
        delay_unit: (columns.delay).map_or(Ok(1.0), |column| delay_unit(table, column))?,
        columns,
        filter: Filter::new(&options.keep, |name| table.column(name))?,
        attributes: attributes(table, options)?,
        builder: Builder::default(),
        skipped: 0,
        ends_ahead: Default::default(),
    };
    reader.check_size(table)?;
    let used = reader.used_columns();
    reader.note_unread(table, &used);
    table.read_only(&used);
    table.each_row(|table, row| reader.row(table, row))?;
    (reader.filter.check_any_passed()).map_err(|cause| table.error(cause))?;

    let mut builder = reader.builder;
    builder.note_skipped(reader.skipped);
    let graph = &mut builder.graph;
    graph.notes.extend(table.notes());
    graph.edge_columns = table.names().iter().map(|name| identifier(name)).collect();
    for attribute in reader.attributes {
        (graph.edge_attributes).insert(attribute.name, attribute.values.finish());
    }
    Ok(builder)
}

fn has_letter(cell: &str) -> bool {
    cell.contains(char::is_alphabetic)
}

/// In the banner of KONECT or SNAP, or in Gephi's column `Type`.
fn says_undirected(table: &Table) -> bool {
    let opens = |remark: String| matches!(remark.split(' ').next(), Some("sym" | "undirected"));
    let holds = |column| {
        (0..table.rows()).any(|row| table.cell(row, column).eq_ignore_ascii_case("undirected"))
    };
    table.remarks().any(opens)
        || (table.find_column(&["type"])).is_ok_and(|column| column.is_some_and(holds))
}

fn delay_unit(table: &Table, column: usize) -> Result<f64> {
    match (table.time_unit(column)).or_else(|| table.remarked_time_unit(&DELAY_NAMES)) {
        None => Ok(1.0),
        Some(TimeUnit::Millis(millis)) => Ok(millis),
        Some(unit @ TimeUnit::Unclear) => Err(table.error(format!(
            "{} is in {unit}; convert it to ms",
            table.describe(column)
        ))),
        Some(TimeUnit::Samples) => Err(table.error(format!(
            "{} counts steps of a length that the file does not give; convert it to ms",
            table.describe(column)
        ))),
    }
}

/// The columns that are listed in the options, or that expressions mention.
fn attributes(table: &Table, options: &GraphOptions) -> Result<Vec<Attribute>> {
    let mut wanted = Vec::new();
    for name in &options.attributes {
        wanted.push((identifier(name), table.column(name)?));
    }
    for (column, name) in table
        .names()
        .iter()
        .map(|name| identifier(name))
        .enumerate()
    {
        if options.mentioned.contains(&name) && wanted.iter().all(|(other, _)| *other != name) {
            wanted.push((name, column));
        }
    }
    let attribute = |(name, column)| Attribute {
        name,
        column,
        values: ColumnBuilder::like(table, column),
    };
    Ok(wanted.into_iter().map(attribute).collect())
}

impl Reader<'_> {
    fn used_columns(&self) -> Vec<usize> {
        (self.columns.all().into_iter().flatten())
            .chain(self.filter.fields().copied())
            .chain(self.attributes.iter().map(|attribute| attribute.column))
            .collect()
    }

    /// Refuses at once a file that would fill the memory only after a long time.
    fn check_size(&self, table: &Table) -> Result<()> {
        let keeps_all = self.options.keep.is_empty() && !self.options.skip_missing;
        let rows = table.expected_rows().filter(|_| keeps_all).unwrap_or(0);
        let numbers = self.columns.all()[2..].iter().flatten().count();
        let bytes_each = 8 + 4 * numbers + 4 * self.attributes.len();
        // The count is a guess from the first rows, which tend to be the shortest.
        memory::check(0.7 * rows as f64 * bytes_each as f64).map_err(|cause| table.error(cause))
    }

    fn note_unread(&mut self, table: &Table, used: &[usize]) {
        let mut numeric = table.data_columns();
        numeric.retain(|column| !used.contains(column) && table.number(0, *column).is_ok());
        let is_delay = |&column: &usize| match table.names().get(column) {
            Some(name) => plain_name(name).contains("delay"),
            None => true,
        };
        let mut could_be = Vec::new();
        if self.columns.weight.is_none() && !self.options.unweighted && !numeric.is_empty() {
            could_be.push(AS_WEIGHT);
        }
        if self.columns.delay.is_none() && numeric.iter().any(is_delay) {
            could_be.push(AS_DELAY);
        }
        self.builder.note_unread(table.note_unread(used), &could_be);
    }

    /// Must be called once for each row, in order.
    fn known_ends(&mut self, table: &Table, row: usize) -> [Option<u32>; 2] {
        if self.ends_ahead.len() == 0 {
            let columns = [self.columns.source, self.columns.target];
            let rows = (row..table.rows()).take(ROWS_AHEAD);
            let names = rows.flat_map(|row| columns.map(|column| table.cell(row, column)));
            self.ends_ahead = self.builder.known_nodes(names).into_iter();
        }
        std::array::from_fn(|_| self.ends_ahead.next().flatten())
    }

    fn row(&mut self, table: &Table, row: usize) -> Result<()> {
        let [known_source, known_target] = self.known_ends(table, row);
        let Columns {
            source,
            target,
            weight,
            delay,
        } = self.columns;
        let cell = |column| table.cell(row, column);
        let is_name = |column: usize| table.names().get(column).is_some_and(|n| n == cell(column));
        if known_source.is_none() && is_name(source) && is_name(target) && has_letter(cell(source))
        {
            return Err(table.error_in_row(row, "the header comes again; remove this row"));
        }
        let mut is_kept = self.filter.passes(|&column| cell(column));
        let lacks_end = || ids::is_missing(cell(source)) || ids::is_missing(cell(target));
        let lacks = |column: &usize| is_gap(cell(*column)) && lacks_value(cell(*column)).is_none();
        if is_kept
            && self.options.skip_missing
            && (lacks_end() || weight.iter().chain(&delay).any(lacks))
        {
            self.skipped += 1;
            is_kept = false;
        }
        if !is_kept && (!self.options.all_nodes || lacks_end()) {
            return Ok(());
        }
        let mut node = |column| {
            let node = match cell(column) {
                name if ids::is_missing(name) => {
                    Err(format!("the node's name is missing{SKIP_MISSING}"))
                }
                name => self.builder.node(name),
            };
            node.map_err(|cause| table.error_in_cell(row, column, cause))
        };
        let source = known_source.map_or_else(|| node(source), Ok)?;
        let target = known_target.map_or_else(|| node(target), Ok)?;
        if !is_kept {
            return Ok(());
        }
        let number = |column| {
            table
                .number(row, column)
                .map_err(|error| match lacks(&column) {
                    true => crate::Error::input(format!("{error}{SKIP_MISSING}")),
                    false => error,
                })
        };
        let in_millis = |column| match number(column)? * self.delay_unit {
            delay if delay < 0.0 => {
                Err(table.error_in_cell(row, column, format!("the delay {delay} is negative")))
            }
            delay => Ok(delay),
        };
        let edge = Edge {
            source,
            target,
            weight: weight.map_or(Ok(1.0), number)?,
            delay: delay.map(in_millis).transpose()?,
        };
        (self.builder.graph.edges.push(edge)).map_err(|cause| table.error(cause))?;
        (self.attributes.iter_mut()).try_for_each(|it| it.values.push_cell(table, row, it.column))
    }
}
