//! One controller, written as plainly as its equations. The fast path is tested against it.

use nalgebra::{DMatrix, DVector};

use super::gain::{LEAST_EXCITATION, RIDGE};
use super::shape::{Lookahead, Shape};

pub(super) struct Reference {
    pub shape: Shape,
    pub discount: f64,
    pub effort: f64,
    pub blend: Option<f64>,
    pub center: bool,
    pub setpoint: f64,
    pub gain: DVector<f64>,
    pub holds: f64,
    covariance: DMatrix<f64>,
    samples: f64,
    /// Each channel's past, and then the output's.
    past: Vec<Vec<f64>>,
    means: Vec<f64>,
    acted: Vec<bool>,
}

impl Reference {
    pub(super) fn new(shape: Shape, discount: f64, effort: f64) -> Self {
        let size = shape.states() + 1 + shape.targets();
        Self {
            shape,
            discount,
            effort,
            blend: None,
            center: false,
            setpoint: 0.0,
            gain: DVector::zeros(shape.states()),
            holds: 0.0,
            covariance: DMatrix::zeros(size, size),
            samples: 0.0,
            past: vec![Vec::new(); shape.channels + 1],
            means: vec![0.0; shape.channels + 1],
            acted: Vec::new(),
        }
    }

    fn remember(&mut self, signal: usize, value: f64, offset: f64) {
        let rate = (1.0 - self.discount).max(1.0 / (self.past[signal].len() + 1) as f64);
        self.means[signal] += rate * (value - self.means[signal]);
        let offset = if self.center {
            self.means[signal]
        } else {
            offset
        };
        self.past[signal].push(value - offset);
    }

    fn state(&self, step: usize) -> Vec<f64> {
        let before = |past: &[f64], age| step.checked_sub(age).map_or(0.0, |step| past[step]);
        let (outputs, inputs) = self.past.split_last().unwrap();
        let mut state = Vec::new();
        for past in inputs {
            state.extend((0..self.shape.feedforward).map(|age| before(past, age)));
        }
        state.extend((1..=self.shape.feedback).map(|age| before(outputs, age)));
        state
    }

    /// Each target of the sample at `step`: its value, its lag and its weight.
    fn targets(&self, step: usize) -> Vec<(f64, usize, f64)> {
        let (outputs, inputs) = self.past.split_last().unwrap();
        let (input_lags, output_lags) = match self.shape.lookahead {
            Lookahead::Next(last) => (1..=last, 1..last),
            Lookahead::At(lag) => (lag..=lag, 0..0),
            Lookahead::Find(last) => (1..=last, 0..0),
        };
        let mut targets = Vec::new();
        for lag in input_lags {
            targets.extend(inputs.iter().map(|past| (past[step + lag], lag, 1.0)));
        }
        targets.extend(output_lags.map(|lag| (outputs[step + lag], lag, self.effort)));
        targets
    }

    /// Takes in `y_t`, learns, and returns the drive.
    pub(super) fn step(&mut self, input: &[f64], refresh: bool) -> f64 {
        for (channel, value) in input.iter().enumerate() {
            self.remember(channel, *value, self.setpoint);
        }
        let now = self.past[0].len() - 1;
        let first = (self.shape.feedforward - 1).max(self.shape.feedback);
        if let Some(step) = now.checked_sub(self.shape.reach()).filter(|s| *s >= first) {
            let targets = self.targets(step);
            if self.acted[step] {
                let mut sample = self.state(step);
                sample.push(self.past[self.shape.channels][step]);
                sample.extend(targets.iter().map(|target| target.0));
                let sample = DVector::from_vec(sample);
                self.covariance *= self.discount;
                self.covariance += (1.0 - self.discount) * &sample * sample.transpose();
                self.samples = self.discount * self.samples + 1.0;
            }
            if refresh {
                self.refresh(&targets);
            }
        }
        self.gain.dot(&DVector::from_vec(self.state(now)))
    }

    pub(super) fn emit(&mut self, output: f64, acted: bool) {
        self.remember(self.shape.channels, output, 0.0);
        self.acted.push(acted);
    }

    fn refresh(&mut self, targets: &[(f64, usize, f64)]) {
        let states = self.shape.states();
        let rest = 1 + targets.len();
        let mut c_zz = self.covariance.view((0, 0), (states, states)).into_owned();
        c_zz.set_diagonal(&(c_zz.diagonal() * RIDGE));
        let cross = self.covariance.view((0, states), (states, rest));
        let k = c_zz.lu().solve(&cross).unwrap();
        let s = self.covariance.view((states, states), (rest, rest)) - cross.transpose() * &k;

        let score = |lag: usize| -> f64 {
            let at_lag = (1..rest).filter(|h| targets[h - 1].1 == lag);
            at_lag.map(|h| s[(0, h)].powi(2) / s[(h, h)]).sum()
        };
        let only = match self.shape.lookahead {
            Lookahead::Find(last) => (1..=last).max_by(|a, b| score(*a).total_cmp(&score(*b))),
            _ => None,
        };
        let kappa = self
            .blend
            .map_or(1.0, |blend| (blend / self.samples).min(1.0));
        let mut denominator = self.effort * s[(0, 0)];
        let mut numerator = denominator * k.column(0);
        for (h, &(_, lag, q)) in (1..).zip(targets) {
            if only.is_none_or(|only| only == lag) {
                numerator += q * s[(0, h)] * k.column(h);
                denominator +=
                    q * (kappa * s[(h, h)] + (1.0 - kappa) * s[(0, h)].powi(2) / s[(0, 0)]);
            }
        }
        let gain = k.column(0) - numerator / denominator;
        let excited = s[(0, 0)] > LEAST_EXCITATION * self.covariance[(states, states)];
        if excited && gain.iter().all(|tap| tap.is_finite()) {
            self.gain = gain;
        } else {
            self.holds += 1.0;
        }
    }
}
