//! Stimuli and spikes, in the formats that laboratories keep them in.
//!
//! Each format's reader finds one `Value` by name, and `trials` divides it into trials.

pub(crate) mod bins;
mod columns;
pub(crate) mod filters;
#[cfg(feature = "hdf5")]
mod nwb;
#[cfg(test)]
mod tests;
mod trials;
mod units;

use std::ops::Range;

pub(crate) use super::arrays::Address;
use super::arrays::{self, MOST_VALUES, Parsed};
use super::input::{Format, Input};
use super::units::TimeUnit;
use crate::Result;
pub(super) use columns::stated_step;
pub(super) use trials::Found;

/// What the numbers stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Stimulus,
    /// Spike counts, or a graded output.
    Bins,
    Times,
}

/// How a matrix holds its trials.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum TrialsIn {
    Rows,
    Columns,
}

/// What is wanted of a file.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Request {
    pub role: Role,
    /// A unit's id in a list of spikes, or its index from 0 along an array's second axis.
    pub unit: Option<u64>,
    /// The spikes of every unit are wanted, each unit's in place of a trial.
    pub each_unit: bool,
    pub trials_in: Option<TrialsIn>,
}

impl Request {
    pub(crate) const fn new(role: Role) -> Self {
        Self {
            role,
            unit: None,
            each_unit: false,
            trials_in: None,
        }
    }

    /// Whether two columns of spike times are to be taken as times and units.
    fn expects_units(&self) -> bool {
        self.role == Role::Times && (self.unit.is_some() || self.each_unit)
    }
}

/// When a series was sampled, in ms.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Clock {
    pub start: f64,
    pub step: f64,
}

/// The samples or spike times of each trial, with what the file says about them.
#[derive(Debug, Default)]
pub(crate) struct Recording {
    pub trials: Vec<Vec<f64>>,
    /// For [`Request::each_unit`]: the id of each of `trials`, if the file gives ids.
    pub ids: Option<Vec<i128>>,
    pub clock: Option<Clock>,
    /// The mean step, in ms, of a column of times beside the samples. Those may be rounded.
    pub stated_step: Option<f64>,
    /// The unit of spike times, where the format or a header gives it.
    pub time_unit: Option<TimeUnit>,
    /// The stretches of time, in ms, in which the unit was observed, unless that was always.
    pub observed: Option<Vec<Range<f64>>>,
    /// [`Request::unit`] chose something.
    pub used_unit: bool,
    /// How the trials lay, if they came from a matrix.
    pub trials_in: Option<TrialsIn>,
    /// What the user should be told about how the file was read.
    pub notes: Vec<String>,
}

/// Reads what `address` names. The file's first bytes tell its format.
pub(crate) fn read(address: &Address, request: &Request) -> Result<Recording> {
    let found = find(
        Input::open(&address.path)?,
        address.name.as_deref(),
        request,
    )?;
    (found.into_trials(request)).map_err(|cause| address.error(cause))
}

pub(super) fn find(input: Input, name: Option<&str>, request: &Request) -> Result<Found> {
    match input.format {
        #[cfg(feature = "hdf5")]
        Format::Hdf5 => arrays::hdf5::with_file(&input, |file| nwb::read(file, name, request))
            .map_err(|cause| Address::new(&input.path, name).error(cause)),
        format if format.holds_arrays() => {
            let array = arrays::read_named(input, name)?;
            let mut found = Found::from(array.value);
            found.recording.time_unit = TimeUnit::of_array(&array.name);
            found.laid_out_as_a_run = format == Format::Npy && name.is_none();
            Ok(found)
        }
        _ => columns::read(input, name, request),
    }
}
