//! Neurodata Without Borders: units tables and time series. Other HDF5 files are read by path.

use rust_hdf5::{H5Dataset, H5File};

use super::catalogue::{Entry, choose};
use super::hdf5::{self, damaged};
use super::trials::{Found, no_such_unit};
use super::value::Value;
use super::{Clock, Parsed, Request, Role};

enum Object {
    Units(String),
    Series(String),
    Dataset(String),
}

pub(super) fn read(file: &H5File, name: Option<&str>, request: &Request) -> Parsed<Found> {
    let is_nwb = file.attr("nwb_version").is_ok();
    let paths = hdf5::paths(file);
    let mut entries: Vec<_> = paths
        .iter()
        .filter_map(|path| entry(file, path, is_nwb.then_some(request.role)))
        .collect();
    let is_units = |entry: &Entry<Object>| matches!(entry.item, Object::Units(_));
    if name.is_none() && entries.iter().any(is_units) {
        entries.retain(is_units);
    }
    if entries.is_empty() && is_nwb {
        return Err(match request.role {
            Role::Times => "it has no units table and no timestamps".to_owned(),
            _ => "it has no time series; a units table is read with --spike-times".to_owned(),
        });
    }
    let chosen = choose(&entries, name)?;
    let mut found = match chosen.item {
        Object::Units(group) if chosen.indices.is_empty() => one_unit(file, group, request.unit)?,
        Object::Units(group) => Found::from(chosen.index(Value::lists(trains(file, group)?)?)?),
        Object::Series(group) => {
            let data = file.dataset(&format!("{group}/data")).map_err(damaged)?;
            let value = chosen.index(hdf5::numbers(&data)?)?;
            series(file, group, &data, value)?
        }
        Object::Dataset(path) => {
            let dataset = file.dataset(path).map_err(damaged)?;
            Found::from(chosen.index(hdf5::numbers(&dataset)?)?)
        }
    };
    found.recording.in_seconds = is_nwb;
    Ok(found)
}

/// What the dataset at `path` stands for. `nwb_role` is `None` outside NWB.
fn entry(file: &H5File, path: &str, nwb_role: Option<Role>) -> Option<Entry<Object>> {
    let (group, last) = path.rsplit_once('/').unwrap_or(("", path));
    let sibling = |name| file.dataset(&format!("{group}/{name}")).ok();
    let numbers = || hdf5::describe(&file.dataset(path).ok()?);
    let (name, holds, item) = match (nwb_role, last) {
        (Some(Role::Times), "spike_times") => {
            let count = *sibling("id")?.shape().first()?;
            (group, format!("{count} units"), Object::Units(group.into()))
        }
        (Some(Role::Stimulus | Role::Bins), "data") => {
            sibling("starting_time").or_else(|| sibling("timestamps"))?;
            (group, numbers()?, Object::Series(group.into()))
        }
        (None, _) | (Some(Role::Times), "timestamps") => {
            (path, numbers()?, Object::Dataset(path.into()))
        }
        _ => return None,
    };
    Some(Entry {
        name: name.to_owned(),
        holds,
        item,
    })
}

/// Each row's spike times.
fn trains(file: &H5File, group: &str) -> Parsed<Vec<Vec<f64>>> {
    let times = hdf5::vector(file, &format!("{group}/spike_times"))?;
    let mut start = 0;
    let ends = hdf5::vector(file, &format!("{group}/spike_times_index"))?;
    ends.into_iter()
        .map(|end| {
            let train = times.get(start..end as usize);
            start = end as usize;
            Ok(train.ok_or("the units table's index is damaged")?.to_vec())
        })
        .collect()
}

fn one_unit(file: &H5File, group: &str, unit: Option<u64>) -> Parsed<Found> {
    let ids = hdf5::vector(file, &format!("{group}/id"))?;
    let row = match unit {
        Some(unit) => ids.iter().position(|&id| id == unit as f64),
        None => (ids.len() == 1).then_some(0),
    };
    let row = row.ok_or_else(|| no_such_unit(unit, &ids))?;
    let train = trains(file, group)?.into_iter().nth(row);
    let mut found = Found::from(Value::list(
        train.ok_or("the units table's index is too short")?,
    )?);
    found.recording.used_unit = unit.is_some();
    Ok(found)
}

/// A series in its stated unit, with its clock. Time is its first axis, and channels its second.
fn series(file: &H5File, group: &str, data: &H5Dataset, value: Value) -> Parsed<Found> {
    let samples = *data.shape().first().ok_or("the series is one number")?;
    if matches!(&value, Value::Numbers(layout, _) if layout.shape()[0] != samples) {
        return Err("a time series is read whole: index its channels only, as in [:,0]".to_owned());
    }
    let attribute = |name, default| data.attr(name).map_or(Ok(default), |at| hdf5::number(&at));
    let mut found = Found::from(value);
    found.conversion = Some((attribute("conversion", 1.0)?, attribute("offset", 0.0)?));
    found.recording.clock = Some(clock(file, group, samples)?);
    Ok(found)
}

fn clock(file: &H5File, group: &str, samples: usize) -> Parsed<Clock> {
    let (start, step) = match file.dataset(&format!("{group}/starting_time")) {
        Ok(start) => {
            let rate = hdf5::number(&start.attr("rate").map_err(damaged)?)?;
            let start = hdf5::numbers(&start)?.vector()?;
            (start.first().copied().unwrap_or(f64::NAN), 1.0 / rate)
        }
        Err(_) => {
            let times = hdf5::vector(file, &format!("{group}/timestamps"))?;
            if times.len() != samples {
                let stamps = times.len();
                return Err(format!(
                    "unequal lengths: {samples} samples and {stamps} timestamps"
                ));
            }
            even_spacing(&times)?
        }
    };
    if !(start.is_finite() && step.is_finite() && step > 0.0) {
        return Err(format!(
            "the series starts at {start} s with a step of {step} s"
        ));
    }
    Ok(Clock {
        start: 1000.0 * start,
        step: 1000.0 * step,
    })
}

/// The start and the step of timestamps that jitter by under half a step.
fn even_spacing(times: &[f64]) -> Parsed<(f64, f64)> {
    let &[first, .., last] = times else {
        return Err("too few samples: the series has under two timestamps".to_owned());
    };
    let step = (last - first) / (times.len() - 1) as f64;
    let off = |pair: &&[f64]| (pair[1] - pair[0] - step).abs();
    let worst = times.windows(2).max_by(|a, b| off(a).total_cmp(&off(b)));
    if let Some([from, to]) = worst.filter(|pair| off(pair).is_nan() || off(pair) > step / 2.0) {
        return Err(format!(
            "the timestamps have a gap or a jump, from {from} s to {to} s"
        ));
    }
    let drifted = |&(i, time): &(usize, &f64)| (time - first - i as f64 * step).abs() > step / 2.0;
    match times.iter().enumerate().find(drifted) {
        Some((_, time)) => Err(format!(
            "the timestamp {time} s has drifted from an even spacing"
        )),
        None => Ok((first, step)),
    }
}
