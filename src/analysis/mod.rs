//! Analysis of recordings.

pub mod fit;
pub(crate) mod loops;
