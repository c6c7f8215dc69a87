//! `neuroloop fit`.

use crate::{Error, Result};

/// Fit feedforward and feedback filters to a recording
#[derive(clap::Args)]
pub(super) struct Args {}

pub(super) fn execute(_: Args) -> Result<()> {
    Err(Error::input("this build cannot fit filters yet"))
}
