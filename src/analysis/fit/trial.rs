//! The fit of one trial. An `Err` here is the cause for which the trial is left out.

use std::borrow::Cow;

use nalgebra::{DMatrix, DVector};
use serde::Serialize;

use super::basis::{self, FeedbackBasis};
use super::moments::{Moments, Samples};
use super::regression::Projected;
use super::{Method, Settings, ZScore};

const UNDETERMINED: &str = "the lagged samples are linearly dependent, as those of a periodic, \
    noise-free or nearly silent signal are, so they do not determine the filters";

/// A stretch of recording, in bins of [`Settings::dt`].
#[derive(Clone, Copy, Debug)]
pub struct Trial<'a> {
    pub(super) stimulus: Option<&'a [f64]>,
    pub(super) spikes: &'a [f64],
}

/// The filters of one trial, in the units that [`Settings::z_score`] leaves.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct TrialFit {
    /// The trial's number, from 1.
    pub trial: usize,
    /// How many samples were predicted.
    pub samples: usize,
    /// How many principal components of the stimulus were kept, if it was reduced.
    pub components: Option<usize>,
    /// How many Laguerre functions cross-validation chose, unless the method is plain.
    pub polynomials: Option<usize>,
    /// Their time scale, in ms.
    pub tau: Option<f64>,
    /// The squared error on each half of the trial, fitted on the other, relative to predicting 0.
    pub error: f64,
    /// The factor that takes `feedforward` back to the recording's own units.
    pub scale: f64,
    /// The weights on the stimulus, most recent first. Empty when there is none.
    pub feedforward: Vec<f64>,
    /// The weights on the cell's own output, most recent first.
    pub feedback: Vec<f64>,
}

impl<'a> Trial<'a> {
    /// A trial with no stimulus. `spikes` holds the count in each bin, or any graded output.
    pub fn new(spikes: &'a [f64]) -> Self {
        Self {
            stimulus: None,
            spikes,
        }
    }

    /// Adds the stimulus, with one value for each bin of the spikes.
    #[must_use]
    pub fn with_stimulus(mut self, stimulus: &'a [f64]) -> Self {
        self.stimulus = Some(stimulus);
        self
    }

    pub(super) fn fit(
        &self,
        number: usize,
        settings: &Settings,
        bases: &[FeedbackBasis],
    ) -> Result<TrialFit, String> {
        let lags = settings.lags;
        let samples = self.samples(settings);
        let most_feedback = bases.iter().map(|basis| basis.shapes.ncols()).max();
        let enough = |shapes| self.check_count(&samples, lags, shapes + most_feedback.unwrap_or(0));
        enough(0)?;
        let u = Signal::new(self.spikes, "spike train", settings.z_score == ZScore::Both)?;
        let y = self
            .stimulus
            .map(|y| Signal::new(y, "stimulus", settings.z_score != ZScore::None))
            .transpose()?;
        let halves = self.halves(&samples)?.map(|half| {
            let y = y.as_ref().map(|y| &*y.values);
            Moments::new(y, &u.values, &half, lags)
        });
        let reduced = settings.method == Method::Reduced;
        let feedforward = match y {
            None => DMatrix::zeros(0, 0),
            Some(_) if reduced => {
                basis::principal_components(&(&halves[0].yy + &halves[1].yy)).ok_or(UNDETERMINED)?
            }
            Some(_) => basis::each_lag(lags),
        };
        let shapes = feedforward.ncols();
        enough(shapes)?;

        let halves = [0, 1].map(|half| Projected::new(&halves[half], &feedforward));
        let best = cross_validate(&halves, shapes, bases).ok_or(UNDETERMINED)?;
        let [first, second] = halves.map(|half| half.regression(&best.basis.shapes));
        let whole = first.pooled(&second).factor();
        let weights = whole.weights(shapes + best.count).ok_or(UNDETERMINED)?;
        Ok(TrialFit {
            trial: number,
            samples: samples.len(),
            components: (reduced && y.is_some()).then_some(shapes),
            polynomials: reduced.then_some(best.count),
            tau: best.basis.tau,
            error: best.error,
            scale: y.map_or(1.0, |y| u.divisor / y.divisor),
            feedforward: filter(&feedforward, &weights[..shapes]),
            feedback: filter(&best.basis.shapes, &weights[shapes..]),
        })
    }

    /// The samples that have a full past, and a recent rate within the bounds.
    fn samples(&self, settings: &Settings) -> Samples {
        let (spikes, lags) = (self.spikes, settings.lags);
        let count_at = |rate: f64| rate * lags as f64 * settings.dt / 1000.0;
        // The slack keeps a count that is exactly on a bound, however the bound was rounded.
        let fewest = settings.min_rate.map(|rate| count_at(rate) - 1e-9);
        let most = settings.max_rate.map(|rate| count_at(rate) + 1e-9);
        let mut recent: f64 = spikes.iter().take(lags).sum();
        (lags..spikes.len())
            .filter(|&t| {
                let outside = fewest.is_some_and(|fewest| recent < fewest)
                    || most.is_some_and(|most| recent > most);
                recent += spikes[t] - spikes[t - lags];
                !outside
            })
            .collect()
    }

    /// Each half must have more samples than there are weights.
    fn check_count(&self, samples: &Samples, lags: usize, weights: usize) -> Result<(), String> {
        let (bins, needed) = (self.spikes.len(), 2 * (weights + 1));
        if bins == 0 {
            Err("there are no spikes, and no samples".to_owned())
        } else if bins < lags + needed {
            let needed = lags + needed;
            Err(format!(
                "too few samples for {lags} lags: there are {bins} bins, and at least {needed} are needed"
            ))
        } else if samples.len() < needed {
            Err("too few samples have a recent rate within the bounds".to_owned())
        } else {
            Ok(())
        }
    }

    fn halves(&self, samples: &Samples) -> Result<[Samples; 2], String> {
        let halves = samples.halves();
        for (half, name) in halves.iter().zip(["first", "second"]) {
            if half.iter().all(|t| self.spikes[t] == 0.0) {
                return Err(format!(
                    "no spikes in the {name} half of the samples, which cross-validation needs"
                ));
            }
        }
        Ok(halves)
    }
}

/// A signal that can be fitted.
struct Signal<'a> {
    values: Cow<'a, [f64]>,
    /// What the recording was divided by.
    divisor: f64,
}

impl<'a> Signal<'a> {
    fn new(values: &'a [f64], name: &str, z_score: bool) -> Result<Self, String> {
        if let Some(bin) = values.iter().position(|value| !value.is_finite()) {
            let (value, bin) = (values[bin], bin + 1);
            return Err(format!("the {name} has a gap: bin {bin} is {value}"));
        }
        let size = values.iter().fold(0.0, |most, value| value.abs().max(most));
        if size == 0.0 && name != "stimulus" {
            return Err("there are no spikes".to_owned());
        }
        if size != 0.0 && !(1e-50..1e50).contains(&size) {
            return Err(format!(
                "the {name} has a size of {size:e}, which is too extreme to fit; rescale it"
            ));
        }
        let count = values.len() as f64;
        // Measured from the first value, a constant has a deviation of exactly 0 at any length.
        let mean = values[0] + values.iter().map(|value| value - values[0]).sum::<f64>() / count;
        let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
        let deviation = (squares / count).sqrt();
        if deviation <= 1e-12 * size {
            return Err(format!("the {name} is constant"));
        }
        Ok(if z_score {
            Self {
                values: values.iter().map(|x| (x - mean) / deviation).collect(),
                divisor: deviation,
            }
        } else {
            Self {
                values: values.into(),
                divisor: 1.0,
            }
        })
    }
}

struct Candidate<'a> {
    basis: &'a FeedbackBasis,
    count: usize,
    error: f64,
}

/// The feedback shapes that best predict each half from the other. Of equals, the first wins.
fn cross_validate<'a>(
    halves: &[Projected; 2],
    feedforward_shapes: usize,
    bases: &'a [FeedbackBasis],
) -> Option<Candidate<'a>> {
    let candidates = bases.iter().flat_map(|basis| {
        let [first, second] = halves.each_ref().map(|half| half.regression(&basis.shapes));
        let (from_first, from_second) = (first.factor(), second.factor());
        basis.counts.clone().filter_map(move |count| {
            let regressors = feedforward_shapes + count;
            let on_second = second.relative_error(&from_first.weights(regressors)?);
            let on_first = first.relative_error(&from_second.weights(regressors)?);
            let error = (on_first + on_second) / 2.0;
            error.is_finite().then_some(Candidate {
                basis,
                count,
                error,
            })
        })
    });
    candidates.min_by(|a, b| a.error.total_cmp(&b.error))
}

/// The weighted sum of the first shapes, from lag 1 on.
fn filter(shapes: &DMatrix<f64>, weights: &[f64]) -> Vec<f64> {
    let sum = shapes.columns(0, weights.len()) * DVector::from_column_slice(weights);
    sum.iter().skip(1).copied().collect()
}
