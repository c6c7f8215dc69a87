//! Trials, sweeps and measures, and the studies that are made of them.

#[path = "../support/mod.rs"]
mod support;

mod measures;
mod mistakes;
mod studies;
mod sweeps;
