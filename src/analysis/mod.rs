//! Analysis of recordings.

pub mod fit;
