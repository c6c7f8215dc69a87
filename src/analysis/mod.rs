//! Filters fitted to recordings, and the loops in a network.

pub mod fit;
pub mod loops;
pub(crate) mod statistics;
