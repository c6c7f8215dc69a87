//! Feedforward and feedback filters, fitted to a recording.
//!
//! The method is that of Moore et al. (PNAS 2024, supplement D). Each trial's output is regressed
//! on the recent past of its stimulus and of itself, and the filters are averaged over trials.
//!
//! ```
//! use neuroloop::analysis::fit::{Method, Settings, Trial, fit};
//!
//! // A cell that repeats its stimulus two bins later, at three times the size.
//! let stimulus: Vec<f64> = (0..500).map(|t| f64::from(t * t).sin()).collect();
//! let mut output = vec![0.0, 0.0];
//! output.extend(stimulus[..498].iter().map(|y| 3.0 * y));
//!
//! let mut settings = Settings::new(1.0, 2);
//! settings.method = Method::Plain;
//! let filters = fit(&[Trial::new(&output).with_stimulus(&stimulus)], &settings)?;
//! assert!((filters.neuron.feedforward[2] - 3.0).abs() < 0.01);
//! # Ok::<(), neuroloop::Error>(())
//! ```

mod basis;
mod compare;
mod moments;
mod regression;
mod settings;
mod trial;

use rayon::prelude::*;
use serde::Serialize;

pub use compare::{Comparison, LagTests, compare};
pub use settings::{Method, Settings, ZScore};
pub use trial::{Trial, TrialFit};

use crate::data::recordings::filters::VERSION;
use crate::{Error, Result};

/// The filters of a recording. Serialised, this is `filters.json`.
///
/// Element `i` of a filter weighs the sample `i + 1` bins before the one that it predicts.
/// A standard error is `None` when only one trial was fitted.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Fit {
    version: u32,
    /// How the fit was made.
    #[serde(flatten)]
    pub settings: Settings,
    /// The mean over trials of the weights on the stimulus. Empty when there is no stimulus.
    pub mean_feedforward: Vec<f64>,
    /// The standard error of `mean_feedforward`.
    pub sem_feedforward: Option<Vec<f64>>,
    /// The mean over trials of the weights on the cell's own output.
    pub mean_feedback: Vec<f64>,
    /// The standard error of `mean_feedback`.
    pub sem_feedback: Option<Vec<f64>>,
    /// The mean over trials of [`TrialFit::error`].
    pub mean_error: f64,
    /// The standard error of `mean_error`.
    pub sem_error: Option<f64>,
    /// The mean filters as a simulated neuron takes them.
    pub neuron: NeuronTaps,
    /// The trials that could not be fitted, and why.
    pub skipped: Vec<Skipped>,
    /// The fit of every other trial.
    pub trials: Vec<TrialFit>,
}

/// Mean filters with the z-scoring undone, aligned with a neuron's taps.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct NeuronTaps {
    /// Tap `i` weighs `y[t - i]`, in output units per stimulus unit. Tap 0 is not fitted, and is 0.
    pub feedforward: Vec<f64>,
    /// Tap `i` weighs `u[t - 1 - i]`.
    pub feedback: Vec<f64>,
}

/// A trial that was left out.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Skipped {
    /// The trial's number, from 1.
    pub trial: usize,
    /// What is wrong with it.
    pub cause: String,
}

/// Fits each trial, and averages the filters.
///
/// Trials run on the current rayon pool, and the result does not depend on its size. A trial that
/// cannot be fitted (no spikes, a constant stimulus, a gap, too few samples) is listed in
/// [`Fit::skipped`].
///
/// # Errors
///
/// The settings are invalid, a stimulus and its spikes differ in length, only some trials have a
/// stimulus, or no trial can be fitted.
pub fn fit(trials: &[Trial], settings: &Settings) -> Result<Fit> {
    settings.validate()?;
    check_pairing(trials)?;
    let bases = basis::feedback_bases(settings);
    let outcomes: Vec<_> = trials
        .par_iter()
        .enumerate()
        .map(|(index, trial)| {
            let number = index + 1;
            trial
                .fit(number, settings, &bases)
                .map_err(|cause| Skipped {
                    trial: number,
                    cause,
                })
        })
        .collect();
    let (mut fitted, mut skipped) = (Vec::new(), Vec::new());
    for outcome in outcomes {
        match outcome {
            Ok(trial) => fitted.push(trial),
            Err(trial) => skipped.push(trial),
        }
    }
    if fitted.is_empty() {
        let causes = describe_skipped(&skipped).join("; ");
        return Err(Error::input(format!("nothing can be fitted. {causes}")));
    }
    Ok(average(fitted, skipped, settings))
}

fn check_pairing(trials: &[Trial]) -> Result<()> {
    let first = trials
        .first()
        .ok_or_else(|| Error::input("there are no trials to fit"))?;
    for (number, trial) in (1..).zip(trials) {
        if trial.stimulus.is_some() != first.stimulus.is_some() {
            return Err(Error::input(format!(
                "only one of trials 1 and {number} has a stimulus"
            )));
        }
        if let Some(stimulus) = trial.stimulus.filter(|y| y.len() != trial.spikes.len()) {
            return Err(Error::input(format!(
                "trial {number} has unequal lengths: {} bins of stimulus and {} of spikes",
                stimulus.len(),
                trial.spikes.len()
            )));
        }
    }
    Ok(())
}

fn average(trials: Vec<TrialFit>, skipped: Vec<Skipped>, settings: &Settings) -> Fit {
    let taps = trials[0].feedforward.len();
    let over_trials = |value: &dyn Fn(&TrialFit) -> f64| {
        mean_and_sem(&trials.iter().map(value).collect::<Vec<_>>())
    };
    let (mean_feedforward, sem_feedforward): (Vec<_>, Vec<_>) = (0..taps)
        .map(|lag| over_trials(&|trial| trial.feedforward[lag]))
        .unzip();
    let (mean_feedback, sem_feedback): (Vec<_>, Vec<_>) = (0..settings.lags)
        .map(|lag| over_trials(&|trial| trial.feedback[lag]))
        .unzip();
    let (mean_error, sem_error) = over_trials(&|trial| trial.error);
    let own_units =
        (0..taps).map(|lag| over_trials(&|trial| trial.feedforward[lag] * trial.scale).0);
    Fit {
        version: VERSION,
        settings: settings.clone(),
        neuron: NeuronTaps {
            feedforward: std::iter::once(0.0).chain(own_units).collect(),
            feedback: mean_feedback.clone(),
        },
        mean_feedforward,
        sem_feedforward: sem_error.and(sem_feedforward.into_iter().collect()),
        mean_feedback,
        sem_feedback: sem_feedback.into_iter().collect(),
        mean_error,
        sem_error,
        skipped,
        trials,
    }
}

fn mean_and_sem(values: &[f64]) -> (f64, Option<f64>) {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
    let sem = (values.len() > 1).then(|| (squares / (count - 1.0) / count).sqrt());
    (mean, sem)
}

/// One line for each cause, with the trials that it befell.
pub(crate) fn describe_skipped(skipped: &[Skipped]) -> Vec<String> {
    const MOST_LISTED: usize = 8;
    let mut lines = Vec::new();
    let mut rest: Vec<&Skipped> = skipped.iter().collect();
    while let Some(first) = rest.first().copied() {
        if lines.len() == MOST_LISTED {
            lines.push(format!("and {} more trials", rest.len()));
            break;
        }
        let alike: Vec<&Skipped>;
        (alike, rest) = rest.iter().partition(|other| other.cause == first.cause);
        let listed = alike.iter().take(MOST_LISTED);
        let listed: Vec<String> = listed.map(|one| one.trial.to_string()).collect();
        let (listed, cause) = (listed.join(", "), &first.cause);
        lines.push(match alike.len() {
            1 => format!("Trial {listed}: {cause}"),
            ..=MOST_LISTED => format!("Trials {listed}: {cause}"),
            all => format!("Trials {listed} and {} more: {cause}", all - MOST_LISTED),
        });
    }
    lines
}
