//! MATLAB's version 7.3 files: HDF5, with every array's axes reversed.

use rust_hdf5::{DatatypeMessage, H5Dataset, H5File};

use super::Parsed;
use super::catalogue::{Entry, Named, choose};
use super::hdf5::{self, damaged};
use super::value::{Layout, Value};

/// Cells may refer to each other in a circle, or many times over, so reading them has limits.
const DEEPEST_NESTING: usize = 8;
const MOST_CELLS: usize = 1 << 20;

/// The variable that `name` asks for, indexed.
pub(super) fn read(file: &H5File, name: Option<&str>) -> Parsed<Named> {
    let mut entries = Vec::new();
    for path in hdf5::paths(file) {
        if path.starts_with('#') {
            continue;
        }
        let (path, holds) = match path.rsplit_once('/') {
            Some((group, part)) if sparse_height(file, group).is_some() => match part {
                "jc" => (group, Some("a sparse matrix".to_owned())),
                _ => continue,
            },
            _ => match file.dataset(&path) {
                Ok(dataset) => (path.as_str(), describe(&dataset)),
                Err(_) => (path.as_str(), Some("unreadable".to_owned())),
            },
        };
        entries.extend(holds.map(|holds| Entry {
            name: path.replace('/', "."),
            holds,
            item: path.to_owned(),
        }));
    }
    let chosen = choose(&entries, name)?;
    chosen.index(load(file, chosen.item, 0, &mut 0)?)
}

fn is_cell_array(dataset: &H5Dataset) -> bool {
    matches!(dataset.datatype(), Ok(DatatypeMessage::Reference { .. }))
}

/// Text and objects are stored as integers too, and only their class tells.
fn class_without_numbers(dataset: &H5Dataset) -> Option<String> {
    let class = dataset.attr("MATLAB_class").ok()?.read_string().ok()?;
    let numeric = matches!(
        class.as_str(),
        "double" | "single" | "logical" | "canonical empty"
    ) || class.trim_start_matches('u').starts_with("int");
    (!numeric && class != "cell").then_some(class)
}

fn describe(dataset: &H5Dataset) -> Option<String> {
    let layout = Layout::column_major(&dataset.shape()).ok()?.transposed();
    if class_without_numbers(dataset).is_some() {
        None
    } else if dataset.attr("MATLAB_empty").is_ok() {
        Some("0 numbers".to_owned())
    } else if is_cell_array(dataset) {
        Some(format!("{layout} cells"))
    } else {
        hdf5::is_numeric(dataset).then(|| format!("{layout} numbers"))
    }
}

fn load(file: &H5File, path: &str, depth: usize, cells_read: &mut usize) -> Parsed<Value> {
    let dataset = match (file.dataset(path), sparse_height(file, path)) {
        (Ok(dataset), _) => dataset,
        (_, Some(height)) => return sparse(file, path, height),
        _ if file.root_group().group(path).is_ok() => {
            return Ok(Value::Other(
                "a struct inside a cell (save it with -v7)".to_owned(),
            ));
        }
        (Err(error), _) => return Err(format!("{}; save it again with -v7", damaged(error))),
    };
    if let Some(class) = class_without_numbers(&dataset) {
        if class == "char" && dataset.attr("MATLAB_empty").is_err() {
            let units = hdf5::vector(file, path).unwrap_or_default().into_iter();
            let units: Vec<u16> = units.map(|unit| unit as u16).collect();
            return Ok(Value::Text(String::from_utf16_lossy(&units)));
        }
        return Ok(Value::Other(format!("a MATLAB {class}")));
    }
    // An empty array's dataset holds its size.
    if dataset.attr("MATLAB_empty").is_ok() {
        return Value::empty();
    }
    if !is_cell_array(&dataset) {
        return Ok(hdf5::numbers(file, path)?.transposed());
    }
    let layout = hdf5::layout(&dataset)?.transposed();
    *cells_read += layout.count();
    if depth > DEEPEST_NESTING || *cells_read > MOST_CELLS {
        return Err("its cells nest too deeply, or are too many".to_owned());
    }
    let mut items = Vec::new();
    for reference in dataset.read_references().map_err(damaged)? {
        let target = reference.path().ok_or("a cell refers to nothing")?;
        items.push(load(
            file,
            target.trim_start_matches('/'),
            depth + 1,
            cells_read,
        )?);
    }
    Value::cells(layout, items)
}

fn sparse_height(file: &H5File, group: &str) -> Option<usize> {
    let group = file.root_group().group(group).ok()?;
    Some(hdf5::number(&group.attr("MATLAB_sparse").ok()?).ok()? as usize)
}

fn sparse(file: &H5File, group: &str, height: usize) -> Parsed<Value> {
    // A matrix of zeros has only `jc`.
    let part = |part: &str| match format!("{group}/{part}") {
        path if file.dataset(&path).is_ok() => hdf5::vector(file, &path),
        _ => Ok(Vec::new()),
    };
    let (rows, column_starts) = (part("ir")?, part("jc")?);
    let layout = Layout::column_major(&[height, column_starts.len().saturating_sub(1)])?;
    Value::compressed(layout, &rows, &column_starts, &part("data")?)
}
