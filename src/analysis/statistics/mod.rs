//! Statistics of streams of values, and of spike trains.

pub(crate) mod sample;
pub(crate) mod spikes;
