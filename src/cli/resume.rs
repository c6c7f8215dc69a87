//! `neuroloop resume`.

use std::path::PathBuf;
use std::process::ExitCode;

use super::run::{Pacing, conclude};
use crate::{Ranks, Registry, Result};

/// Go on with a run that was paused, interrupted or killed, from its last checkpoint
#[derive(clap::Args)]
pub(super) struct Args {
    /// The folder of the run
    dir: PathBuf,
    #[command(flatten)]
    pacing: Pacing,
}

pub(super) fn execute(args: Args, registry: Registry, ranks: &Ranks) -> Result<ExitCode> {
    let options = args.pacing.options(args.dir, ranks)?;
    conclude(crate::resume(registry, &options), &options)
}
