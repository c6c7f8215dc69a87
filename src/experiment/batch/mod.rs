//! Trials and sweeps.
//!
//! Trials are numbered through all points in turn. A round of them is shared among the ranks
//! and their threads, and its outcomes are then folded in order, so nothing depends on threads or
//! on pauses. After the last round, the first trial of each point is run again for the user's
//! recorders.

mod dispatch;
mod figures;
mod findings;
mod meter;
mod pooled;
mod recorded;
mod side_by_side;
mod sink;
mod tables;
mod tally;
mod trial;

use std::ops::{Range, RangeInclusive};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use crate::record::summary::{Summary, SynapseSummary};
use crate::report::progress::progress_bar;
use crate::report::results::Results;
use crate::scenario::plan::Plan;
use crate::scenario::plan::batch::Batch;
use crate::{Error, Result, Scenario, Simulation, Status, Threads};
use dispatch::Dispatcher;
use pooled::Pooled;
use recorded::Preview;
use tables::TrialTable;
use tally::{PointResult, Tally};

/// Short enough for a lively bar and a prompt stop, and long enough to cost nothing.
const ROUND_TIME: Duration = Duration::from_millis(100);
/// The most measured values that a round holds.
const MOST_HELD: u64 = 200_000;

/// How far a batch is, with all that it needs to go on.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Progress {
    /// The trials that are finished, over all points.
    pub done: u64,
    /// The length of the table of trials that holds them.
    table_bytes: u64,
    points: Vec<PointResult>,
    /// Of the point after those.
    tally: Tally,
    /// The points whose recordings are written.
    recorded: usize,
    previews: Vec<Preview>,
    seconds: f64,
    /// A checkpoint keeps it in a frame of its own, if the batch has an experiment.
    #[serde(skip)]
    pub experiment: Pooled,
}

/// A batch and the scenario that holds it.
#[derive(Clone, Copy)]
struct Study<'a> {
    plan: &'a Plan,
    batch: &'a Batch,
    summarise: fn(&Simulation) -> Summary,
}

impl Study<'_> {
    /// The point of the trial with this number, and its `trial` there.
    fn locate(self, number: u64) -> (usize, u64) {
        let trials = self.batch.trials;
        let point = (number / trials) as usize;
        (point, self.plan.seeds.trial + number % trials)
    }
}

/// What a batch needs from the run that holds it.
pub(crate) struct Host<'a> {
    pub threads: Threads,
    /// It is asked between rounds, when the files hold all that its argument counts.
    pub keep_going: &'a mut dyn FnMut(&Progress) -> Result<bool>,
    /// Describes one trial as a run of its own.
    pub summarise: fn(&Simulation) -> Summary,
}

/// Runs every trial that `progress` has yet to see, and adds the tables and figures to `results`.
pub(crate) fn run(
    scenario: &Scenario,
    batch: &Batch,
    progress: Progress,
    host: Host,
    summary: &mut Summary,
    results: &mut Results,
) -> Result<()> {
    let study = Study {
        plan: &scenario.plan,
        batch,
        summarise: host.summarise,
    };
    progress.check(batch)?;
    let started = Instant::now();
    let ranks = results.ranks.clone();
    let mut dispatcher = Dispatcher::new(study, host.threads, &ranks, &mut summary.notes)?;
    let units = ranks.agree(describe(study, &mut dispatcher, summary))?;
    summary.threads = ranks.exchange(dispatcher.threads()).iter().sum();
    summary.build_seconds = started.elapsed().as_secs_f64();

    let mut running = RunningBatch {
        study,
        dispatcher,
        progress,
        keep_going: host.keep_going,
    };
    let finished = running.measure(results)? && running.record(results)?;
    let progress = running.progress;
    summary.simulate_seconds = progress.seconds;
    if !finished {
        summary.status = Status::Interrupted;
    }
    findings::add(study, &progress, &units, results);
    if batch.total() > 0 {
        ranks.on_first(|| {
            let path = results.file(tables::MEASURES)?;
            tables::write_measures(&path, batch, &progress.points, &units)
        })?;
    }
    if finished && ranks.is_first() {
        figures::add(batch, &progress.points, &units, &mut results.page);
        progress.experiment.draw(batch, &mut results.page);
        recorded::draw(study, &progress.previews, &mut results.page);
    }
    Ok(())
}

/// Fills in the summary from the first point, and returns each measure's physical unit.
fn describe(
    study: Study,
    dispatcher: &mut Dispatcher,
    summary: &mut Summary,
) -> Result<Vec<String>> {
    let runner = dispatcher.first_runner()?;
    let simulation = runner.simulation();
    let (plan, layout) = (&simulation.plan, &simulation.layout);
    (summary.steps, summary.dt) = (plan.duration.0, plan.clock.dt().0);
    for population in &plan.network.populations {
        if let Some(entry) = summary.populations.get_mut(&population.name) {
            entry.size = population.size;
        }
    }
    for (group, laid_out) in plan.network.groups.iter().zip(&layout.groups) {
        let (name, census) = (&group.name, laid_out.census);
        let count = census.count as u64;
        (summary.synapses).insert(name.clone(), SynapseSummary { count });
        if census.rounded + census.raised > 0 {
            let note =
                format!("Delays of \"{name}\" were rounded to whole steps that are allowed.");
            summary.notes.push(note);
        }
    }
    Ok(runner.units(study.batch))
}

impl Progress {
    /// Refuses what another batch has saved.
    fn check(&self, batch: &Batch) -> Result<()> {
        let measures = batch.measures.list.len();
        let fits = self.done <= batch.total()
            && self.points.len() as u64 == self.done / batch.trials
            && self.tally.holds(self.done % batch.trials, measures)
            && self.points.iter().all(|p| p.measures.len() == measures)
            && self.recorded <= batch.sweep.points();
        fits.then_some(())
            .ok_or_else(|| Error::input("the saved progress is not that of this scenario"))
    }
}

/// A batch while its rounds of trials, and then of recordings, are being run.
struct RunningBatch<'a> {
    study: Study<'a>,
    dispatcher: Dispatcher<'a>,
    progress: Progress,
    keep_going: &'a mut dyn FnMut(&Progress) -> Result<bool>,
}

impl RunningBatch<'_> {
    /// Returns whether all trials are done.
    fn measure(&mut self, results: &mut Results) -> Result<bool> {
        let (study, batch) = (self.study, self.study.batch);
        if batch.total() == 0 {
            return Ok(true);
        }
        let ranks = results.ranks.clone();
        let bytes = self.progress.table_bytes;
        let open = || TrialTable::open(&results.file(tables::TRIALS)?, batch, bytes);
        let mut table = ranks.agree(ranks.is_first().then(open).transpose())?;
        let reopened = ranks
            .is_first()
            .then(|| self.progress.experiment.reopen(results));
        let mut pooled_tables = ranks.agree(reopened.transpose())?.unwrap_or_default();
        let longest = MOST_HELD / batch.measures.list.len() as u64;
        let left = self.progress.done..batch.total();
        let bar = progress_bar(left.end, "trials", results.progress);
        let least = self.dispatcher.trials_at_a_time();
        self.in_rounds(left, least..=longest, |dispatcher, progress, round| {
            let outcomes = dispatcher.outcomes(round.clone())?;
            let write = |table: &mut TrialTable| {
                let pooled = &mut progress.experiment;
                for (number, outcome) in round.zip(&outcomes) {
                    let (point, trial) = study.locate(number);
                    table.add(point, trial, outcome)?;
                    pooled.add(
                        study,
                        number,
                        &outcome.experiment,
                        &mut pooled_tables,
                        results,
                    )?;
                }
                pooled.flush(&mut pooled_tables)?;
                table.flush()
            };
            progress.table_bytes = ranks.agree(table.as_mut().map_or(Ok(0), write))?;
            for outcome in &outcomes {
                progress.tally.add(outcome);
                progress.done += 1;
                if progress.done.is_multiple_of(batch.trials) {
                    let tally = std::mem::take(&mut progress.tally);
                    progress.points.push(tally.finish(batch));
                }
            }
            bar.set_position(progress.done);
            Ok(())
        })
    }

    /// Returns whether all points are recorded.
    fn record(&mut self, results: &mut Results) -> Result<bool> {
        let study = self.study;
        if study.plan.recorders.is_empty() {
            return Ok(true);
        }
        let points = study.batch.sweep.points();
        let ranks = results.ranks.clone();
        let own = if ranks.is_first() { points } else { 0 };
        let files = (0..own).map(|point| recorded::files(study, point, results));
        let files: Vec<_> = ranks.agree(files.collect())?;
        let left = self.progress.recorded as u64..points as u64;
        let bar = progress_bar(left.end, "recordings", results.progress);
        // The other ranks hold their recordings in memory until the round ends.
        let longest = if ranks.count() == 1 { u64::MAX } else { 1 };
        self.in_rounds(left, 1..=longest, |dispatcher, progress, round| {
            progress.recorded = round.end as usize;
            (progress.previews).extend(recorded::round(study, dispatcher, round, &files)?);
            bar.set_position(progress.recorded as u64);
            Ok(())
        })
    }

    /// Does `work` on the numbers that are `left`, in rounds. Each worker gets a multiple of the first of the
    /// `lengths`, and all together no more than the last. Returns false if it was told to stop.
    fn in_rounds(
        &mut self,
        mut left: Range<u64>,
        lengths: RangeInclusive<u64>,
        mut work: impl FnMut(&mut Dispatcher, &mut Progress, Range<u64>) -> Result<()>,
    ) -> Result<bool> {
        let (least, longest) = lengths.into_inner();
        let count = self.dispatcher.all_workers() * least;
        let mut each = 1.0_f64;
        while !left.is_empty() {
            let started = Instant::now();
            let length = self.dispatcher.ranks.exchange(each as u64 * count)[0];
            let end = left.end.min(left.start + length);
            work(&mut self.dispatcher, &mut self.progress, left.start..end)?;
            left.start = end;
            let taken = started.elapsed();
            self.progress.seconds += taken.as_secs_f64();
            each *= ROUND_TIME.div_duration_f64(taken).clamp(0.25, 4.0);
            each = each.min((longest / count) as f64).max(1.0);
            if !(self.keep_going)(&self.progress)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
