//! The windows of a running network as files, figures and words.

use super::{Bin, Grouping, Window};
use crate::Result;
use crate::data::csv_out::{Cell, CsvWriter};
use crate::experiment::cell;
use crate::experiment::protocol::shape::{self, Lobe, Point};
use crate::experiment::protocol::{shown, timing_axis};
use crate::report::figure::{Axis, Figure, Layer, Plot};
use crate::report::page::Table;
use crate::report::results::Results;

/// A trough is the lowest of many bins, so it must lie this many SD of the shuffles below them.
const CLEAR: f64 = 5.0;

impl Grouping {
    fn name(self) -> &'static str {
        match self {
            Self::ShortestLoop => "shortest loop",
            Self::LearnedLag => "learned lag",
        }
    }
}

impl Window {
    fn points(&self) -> Vec<Point> {
        self.bins
            .iter()
            .map(|bin| (bin.timing, bin.change))
            .collect()
    }

    fn clear_trough(&self) -> Option<f64> {
        let lowest = self
            .bins
            .iter()
            .min_by(|a, b| a.change.total_cmp(&b.change))?;
        (lowest.change < lowest.shuffled(CLEAR).0.min(0.0)).then_some(lowest.timing)
    }
}

impl Bin {
    /// The shuffles' mean, less and plus so many `sds`.
    fn shuffled(&self, sds: f64) -> (f64, f64) {
        let spread = sds * self.shuffled_sd;
        (self.shuffled_mean - spread, self.shuffled_mean + spread)
    }
}

pub(super) fn add(windows: &[Window], results: &mut Results) -> Result<()> {
    write(windows, results)?;
    let of = |grouping| {
        windows
            .iter()
            .filter(move |window| window.grouping == grouping)
    };
    let trough = |window: &Window| match window.clear_trough() {
        Some(at) => format!("{} ms ({})", shown(Some(at)), window.class),
        None => format!("none beyond chance ({})", window.class),
    };
    let troughs: Vec<String> = of(Grouping::ShortestLoop).map(trough).collect();
    results.findings.push(match troughs.is_empty() {
        true => "The group has no synapses, and so no window.".to_owned(),
        false => format!("The trough by shortest loop: {}.", troughs.join(", ")),
    });

    results.page.heading("Weight change against spike timing").paragraph(
        "The network ran on with no stimulation. Each synapse's change of strength in each epoch \
         was regressed on its count of spike pairs at each Δt, with presynaptic spikes timed at \
         their arrival. The control does the same with the epochs shuffled.",
    );
    for (stem, grouping) in [
        ("spike-timing", Grouping::ShortestLoop),
        ("spike-timing-by-lag", Grouping::LearnedLag),
    ] {
        if of(grouping).next().is_some() {
            let title = format!("The window in the running network, by {}", grouping.name());
            let figure = Figure::new(stem, title).panels(of(grouping).map(plot));
            (results.page).figure(figure.caption("The band is the shuffles' mean ± 2 SD."));
        }
    }
    let row = |window: &Window| {
        let name = format!("{}: {}", window.grouping.name(), window.class);
        [name]
            .into_iter()
            .chain(shape::shown_measures(&window.points()))
    };
    let header = ["Class"].into_iter().chain(shape::HEADINGS);
    results
        .page
        .table(Table::new(header).rows(windows.iter().map(row)));
    Ok(())
}

fn write(windows: &[Window], results: &mut Results) -> Result<()> {
    let names = ["grouping", "class", "synapses"];
    let columns = [
        "delta_t_ms",
        "pairs",
        "change_per_pair",
        "shuffled_mean",
        "shuffled_sd",
    ];
    let header = [&names[..], &columns].concat();
    let mut bins = CsvWriter::create(&results.file("spike_timing.csv")?, &header)?;
    let header = [&names[..], &shape::COLUMNS].concat();
    let mut measures = CsvWriter::create(&results.file("spike_timing_measures.csv")?, &header)?;
    for window in windows {
        let names = [
            Cell::Text(window.grouping.name()),
            Cell::Text(&window.class),
            Cell::Integer(window.synapses as u64),
        ];
        for bin in &window.bins {
            let place = [Cell::Number(bin.timing), Cell::Integer(bin.pairs)];
            let changes = [bin.change, bin.shuffled_mean, bin.shuffled_sd].map(Cell::Number);
            bins.row(names.into_iter().chain(place).chain(changes))?;
        }
        let values = Lobe::both(&window.points()).map(Lobe::measures).concat();
        measures.row(names.into_iter().chain(values.into_iter().map(cell)))?;
    }
    bins.finish()?;
    measures.finish()
}

fn plot(window: &Window) -> Plot {
    let shuffled = Layer::line(
        window
            .bins
            .iter()
            .map(|bin| (bin.timing, bin.shuffled_mean)),
    )
    .band(window.bins.iter().map(|bin| bin.shuffled(2.0)));
    Plot::new(timing_axis(), Axis::new("change per pair", ""))
        .title(format!("{}, n = {}", window.class, window.synapses))
        .layer(shuffled.grey().label("shuffled"))
        .layer(Layer::line(window.points()).colour(0).label("observed"))
}
