//! A whole run: from a scenario to a folder of results.

mod folder;
mod progress;
mod single;
mod summarise;

use std::path::PathBuf;

use crate::report::results::Results;
use crate::{Result, Scenario, Summary, Threads};
use folder::Folder;

/// Where and how to run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RunOptions {
    /// The folder for the results.
    pub out: PathBuf,
    /// How many threads to use.
    pub threads: Threads,
    /// Whether to replace the results that the folder already holds.
    pub force: bool,
    /// Whether to show a progress bar, if standard error is a terminal.
    pub progress: bool,
}

impl RunOptions {
    /// Results go to `out`, with no progress bar.
    pub fn new(out: impl Into<PathBuf>) -> Self {
        Self {
            out: out.into(),
            threads: Threads::Auto,
            force: false,
            progress: false,
        }
    }
}

/// Runs `scenario` and writes its results, as `neuroloop run` does.
///
/// A run that diverges writes what it has, and then returns the divergence as its error.
pub fn run(scenario: &Scenario, options: &RunOptions) -> Result<Summary> {
    let mut summary = summarise::start(&scenario.plan);
    let mut results = Results::new(&options.out, options.progress);
    let folder;
    if let Some(batch) = &scenario.plan.batch {
        folder = Folder::claim(scenario, options)?;
        crate::experiment::batch::run(
            scenario,
            batch,
            options.threads,
            Default::default(),
            &mut |_| Ok(true),
            &mut summary,
            &mut results,
        )?;
    } else {
        folder = single::run(scenario, options, &mut summary, &mut results)?;
    }
    folder.finish(&mut summary, results)?;
    match summary.divergence.take() {
        Some(divergence) => Err(crate::Error::Diverged(divergence)),
        None => Ok(summary),
    }
}
