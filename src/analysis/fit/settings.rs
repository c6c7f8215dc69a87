//! The choices that a fit leaves open.

use serde::Serialize;

use crate::{Error, Result};

/// The moments take about 50 bytes × lags² on each thread, and their eigenvectors lags³ steps.
const MOST_LAGS: usize = 2000;

/// How to fit. [`Settings::new`] gives the paper's method.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Settings {
    /// The width of a bin, in ms.
    pub dt: f64,
    /// The length of each filter, in bins.
    pub lags: usize,
    /// Whether the regressors are reduced.
    pub method: Method,
    /// Which signals are z-scored, within each trial.
    pub z_score: ZScore,
    /// Keep only samples whose rate over the last `lags` bins is at least this, in Hz.
    pub min_rate: Option<f64>,
    /// Keep only samples whose rate over the last `lags` bins is at most this, in Hz.
    pub max_rate: Option<f64>,
}

/// Whether the regressors are reduced.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Method {
    /// Principal components of the stimulus, and cross-validated Laguerre functions of the spikes.
    #[default]
    Reduced,
    /// Ordinary least squares, with one weight for each lag.
    Plain,
}

/// Which signals are z-scored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ZScore {
    /// The stimulus and the spikes.
    #[default]
    Both,
    /// The stimulus alone: the paper's control.
    Stimulus,
    /// Neither.
    None,
}

impl Settings {
    /// The paper's method, for bins of `dt` ms and filters of `lags` bins.
    pub fn new(dt: f64, lags: usize) -> Self {
        Self {
            dt,
            lags,
            method: Method::default(),
            z_score: ZScore::default(),
            min_rate: None,
            max_rate: None,
        }
    }

    pub(crate) fn validate(&self) -> Result<()> {
        let refuse = |message: String| Err(Error::input(message));
        let Self { dt, lags, .. } = *self;
        if !(dt > 0.0 && (dt * MOST_LAGS as f64).is_finite()) {
            return refuse(format!("dt is {dt:?} ms, and must be finite and above 0"));
        }
        if !(1..=MOST_LAGS).contains(&lags) {
            return refuse(format!(
                "lags is {lags}, and must be from 1 to {MOST_LAGS}; wider bins reach further back"
            ));
        }
        for rate in [self.min_rate, self.max_rate].into_iter().flatten() {
            if !(rate.is_finite() && rate >= 0.0) {
                return refuse(format!(
                    "a bound on the rate is {rate} Hz, and must be finite and not negative"
                ));
            }
        }
        match (self.min_rate, self.max_rate) {
            (Some(min), Some(max)) if min > max => refuse(format!(
                "no rate is both at least {min} Hz and at most {max} Hz"
            )),
            _ => Ok(()),
        }
    }
}
