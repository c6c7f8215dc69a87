//! What a scenario's `experiment` does with the network after its run.

use crate::report::results::Results;
use crate::scenario::experiment::Experiment;
use crate::{Error, Result, Simulation};

/// Performs `experiment` on a finished `simulation`, and adds its tables and figures to `results`.
pub(crate) fn perform(_: &Experiment, _: &mut Simulation, _: &mut Results) -> Result<()> {
    Err(Error::input("experiments are not supported"))
}
