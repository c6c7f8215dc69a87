//! Least squares of weight changes on counts of spike pairs, with an intercept for each synapse.

use nalgebra::{DMatrix, DVector};

use super::Bin;

/// Scales the diagonal, so that counts which always come together can still be solved for.
const RIDGE: f64 = 1.0 + 1e-9;
/// Counts are whole, so one that varies at all has a sum of squares of nearly 1 or more.
const LEAST_SQUARES: f64 = 0.1;

/// The normal equations of some synapses, with each one's means taken off.
#[derive(Clone)]
pub(super) struct Sums {
    pub synapses: usize,
    totals: DVector<f64>,
    squares: DMatrix<f64>,
    /// A column for each order of the epochs.
    products: DMatrix<f64>,
}

impl Sums {
    pub(super) fn new(features: usize, orders: usize) -> Self {
        Self {
            synapses: 0,
            totals: DVector::zeros(features),
            squares: DMatrix::zeros(features, features),
            products: DMatrix::zeros(features, orders),
        }
    }

    /// `counts` has an epoch and a feature for each thing counted. `changes` is by epoch.
    pub(super) fn of_synapse(
        features: usize,
        mut counts: Vec<(usize, usize)>,
        changes: &[f64],
        orders: &[Vec<usize>],
    ) -> Self {
        let mut sums = Self::new(features, orders.len());
        let epochs = changes.len() as f64;
        let mean_change = changes.iter().sum::<f64>() / epochs;
        let mut row: Vec<(usize, f64)> = Vec::new();
        counts.sort_unstable();
        for of_epoch in counts.chunk_by(|a, b| a.0 == b.0) {
            row.clear();
            let runs = of_epoch.chunk_by(|a, b| a == b);
            row.extend(runs.map(|run| (run[0].1, run.len() as f64)));
            for &(feature, count) in &row {
                sums.totals[feature] += count;
                add_row(column(&mut sums.squares, feature), &row, count);
            }
            for (number, order) in orders.iter().enumerate() {
                let change = changes[order[of_epoch[0].0]] - mean_change;
                add_row(column(&mut sums.products, number), &row, change);
            }
        }
        sums.squares
            .ger(-1.0 / epochs, &sums.totals, &sums.totals, 1.0);
        sums.synapses = 1;
        sums
    }

    pub(super) fn add(&mut self, other: &Self) {
        self.synapses += other.synapses;
        self.totals += &other.totals;
        self.squares += &other.squares;
        self.products += &other.products;
    }

    /// The window at `timings`, which are the first features. A count that never varied has no bin.
    pub(super) fn solve(&self, timings: &[f64]) -> Vec<Bin> {
        let varies = |feature: usize| self.squares[(feature, feature)] > LEAST_SQUARES;
        let mut squares = self.squares.clone();
        for feature in 0..squares.nrows() {
            let square = &mut squares[(feature, feature)];
            *square = if varies(feature) {
                *square * RIDGE
            } else {
                1.0
            };
        }
        let Some(factors) = squares.cholesky() else {
            return Vec::new();
        };
        let slopes = factors.solve(&self.products);
        let bin = |(feature, timing): (usize, &f64)| {
            let shuffled: Vec<f64> = slopes.row(feature).iter().skip(1).copied().collect();
            let count = shuffled.len() as f64;
            let mean = shuffled.iter().sum::<f64>() / count;
            let squares: f64 = shuffled.iter().map(|slope| (slope - mean).powi(2)).sum();
            Bin {
                timing: *timing,
                pairs: self.totals[feature] as u64,
                change: slopes[(feature, 0)],
                shuffled_mean: mean,
                shuffled_sd: (squares / (count - 1.0)).sqrt(),
            }
        };
        let timings = timings.iter().enumerate();
        timings
            .filter(|(feature, _)| varies(*feature))
            .map(bin)
            .collect()
    }
}

fn column(matrix: &mut DMatrix<f64>, index: usize) -> &mut [f64] {
    let rows = matrix.nrows();
    &mut matrix.as_mut_slice()[index * rows..][..rows]
}

fn add_row(sums: &mut [f64], row: &[(usize, f64)], factor: f64) {
    for &(feature, count) in row {
        sums[feature] += count * factor;
    }
}
