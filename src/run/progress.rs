//! Paces a run in stretches of steps, and shows how far it is.

use std::time::{Duration, Instant};

use indicatif::ProgressBar;

use crate::engine::time::Steps;

/// Short enough for a lively bar and a prompt stop, and long enough to cost nothing.
const STRETCH_TIME: Duration = Duration::from_millis(100);
/// The most values that recorders hold between two writes.
const MOST_BUFFERED: f64 = 2e6;

pub(super) struct Pace {
    bar: ProgressBar,
    stretch: u64,
    longest: u64,
    started: Instant,
}

impl Pace {
    /// For a run whose recorders take so many `values_per_step`.
    pub(super) fn new(bar: ProgressBar, values_per_step: f64) -> Self {
        Self {
            bar,
            stretch: 2,
            longest: (MOST_BUFFERED / values_per_step.max(1.0)).max(1.0) as u64,
            started: Instant::now(),
        }
    }

    /// Notes that the run is at `step`, and returns the length of the next stretch.
    pub(super) fn next(&mut self, step: Steps) -> Steps {
        self.bar.set_position(step.0);
        let taken = std::mem::replace(&mut self.started, Instant::now()).elapsed();
        let factor = STRETCH_TIME.div_duration_f64(taken).clamp(0.25, 4.0);
        self.stretch = ((self.stretch as f64 * factor).round() as u64).clamp(1, self.longest);
        Steps(self.stretch)
    }
}
