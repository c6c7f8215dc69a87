//! From a variable to the trials of one unit.

use super::value::{Layout, Store, Value};
use super::{MOST_VALUES, Parsed, Recording, Request, Role, TrialsIn};

const MOST_TRIALS: usize = 1 << 20;

/// A variable, and what its file says about it.
pub(super) struct Found {
    pub value: Value,
    /// A gain and an offset that give the stated unit.
    pub conversion: Option<(f64, f64)>,
    /// It is a whole `.npy` file, so its axes may be those that a run writes.
    pub laid_out_as_a_run: bool,
    /// All but the trials.
    pub recording: Recording,
}

impl From<Value> for Found {
    fn from(value: Value) -> Self {
        Self {
            value,
            conversion: None,
            laid_out_as_a_run: false,
            recording: Recording::default(),
        }
    }
}

impl Found {
    pub fn into_trials(mut self, request: &Request) -> Parsed<Recording> {
        let mut trials = match self.value.clone() {
            Value::Numbers(layout, store) => self.numbers(layout, &store, request)?,
            Value::Cells(layout, items) if layout.squeezed().shape().len() <= 1 => (1..)
                .zip(layout.positions())
                .map(|(cell, at)| {
                    items[at]
                        .vector()
                        .map_err(|why| format!("cell {cell}: {why}"))
                })
                .collect::<Parsed<_>>()?,
            Value::Cells(layout, _) => {
                return Err(format!(
                    "it holds {layout} cells; index one row or column of trials, as in NAME{{:,1}}"
                ));
            }
            Value::Other(what) => return Err(format!("it holds {what}, not real numbers")),
        };
        if let Some((gain, offset)) = self.conversion {
            for value in trials.iter_mut().flatten() {
                *value = *value * gain + offset;
            }
        }
        self.recording.trials = trials;
        Ok(self.recording)
    }

    fn numbers(
        &mut self,
        layout: Layout,
        store: &Store,
        request: &Request,
    ) -> Parsed<Vec<Vec<f64>>> {
        let shape = layout.shape();
        let has_unit_column = request.role == Role::Times
            && matches!(shape[..], [_, 2])
            && request.trials_in.is_none()
            && (self.laid_out_as_a_run || request.unit.is_some());
        if has_unit_column {
            let [times, units] = [0, 1].map(|column| store.gather(&layout.at(1, column)));
            self.recording.used_unit = request.unit.is_some();
            let (times, rows) = (times?, rows_of_unit(&units?, request.unit)?);
            return Ok(vec![rows.into_iter().map(|row| times[row]).collect()]);
        }
        let layout = self.one_unit(layout, request)?.squeezed();
        let is_stimulus_of_a_run = self.laid_out_as_a_run && request.role == Role::Stimulus;
        match layout.shape()[..] {
            _ if layout.count() == 0 => Ok(vec![Vec::new()]),
            [] | [_] => Ok(vec![store.gather(&layout)?]),
            [_, parts] if is_stimulus_of_a_run && shape.len() == 3 => Err(format!(
                "{parts} signals are left for each sample; index one, as in FILE:[:,0,0]"
            )),
            [_, channels] if self.recording.clock.is_some() => Err(format!(
                "the series has {channels} channels; index one, as in NAME[:,0]"
            )),
            [rows, columns] => {
                let trials_in = orientation(rows, columns, request)?;
                self.recording.trials_in = Some(trials_in);
                matrix(&layout, store, trials_in, request.role)
            }
            _ => Err(format!(
                "it holds {layout} numbers, and at most two axes can be fitted: trials and time. \
                 Index the others, as in NAME(:,1,:) from 1 or NAME[:,0,:] from 0"
            )),
        }
    }

    /// Takes the requested unit along the second axis, where that axis is units.
    fn one_unit(&mut self, layout: Layout, request: &Request) -> Parsed<Layout> {
        let (Some(unit), Some(&units)) = (request.unit, layout.shape().get(1)) else {
            return Ok(layout);
        };
        let has_units = match request.role {
            Role::Bins => true,
            // A single source drives whichever unit is fitted.
            Role::Stimulus => self.laid_out_as_a_run && units > 1 && request.trials_in.is_none(),
            Role::Times => false,
        };
        if !has_units {
            return Ok(layout);
        }
        if unit >= units as u64 {
            return Err(format!(
                "there is no unit {unit}: its size is {layout}, and the second axis counts units from 0"
            ));
        }
        self.recording.used_unit = true;
        Ok(layout.at(1, unit as usize))
    }
}

/// Unless told, time runs along the longer axis. Spike times have no such clue.
fn orientation(rows: usize, columns: usize, request: &Request) -> Parsed<TrialsIn> {
    match request.trials_in {
        Some(told) => Ok(told),
        None if request.role == Role::Times || rows == columns => Err(format!(
            "it is a {rows}×{columns} matrix; index one row or column, or add --trials-in rows \
             or --trials-in columns"
        )),
        None if rows < columns => Ok(TrialsIn::Rows),
        None => Ok(TrialsIn::Columns),
    }
}

fn matrix(
    layout: &Layout,
    store: &Store,
    trials_in: TrialsIn,
    role: Role,
) -> Parsed<Vec<Vec<f64>>> {
    let axis = usize::from(trials_in == TrialsIn::Columns);
    let count = layout.shape()[axis];
    if count > MOST_TRIALS || layout.count() > MOST_VALUES {
        return Err(format!("{layout} numbers are too many; index a part"));
    }
    let trial = |trial| {
        let mut values = store.gather(&layout.at(axis, trial))?;
        // Trials with fewer spikes are padded to the width of the matrix, with NaN or zeros.
        let is_padding = |time: &mut f64| role == Role::Times && (time.is_nan() || *time == 0.0);
        while values.pop_if(is_padding).is_some() {}
        Ok(values)
    };
    (0..count).map(trial).collect()
}

/// The rows of a list of spikes that belong to `unit`, or to the only unit that there is.
pub(super) fn rows_of_unit(units: &[f64], unit: Option<u64>) -> Parsed<Vec<usize>> {
    if let Some(odd) = units.iter().find(|id| id.fract() != 0.0) {
        return Err(format!(
            "its column of units holds {odd}, which is no whole number; if the columns are \
             trials, add --trials-in columns"
        ));
    }
    let wanted = unit.map(|unit| unit as f64).or(units.first().copied());
    let rows: Vec<usize> = (0..units.len())
        .filter(|&row| Some(units[row]) == wanted)
        .collect();
    match unit {
        Some(_) if !rows.is_empty() => Ok(rows),
        None if rows.len() == units.len() => Ok(rows),
        _ => Err(no_such_unit(unit, units)),
    }
}

pub(super) fn no_such_unit(unit: Option<u64>, ids: &[f64]) -> String {
    const MOST_LISTED: usize = 30;
    let mut ids = ids.to_vec();
    ids.sort_by(f64::total_cmp);
    ids.dedup();
    let mut listed: Vec<String> = ids.iter().take(MOST_LISTED).map(f64::to_string).collect();
    if ids.len() > MOST_LISTED {
        listed.push(format!("and {} more", ids.len() - MOST_LISTED));
    }
    let listed = listed.join(", ");
    match unit {
        _ if ids.is_empty() => "it holds no spikes".to_owned(),
        Some(unit) => format!("it holds no spikes of unit {unit}, only of {listed}"),
        None => format!("it holds several units; choose one with --unit: {listed}"),
    }
}
