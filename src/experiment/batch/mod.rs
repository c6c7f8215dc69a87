//! Trials and sweeps.

use crate::record::summary::Summary;
use crate::report::results::Results;
use crate::scenario::batch::Batch;
use crate::{Error, Result, Scenario, Threads};

/// Runs every trial at every point, and adds the tables and figures to `results`.
pub(crate) fn run(
    _: &Scenario,
    _: &Batch,
    _: Threads,
    _: &mut Summary,
    _: &mut Results,
) -> Result<()> {
    Err(Error::input("trials and sweeps are not supported"))
}
