//! `experiment`: what is done with a network after its run.

use super::plan::Plan;
use super::schema::Written;
use crate::Invalid;

#[derive(Clone)]
pub(crate) struct Experiment;

pub(super) fn check(written: &mut Written, _: &mut Plan) -> Result<(), Invalid> {
    match written.experiment {
        Some(_) => Err(Invalid::new("experiment", "is not supported")),
        None => Ok(()),
    }
}
