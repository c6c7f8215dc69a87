//! The flags about time, and the binning that they ask for. An `Err` is a cause without its file.

use super::cut::Cut;
use crate::data::recordings::bins;

#[derive(clap::Args)]
pub(super) struct Timing {
    /// The width of a bin
    #[arg(long, value_name = "MS", value_parser = positive)]
    pub dt: f64,
    /// Cut each recording into trials of this length
    #[arg(long, value_name = "MS", value_parser = positive)]
    trial_length: Option<f64>,
    /// The stimulus's own step, from which it is averaged into bins [default: --dt]
    #[arg(long, value_name = "MS", value_parser = positive)]
    pub stimulus_dt: Option<f64>,
    /// The step of --spikes, from which they are summed into bins [default: --dt]
    #[arg(long, value_name = "MS", value_parser = positive)]
    pub spikes_dt: Option<f64>,
    /// The unit of --spike-times; samples are the stimulus's [default: the file's, or else ms]
    #[arg(long, value_name = "UNIT")]
    pub time_unit: Option<TimeUnit>,
    /// Leave out what comes before this time in each recording
    #[arg(long, value_name = "MS")]
    from: Option<f64>,
    /// End each recording at this time [default: its end, or else its last spike]
    #[arg(long, value_name = "MS", value_parser = positive)]
    until: Option<f64>,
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
    pub fn cut(&self) -> Result<Cut, String> {
        let bins =
            |flag, time: Option<f64>| time.map(|time| self.whole_bins(flag, time)).transpose();
        let cut = Cut {
            from: bins("--from", self.from)?,
            until: bins("--until", self.until)?,
            trial: bins("--trial-length", self.trial_length)?,
        };
        if cut.until.is_some() && cut.from >= cut.until {
            return Err("--from must come before --until".to_owned());
        }
        Ok(cut)
    }

    fn whole_bins(&self, flag: &str, time: f64) -> Result<usize, String> {
        let dt = self.dt;
        if !(time.is_finite() && time >= 0.0) {
            return Err(format!(
                "{flag} is {time}, and must be finite and not negative"
            ));
        }
        let whole = bins::as_whole(time / dt).filter(|&bins| bins >= 1.0 || time == 0.0);
        bins::count(whole.ok_or_else(|| {
            let below = (time / dt).floor();
            let [below, above] = [below, below + 1.0].map(|bins| (bins * dt) as f32);
            format!(
                "{flag} {time} is not a whole number of bins of {dt} ms; the nearest are \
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
}

fn looks_like_times(values: &[f64]) -> bool {
    let rises = values.windows(2).filter(|pair| pair[0] < pair[1]);
    values.is_sorted() && rises.count() > (values.len() / 2).max(5)
}
