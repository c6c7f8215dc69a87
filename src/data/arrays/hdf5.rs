//! HDF5, which holds MAT 7.3 and NWB.

use rust_hdf5::{ByteOrder, DatatypeMessage, H5Dataset, H5File, H5Group, Hdf5Error, LinkClass};

use super::Parsed;
use super::catalogue::{Entry, Named, choose};
use super::value::{Layout, Store, Value};
use crate::data::encoding::{Encoding, Kind};
use crate::data::guard::unless_it_panics;
use crate::data::input::Input;
use crate::memory;

const MOST_BYTES: usize = 1 << 31;
/// A smaller dataset is read at once.
const LARGE_BYTES: usize = 1 << 24;
/// Links may lead in a circle.
const DEEPEST_GROUP: usize = 16;

fn guarded<T>(read: impl FnOnce() -> Parsed<T>) -> Parsed<T> {
    unless_it_panics(read).unwrap_or_else(|| Err("the HDF5 file is damaged".to_owned()))
}

/// Opens the file for `read`.
pub(in crate::data) fn with_file<T>(
    input: &Input,
    read: impl FnOnce(&H5File) -> Parsed<T>,
) -> Parsed<T> {
    if input.length.is_none() {
        return Err("HDF5 cannot be read through gzip or a pipe; unpack it".to_owned());
    }
    // Without a lock, a file on a network drive or open in a viewer can still be read.
    let options = H5File::options().no_locking();
    guarded(|| read(&options.open(&input.path).map_err(damaged)?))
}

/// The dataset of numbers or of text that `name` asks for, indexed.
pub(super) fn read(file: &H5File, name: Option<&str>) -> Parsed<Named> {
    let entries = entries(file, name, |path| {
        let dataset = file.dataset(path).ok()?;
        Some(Entry {
            name: path.to_owned(),
            holds: describe(&dataset).or_else(|| name.map(|_| "no numbers".to_owned()))?,
            item: path.to_owned(),
        })
    })?;
    let chosen = choose(&entries, name)?;
    let dataset = file.dataset(chosen.item).map_err(damaged)?;
    if is_numeric(&dataset) {
        return chosen.index(numbers(file, chosen.item)?);
    }
    let layout = layout(&dataset)?;
    let texts = dataset.read_strings_lossy();
    let texts = texts.or(Err("it holds something other than real numbers or text"))?;
    chosen.index(Value::cells(
        layout,
        texts.into_iter().map(Value::Text).collect(),
    )?)
}

/// The `entry` of each dataset. Links are followed only if `name` is not found without them, so
/// that a second name for one dataset makes no choice ambiguous.
pub(in crate::data) fn entries<T>(
    file: &H5File,
    name: Option<&str>,
    entry: impl Fn(&str) -> Option<Entry<T>>,
) -> Parsed<Vec<Entry<T>>> {
    let paths = paths(file);
    let mut entries: Vec<_> = paths.iter().filter_map(|path| entry(path)).collect();
    if choose(&entries, name).is_ok() {
        return Ok(entries);
    }
    let mut links = Vec::new();
    find_links(&file.root_group(), "", &mut links);
    for (link, class) in links {
        match class {
            LinkClass::Soft { path: target } => {
                let target = format!("{}/", target.trim_matches('/'));
                let inside = paths.iter().filter_map(|path| path.strip_prefix(&target));
                let aliases = inside.map(|rest| format!("{link}/{rest}"));
                let new = aliases
                    .chain([link.clone()])
                    .filter(|it| !paths.contains(it));
                entries.extend(new.filter_map(|path| entry(&path)));
            }
            LinkClass::External { file, path } => match entry(&link) {
                Some(entry) if !paths.contains(&link) => entries.push(entry),
                None if name.is_some_and(|name| link.contains(name)) => {
                    return Err(format!(
                        "`{link}` is a link to `{path}` in {file}, which cannot be opened from \
                         here; name that file"
                    ));
                }
                _ => {}
            },
            _ => {}
        }
    }
    Ok(entries)
}

fn find_links(group: &H5Group, prefix: &str, links: &mut Vec<(String, LinkClass)>) {
    for name in group.link_names().unwrap_or_default() {
        match group.link_class(&name) {
            Ok(LinkClass::Hard) if prefix.matches('/').count() < DEEPEST_GROUP => {
                if let Ok(inner) = group.group(&name) {
                    find_links(&inner, &format!("{prefix}{name}/"), links);
                }
            }
            Ok(class) => links.push((format!("{prefix}{name}"), class)),
            Err(_) => {}
        }
    }
}

pub(in crate::data) fn damaged(error: Hdf5Error) -> String {
    format!("the HDF5 file is truncated, damaged or of a kind that cannot be read: {error}")
}

/// The paths of all datasets, sorted, with no leading slash.
pub(in crate::data) fn paths(file: &H5File) -> Vec<String> {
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
        }
        | DatatypeMessage::FloatingPoint {
            size: size @ 2,
            byte_order,
            exponent_size: 5,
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

pub(in crate::data) fn is_numeric(dataset: &H5Dataset) -> bool {
    dataset
        .datatype()
        .is_ok_and(|datatype| encoding(&datatype).is_some())
}

/// The dataset's layout, unless reading it would take too much memory.
pub(in crate::data) fn layout(dataset: &H5Dataset) -> Parsed<Layout> {
    let layout = Layout::row_major(&dataset.shape())?;
    if layout.count().saturating_mul(dataset.element_size()) > MOST_BYTES {
        return Err(format!(
            "a dataset of size {layout} is over 2 GiB; save the part to fit by itself"
        ));
    }
    memory::check(2.0 * (layout.count() * dataset.element_size()) as f64)?;
    Ok(layout)
}

pub(in crate::data) fn numbers(file: &H5File, path: &str) -> Parsed<Value> {
    let dataset = file.dataset(path).map_err(damaged)?;
    let Some(encoding) = encoding(&dataset.datatype().map_err(damaged)?) else {
        return Ok(Value::Other("something other than real numbers".to_owned()));
    };
    let whole = Layout::row_major(&dataset.shape())?;
    let is_half = encoding.kind == Kind::Float && encoding.size == 2;
    let is_enum = matches!(dataset.datatype(), Ok(DatatypeMessage::Enum { .. }));
    if whole.count().saturating_mul(encoding.size) < LARGE_BYTES || is_half || is_enum {
        let layout = layout(&dataset)?;
        let bytes = dataset.read_raw_bytes().map_err(damaged)?;
        return Value::numbers(layout, Store::Packed(encoding, bytes));
    }
    let layout = whole.clone();
    let fetch = move |part: &Layout| {
        memory::check(24.0 * part.count() as f64)?;
        let (starts, counts) = whole.bounds_of(part);
        guarded(|| slice(&dataset, encoding.kind, &starts, &counts).map_err(damaged))
    };
    Value::numbers(layout, Store::on_disk(fetch))
}

fn slice(
    of: &H5Dataset,
    kind: Kind,
    starts: &[usize],
    counts: &[usize],
) -> rust_hdf5::Result<Store> {
    let bytes = match kind {
        Kind::Float => return of.read_numeric_slice_as(starts, counts).map(Store::Floats),
        Kind::Signed => {
            let values: Vec<i64> = of.read_numeric_slice_as(starts, counts)?;
            values.into_iter().flat_map(i64::to_le_bytes).collect()
        }
        _ => {
            let values: Vec<u64> = of.read_numeric_slice_as(starts, counts)?;
            values.into_iter().flat_map(u64::to_le_bytes).collect()
        }
    };
    Ok(Store::Packed(Encoding::little(kind, 8), bytes))
}

pub(in crate::data) fn vector(file: &H5File, path: &str) -> Parsed<Vec<f64>> {
    (numbers(file, path)?.vector()).map_err(|cause| format!("{path}: {cause}"))
}

/// The value of an attribute that holds one number.
pub(in crate::data) fn number(attribute: &rust_hdf5::H5Attribute) -> Parsed<f64> {
    let bytes = attribute.read_raw().map_err(damaged)?;
    encoding(&attribute.datatype().map_err(damaged)?)
        .filter(|encoding| encoding.size == bytes.len())
        .map(|encoding| encoding.decode(&bytes))
        .ok_or_else(|| format!("the attribute `{}` is not a number", attribute.name()))
}

/// What a dataset holds, without reading it.
pub(in crate::data) fn describe(dataset: &H5Dataset) -> Option<String> {
    let layout = Layout::row_major(&dataset.shape()).ok()?;
    is_numeric(dataset).then(|| format!("{layout} numbers"))
}
