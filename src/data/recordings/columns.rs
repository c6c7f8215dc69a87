//! Recordings in tables.

use std::collections::HashMap;
use std::path::Path;

use super::address::{Index, split_indices};
use super::trials::{Found, rows_of_unit};
use super::value::Value;
use super::{Parsed, Request, Role};
use crate::Result;
use crate::data::table::Table;
use crate::data::text::read_bytes;

const UNIT_COLUMNS: &[&str] = &[
    "unit",
    "unit id",
    "neuron",
    "sender",
    "cluster",
    "cluster id",
];
const TIME_COLUMNS: &[&str] = &["time", "times", "time ms", "spike time", "spike times"];
const TRIAL_COLUMNS: &[&str] = &["trial", "sweep", "repeat"];

pub(super) fn read(path: &Path, name: Option<&str>, request: &Request) -> Result<Found> {
    let bytes = read_bytes(path)?;
    if request.role == Role::Times && bytes.trim_ascii().is_empty() {
        return Value::empty().map(Found::from).map_err(crate::Error::input);
    }
    let table = Table::parse(bytes, path, None)?;
    if let Some(("", indices)) = name.map(split_indices) {
        return matrix(&table, &table.data_columns(), &indices, request.role);
    }
    let unit = match request.role {
        Role::Times => table.find_column(UNIT_COLUMNS)?,
        _ => None,
    };
    let trial = table.find_column(TRIAL_COLUMNS)?;
    let mut data = table.data_columns();
    data.retain(|&column| ![unit, trial].contains(&Some(column)));
    let is_unit_pairs = request.role == Role::Times && request.unit.is_some() && data.len() == 2;
    let is_matrix = table.rows() == 1 || request.trials_in.is_some() || is_unit_pairs;
    let column = match (name, &data[..]) {
        (Some(name), _) => table.column(name)?,
        (None, &[only]) => only,
        (None, _) if is_matrix && unit.is_none() => {
            return matrix(&table, &data, &[], request.role);
        }
        (None, _) => table
            .find_column(TIME_COLUMNS)?
            .filter(|_| request.role == Role::Times)
            .ok_or_else(|| table.error(which_column(&table)))?,
    };

    let values = table.numbers(column)?;
    let rows = match unit {
        Some(unit) => rows_of_unit(&table.numbers(unit)?, request.unit),
        None => Ok((0..table.rows()).collect()),
    };
    let trials = rows.and_then(|rows| by_trial(&table, trial, &rows, &values));
    let mut found = Found::from(trials.map_err(|cause| table.error(cause))?);
    found.recording.used_unit = unit.is_some() && request.unit.is_some();
    found.recording.in_seconds = table
        .names()
        .get(column)
        .is_some_and(|name| says_seconds(name));
    Ok(found)
}

fn says_seconds(header: &str) -> bool {
    let header = header.to_lowercase();
    let mut words = header.split(|c: char| !c.is_alphanumeric());
    matches!(
        words.rfind(|word| !word.is_empty()),
        Some("s" | "sec" | "seconds")
    )
}

fn which_column(table: &Table) -> String {
    const MOST_LISTED: usize = 20;
    let columns = table.data_columns();
    let listed = columns.iter().take(MOST_LISTED);
    let listed: Vec<String> = listed.map(|&column| table.describe(column)).collect();
    format!(
        "say which of its {} columns to read, as FILE:NAME or FILE:NUMBER, or add --trials-in rows \
         or --trials-in columns if it is a matrix of trials. It holds {}{}",
        columns.len(),
        listed.join(", "),
        if columns.len() > MOST_LISTED {
            ", …"
        } else {
            ""
        }
    )
}

/// The `values` in `rows`, as one cell for each label in the column `trial`.
///
/// Trials are in the order of their numbers, or else of their first rows, so that they pair with
/// those of a stimulus even when spikes are sorted by time.
fn by_trial(table: &Table, trial: Option<usize>, rows: &[usize], values: &[f64]) -> Parsed<Value> {
    let label = |row| trial.map_or("", |column| table.cell(row, column));
    let mut trials: HashMap<&str, (usize, Vec<f64>)> = HashMap::new();
    for row in 0..table.rows() {
        trials.entry(label(row)).or_insert((row, Vec::new()));
    }
    for &row in rows {
        trials.entry(label(row)).or_default().1.push(values[row]);
    }
    let mut trials: Vec<_> = trials.into_iter().collect();
    trials.sort_by_key(|(label, (first_row, _))| {
        (
            label.parse::<f64>().ok().map(|number| number as i64),
            *first_row,
        )
    });
    Value::lists(trials.into_iter().map(|(_, (_, values))| values))
}

/// Several columns at once. Spike times may be padded with empty cells or NaN.
fn matrix(table: &Table, columns: &[usize], indices: &[Index], role: Role) -> Result<Found> {
    let mut values = Vec::new();
    for row in 0..table.rows() {
        for &column in columns {
            let cell = table.cell(row, column);
            let is_padding = ["", "nan", "na"]
                .iter()
                .any(|pad| cell.eq_ignore_ascii_case(pad));
            values.push(match role {
                Role::Times if is_padding => f64::NAN,
                _ => table.number(row, column)?,
            });
        }
    }
    Value::floats(&[table.rows(), columns.len()], values)
        .and_then(|value| value.indexed(indices))
        .map(Found::from)
        .map_err(|cause| table.error(cause))
}
