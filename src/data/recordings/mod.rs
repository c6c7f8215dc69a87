//! Stimuli and spikes, in the formats that laboratories keep them in.
//!
//! Each format's reader finds one `Value` by name, and `trials` divides it into trials.

mod address;
pub(crate) mod bins;
mod catalogue;
mod columns;
pub(crate) mod filters;
mod hdf5;
mod mat5;
mod mat73;
mod npz;
mod nwb;
#[cfg(test)]
mod tests;
mod trials;
mod value;

use std::io::Read;
use std::path::Path;

pub(crate) use address::Address;
use trials::Found;
use value::Value;

use super::{npy, text};
use crate::{Error, Result};

/// The most samples that are taken from one variable: 2 GiB of them.
const MOST_VALUES: usize = 1 << 28;

/// A value, or what is wrong with the file. [`read`] adds which file it is.
type Parsed<T> = Result<T, String>;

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
    pub trials_in: Option<TrialsIn>,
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
    pub clock: Option<Clock>,
    /// The format, or a column's header, puts spike times in seconds.
    pub in_seconds: bool,
    /// [`Request::unit`] chose something.
    pub used_unit: bool,
    /// How the trials lay, if they came from a matrix.
    pub trials_in: Option<TrialsIn>,
}

enum Format {
    Mat5,
    Mat73,
    Hdf5,
    Npy,
    Npz,
    Table,
}

/// Reads what `address` names. The file's first bytes tell its format.
pub(crate) fn read(address: &Address, request: &Request) -> Result<Recording> {
    let (path, name) = (address.path.as_path(), address.name.as_deref());
    let found = match format(path)? {
        Format::Mat5 => mat5::parse(&text::read_bytes(path)?)
            .and_then(|variables| catalogue::variable(variables, name))
            .map(Found::from),
        Format::Mat73 => hdf5::with_file(path, |file| mat73::read(file, name)).map(Found::from),
        Format::Hdf5 => hdf5::with_file(path, |file| nwb::read(file, name, request)),
        Format::Npy => from_npy(npy::read(path)?, name),
        Format::Npz => npz::read(&text::read_bytes(path)?, name).map(Found::from),
        Format::Table => Ok(columns::read(path, name, request)?),
    };
    found
        .and_then(|found| found.into_trials(request))
        .map_err(|cause| Error::input(format!("{address}: {cause}")))
}

fn format(path: &Path) -> Result<Format> {
    let mut start = Vec::new();
    let read = text::open(path)?.take(520).read_to_end(&mut start);
    read.map_err(Error::io(path))?;
    let ending = path.extension().unwrap_or_default().to_string_lossy();
    Ok(match ending.to_lowercase().as_str() {
        _ if start.starts_with(hdf5::SIGNATURE) => Format::Hdf5,
        _ if start.starts_with(b"MATLAB 5.0 MAT-file") => Format::Mat5,
        // The first releases to write version 7.3 called it 7.0.
        _ if [b"MATLAB 7.3 MAT-file", b"MATLAB 7.0 MAT-file"]
            .iter()
            .any(|text| start.starts_with(*text)) =>
        {
            Format::Mat73
        }
        _ if start.starts_with(npy::MAGIC) => Format::Npy,
        // The ending decides for a file whose start is cut off or damaged, and for a zip archive.
        "mat" if start.contains(&0) => Format::Mat5,
        "nwb" | "h5" | "hdf5" => Format::Hdf5,
        "npy" => Format::Npy,
        "npz" => Format::Npz,
        _ => Format::Table,
    })
}

/// An `.npy` file has no names, so `name` is indices, or a column's number from 1.
fn from_npy(array: npy::Array, name: Option<&str>) -> Parsed<Found> {
    let value = Value::floats(&array.shape, array.values)?;
    let Some(name) = name else {
        let mut found = Found::from(value);
        found.laid_out_as_a_run = true;
        return Ok(found);
    };
    let indices = match (name.parse::<usize>(), array.shape.len()) {
        (Ok(1), 1) => "(:)".to_owned(),
        (Ok(column), rank) => format!("(:,{column}{})", ",:".repeat(rank.saturating_sub(2))),
        _ => name.to_owned(),
    };
    match address::split_indices(&indices) {
        ("", indices) => Ok(value.indexed(&indices)?.into()),
        _ => Err(format!(
            "it holds {value} with no names; give a column's number from 1, or an index such as [:,0]"
        )),
    }
}
