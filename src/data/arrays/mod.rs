//! Files of named arrays: npy, npz, MAT, Octave's text and HDF5.
//!
//! Each format's reader finds one [`Value`] by its name and indices.

pub(super) mod address;
pub(super) mod catalogue;
#[cfg(feature = "hdf5")]
pub(super) mod hdf5;
mod layout;
mod mat5;
#[cfg(feature = "hdf5")]
mod mat73;
mod numpy;
pub(super) mod octave;
pub(super) mod value;

pub(crate) use address::Address;
use catalogue::Named;
use value::Value;

use super::input::{Format, Input};
use super::text;
use crate::Result;

/// The most numbers that are taken from one variable at once: 2 GiB of them.
pub(super) const MOST_VALUES: usize = 1 << 28;

/// A value, or what is wrong with the file. The caller adds which file it is.
pub(super) type Parsed<T> = Result<T, String>;

/// Reads the variable `name`, which may end in indices, and may be left out if there is only one.
pub(super) fn read(input: Input, name: Option<&str>) -> Result<Value> {
    read_named(input, name).map(|named| named.value)
}

/// As [`read`], with the name of the variable that was found.
pub(super) fn read_named(mut input: Input, name: Option<&str>) -> Result<Named> {
    let address = Address::new(&input.path, name);
    let value = match input.format {
        Format::Npy => numpy::one_array(input)?
            .and_then(|value| column_or_part(value, name))
            .map(Named::from),
        Format::Npz => numpy::archive(input.file()?, name),
        Format::Mat5 => mat5::parse(&input.bytes()?).and_then(|all| catalogue::variable(all, name)),
        Format::OctaveText => {
            let variables = octave::parse(&text::decode(input.bytes()?, &input.path)?);
            variables.and_then(|all| match (&all[..], name.map(str::parse::<usize>)) {
                ([(_, only)], Some(Ok(_))) => column_or_part(only.clone(), name).map(Named::from),
                _ => catalogue::variable(all, name),
            })
        }
        #[cfg(feature = "hdf5")]
        Format::Mat73 => hdf5::with_file(&input, |file| mat73::read(file, name)),
        #[cfg(feature = "hdf5")]
        Format::Hdf5 => hdf5::with_file(&input, |file| hdf5::read(file, name)),
        #[cfg(not(feature = "hdf5"))]
        Format::Mat73 | Format::Hdf5 => {
            Err(super::input::not_built("HDF5, NWB and MAT 7.3", "hdf5"))
        }
        _ => Err("it holds no named arrays".to_owned()),
    };
    value.map_err(|cause| address.error(cause))
}

/// For an array that has no name, `name` is indices, or a column's number from 1.
fn column_or_part(value: Value, name: Option<&str>) -> Parsed<Value> {
    let (Some(name), Value::Numbers(layout, _)) = (name, &value) else {
        return Ok(value);
    };
    let indices = match (name.parse::<usize>(), layout.shape().len()) {
        (Ok(1), 1) => "(:)".to_owned(),
        (Ok(column), rank) => format!("(:,{column}{})", ",:".repeat(rank.saturating_sub(2))),
        _ => name.to_owned(),
    };
    match address::split_indices(&indices) {
        ("", indices) => value.indexed(&indices),
        _ => Err(format!(
            "it holds {value} with no names; give a column's number from 1, or an index such as [:,0]"
        )),
    }
}
