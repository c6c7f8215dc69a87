//! A recording as CSV, with one value or one spike to a row.

use std::path::Path;

use crate::Result;
use crate::data::csv_out::{Cell, CsvWriter};
use crate::report::recording::RecordingFile;

pub(super) fn write(path: &Path, recording: &mut RecordingFile) -> Result<()> {
    let (names, components) = (recording.names(), recording.components());
    let mut header = vec!["time_ms", "unit"];
    header.extend((!names.is_empty()).then_some("name"));
    header.extend(components.map(|_| "component"));
    header.extend((!recording.is_spikes()).then_some("value"));
    let mut csv = CsvWriter::create(path, &header)?;
    let key = |time_ms: f64, unit: usize| {
        let name = names.get(unit).map_or("", String::as_str);
        let name = (!names.is_empty()).then_some(Cell::Text(name));
        [Cell::Number(time_ms), Cell::Integer(unit as u64)]
            .into_iter()
            .chain(name)
    };
    if recording.is_spikes() {
        for spike in recording.spikes() {
            let spike = spike?;
            csv.row(key(as_written(spike.time_ms), spike.unit))?;
        }
    } else {
        let (about, length) = (recording.about, components.unwrap_or(1));
        recording.for_each_row(|row, values| {
            let time_ms = as_written(row as f64 * about.every);
            values.iter().enumerate().try_for_each(|(index, value)| {
                let column = index / length;
                let unit = about.units.as_ref().map_or(column, |units| units[column]);
                let component = components.map(|_| Cell::Integer((index % length) as u64));
                csv.row(
                    key(time_ms, unit)
                        .chain(component)
                        .chain([Cell::Number(*value)]),
                )
            })
        })?;
    }
    csv.finish()
}

/// Takes the rounding error out of a time, so that 3 × 0.1 and 1 × 0.3 join in a table.
fn as_written(time_ms: f64) -> f64 {
    format!("{time_ms:.14e}").parse().unwrap_or(time_ms)
}
