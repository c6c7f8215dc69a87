//! Least squares from moments, for all leading subsets of the regressors at once.

use nalgebra::DMatrix;

use super::moments::{Moments, dot};

/// A regressor depends on those before it when they leave less than this share of its power.
const DEPENDENT: f64 = 1e-11;

/// Moments with the stimulus projected onto its basis, which all feedback bases share.
pub(super) struct Projected<'a> {
    yy: DMatrix<f64>,
    yu: DMatrix<f64>,
    uu: &'a DMatrix<f64>,
}

impl<'a> Projected<'a> {
    pub fn new(moments: &'a Moments, feedforward: &DMatrix<f64>) -> Self {
        let transposed = feedforward.transpose();
        Self {
            yy: &transposed * &moments.yy * feedforward,
            yu: &transposed * &moments.yu,
            uu: &moments.uu,
        }
    }

    /// The regression on the feedforward shapes, then the `feedback` shapes.
    pub fn regression(&self, feedback: &DMatrix<f64>) -> Regression {
        let (f, b) = (self.yy.nrows(), feedback.ncols());
        let mixed = &self.yu * feedback;
        let own = feedback.transpose() * self.uu;
        let mut gram = DMatrix::zeros(f + b, f + b);
        gram.view_range_mut(..f, ..f).copy_from(&self.yy);
        gram.view_range_mut(..f, f..).copy_from(&mixed);
        gram.view_range_mut(f.., ..f).tr_copy_from(&mixed);
        gram.view_range_mut(f.., f..).copy_from(&(&own * feedback));
        let with_target = [&self.yu.as_slice()[..f], &own.as_slice()[..b]].concat();
        Regression {
            gram,
            with_target,
            target_power: self.uu[(0, 0)],
        }
    }
}

/// Normal equations.
pub(super) struct Regression {
    gram: DMatrix<f64>,
    with_target: Vec<f64>,
    target_power: f64,
}

/// The Cholesky factor of the regressors before the first dependent one, and the target in its terms.
pub(super) struct Factored {
    rows: Vec<Vec<f64>>,
    target: Vec<f64>,
}

impl Regression {
    /// The equations of both sets of samples together.
    pub fn pooled(mut self, other: &Self) -> Self {
        self.gram += &other.gram;
        for (sum, other) in self.with_target.iter_mut().zip(&other.with_target) {
            *sum += other;
        }
        self.target_power += other.target_power;
        self
    }

    fn columns(&self) -> impl Iterator<Item = &[f64]> {
        self.gram.as_slice().chunks(self.gram.nrows())
    }

    /// Unlike nalgebra's, this factorisation stops at a dependent regressor and keeps what it has.
    pub fn factor(&self) -> Factored {
        let (mut rows, mut target) = (Vec::<Vec<f64>>::new(), Vec::new());
        for (i, column) in self.columns().enumerate() {
            let mut row = Vec::with_capacity(i + 1);
            for (j, above) in rows.iter().enumerate() {
                row.push((column[j] - dot(&row, &above[..j])) / above[j]);
            }
            let left = column[i] - dot(&row, &row);
            if left.is_nan() || left <= DEPENDENT * column[i].abs() {
                break;
            }
            target.push((self.with_target[i] - dot(&row, &target)) / left.sqrt());
            row.push(left.sqrt());
            rows.push(row);
        }
        Factored { rows, target }
    }

    /// The squared error that `weights` on the leading regressors leave, over the target's power.
    pub fn relative_error(&self, weights: &[f64]) -> f64 {
        let terms = self.columns().zip(&self.with_target).zip(weights);
        let change: f64 = terms
            .map(|((column, with_target), weight)| {
                weight * (dot(&column[..weights.len()], weights) - 2.0 * with_target)
            })
            .sum();
        // Rounding can take a perfect fit below zero. `abs`, unlike `max`, keeps a NaN.
        (1.0 + change / self.target_power).abs()
    }
}

impl Factored {
    /// The best weights on the first `count` regressors, unless one of them is dependent.
    pub fn weights(&self, count: usize) -> Option<Vec<f64>> {
        let mut weights = self.target.get(..count)?.to_vec();
        for (i, row) in self.rows[..count].iter().enumerate().rev() {
            let weight = weights[i] / row[i];
            for (earlier, factor) in weights[..i].iter_mut().zip(row) {
                *earlier -= weight * factor;
            }
            weights[i] = weight;
        }
        Some(weights)
    }
}
