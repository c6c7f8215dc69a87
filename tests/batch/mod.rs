//! Trials, sweeps and measures, and the studies that are made of them.

mod experiments;
mod measures;
mod mistakes;
mod report;
mod side_by_side;
mod studies;
mod sweeps;
