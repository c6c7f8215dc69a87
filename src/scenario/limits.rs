//! The most that a scenario can ask for. Memory usually runs out first.

/// Units in one population.
pub(super) const MOST_UNITS: usize = 1_000_000_000;
/// Input channels of one unit.
pub(super) const MOST_CHANNELS: usize = 65_536;
/// The shortest and the longest step, in ms.
pub(super) const STEP_LENGTHS: std::ops::RangeInclusive<f64> = 1e-6..=1e6;
