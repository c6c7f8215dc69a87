//! `trials`, `sweep` and `measures`: many runs of one scenario.

use super::plan::Plan;
use super::schema::Written;
use crate::Invalid;

#[derive(Clone)]
pub(crate) struct Batch;

pub(super) fn check(written: &mut Written, _: &mut Plan) -> Result<(), Invalid> {
    match written
        .trials
        .as_ref()
        .or(written.sweep.as_ref())
        .or(written.measures.as_ref())
    {
        Some(_) => Err(Invalid::new("trials", "is not supported")),
        None => Ok(()),
    }
}
