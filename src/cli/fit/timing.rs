//! The flags about time, and the binning that they ask for. An `Err` is a cause without its file.

use crate::data::recordings::bins;

#[derive(clap::Args)]
pub(super) struct Timing {
    /// The width of a bin
    #[arg(long, value_name = "MS", value_parser = positive)]
    pub dt: f64,
    /// Cut each recording into trials of this length
    #[arg(long, value_name = "MS", value_parser = positive)]
    pub trial_length: Option<f64>,
    /// The stimulus's own step, from which it is averaged into bins [default: --dt]
    #[arg(long, value_name = "MS", value_parser = positive)]
    pub stimulus_dt: Option<f64>,
    /// The step of --spikes, from which they are summed into bins [default: --dt]
    #[arg(long, value_name = "MS", value_parser = positive)]
    pub spikes_dt: Option<f64>,
    /// The unit of --spike-times; samples are the stimulus's [default: ms, and s in NWB]
    #[arg(long, value_name = "UNIT")]
    pub time_unit: Option<TimeUnit>,
    /// How long --spike-times were recorded, if no stimulus tells [default: to the last spike]
    #[arg(long, value_name = "MS", value_parser = positive)]
    pub duration: Option<f64>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub(super) enum TimeUnit {
    S,
    Ms,
    Us,
    Samples,
}

fn positive(text: &str) -> Result<f64, &'static str> {
    let number = text
        .parse()
        .ok()
        .filter(|ms: &f64| ms.is_normal() && *ms > 0.0);
    number.ok_or("it must be a number of milliseconds above 0")
}

impl Timing {
    /// The bins in a trial, if recordings are cut.
    pub fn trial_bins(&self) -> Result<Option<usize>, String> {
        let whole = |length| self.whole_bins("--trial-length", length);
        self.trial_length.map(whole).transpose()
    }

    fn whole_bins(&self, flag: &str, length: f64) -> Result<usize, String> {
        let dt = self.dt;
        let whole = bins::as_whole(length / dt).filter(|&bins| bins >= 1.0);
        bins::count(whole.ok_or_else(|| {
            let below = (length / dt).floor().max(1.0);
            let [below, above] = [below, below + 1.0].map(|bins| (bins * dt) as f32);
            format!(
                "{flag} {length} is not a whole number of bins of {dt} ms; the nearest are \
                 {below} and {above}"
            )
        })?)
    }

    /// Sums counts that were taken every `step` ms.
    pub fn sum_into_bins(&self, counts: Vec<f64>, step: f64) -> Result<Vec<f64>, String> {
        if looks_like_times(&counts) {
            return Err("its values only rise, like spike times; use --spike-times".to_owned());
        }
        match bins::as_whole(self.dt / step) {
            Some(1.0) => Ok(counts),
            Some(width @ 2.0..) => {
                let bins = counts.chunks_exact(width as usize);
                Ok(bins.map(|bin| bin.iter().sum()).collect())
            }
            _ => Err(format!(
                "--dt {} is not a whole number of the spikes' bins of {step} ms",
                self.dt
            )),
        }
    }

    /// How many bins a train fills when there is no stimulus. `positions` are sorted, and in bins.
    pub fn bins_of_train(&self, positions: &[f64]) -> Result<usize, String> {
        if let Some(duration) = self.duration {
            return self.whole_bins("--duration", duration);
        }
        let to_last = bins::count(
            positions
                .last()
                .map_or(0.0, |&last| bins::floor(last) + 1.0),
        )?;
        let Some(trial) = self.trial_bins()? else {
            return Ok(to_last);
        };
        // The last trial is taken to be whole if the cell has been silent for that long before.
        let whole_trials = to_last.max(1).next_multiple_of(trial);
        let intervals = positions.windows(2).map(|pair| pair[1] - pair[0]);
        let plausible = (whole_trials - to_last) as f64 <= intervals.fold(0.0, f64::max);
        Ok(if plausible || to_last < trial {
            whole_trials
        } else {
            to_last
        })
    }
}

fn looks_like_times(values: &[f64]) -> bool {
    let rises = values.windows(2).filter(|pair| pair[0] < pair[1]);
    values.is_sorted() && rises.count() > (values.len() / 2).max(5)
}
