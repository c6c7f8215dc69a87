//! One simulation, with its recordings streamed to disk.

use std::time::Instant;

use super::folder::Folder;
use super::progress::Pace;
use super::{RunOptions, summarise};
use crate::data::npy::Writer;
use crate::engine::time::Steps;
use crate::record::recorder::RecorderSpec;
use crate::record::recording::Recording;
use crate::report::progress::progress_bar;
use crate::report::results::Results;
use crate::{Error, Result, Scenario, Simulation, Status, Summary};

pub(super) fn run(
    scenario: &Scenario,
    options: &RunOptions,
    summary: &mut Summary,
    results: &mut Results,
) -> Result<Folder> {
    let started = Instant::now();
    let mut simulation = Simulation::new(scenario, options.threads)?;
    summary.build_seconds = started.elapsed().as_secs_f64();
    let folder = Folder::claim(scenario, options)?;

    let started = Instant::now();
    match simulate(&mut simulation, &folder, options) {
        Err(Error::Diverged(divergence)) => {
            (summary.status, summary.divergence) = (Status::Diverged, Some(divergence));
        }
        outcome => outcome?,
    }
    summary.simulate_seconds = started.elapsed().as_secs_f64();
    summarise::fill(summary, &simulation);
    if summary.status == Status::Complete {
        crate::experiment::overview::add(&simulation, summary, results)?;
        if let Some(experiment) = &scenario.plan.experiment {
            crate::experiment::protocol::perform(experiment, &mut simulation, results)?;
        }
    }
    Ok(folder)
}

fn simulate(simulation: &mut Simulation, folder: &Folder, options: &RunOptions) -> Result<()> {
    let plan = std::sync::Arc::clone(&simulation.plan);
    let recorders = || plan.recorders.iter().zip(&simulation.recordings);
    let create = |(spec, recording): (&RecorderSpec, &Recording)| {
        Writer::create(
            &folder.path().join(format!("{}.npy", spec.name)),
            &recording.shape()[1..],
        )
    };
    let mut writers: Vec<Writer> = recorders().map(create).collect::<Result<_>>()?;
    let values_per_step = recorders().map(|(spec, recording)| match spec.is_spikes() {
        true => simulation.size(spec.holder) as f64 / 8.0,
        false => recording.row_length() as f64 / spec.every.0 as f64,
    });
    let mut pace = Pace::new(
        progress_bar(plan.duration.0, "steps", options.progress),
        values_per_step.sum(),
    );
    while simulation.step() < plan.duration {
        let left = Steps(plan.duration.0 - simulation.step().0);
        let outcome = simulation.advance(pace.next(simulation.step()).min(left));
        for (writer, recording) in writers.iter_mut().zip(&mut simulation.recordings) {
            let recording = recording.take();
            recording.rows().try_for_each(|row| writer.append(row))?;
            writer.flush()?;
        }
        outcome?;
    }
    Ok(())
}
