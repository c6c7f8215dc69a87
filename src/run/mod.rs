//! A whole run: from a scenario to a folder of results.

mod batch;
mod folder;
mod inputs;
mod job;
mod progress;
mod single;
mod stop;
mod summarise;

use std::path::PathBuf;

use crate::{Error, Millis, Ranks, Registry, Result, Scenario, Status, Summary, Threads};
use job::Job;
pub use stop::Stop;

/// Where and how to run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RunOptions {
    /// The folder for the results.
    pub out: PathBuf,
    /// How many threads to use, in each rank.
    pub threads: Threads,
    /// Whether to replace the results that the folder already holds.
    pub force: bool,
    /// Whether to show a progress bar, if standard error is a terminal.
    pub progress: bool,
    /// The simulated time between checkpoints. Without it, a resumed run keeps the one that it had.
    pub checkpoint_every: Option<Millis>,
    /// The simulated time at which to pause.
    pub until: Option<Millis>,
    /// A means of interrupting the run.
    pub stop: Stop,
    /// The processes that share the run.
    pub ranks: Ranks,
}

impl RunOptions {
    /// Results go to `out`, with no progress bar.
    pub fn new(out: impl Into<PathBuf>) -> Self {
        Self {
            out: out.into(),
            threads: Threads::Auto,
            force: false,
            progress: false,
            checkpoint_every: None,
            until: None,
            stop: Stop::default(),
            ranks: Ranks::default(),
        }
    }
}

/// Runs `scenario` and writes its results, as `neuroloop run` does.
///
/// A run that diverges writes what it has, and then returns the divergence as its error.
pub fn run(scenario: &Scenario, options: &RunOptions) -> Result<Summary> {
    let _guard = options.ranks.guard();
    perform(Job::start(scenario, options)?)
}

/// Goes on with the run in `options.out` from its last checkpoint, as `neuroloop resume` does.
/// `registry` must hold the models and plugins that the run began with.
///
/// A run that has ended is left as it is, and its outcome is returned again.
///
/// ```
/// use neuroloop::{Millis, Registry, RunOptions, Scenario, Status};
///
/// let scenario = Scenario::parse(
///     r#"Scenario(version: 1, duration: 100.0, sources: {"s": (size: 5, model: Poisson)})"#,
/// )?;
/// # let folder = tempfile::tempdir().unwrap();
/// let mut options = RunOptions::new(folder.path());
/// options.until = Some(Millis(40.0));
/// assert_eq!(neuroloop::run(&scenario, &options)?.status, Status::Paused);
/// options.until = None;
/// assert_eq!(neuroloop::resume(Registry::default(), &options)?.steps, 100);
/// # Ok::<(), neuroloop::Error>(())
/// ```
pub fn resume(registry: Registry, options: &RunOptions) -> Result<Summary> {
    let _guard = options.ranks.guard();
    if options.force {
        return Err(Error::input("`force` has no meaning for a resumed run"));
    }
    let has_ended = |run: &Summary| matches!(run.status, Status::Complete | Status::Diverged);
    let ended = || Ok(Summary::read(&options.out).ok().filter(has_ended));
    match job::share_summary(options, ended)? {
        Some(summary) => outcome(summary),
        None => perform(Job::resume(registry, options)?),
    }
}

fn perform(mut job: Job) -> Result<Summary> {
    let plan = job.scenario.plan.clone();
    match &plan.batch {
        Some(batch) => batch::run(&mut job, batch)?,
        None => single::run(&mut job)?,
    }
    outcome(job.finish()?)
}

fn outcome(mut summary: Summary) -> Result<Summary> {
    match summary.divergence.take() {
        Some(divergence) => Err(Error::Diverged(divergence)),
        None => Ok(summary),
    }
}
