//! Studies that take more than one plain run.

pub(crate) mod batch;
pub(crate) mod overview;
pub(crate) mod protocol;
