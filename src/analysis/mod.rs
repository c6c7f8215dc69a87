//! Analysis of recordings.

pub mod fit;
pub mod loops;
pub(crate) mod statistics;
