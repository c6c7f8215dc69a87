//! NumPy's `.npy` format: users' arrays in, and recordings out and in again.

mod header;
mod reader;
#[cfg(test)]
mod tests;
mod writer;

use std::path::Path;

use super::text::read_bytes;
use crate::{Error, Result};
use header::Header;
pub(crate) use header::MAGIC;
pub(crate) use reader::Reader;
pub(crate) use writer::Writer;

/// An array of any number of dimensions.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Array {
    /// The length of each dimension.
    pub shape: Vec<usize>,
    /// The values, with the last index varying fastest.
    pub values: Vec<f64>,
}

/// Reads an array of real numbers or booleans.
pub(crate) fn read(path: &Path) -> Result<Array> {
    parse(&read_bytes(path)?, path)
}

/// Reads the contents of a `.npy` file; `path` is for messages.
pub(crate) fn parse(bytes: &[u8], path: &Path) -> Result<Array> {
    let mut data = bytes;
    let header = Header::read(&mut data, path)?;
    let length = header.data_bytes(bytes.len() as u64, path)? as usize;
    if data[length..].starts_with(MAGIC) {
        let message = "the file holds several arrays in a row; save each on its own";
        return Err(Error::in_file(path, message));
    }
    let mut values = header.encoding.decode_all(&data[..length]);
    if header.fortran_order {
        values = to_c_order(&values, &header.shape);
    }
    Ok(Array {
        shape: header.shape,
        values,
    })
}

/// Reorders values whose first index varies fastest.
pub(crate) fn to_c_order(values: &[f64], shape: &[usize]) -> Vec<f64> {
    let stored_at = |mut index: usize| {
        shape.iter().rev().fold(0, |stored, &length| {
            let coordinate = index % length;
            index /= length;
            stored * length + coordinate
        })
    };
    (0..values.len()).map(|i| values[stored_at(i)]).collect()
}
