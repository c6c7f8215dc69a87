//! `record` in a batch: the first trial of every point goes to files, and a few are drawn.

use std::ops::Range;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::Study;
use super::dispatch::Dispatcher;
use super::figures::scaled;
use super::meter::stretch;
use super::sink::{Held, Sink};
use crate::engine::time::Steps;
use crate::ranks;
use crate::record::recorder::RecorderSpec;
use crate::report::figure::{Axis, Figure, Layer, Plot, extent};
use crate::report::page::Page;
use crate::report::recording::point_summary_file;
use crate::report::results::Results;
use crate::scenario::plan::Plan;
use crate::scenario::plan::sweep::spread;
use crate::simulation::capacity;
use crate::{
    Divergence, Error, Ranks, Recording, Result, Scenario, Simulation, Status, Summary, Threads,
};

const MOST_DRAWN: usize = 12;
/// Up to so many points and recorders share one figure.
const MOST_SIDE_BY_SIDE: usize = 4;
const MOST_LINES: usize = 6;
const MOST_SAMPLES: u64 = 1000;
const MOST_RASTER_ROWS: usize = 25;
const MOST_SPIKES: usize = 500;

/// As much of one point's recordings as a small panel can show.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Preview {
    point: usize,
    diverged: bool,
    /// By recorder.
    thumbnails: Vec<Thumbnail>,
}

/// Lines of times and values, or one line of spikes' times and units.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Thumbnail {
    lines: Vec<Vec<(f64, f64)>>,
    rows_seen: u64,
}

/// Where the first trial of one point is written.
pub(super) struct Files {
    /// By recorder.
    recordings: Vec<PathBuf>,
    summary: PathBuf,
}

/// The name of a recorder's file at `point`, without its ending.
fn stem(study: Study, recorder: &str, point: usize) -> String {
    match study.batch.sweep.axes.is_empty() {
        true => recorder.to_owned(),
        false => format!("{recorder}.{point}"),
    }
}

pub(super) fn files(study: Study, point: usize, results: &mut Results) -> Result<Files> {
    let file =
        |spec: &RecorderSpec| results.file(&format!("{}.npy", stem(study, &spec.name, point)));
    Ok(Files {
        recordings: study
            .plan
            .recorders
            .iter()
            .map(file)
            .collect::<Result<_>>()?,
        summary: results.file(&point_summary_file(point))?,
    })
}

/// What the first trial of one point left, besides its files.
#[derive(Serialize, Deserialize)]
struct Recorded {
    point: usize,
    /// If the point is to be drawn.
    preview: Option<Preview>,
    held: Vec<Held>,
    /// As JSON.
    summary: String,
}

impl Recorded {
    fn write(&self, files: &Files) -> Result<()> {
        (self.held.iter().zip(&files.recordings)).try_for_each(|(held, file)| held.write(file))?;
        std::fs::write(&files.summary, &self.summary).map_err(Error::io(&files.summary))
    }
}

/// Records the `points` on all ranks. Only the first has `files`, and gets all the previews.
pub(super) fn round(
    study: Study,
    dispatcher: &mut Dispatcher,
    points: Range<u64>,
    files: &[Files],
) -> Result<Vec<Preview>> {
    let own = dispatcher.share(dispatcher.own_part(points), |worker, point| {
        let files = files
            .get(point as usize)
            .map_or(&[][..], |files| &files.recordings);
        record(study, point as usize, worker.release(), files)
    });
    let own = dispatcher.ranks.agree(own)?;
    let mut previews = Vec::from_iter(own.iter().filter_map(|own| own.preview.clone()));
    let at_hand = own
        .iter()
        .filter_map(|own| Some(own.write(files.get(own.point)?)));
    let mut written = Vec::from_iter(at_hand);
    let write = |bytes: Vec<u8>| {
        for theirs in ranks::decode::<Vec<Recorded>>(&bytes) {
            written.push(theirs.write(&files[theirs.point]));
            previews.extend(theirs.preview);
        }
    };
    dispatcher.ranks.funnel(|| ranks::encode(&own), write);
    (dispatcher.ranks).agree(written.into_iter().collect::<Result<()>>())?;
    Ok(previews)
}

/// Runs the first trial of `point` into `files`, or into memory if there are none.
fn record(study: Study, point: usize, threads: Threads, files: &[PathBuf]) -> Result<Recorded> {
    let scenario = study.batch.scenario(study.plan, &study.plan.written, point);
    let scenario = Scenario::of(scenario.map_err(|invalid| study.plan.locate(&invalid))?);
    let (plan, mut simulation) = (&scenario.plan, Simulation::new(&scenario, threads)?);
    if files.is_empty() {
        let needs = 2.0 * simulation.recorded_bytes(plan.duration);
        let what = || format!("the recordings of point {point}");
        capacity::check_memory(needs, &Ranks::default(), what)?;
    }
    let sinks = (simulation.recordings.iter().enumerate())
        .map(|(index, recording)| Sink::new(files.get(index), &recording.shape()[1..]));
    let mut sinks: Vec<Sink> = sinks.collect::<Result<_>>()?;
    let mut preview = Preview {
        point,
        diverged: false,
        thumbnails: vec![Thumbnail::default(); sinks.len()],
    };
    let mut divergence = None;
    while simulation.step() < plan.duration && !preview.diverged {
        let left = plan.duration.0 - simulation.step().0;
        match simulation.advance(Steps(left.min(stretch(&simulation) as u64))) {
            Err(Error::Diverged(found)) => (preview.diverged, divergence) = (true, Some(found)),
            other => other?,
        }
        for (index, spec) in plan.recorders.iter().enumerate() {
            let recording = simulation.recordings[index].take();
            sinks[index].append(&recording)?;
            match spec.is_spikes() {
                true => preview.thumbnails[index].add_spikes(spec, &recording),
                false => preview.thumbnails[index].add(spec, &recording, plan),
            }
        }
    }
    let held = sinks.into_iter().filter_map(|o| o.close().transpose());
    let mut drawn = spread(study.batch.sweep.points(), MOST_DRAWN);
    Ok(Recorded {
        point,
        preview: drawn.any(|drawn| drawn == point).then_some(preview),
        held: held.collect::<Result<_>>()?,
        summary: summary(study, point, &simulation, divergence).to_json()?,
    })
}

/// Says how to read the recordings of a `point`, whose steps and sizes may be its own.
fn summary(
    study: Study,
    point: usize,
    simulation: &Simulation,
    divergence: Option<Divergence>,
) -> Summary {
    let mut summary = (study.summarise)(simulation);
    summary.name = study.batch.sweep.describe(point);
    // So that the file is the same for any number of threads.
    summary.threads = 0;
    if divergence.is_some() {
        (summary.status, summary.divergence) = (Status::Diverged, divergence);
    }
    let recordings = std::mem::take(&mut summary.recordings).into_iter();
    summary.recordings =
        (recordings.map(|(name, about)| (stem(study, &name, point), about))).collect();
    summary
}

impl Thumbnail {
    fn add(&mut self, spec: &RecorderSpec, recording: &Recording, plan: &Plan) {
        let (clock, Steps(duration)) = (plan.clock, plan.duration);
        let thinning = duration.div_ceil(spec.every.0).div_ceil(MOST_SAMPLES);
        (self.lines).resize(recording.row_length().min(MOST_LINES), Vec::new());
        for row in recording.rows() {
            if self.rows_seen.is_multiple_of(thinning) {
                let time = clock.millis(Steps(self.rows_seen * spec.every.0)).0;
                (self.lines.iter_mut().zip(row)).for_each(|(line, y)| line.push((time, *y)));
            }
            self.rows_seen += 1;
        }
    }

    fn add_spikes(&mut self, spec: &RecorderSpec, recording: &Recording) {
        let is_shown = |unit: usize| match &spec.units {
            Some(units) => units.iter().take(MOST_RASTER_ROWS).any(|own| *own == unit),
            None => unit < MOST_RASTER_ROWS,
        };
        self.lines.resize(1, Vec::new());
        let (spikes, new) = (&mut self.lines[0], recording.rows());
        spikes.extend(
            new.filter(|row| is_shown(row[1] as usize))
                .map(|row| (row[0], row[1])),
        );
        spikes.drain(..spikes.len().saturating_sub(MOST_SPIKES));
    }
}

pub(super) fn draw(study: Study, previews: &[Preview], page: &mut Page) {
    let recorders = &study.plan.recorders;
    if previews.is_empty() {
        return;
    }
    let caption = format!(
        "The first trial at {} of {} points. A panel shows the first {MOST_LINES} columns at up to \
         {MOST_SAMPLES} times, or the last {MOST_SPIKES} spikes of the first {MOST_RASTER_ROWS} units.",
        previews.len(),
        study.batch.sweep.points()
    );
    page.heading("Recordings");
    if previews.len().max(recorders.len()) <= MOST_SIDE_BY_SIDE {
        let panels = (0..recorders.len()).flat_map(|index| panels(study, previews, index));
        let figure = Figure::new("first_trials", "The first trial").panels(panels);
        // A row for each recorder, unless there is only one: then each point gets the whole width.
        let figure = match recorders.len() {
            1 => figure.columns(1).panel_height(120),
            _ => figure.columns(previews.len()).panel_height(170),
        };
        page.figure(figure.caption(caption));
        return;
    }
    for (index, spec) in recorders.iter().enumerate() {
        let title = format!("{} in the first trial", spec.name);
        let figure = Figure::new(format!("{}_first_trials", spec.name), title);
        let figure = figure.panels(panels(study, previews, index));
        page.figure(figure.panel_height(130).caption(&caption));
    }
}

/// One recorder's panel for each preview, all on the same scale.
fn panels(study: Study, previews: &[Preview], recorder: usize) -> Vec<Plot> {
    let spec = &study.plan.recorders[recorder];
    let lines = |preview: &Preview| {
        let thumbnail = preview.thumbnails.get(recorder);
        thumbnail.map_or(Vec::new(), |thumbnail| thumbnail.lines.clone())
    };
    let settled = previews.iter().filter(|preview| !preview.diverged);
    let values = settled.flat_map(lines).flatten().map(|(_, y)| y);
    let ends = extent(values.clone());
    let y = match spec.variable.name() {
        _ if spec.is_spikes() => Axis::new("Unit", "").whole(),
        "condition" => scaled(Axis::new(&spec.name, ""), values),
        _ => Axis::new(&spec.name, spec.variable.unit()),
    };
    let panel = |preview: &Preview| {
        let mut title = study.batch.sweep.describe(preview.point);
        if preview.diverged {
            title += " (diverged)";
        }
        let lines = lines(preview);
        let are_several = lines.len() > 1;
        let layer = |(column, points): (usize, Vec<(f64, f64)>)| match spec.is_spikes() {
            true => Layer::raster(points),
            false if are_several => Layer::line(points).label(format!("column {column}")),
            false => Layer::line(points),
        };
        let y = y.clone().spanning(ends);
        let plot = Plot::new(Axis::time(), y).title(title);
        plot.layers(lines.into_iter().enumerate().map(layer))
    };
    previews.iter().map(panel).collect()
}
