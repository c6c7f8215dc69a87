//! Which bins of a recording make up its trials. An `Err` is a cause without its file.

use std::ops::Range;

use crate::data::recordings::bins;

/// `--from`, `--until` and `--trial-length`, in bins.
#[derive(Clone, Copy)]
pub(super) struct Cut {
    pub from: Option<usize>,
    pub until: Option<usize>,
    pub trial: Option<usize>,
}

impl Cut {
    /// Drops what follows `--until`.
    pub fn shorten(&self, mut values: Vec<f64>) -> Result<Vec<f64>, String> {
        let (bins, until) = (values.len(), self.until.unwrap_or(values.len()));
        if bins < until {
            return Err(format!(
                "it ends after {bins} bins, and --until is at {until} bins"
            ));
        }
        values.truncate(until);
        Ok(values)
    }

    /// The bins that follow the last whole trial of a recording, which must have one.
    pub fn left_over(&self, bins: usize) -> Result<usize, String> {
        let kept = bins.saturating_sub(self.from.unwrap_or(0));
        match self.trial {
            _ if kept == 0 && self.from.is_some() => Err(format!(
                "it ends after {bins} bins, so nothing follows --from"
            )),
            Some(trial) if kept < trial => Err(format!(
                "too few samples: it has {kept} bins, and --trial-length is {trial} bins"
            )),
            Some(trial) => Ok(kept % trial),
            None => Ok(0),
        }
    }

    /// The trials of a recording for which [`Self::left_over`] succeeded.
    pub fn trials(&self, bins: usize) -> impl Iterator<Item = Range<usize>> + use<> {
        let from = self.from.unwrap_or(0);
        let (count, length) = match self.trial {
            Some(length) => ((bins - from) / length, length),
            None => (1, bins - from),
        };
        (0..count).map(move |trial| from + trial * length..from + (trial + 1) * length)
    }

    /// How many bins a train fills when there is no stimulus. `positions` are sorted, and in bins.
    pub fn bins_of_train(&self, positions: &[f64]) -> Result<usize, String> {
        if let Some(until) = self.until {
            return Ok(until);
        }
        let from = self.from.unwrap_or(0);
        let to_last = bins::count(
            positions
                .last()
                .map_or(0.0, |&last| bins::floor(last) + 1.0),
        )?;
        let Some(trial) = self.trial else {
            return Ok(to_last);
        };
        // The last trial is taken to be whole if the cell has been silent for that long before.
        let whole_trials = from + to_last.saturating_sub(from).max(1).next_multiple_of(trial);
        let intervals = positions.windows(2).map(|pair| pair[1] - pair[0]);
        let plausible = (whole_trials - to_last) as f64 <= intervals.fold(0.0, f64::max);
        let is_only_trial = to_last < from + trial;
        Ok(if plausible || is_only_trial {
            whole_trials
        } else {
            to_last
        })
    }

    /// Spikes that miss the recording, or crowd into its start, are usually in another unit of
    /// time. `times` are as written, and `positions` in bins; both are sorted.
    pub fn check_span(
        &self,
        times: &[f64],
        positions: &[f64],
        bins: usize,
        dt: f64,
    ) -> Result<(), String> {
        let (Some(&first), Some(&last)) = (positions.first(), positions.last()) else {
            return Ok(());
        };
        let (bins, earliest, latest) = (bins as f64, times[0], times[times.len() - 1]);
        let end = (bins * dt) as f32;
        if bins::floor(first) < 0.0 && self.from.is_none() {
            Err(format!(
                "the spike at {earliest} is before the recording starts; --from 0 leaves it out"
            ))
        } else if bins::floor(last) > bins && self.until.is_none() {
            Err(format!(
                "unequal lengths: the spike at {latest} is after the recording ends, at {end} ms. \
                 Check --time-unit, --dt and --stimulus-dt, or give --until"
            ))
        } else if times.len() >= 10 && last < bins / 500.0 {
            Err(format!(
                "all {} spikes come by {latest}, but the recording lasts {end} ms. Check --time-unit",
                times.len()
            ))
        } else {
            Ok(())
        }
    }
}
