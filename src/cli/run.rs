//! `neuroloop run`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use super::source::Source;
use super::terminal::tell;
use crate::report::page::Page;
use crate::report::text::{counted, significant};
use crate::{Error, Millis, Ranks, Registry, Result, RunOptions, Status, Stop, Summary, Threads};

/// Run a scenario and write its results
#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    source: Source,
    /// The folder for the results [default: out/NAME]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace the results that the folder holds
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    pacing: Pacing,
}

/// The options of both `run` and `resume`.
#[derive(clap::Args)]
pub(super) struct Pacing {
    /// The most threads to use, in each rank [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// Save a checkpoint whenever so much simulated time has passed
    #[arg(long, value_name = "MS", allow_negative_numbers = true)]
    checkpoint_every: Option<f64>,
    /// Pause at this simulated time
    #[arg(long, value_name = "MS", allow_negative_numbers = true)]
    until: Option<f64>,
    /// Print nothing but errors
    #[arg(long)]
    quiet: bool,
}

pub(super) fn execute(args: Args, registry: Registry, ranks: &Ranks) -> Result<ExitCode> {
    let mut options = args.pacing.options(PathBuf::new(), ranks)?;
    let scenario = ranks.agree(args.source.load(registry))?;
    options.out = (args.out).unwrap_or_else(|| Path::new("out").join(scenario.name()));
    options.force = args.force;
    conclude(crate::run(&scenario, &options), &options)
}

impl Pacing {
    pub(super) fn options(&self, out: PathBuf, ranks: &Ranks) -> Result<RunOptions> {
        let mut options = RunOptions::new(out);
        options.threads = self.threads.map_or(Threads::Auto, Threads::AtMost);
        options.checkpoint_every = self.checkpoint_every.map(Millis);
        options.until = self.until.map(Millis);
        options.progress = !self.quiet && ranks.is_first();
        options.stop = ranks.agree(Stop::on_signals())?;
        options.ranks = ranks.clone();
        Ok(options)
    }
}

/// Tells how a run ended, unless it is to be quiet, and gives the exit code.
pub(super) fn conclude(outcome: Result<Summary>, options: &RunOptions) -> Result<ExitCode> {
    match &outcome {
        _ if !options.progress => {}
        Ok(summary) => tell(closing_lines(summary, &options.out)),
        Err(Error::Diverged(_)) => tell(format!(
            "The recordings up to the divergence are in {}",
            options.out.display()
        )),
        Err(_) => {}
    }
    Ok(match outcome?.status {
        Status::Interrupted => ExitCode::from(Stop::EXIT_CODE),
        _ => ExitCode::SUCCESS,
    })
}

/// What happened, and where the files are.
fn closing_lines(summary: &Summary, folder: &Path) -> String {
    const MOST_RATES: usize = 8;
    let units: usize = summary
        .populations
        .values()
        .map(|population| population.size)
        .sum();
    let synapses: u64 = summary.synapses.values().map(|group| group.count).sum();
    let mut lines = vec![format!(
        "{}: {} of {} and {} in {} s",
        summary.name,
        counted(summary.steps, "step"),
        counted(units, "unit"),
        counted(synapses, "synapse"),
        significant(summary.build_seconds + summary.simulate_seconds, 2),
    )];
    let rates = summary.populations.iter().filter_map(|(name, population)| {
        Some(format!("{name} {} Hz", significant(population.rate_hz?, 3)))
    });
    let rates: Vec<String> = rates.take(MOST_RATES).collect();
    if !rates.is_empty() {
        lines.push(format!("Rates: {}", rates.join(", ")));
    }
    lines.extend(summary.findings.iter().cloned());
    lines.extend(summary.notes.iter().map(|note| format!("Note: {note}")));
    lines.push(format!(
        "Results are in {}; open {}",
        folder.display(),
        folder.join(Page::FILE).display()
    ));
    let ending = match summary.status {
        Status::Paused => "Paused",
        Status::Interrupted => "Interrupted",
        _ => return lines.join("\n"),
    };
    lines.push(format!(
        "{ending}. To go on: neuroloop resume {}",
        folder.display()
    ));
    lines.join("\n")
}
