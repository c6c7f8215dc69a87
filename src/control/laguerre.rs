//! Discrete Laguerre functions: long filters from few numbers.
//!
//! The first p of them span `iˡ aⁱ` for l below p, over the lags i. A neuron runs them as a bank
//! of recursive filters, and `fit` regresses on the same span.

use nalgebra::DVector;

use super::lanes::Lanes;

/// The Laguerre functions of one time constant.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Laguerre {
    /// The length of a step, over the time constant.
    rate: f64,
    /// a, the share that survives a step.
    decay: f64,
    /// `sqrt(1 - a²)`, which gives each function a norm of 1.
    scale: f64,
}

impl Laguerre {
    /// The functions that decay as `exp(-t / tau)`, in steps of `dt`.
    pub(crate) fn new(dt: f64, tau: f64) -> Self {
        let rate = dt / tau;
        Self {
            rate,
            decay: (-rate).exp(),
            scale: (-(-2.0 * rate).exp_m1()).sqrt(),
        }
    }

    /// The time constant, in steps.
    pub(super) fn steps(&self) -> f64 {
        1.0 / self.rate
    }

    /// Moves the `states` of a filter bank on by one step of its `signal`.
    #[inline(always)]
    pub(super) fn advance(&self, signal: Lanes, states: &mut [Lanes]) {
        let mut passed = self.first_input(signal);
        for state in states {
            *state = self.next_state(*state, &mut passed).flushed();
        }
    }

    /// What the first filter of a bank is passed of its `signal`.
    #[inline(always)]
    pub(super) fn first_input(&self, signal: Lanes) -> Lanes {
        signal * self.scale
    }

    /// Moves one filter on from its state `before`. It takes what is `passed`, and leaves there
    /// what it passes on.
    #[inline(always)]
    pub(super) fn next_state(&self, before: Lanes, passed: &mut Lanes) -> Lanes {
        let state = before * self.decay + *passed;
        *passed = before - state * self.decay;
        state
    }

    /// The filter that has these `coefficients`, lag by lag and without end.
    pub(crate) fn filter(self, coefficients: &[f64]) -> impl Iterator<Item = f64> {
        let mut states = vec![Lanes::ZERO; coefficients.len()];
        (0_u64..).map(move |lag| {
            self.advance(Lanes::splat(f64::from(lag == 0)), &mut states);
            let terms = states.iter().zip(coefficients);
            terms.map(|(state, weight)| state.0[0] * weight).sum()
        })
    }

    /// The lags within which `count` functions have all but died out.
    pub(crate) fn length(&self, count: usize) -> usize {
        count.saturating_add((self.steps() * (2 * count + 3) as f64) as usize)
    }

    /// Shapes that are orthonormal over so many `lags`, and whose first p span the first p
    /// functions. There are up to `count`, or as many as the lags can tell apart.
    ///
    /// Arnoldi's iteration finds them accurately even where the functions, cut short, are all but
    /// parallel.
    pub(crate) fn orthonormal(&self, count: usize, lags: usize) -> Vec<DVector<f64>> {
        let lag = DVector::from_fn(lags, |i, _| i as f64);
        let mut shapes = vec![lag.map(|i| (-i * self.rate).exp()).normalize()];
        while shapes.len() < lags.min(count) {
            let mut next = shapes[shapes.len() - 1].component_mul(&lag);
            let before = next.norm();
            // A second pass removes what rounding left.
            for shape in shapes.iter().chain(&shapes) {
                next.axpy(-shape.dot(&next), shape, 1.0);
            }
            if next.norm() <= 1e-12 * before {
                break;
            }
            shapes.push(next.normalize());
        }
        shapes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_filter_bank_and_the_fit_have_the_same_orthonormal_functions() {
        for tau in [0.5, 3.0, 40.0] {
            let basis = Laguerre::new(1.0, tau);
            let lags = 4 * basis.length(6);
            for (l, shape) in basis.orthonormal(6, lags).iter().enumerate() {
                let only: Vec<f64> = (0..6).map(|k| f64::from(k == l)).collect();
                let function = DVector::from_iterator(lags, basis.filter(&only).take(lags));
                assert!((function.norm() - 1.0).abs() < 1e-9, "{tau} {l}");
                assert!((function.dot(shape).abs() - 1.0).abs() < 1e-9, "{tau} {l}");
                assert!(function.rows(0, basis.length(6)).norm() > 0.99, "{tau} {l}");
            }
        }
    }
}
