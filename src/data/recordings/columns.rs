//! Recordings in tables.

use std::collections::HashMap;

use super::units::rows_of_unit;
use super::{Found, Parsed, Recording, Request, Role};
use crate::data::arrays::address::{Index, split_indices};
use crate::data::arrays::value::Value;
use crate::data::ids;
use crate::data::input::Input;
use crate::data::table::{Choice, Table};
use crate::data::units::TimeUnit;
use crate::{Result, memory};

/// The names of a column of units, and the weaker hints that count if none of those is there.
const UNIT_COLUMNS: [&[&str]; 3] = [
    &[
        "unit",
        "unit id",
        "neuron",
        "sender",
        "cluster",
        "cluster id",
    ],
    &[
        "units",
        "unit ids",
        "unit index",
        "neurons",
        "neuron id",
        "neuron ids",
        "neuron index",
        "senders",
        "clusters",
        "spike clusters",
        "cell",
        "cell id",
        "node id",
        "node ids",
        "gid",
        "gids",
        "root id",
        "flywire id",
        "body id",
    ],
    &["i"],
];
/// A unit of time may follow them.
const TIME_COLUMNS: &[&str] = &[
    "time",
    "times",
    "t",
    "spike time",
    "spike times",
    "timestamp",
    "timestamps",
];
const TRIAL_COLUMNS: &[&str] = &["trial", "sweep", "repeat"];

pub(super) fn read(input: Input, name: Option<&str>, request: &Request) -> Result<Found> {
    if request.role == Role::Times && input.is_blank() {
        return Value::empty().map(Found::from).map_err(crate::Error::input);
    }
    let mut table = Table::open(input, Choice::default())?;
    let mut recording = Recording::default();
    let value = match Columns::find(&table, name, request)? {
        Wanted::Matrix(columns, indices) => {
            table.read_all()?;
            let mut units = columns.iter().map(|&column| table.time_unit(column));
            recording.time_unit = units
                .next()
                .flatten()
                .filter(|it| units.all(|u| u == Some(*it)));
            matrix(&table, &columns, &indices, request.role)?
        }
        Wanted::Columns(columns) => {
            let used: Vec<usize> = [Some(columns.values), columns.unit, columns.trial]
                .into_iter()
                .flatten()
                .collect();
            // To name one column of several is to say that the others are not wanted.
            if name.is_none() {
                recording.notes.extend(table.note_unread(&used));
            }
            recording.time_unit = table.time_unit(columns.values);
            if request.role != Role::Times {
                recording.stated_step = stated_step(&table, &used);
            } else if recording.time_unit.is_none() {
                let subjects = [TIME_COLUMNS, &["units", "unit"]].concat();
                recording.time_unit = table.remarked_time_unit(&subjects);
                recording.notes.extend(unknown_unit(&table, columns.values));
            }
            table.read_only(&used);
            columns.read(&mut table, request, &mut recording)?
        }
    };
    recording.notes.extend(table.notes());
    Ok(Found {
        recording,
        ..Found::from(value)
    })
}

/// A warning, if the name of a column of times has words in brackets.
fn unknown_unit(table: &Table, column: usize) -> Option<String> {
    let name = table.names().get(column)?;
    let column = table.describe(column);
    (name.ends_with([')', ']'])).then(|| format!("warning: {column} names no known unit of time"))
}

/// The step in ms of a column of times that is not `used`, if the header gives its unit.
pub(in crate::data) fn stated_step(table: &Table, used: &[usize]) -> Option<f64> {
    let column = table.find_time_column(TIME_COLUMNS).ok()??;
    let TimeUnit::Millis(unit) = table
        .time_unit(column)
        .filter(|_| !used.contains(&column))?
    else {
        return None;
    };
    // The times start again with each trial.
    let mut times = (0..table.rows()).map_while(|row| table.number(row, column).ok());
    let first = times.next()?;
    let (mut last, mut steps) = (first, 0);
    while let Some(time) = times.next().filter(|&time| time >= last) {
        (last, steps) = (time, steps + 1);
    }
    (last > first).then(|| unit * (last - first) / f64::from(steps))
}

enum Wanted {
    Matrix(Vec<usize>, Vec<Index>),
    Columns(Columns),
}

struct Columns {
    values: usize,
    unit: Option<usize>,
    trial: Option<usize>,
}

impl Columns {
    fn find(table: &Table, name: Option<&str>, request: &Request) -> Result<Wanted> {
        if let Some(("", indices)) = name.map(split_indices) {
            return Ok(Wanted::Matrix(table.data_columns(), indices));
        }
        let is_times = request.role == Role::Times;
        let named = name.map(|name| table.column(name)).transpose()?;
        let mut unit = None;
        for names in UNIT_COLUMNS.iter().filter(|_| is_times) {
            if unit.is_none() {
                unit = table.find_column(names)?.filter(|&it| Some(it) != named);
            }
        }
        let trial = table.find_column(TRIAL_COLUMNS)?;
        let mut data = table.data_columns();
        data.retain(|&column| ![unit, trial].contains(&Some(column)));
        let usual = || match is_times {
            true => table.find_time_column(TIME_COLUMNS),
            false => Ok(None),
        };
        let has_unit = |&column: &usize| table.time_unit(column).is_some();
        let may_lack_name =
            request.expects_units() && unit.is_none() && request.trials_in.is_none();
        let values = match (named, &data[..]) {
            // Two columns of times hold no ids.
            (_, &[first, second]) if may_lack_name && !data.iter().all(has_unit) => {
                let values = named
                    .or(usual()?)
                    .or([first, second].into_iter().find(has_unit));
                let values = values.unwrap_or(first);
                unit = Some(if values == first { second } else { first });
                values
            }
            (Some(only), _) | (None, &[only]) => only,
            (None, _) if unit.is_none() && (table.rows() == 1 || request.trials_in.is_some()) => {
                return Ok(Wanted::Matrix(data, Vec::new()));
            }
            (None, _) => usual()?.ok_or_else(|| table.error(which_column(table)))?,
        };
        Ok(Wanted::Columns(Self {
            values,
            unit,
            trial,
        }))
    }

    /// One cell for each trial, or for each unit if all of them are wanted.
    fn read(&self, table: &mut Table, request: &Request, about: &mut Recording) -> Result<Value> {
        let (mut values, mut units, mut trials) = (Vec::new(), Vec::new(), Trials::default());
        table.each_row(|table, row| {
            let lacks_memory = |cause| table.error(cause);
            memory::reserve(&mut values, 1).map_err(lacks_memory)?;
            values.push(table.number(row, self.values)?);
            if let Some(column) = self.unit {
                memory::reserve(&mut units, 1).map_err(lacks_memory)?;
                let id = ids::whole(table.cell(row, column));
                units.push(id.map_err(|cause| table.error_in_cell(row, column, cause))?);
            }
            (self.trial.iter())
                .try_for_each(|&it| trials.push(table.cell(row, it)).map_err(lacks_memory))
        })?;
        let lists = match (self.unit, self.trial) {
            (_, Some(_)) if request.each_unit && trials.labels.len() > 1 => Err(format!(
                "it holds {} trials; save one by itself",
                trials.labels.len()
            )),
            (None, None) => Ok(vec![values]),
            (Some(_), trial) if trial.is_none() || request.each_unit => {
                about.trains(&values, &units, request)
            }
            (Some(_), _) => {
                about.used_unit = request.unit.is_some();
                rows_of_unit(&units, request.unit).map(|rows| trials.divide(&values, rows))
            }
            (None, Some(_)) => Ok(trials.divide(&values, 0..values.len())),
        };
        (lists.and_then(Value::lists)).map_err(|cause| table.error(cause))
    }
}

/// The trial of each row.
#[derive(Default)]
struct Trials {
    /// Each label's number, in order of first appearance.
    labels: HashMap<String, u32>,
    of_rows: Vec<u32>,
}

impl Trials {
    fn push(&mut self, label: &str) -> Parsed<()> {
        if !self.labels.contains_key(label) {
            (self.labels).insert(label.to_owned(), self.labels.len() as u32);
        }
        memory::reserve(&mut self.of_rows, 1).map(|()| self.of_rows.push(self.labels[label]))
    }

    /// The `values` in `rows`, as a list for each trial.
    ///
    /// Trials are in the order of their numbers, or else of their first rows, so that they pair
    /// with those of a stimulus even when spikes are sorted by time.
    fn divide(&self, values: &[f64], rows: impl IntoIterator<Item = usize>) -> Vec<Vec<f64>> {
        let mut lists = vec![Vec::new(); self.labels.len()];
        for row in rows {
            lists[self.of_rows[row] as usize].push(values[row]);
        }
        let rank = |(label, &trial): (&String, &u32)| {
            (label.parse::<f64>().ok().map(|n| n as i64), trial as usize)
        };
        let order: std::collections::BTreeSet<_> = self.labels.iter().map(rank).collect();
        (order
            .into_iter()
            .map(|(_, trial)| std::mem::take(&mut lists[trial])))
        .collect()
    }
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

/// Several columns at once. Spike times may be padded with empty cells or NaN.
fn matrix(table: &Table, columns: &[usize], indices: &[Index], role: Role) -> Result<Value> {
    let mut values = Vec::new();
    memory::reserve(&mut values, table.rows() * columns.len()).map_err(|e| table.error(e))?;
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
        .map_err(|cause| table.error(cause))
}
