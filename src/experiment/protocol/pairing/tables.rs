//! The windows as files, as a table and in words.

use super::{Paired, Window};
use crate::Result;
use crate::data::csv_out::{Cell, CsvWriter};
use crate::experiment::cell;
use crate::experiment::protocol::shape::{self, Lobe};
use crate::experiment::protocol::{mean, shown};
use crate::report::page::Table;
use crate::report::results::Results;

/// With more windows than this, one sentence sums them up.
const MOST_DESCRIBED: usize = 2;

pub(super) fn write(windows: &[Window], results: &mut Results) -> Result<()> {
    let header = ["delta_t_ms", "relative_change"];
    let mut first = CsvWriter::create(&results.file("pairing.csv")?, &header)?;
    for (timing, change) in windows[0].mean(Paired::relative_change) {
        first.row([timing, change].map(Cell::Number))?;
    }
    first.finish()?;

    let header = ["window", "unit", "delta_t_ms", "change", "relative_change"];
    let mut points = CsvWriter::create(&results.file("pairing_windows.csv")?, &header)?;
    let header = ["window", "unit", "weight", "lag_ms", "shortest_loop_ms"];
    let header = [&header[..], &shape::COLUMNS].concat();
    let mut measures = CsvWriter::create(&results.file("pairing_measures.csv")?, &header)?;
    for window in windows {
        for unit in &window.units {
            let names = [Cell::Text(&window.name), Cell::Integer(unit.unit as u64)];
            for (index, timing) in window.timings.iter().enumerate() {
                let change = Some(unit.changes[index]);
                let values = [Some(*timing), change, unit.relative_change(index)];
                points.row(names.into_iter().chain(values.map(cell)))?;
            }
            let lobes = Lobe::both(&window.relative_of(unit)).map(Lobe::measures);
            let values = settled(unit).into_iter().chain(lobes.concat());
            measures.row(names.into_iter().chain(values.map(cell)))?;
        }
    }
    points.finish()?;
    measures.finish()
}

fn settled(unit: &Paired) -> [Option<f64>; 3] {
    let [lag, shortest_loop] = [unit.lag, unit.shortest_loop].map(|time| time.map(|time| time.0));
    [Some(unit.weight), lag, shortest_loop]
}

/// The measures of each window's mean over its units.
pub(super) fn table(windows: &[Window]) -> Table {
    let row = |window: &Window| {
        let means = (0..3).map(|i| mean(window.units.iter().filter_map(|unit| settled(unit)[i])));
        let mut cells = vec![window.name.clone()];
        cells.extend(means.map(shown));
        cells.extend(shape::shown_measures(&window.relative()));
        cells
    };
    let header = ["Window", "w", "Lag (ms)", "Loop (ms)"];
    Table::new(header.into_iter().chain(shape::HEADINGS)).rows(windows.iter().map(row))
}

pub(super) fn describe(windows: &[Window], results: &mut Results) {
    let measured = windows
        .iter()
        .filter(|window| !window.relative().is_empty());
    if windows.len() <= MOST_DESCRIBED {
        results.findings.extend(measured.map(sentence));
    } else if measured.clone().next().is_some() {
        let trough = |window: &Window| match Lobe::both(&window.relative()) {
            [_, Some(trough)] => format!("{} ms in \"{}\"", shown(Some(trough.at)), window.name),
            _ => format!("none in \"{}\"", window.name),
        };
        let troughs: Vec<String> = measured.map(trough).collect();
        (results.findings).push(format!("The trough of Δw/w: {}.", troughs.join(", ")));
    }
    for window in windows {
        let without = window
            .units
            .iter()
            .filter(|unit| !unit.has_weight())
            .count();
        let moved = (window.units.iter())
            .filter(|unit| unit.has_weight() && unit.moved_lag)
            .count();
        if moved > 0 {
            results.findings.push(format!(
                "\"{}\": in {moved} of {}, pairing changed the lag that is steered, so the window \
                 jumps.",
                window.name,
                window.units.len()
            ));
        }
        if without > 0 {
            results.findings.push(format!(
                "\"{}\": {without} of {} found no loop or have a weight of 0, so their Δw/w means \
                 nothing.",
                window.name,
                window.units.len()
            ));
        }
    }
}

fn sentence(window: &Window) -> String {
    let [peak, trough] = Lobe::both(&window.relative());
    let lobe = |name, lobe: Option<Lobe>| match lobe {
        Some(lobe) => {
            let [height, at] = [lobe.height, lobe.at].map(Some).map(shown);
            format!("a {name} of {height} at Δt = {at} ms")
        }
        None => format!("no {name}"),
    };
    let (peak, trough) = (lobe("peak", peak), lobe("trough", trough));
    let loops = window.units.iter().filter_map(|unit| unit.shortest_loop);
    let shortest = mean(loops.map(|delay| delay.0)).map_or(String::new(), |delay| {
        format!(" The shortest loop takes {} ms.", shown(Some(delay)))
    });
    format!(
        "\"{}\": Δw/w has {peak}, and {trough}.{shortest}",
        window.name
    )
}
