//! `neuroloop run`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use super::source::Source;
use super::terminal::tell;
use crate::report::page::Page;
use crate::report::text::significant;
use crate::{Error, Registry, Result, RunOptions, Summary, Threads};

/// Run a scenario and write its results
#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    source: Source,
    /// The folder for the results [default: out/NAME]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// The most threads to use [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// Replace the results that the folder holds
    #[arg(long)]
    force: bool,
    /// Print nothing but errors
    #[arg(long)]
    quiet: bool,
}

pub(super) fn execute(args: Args, registry: Registry) -> Result<ExitCode> {
    let scenario = args.source.load(registry)?;
    let mut options = RunOptions::new(
        args.out
            .unwrap_or_else(|| Path::new("out").join(scenario.name())),
    );
    options.threads = args.threads.map_or(Threads::Auto, Threads::AtMost);
    options.force = args.force;
    options.progress = !args.quiet;
    let outcome = crate::run(&scenario, &options);
    match &outcome {
        _ if args.quiet => {}
        Ok(summary) => tell(closing_lines(summary, &options.out)),
        Err(Error::Diverged(_)) => tell(format!(
            "The recordings up to the divergence are in {}",
            options.out.display()
        )),
        Err(_) => {}
    }
    outcome.map(|_| ExitCode::SUCCESS)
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
        "{}: {} steps of {units} units and {synapses} synapses in {} s",
        summary.name,
        summary.steps,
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
    lines.join("\n")
}
