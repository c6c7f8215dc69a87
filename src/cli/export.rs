//! `neuroloop export`.

use std::path::PathBuf;
use std::process::ExitCode;

use super::terminal::tell;
use crate::Result;
use crate::report::export::{Format, export};

/// Write a run's recordings as tidy CSV, or its spikes as SONATA
#[derive(clap::Args)]
pub(super) struct Args {
    /// The folder of a run
    dir: PathBuf,
    /// The format to write
    #[arg(long)]
    format: Format,
    /// Replace an earlier export
    #[arg(long)]
    force: bool,
}

pub(super) fn execute(args: Args) -> Result<ExitCode> {
    for file in export(&args.dir, args.format, args.force)? {
        tell(format!("Wrote {}", file.display()));
    }
    Ok(ExitCode::SUCCESS)
}
