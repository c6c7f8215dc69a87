//! Analysis of recordings.

pub mod fit;
pub mod loops;
