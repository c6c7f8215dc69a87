//! What the report of every run shows besides its recordings.

use crate::report::results::Results;
use crate::{Result, Simulation, Summary};

pub(crate) fn add(_: &Simulation, _: &mut Summary, _: &mut Results) -> Result<()> {
    Ok(())
}
