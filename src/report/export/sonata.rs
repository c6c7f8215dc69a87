//! SONATA spike files: `/spikes/POPULATION/timestamps` and `node_ids`, in HDF5.

use std::collections::{BTreeMap, HashSet};
use std::path::Path;

use rust_hdf5::format::messages::datatype::EnumMember;
use rust_hdf5::{DatatypeMessage, H5Dataset, H5File, H5Group, Hdf5Error, VarLenUnicode};

use crate::report::recording::{RecordingFile, Spike};
use crate::{Error, Result};

/// The spikes written at once.
const BLOCK: usize = 1 << 16;

pub(super) fn write(path: &Path, recordings: Vec<RecordingFile>) -> Result<()> {
    let mut populations: BTreeMap<&str, Vec<RecordingFile>> = BTreeMap::new();
    for recording in recordings {
        populations
            .entry(&recording.about.from)
            .or_default()
            .push(recording);
    }
    let failed = |cause: Hdf5Error| match cause {
        Hdf5Error::Io(source) => Error::io(path)(source),
        other => Error::io(path)(std::io::Error::other(other.to_string())),
    };
    let file = H5File::create(path).map_err(failed)?;
    let root = file.create_group("spikes").map_err(failed)?;
    for (name, recordings) in &mut populations {
        if matches!(*name, "" | ".") || name.contains(['/', '\0']) {
            let cause = format!("a SONATA population cannot be called {name:?}; use --format csv");
            return Err(Error::input(cause));
        }
        let count = merged(recordings).try_fold(0, |count, spike| spike.map(|_| count + 1))?;
        let columns = Columns::create(&root, name, count).map_err(failed)?;
        let mut spikes = merged(recordings);
        for start in (0..count).step_by(BLOCK) {
            let block = spikes.by_ref().take(BLOCK).collect::<Result<Vec<_>>>()?;
            columns.write(start, &block).map_err(failed)?;
        }
    }
    file.close().map_err(failed)
}

/// The spikes of one population's recorders in order of time, each unit's from one recorder only.
fn merged(recordings: &mut [RecordingFile]) -> impl Iterator<Item = Result<Spike>> {
    let complete = recordings
        .iter()
        .position(|recording| recording.about.units.is_none());
    let recordings = match complete {
        Some(index) => &mut recordings[index..=index],
        None => recordings,
    };
    let mut covered = HashSet::new();
    let mut streams = Vec::new();
    for recording in recordings {
        let earlier = covered.clone();
        covered.extend(recording.about.units.iter().flatten().copied());
        let repeated = move |spike: &Spike| earlier.contains(&spike.unit);
        let fresh = recording
            .spikes()
            .filter(move |spike| !spike.as_ref().is_ok_and(&repeated));
        streams.push(fresh.peekable());
    }
    std::iter::from_fn(move || {
        // An error counts as `None`, which sorts first.
        let heads = streams.iter_mut().filter_map(|stream| {
            let head = stream.peek()?.as_ref().ok().copied();
            Some((head, stream))
        });
        let (_, earliest) = heads.reduce(|a, b| if b.0 < a.0 { b } else { a })?;
        earliest.next()
    })
}

/// The two datasets of one population.
struct Columns {
    timestamps: H5Dataset,
    node_ids: H5Dataset,
}

impl Columns {
    fn create(root: &H5Group, population: &str, count: usize) -> rust_hdf5::Result<Self> {
        const BY_TIME: u8 = 2;
        let group = root.create_group(population)?;
        // libsonata needs a true HDF5 enum here.
        let members =
            [("none", 0), ("by_id", 1), ("by_time", BY_TIME)].map(|(name, value)| EnumMember {
                name: name.to_owned(),
                value: vec![value],
            });
        let sorting = DatatypeMessage::Enum {
            base: Box::new(DatatypeMessage::u8_type()),
            members: members.into(),
        };
        group.set_attr_typed("sorting", sorting, vec![BY_TIME])?;
        let timestamps = group
            .new_dataset::<f64>()
            .shape([count])
            .create("timestamps")?;
        let units = timestamps
            .new_attr::<VarLenUnicode>()
            .shape(())
            .create("units")?;
        units.write_string("ms")?;
        let node_ids = group
            .new_dataset::<u64>()
            .shape([count])
            .create("node_ids")?;
        Ok(Self {
            timestamps,
            node_ids,
        })
    }

    fn write(&self, start: usize, spikes: &[Spike]) -> rust_hdf5::Result<()> {
        let pairs = spikes
            .iter()
            .map(|spike| (spike.time_ms, spike.unit as u64));
        let (times, units): (Vec<f64>, Vec<u64>) = pairs.unzip();
        self.timestamps
            .write_slice(&[start], &[spikes.len()], &times)?;
        self.node_ids.write_slice(&[start], &[spikes.len()], &units)
    }
}
