//! Neurodata Without Borders: units tables and time series. In other HDF5 files, SONATA's spikes
//! are read by population, and anything else by its path.

use std::ops::Range;

use rust_hdf5::{H5Dataset, H5File};

use super::trials::Conversion;
use super::units::no_such_unit;
use super::{Clock, Found, Parsed, Recording, Request, Role};
use crate::data::arrays::catalogue::{Entry, choose};
use crate::data::arrays::hdf5::{self, damaged};
use crate::data::arrays::value::Value;
use crate::data::table::plain_name;
use crate::data::units::TimeUnit;

/// What SONATA's versions call the unit of each spike.
const SONATA_IDS: [&str; 2] = ["node_ids", "gids"];

enum Object {
    Units(String),
    /// A population's spikes in a SONATA file, and the path of their ids.
    Spikes(String, String),
    Series(String),
    Dataset(String),
}

pub(super) fn read(file: &H5File, name: Option<&str>, request: &Request) -> Parsed<Found> {
    let is_nwb = file.attr("nwb_version").is_ok();
    let mut entries = hdf5::entries(file, name, |path| entry(file, path, is_nwb, request.role))?;
    let is_spikes = |e: &Entry<Object>| matches!(e.item, Object::Units(_) | Object::Spikes(..));
    let population =
        |e: &Entry<Object>| matches!(&e.item, Object::Spikes(group, _) if *group == e.name);
    // A population may be named by its timestamps too.
    let group = name.and_then(|name| name.strip_suffix("timestamps"));
    let name = match group.filter(|_| entries.iter().any(population)) {
        Some(group) => Some(group.trim_end_matches('/')).filter(|group| !group.is_empty()),
        None => name,
    };
    if name.is_none() && entries.iter().any(is_spikes) {
        entries.retain(is_spikes);
    }
    if entries.is_empty() && is_nwb {
        return Err(match request.role {
            Role::Times => "it has no units table and no timestamps".to_owned(),
            _ => "it has no time series; a units table is read with --spike-times".to_owned(),
        });
    }
    let chosen = choose(&entries, name)?;
    let mut recording = Recording {
        time_unit: is_nwb.then_some(TimeUnit::SECONDS),
        ..Recording::default()
    };
    let mut conversion = None;
    let value = match chosen.item {
        Object::Units(group) => {
            let table = UnitsTable { file, group };
            table.read(&chosen.indices, request, &mut recording)?
        }
        Object::Spikes(..) if !chosen.indices.is_empty() => {
            return Err("a population's spikes take no index; choose a unit by its id".to_owned());
        }
        Object::Spikes(group, ids) => {
            let path = format!("{group}/timestamps");
            recording.time_unit = stated_unit(file, &path);
            let (times, ids) = (hdf5::vector(file, &path)?, hdf5::numbers(file, ids)?.ids()?);
            Value::lists(recording.trains(&times, &ids, request)?)?
        }
        Object::Series(group) => {
            let path = format!("{group}/data");
            let data = file.dataset(&path).map_err(damaged)?;
            let value = chosen.index(hdf5::numbers(file, &path)?)?.value;
            let samples = *data.shape().first().ok_or("the series is one number")?;
            if matches!(&value, Value::Numbers(layout, _) if layout.shape()[0] != samples) {
                return Err(
                    "a time series is read whole: index its channels only, as in [:,0]".into(),
                );
            }
            conversion = Some(conversion_of(file, group, &data)?);
            recording.clock = Some(clock(file, group, samples)?);
            value
        }
        Object::Dataset(path) => {
            recording.time_unit = recording.time_unit.or_else(|| stated_unit(file, path));
            chosen.index(hdf5::numbers(file, path)?)?.value
        }
    };
    if is_nwb && request.role == Role::Times {
        leave_out_invalid_times(file, &mut recording)?;
    }
    Ok(Found {
        conversion,
        recording,
        ..Found::from(value)
    })
}

/// The unit of time in a dataset's attributes, or else in its name.
fn stated_unit(file: &H5File, path: &str) -> Option<TimeUnit> {
    const UNIT_ATTRIBUTES: [&str; 4] = ["units", "unit", "timeunits", "timeunit"];
    let dataset = file.dataset(path).ok()?;
    let is_unit = |name: &String| UNIT_ATTRIBUTES.contains(&plain_name(name).as_str());
    let stated = |name: String| {
        let text = dataset.attr(&name).ok()?.read_string().ok()?;
        // In an attribute, even a bare amount is the size of a unit.
        TimeUnit::stated_in(&format!("({})", text.trim()))
    };
    let names = dataset.attr_names().unwrap_or_default();
    (names.into_iter().filter(is_unit).find_map(stated)).or_else(|| TimeUnit::of_array(path))
}

/// What the dataset at `path` stands for.
fn entry(file: &H5File, path: &str, is_nwb: bool, role: Role) -> Option<Entry<Object>> {
    let (group, last) = path.rsplit_once('/').unwrap_or(("", path));
    let sibling = |name| file.dataset(&format!("{group}/{name}")).ok();
    let numbers = || hdf5::describe(&file.dataset(path).ok()?);
    let (name, holds, item) = match (is_nwb, role, last) {
        (true, Role::Times, "spike_times") => {
            let count = *sibling("id")?.shape().first()?;
            (group, format!("{count} units"), Object::Units(group.into()))
        }
        (true, Role::Stimulus | Role::Bins, "data") => {
            sibling("starting_time").or_else(|| sibling("timestamps"))?;
            (group, numbers()?, Object::Series(group.into()))
        }
        (false, Role::Times, "timestamps")
            if let Some(ids) = SONATA_IDS.into_iter().find(|ids| sibling(ids).is_some()) =>
        {
            let spikes = Object::Spikes(group.into(), format!("{group}/{ids}"));
            (group, "a population's spikes".to_owned(), spikes)
        }
        (false, ..) | (true, Role::Times, "timestamps") => {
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

struct UnitsTable<'a> {
    file: &'a H5File,
    group: &'a str,
}

impl UnitsTable<'_> {
    fn read(
        &self,
        indices: &[crate::data::arrays::address::Index],
        request: &Request,
        about: &mut Recording,
    ) -> Parsed<Value> {
        let ids = hdf5::numbers(self.file, &format!("{}/id", self.group))?.ids()?;
        let rows: Vec<usize> = match request.unit {
            _ if !indices.is_empty() => {
                let all = Value::list((0..ids.len()).map(|row| row as f64).collect())?;
                (all.indexed(indices)?
                    .vector()?
                    .into_iter()
                    .map(|row| row as usize))
                .collect()
            }
            _ if request.each_unit => (0..ids.len()).collect(),
            unit => {
                let is_wanted =
                    |&id: &i128| unit.map_or(ids.len() == 1, |unit| id == i128::from(unit));
                about.used_unit = unit.is_some();
                vec![(ids.iter().position(is_wanted)).ok_or_else(|| no_such_unit(unit, &ids))?]
            }
        };
        if request.each_unit {
            about.ids = Some(rows.iter().map(|&row| ids[row]).collect());
        } else if self
            .file
            .dataset(&format!("{}/obs_intervals", self.group))
            .is_ok()
        {
            let all = self.ragged("obs_intervals", &rows)?;
            if all.iter().any(|own| *own != all[0]) {
                return Err("these units were observed at different times; choose one".to_owned());
            }
            let intervals = all[0]
                .chunks_exact(2)
                .map(|it| 1000.0 * it[0]..1000.0 * it[1]);
            about.observed = Some(intervals.collect()).filter(|all: &Vec<_>| !all.is_empty());
        }
        Value::lists(self.ragged("spike_times", &rows)?)
    }

    /// What these `rows` hold in a column that has a list for each.
    fn ragged(&self, column: &str, rows: &[usize]) -> Parsed<Vec<Vec<f64>>> {
        const DAMAGED: &str = "the units table's index is damaged or too short";
        let path = format!("{}/{column}", self.group);
        let ends = hdf5::vector(self.file, &format!("{path}_index"))?;
        let Value::Numbers(layout, store) = hdf5::numbers(self.file, &path)? else {
            return Err(format!("{path} holds no numbers"));
        };
        let length = layout.shape().first().copied().ok_or(DAMAGED)?;
        let list = |&row: &usize| {
            let end = *ends.get(row).ok_or(DAMAGED)? as usize;
            let start = row.checked_sub(1).map_or(0, |before| ends[before] as usize);
            match start <= end && end <= length {
                true if start == end => Ok(Vec::new()),
                true => store.gather(&layout.part(0, start..end)),
                false => Err(DAMAGED.to_owned()),
            }
        };
        rows.iter().map(list).collect()
    }
}

/// Takes the stretches that the file marks as invalid out of those that were observed.
fn leave_out_invalid_times(file: &H5File, recording: &mut Recording) -> Parsed<()> {
    let [starts, stops] = ["start", "stop"].map(|it| format!("intervals/invalid_times/{it}_time"));
    if file.dataset(&starts).is_err() {
        return Ok(());
    }
    let always = || Vec::from_iter(std::iter::once(f64::NEG_INFINITY..f64::INFINITY));
    let mut observed = recording.observed.take().unwrap_or_else(always);
    for (start, stop) in (hdf5::vector(file, &starts)?.into_iter()).zip(hdf5::vector(file, &stops)?)
    {
        let around = |it: &Range<f64>| {
            [
                it.start..it.end.min(1000.0 * start),
                it.start.max(1000.0 * stop)..it.end,
            ]
        };
        if start < stop {
            observed = observed.iter().flat_map(around).collect();
            observed.retain(|stretch| !stretch.is_empty());
        }
    }
    recording.observed = Some(observed);
    Ok(())
}

/// Time is a series' first axis, and channels are its second.
fn conversion_of(file: &H5File, group: &str, data: &H5Dataset) -> Parsed<Conversion> {
    let attribute = |name, default| data.attr(name).map_or(Ok(default), |at| hdf5::number(&at));
    let (gain, shape) = (attribute("conversion", 1.0)?, data.shape());
    let path = format!("{group}/channel_conversion");
    let gains = match file.dataset(&path) {
        Ok(_) => hdf5::vector(file, &path)?,
        Err(_) => vec![1.0],
    };
    let channels = shape.get(1).copied().unwrap_or(1);
    if gains.is_empty() || ![1, channels].contains(&gains.len()) {
        let gains = gains.len();
        return Err(format!(
            "`channel_conversion` has {gains} values for {channels} channels"
        ));
    }
    Ok(Conversion {
        gains: gains.into_iter().map(|own| own * gain).collect(),
        channel_stride: shape.iter().skip(2).product::<usize>().max(1),
        offset: attribute("offset", 0.0)?,
    })
}

fn clock(file: &H5File, group: &str, samples: usize) -> Parsed<Clock> {
    let (start, step) = match file.dataset(&format!("{group}/starting_time")) {
        Ok(start) => {
            let rate = hdf5::number(&start.attr("rate").map_err(damaged)?)?;
            let start = hdf5::vector(file, &format!("{group}/starting_time"))?;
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
