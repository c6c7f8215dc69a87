//! HDF5, which holds MAT 7.3 and NWB.

use std::path::Path;

use rust_hdf5::{ByteOrder, DatatypeMessage, H5Dataset, H5File, Hdf5Error};

use super::Parsed;
use super::value::{Layout, Store, Value};
use crate::data::encoding::{Encoding, Kind};
use crate::data::guard::unless_it_panics;

pub(super) const SIGNATURE: &[u8] = b"\x89HDF\r\n\x1a\n";
const MOST_BYTES: usize = 1 << 31;

/// Opens the file for `read`.
pub(super) fn with_file<T>(path: &Path, read: impl FnOnce(&H5File) -> Parsed<T>) -> Parsed<T> {
    // Without a lock, a file on a network drive or open in a viewer can still be read.
    let open = || H5File::options().no_locking().open(path).map_err(damaged);
    unless_it_panics(|| read(&open()?))
        .unwrap_or_else(|| Err("the HDF5 file is damaged".to_owned()))
}

pub(super) fn damaged(error: Hdf5Error) -> String {
    format!("the HDF5 file is truncated, damaged or of a kind that cannot be read: {error}")
}

/// The paths of all datasets, sorted, with no leading slash.
pub(super) fn paths(file: &H5File) -> Vec<String> {
    let names = file.dataset_names();
    let trimmed = names.iter().map(|name| name.trim_start_matches('/'));
    let mut paths: Vec<String> = trimmed.map(str::to_owned).collect();
    paths.sort();
    paths
}

fn encoding(datatype: &DatatypeMessage) -> Option<Encoding> {
    let (kind, size, order) = match *datatype {
        DatatypeMessage::FixedPoint {
            size: size @ (1 | 2 | 4 | 8),
            byte_order,
            signed,
            bit_offset: 0,
            bit_precision,
        } if u32::from(bit_precision) == 8 * size => {
            let kind = if signed { Kind::Signed } else { Kind::Unsigned };
            (kind, size, byte_order)
        }
        DatatypeMessage::FloatingPoint {
            size: size @ (4 | 8),
            byte_order,
            ..
        } => (Kind::Float, size, byte_order),
        // h5py writes booleans so.
        DatatypeMessage::Enum { ref base, .. } => return encoding(base),
        _ => return None,
    };
    Some(Encoding {
        kind,
        size: size as usize,
        big_endian: order == ByteOrder::BigEndian,
    })
}

pub(super) fn is_numeric(dataset: &H5Dataset) -> bool {
    dataset
        .datatype()
        .is_ok_and(|datatype| encoding(&datatype).is_some())
}

/// The dataset's layout, unless reading it would take too much memory.
pub(super) fn layout(dataset: &H5Dataset) -> Parsed<Layout> {
    let layout = Layout::row_major(&dataset.shape())?;
    if layout.count().saturating_mul(dataset.element_size()) > MOST_BYTES {
        return Err(format!(
            "a dataset of size {layout} is over 2 GiB; save the part to fit by itself"
        ));
    }
    Ok(layout)
}

pub(super) fn numbers(dataset: &H5Dataset) -> Parsed<Value> {
    let Some(encoding) = encoding(&dataset.datatype().map_err(damaged)?) else {
        return Ok(Value::Other("something other than real numbers".to_owned()));
    };
    let layout = layout(dataset)?;
    let bytes = dataset.read_raw_bytes().map_err(damaged)?;
    Value::numbers(layout, Store::Packed(encoding, bytes))
}

pub(super) fn vector(file: &H5File, path: &str) -> Parsed<Vec<f64>> {
    let dataset = file.dataset(path).map_err(damaged)?;
    numbers(&dataset)?
        .vector()
        .map_err(|cause| format!("{path}: {cause}"))
}

/// The value of an attribute that holds one number.
pub(super) fn number(attribute: &rust_hdf5::H5Attribute) -> Parsed<f64> {
    let bytes = attribute.read_raw().map_err(damaged)?;
    encoding(&attribute.datatype().map_err(damaged)?)
        .filter(|encoding| encoding.size == bytes.len())
        .map(|encoding| encoding.decode(&bytes))
        .ok_or_else(|| format!("the attribute `{}` is not a number", attribute.name()))
}

/// What a dataset holds, without reading it.
pub(super) fn describe(dataset: &H5Dataset) -> Option<String> {
    let layout = Layout::row_major(&dataset.shape()).ok()?;
    is_numeric(dataset).then(|| format!("{layout} numbers"))
}
