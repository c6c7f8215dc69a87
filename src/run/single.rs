//! One simulation, with its recordings streamed to disk.

use std::time::Instant;

use super::job::{self, Job};
use super::progress::Pace;
use super::summarise;
use crate::data::npy::Writer;
use crate::data::whole::write_durably;
use crate::engine::time::Steps;
use crate::record::checkpoint::{self, Body, Reader};
use crate::report::progress::progress_bar;
use crate::scenario::plan::experiment::Experiment;
use crate::simulation::{capacity, size};
use crate::{Error, Result, Simulation, Status};

/// A network whose units and synapses take up to so much is saved at its end unasked, for `start_from`.
const MOST_SAVED_UNASKED: f64 = 32e6;

struct Run<'a, 'b> {
    job: &'a mut Job<'b>,
    simulation: Simulation,
    /// By recorder. Only the first rank has any.
    writers: Vec<Writer>,
}

pub(super) fn run(job: &mut Job) -> Result<()> {
    let (plan, options) = (job.scenario.plan.clone(), job.options);
    let first = match &job.header.body {
        Body::Network(saved) => Steps(saved.step),
        _ => Steps(0),
    };
    let end = last_step(job, first)?;
    job.check_disk(capacity::least_recorded_bytes(&plan, first.0..end.0))?;
    let started = Instant::now();
    let mut simulation = Simulation::on_ranks(&job.scenario, options.threads, &options.ranks)?;
    if let (Body::Network(saved), Some(reader)) = (&job.header.body, job.saved.take()) {
        if saved.rows.len() != plan.recorders.len() {
            return Err(reader.damaged("it has other recorders than the scenario"));
        }
        simulation.resume(saved, reader)?;
    }
    job.header.build_seconds += started.elapsed().as_secs_f64();
    job.check_disk(simulation.recorded_bytes(end))?;
    if !job.is_resumed {
        job.begin()?;
    }
    let mut run = Run {
        job,
        simulation,
        writers: Vec::new(),
    };
    run.writers = options.ranks.agree(run.open_recordings())?;
    // A run that cannot be resumed keeps its summary and its report.
    if run.job.is_resumed {
        run.job.begin()?;
    }
    match run.simulate(end) {
        Ok(status) => run.job.summary.status = status,
        Err(Error::Diverged(divergence)) => {
            run.job.summary.status = Status::Diverged;
            run.job.summary.divergence = Some(divergence);
        }
        Err(error) => return Err(error),
    }
    run.conclude()
}

/// Where this sitting of the run ends, if nothing stops it.
fn last_step(job: &Job, first: Steps) -> Result<Steps> {
    let (clock, duration) = (job.scenario.clock(), job.scenario.duration());
    let Some(until) = job.options.until else {
        return Ok(duration);
    };
    match clock.whole(until) {
        Ok(step) if step >= first => Ok(step.min(duration)),
        Ok(_) => Err(format!("the run is at {} already", clock.millis(first))),
        Err(cause) => Err(cause),
    }
    .map_err(|cause| Error::input(format!("--until: {cause}")))
}

impl Run<'_, '_> {
    fn open_recordings(&mut self) -> Result<Vec<Writer>> {
        if !self.job.options.ranks.is_first() {
            return Ok(Vec::new());
        }
        let names = job::recordings(&self.simulation.plan);
        let open = |(index, name): (usize, &String)| {
            let path = self.job.results.file(name)?;
            let row_shape = &self.simulation.recordings[index].shape()[1..];
            match &self.job.header.body {
                Body::Network(saved) => Writer::reopen(&path, row_shape, saved.rows[index]),
                _ => Writer::create(&path, row_shape),
            }
        };
        names.iter().enumerate().map(open).collect()
    }

    /// Steps until `end`, or until it is asked to stop.
    fn simulate(&mut self, end: Steps) -> Result<Status> {
        let (duration, options) = (self.simulation.plan.duration, self.job.options);
        let bar = progress_bar(duration.0, "steps", options.progress);
        bar.set_position(self.simulation.step().0);
        bar.reset_eta();
        let mut pace = Pace::new(bar, self.values_per_step());
        while self.simulation.step() < end {
            if self.job.must_stop() {
                return Ok(Status::Interrupted);
            }
            let (started, Steps(step)) = (Instant::now(), self.simulation.step());
            let every = self.job.header.checkpoint_every;
            let due = every.map_or(u64::MAX, |every| (step + 1).next_multiple_of(every.0));
            let proposed = options.ranks.exchange(pace.next(Steps(step))).into_iter();
            let outcome =
                (self.simulation).advance(proposed.fold(Steps(due.min(end.0) - step), Steps::min));
            options.ranks.agree(self.write_samples())?;
            self.job.header.simulate_seconds += started.elapsed().as_secs_f64();
            outcome?;
            if self.simulation.step() == Steps(due) && due < end.0 {
                self.save()?;
            }
        }
        Ok(match end < duration {
            true => Status::Paused,
            false => Status::Complete,
        })
    }

    fn values_per_step(&self) -> f64 {
        let simulation = &self.simulation;
        let recorders = simulation.plan.recorders.iter().zip(&simulation.recordings);
        let each = recorders.map(|(spec, recording)| match spec.is_spikes() {
            true => simulation.size(spec.collection) as f64 / 8.0,
            false => recording.row_length() as f64 / spec.every.0 as f64,
        });
        each.sum()
    }

    fn write_samples(&mut self) -> Result<()> {
        for (writer, recording) in self.writers.iter_mut().zip(&mut self.simulation.recordings) {
            let recording = recording.take();
            recording.rows().try_for_each(|row| writer.append(row))?;
            writer.flush()?;
        }
        Ok(())
    }

    fn sync_recordings(&mut self) -> Result<()> {
        let synced = self.writers.iter_mut().try_for_each(Writer::sync);
        self.job.options.ranks.agree(synced)
    }

    /// Replaces the checkpoint, once the disk holds the rows that it counts.
    fn save(&mut self) -> Result<()> {
        self.sync_recordings()?;
        let (options, header) = (self.job.options, &mut self.job.header);
        let rows = self.writers.iter().map(Writer::rows).collect();
        header.body = Body::Network(self.simulation.describe(rows));
        let start = options.ranks.agree(header.encode())?;
        let path = options.out.join(checkpoint::FILE);
        let saved = match options.ranks.is_first() {
            true => write_durably(&path, |sink| self.simulation.save(&start, sink)),
            false => self.simulation.save(&start, &mut |_| Ok(())),
        };
        self.job.keeps_checkpoint = true;
        options.ranks.agree(saved)
    }

    fn must_save(&self) -> bool {
        let (job, plan) = (&self.job, &self.simulation.plan);
        let is_asked = job.options.until.is_some() || job.header.checkpoint_every.is_some();
        let is_worthwhile = matches!(job.header.body, Body::Network(_))
            || plan.experiment.is_some()
            || size::memory_of_shard(plan, 1) <= MOST_SAVED_UNASKED;
        // An experiment is made by one rank, which gets the network through the checkpoint.
        let is_needed = plan.experiment.is_some() && job.options.ranks.count() > 1;
        match job.summary.status {
            Status::Diverged => false,
            Status::Complete if !is_asked && !is_needed => {
                is_worthwhile && self.simulation.check_savable().is_ok()
            }
            _ => true,
        }
    }

    fn conclude(mut self) -> Result<()> {
        match self.must_save() {
            true => self.save()?,
            false => self.sync_recordings()?,
        }
        let (job, plan) = (&mut *self.job, self.simulation.plan.clone());
        job.summary.build_seconds = job.header.build_seconds;
        job.summary.simulate_seconds = job.header.simulate_seconds;
        summarise::fill(&mut job.summary, &self.simulation);
        if job.summary.status != Status::Complete {
            return Ok(());
        }
        let (summary, results) = (&mut job.summary, &mut job.results);
        let overview = || crate::experiment::overview::add(&self.simulation, summary, results);
        job.options.ranks.on_first(overview)?;
        (plan.experiment.as_ref()).map_or(Ok(()), |experiment| self.perform(experiment))
    }

    /// An experiment keeps no checkpoints of its own. If it is cut off, `resume` repeats it.
    fn perform(self, experiment: &Experiment) -> Result<()> {
        let Self {
            job,
            mut simulation,
            ..
        } = self;
        let options = job.options;
        if job.keeps_checkpoint {
            if job.must_stop() {
                job.summary.status = Status::Interrupted;
                return Ok(());
            }
            job.rest()?;
        }
        let performed = options.ranks.on_first(|| {
            if options.ranks.count() > 1 {
                simulation = Simulation::new(&job.scenario, options.threads)?;
                let (header, reader) = Reader::open(&options.out.join(checkpoint::FILE))?;
                if let Body::Network(saved) = &header.body {
                    simulation.resume(saved, reader)?;
                }
            }
            let results = &mut job.results;
            crate::experiment::protocol::perform(
                experiment,
                &mut simulation,
                options.threads,
                results,
            )
        });
        job.wake()?;
        performed
    }
}
