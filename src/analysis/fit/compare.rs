//! Which lags of a filter differ between conditions.

use serde::Serialize;
use statrs::function::erf::erfc;

use super::{Fit, TrialFit};
use crate::{Error, Result};

/// The tests between two conditions.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// The two conditions, as indices into the fits that were compared.
    pub pair: [usize; 2],
    /// `None` unless both conditions have a stimulus.
    pub feedforward: Option<LagTests>,
    /// The tests on the feedback filter.
    pub feedback: LagTests,
}

/// Wilcoxon's rank-sum test at each lag of one filter, with trials as the observations.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct LagTests {
    /// Two-sided p-values from the normal approximation, as `scipy.stats.ranksums` gives them.
    pub p: Vec<f64>,
    /// `p` times the number of tests on this filter (lags × pairs of conditions), at most 1.
    pub corrected_p: Vec<f64>,
    /// Whether `corrected_p` is below the level of significance.
    pub differs: Vec<bool>,
    /// The least that `corrected_p` could be with so many trials.
    pub least_possible_p: f64,
}

/// Compares every pair of conditions lag by lag, with Bonferroni's correction, at level `alpha`.
///
/// # Errors
///
/// `alpha` is not between 0 and 1, or the fits differ in `dt` or `lags`.
pub fn compare(fits: &[&Fit], alpha: f64) -> Result<Vec<Comparison>> {
    if !(alpha > 0.0 && alpha < 1.0) {
        return Err(Error::input(format!(
            "alpha is {alpha}, and must be between 0 and 1"
        )));
    }
    let grid = |fit: &Fit| (fit.settings.dt, fit.settings.lags);
    if fits.iter().any(|fit| grid(fit) != grid(fits[0])) {
        return Err(Error::input(
            "fits can be compared only if they have the same dt and lags",
        ));
    }
    let pairs: Vec<[usize; 2]> = (0..fits.len())
        .flat_map(|a| (a + 1..fits.len()).map(move |b| [a, b]))
        .collect();
    let stimulated = |pair: &[usize; 2]| pair.iter().all(|&i| !fits[i].mean_feedforward.is_empty());
    let stimulated_pairs = pairs.iter().filter(|pair| stimulated(pair)).count();
    let compare_pair = |&pair: &[usize; 2]| {
        let two = pair.map(|i| fits[i]);
        Comparison {
            pair,
            feedforward: stimulated(&pair)
                .then(|| test_lags(two, |trial| &trial.feedforward, stimulated_pairs, alpha)),
            feedback: test_lags(two, |trial| &trial.feedback, pairs.len(), alpha),
        }
    };
    Ok(pairs.iter().map(compare_pair).collect())
}

fn test_lags(
    fits: [&Fit; 2],
    filter: fn(&TrialFit) -> &[f64],
    pairs: usize,
    alpha: f64,
) -> LagTests {
    let lags = fits[0].settings.lags;
    let correct = |p: f64| (p * (lags * pairs) as f64).min(1.0);
    let p: Vec<f64> = (0..lags)
        .map(|lag| {
            let [a, b]: [Vec<f64>; 2] =
                fits.map(|fit| fit.trials.iter().map(|trial| filter(trial)[lag]).collect());
            rank_sum_p(&a, b)
        })
        .collect();
    let corrected_p: Vec<f64> = p.iter().copied().map(correct).collect();
    let [m, n] = fits.map(|fit| fit.trials.len());
    LagTests {
        p,
        differs: corrected_p.iter().map(|&p| p < alpha).collect(),
        corrected_p,
        least_possible_p: correct(p_of_wins(0.0, m, n)),
    }
}

fn rank_sum_p(a: &[f64], mut b: Vec<f64>) -> f64 {
    b.sort_by(f64::total_cmp);
    // The rank sum of `a`, less its least value, counts the pairs that `a` wins, a tie as half.
    let twice_wins: usize = a
        .iter()
        .map(|a| b.partition_point(|b| b < a) + b.partition_point(|b| b <= a))
        .sum();
    p_of_wins(twice_wins as f64 / 2.0, a.len(), b.len())
}

fn p_of_wins(wins: f64, m: usize, n: usize) -> f64 {
    let (m, n) = (m as f64, n as f64);
    let z = (wins - m * n / 2.0) / (m * n * (m + n + 1.0) / 12.0).sqrt();
    erfc(z.abs() / std::f64::consts::SQRT_2)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn p_values_match_scipy() {
        let sawtooth = |count: i32, step: i32, modulus: i32, offset: i32| -> Vec<f64> {
            (0..count)
                .map(|i| f64::from(i * step % modulus + offset))
                .collect()
        };
        // From `scipy.stats.ranksums`. All but the first and the last have ties.
        for (a, b, expected) in [
            ((3, 1, 9, 0), (4, 1, 9, 5), 0.03389485352468927),
            ((20, 3, 7, 0), (31, 5, 9, 0), 0.22419817993716784),
            ((60, 7, 23, 0), (45, 4, 19, 9), 5.8243497146911315e-06),
            ((5, 0, 2, 1), (5, 0, 2, 1), 1.0),
            ((120, 1, 999, 0), (120, 1, 999, 200), 7.055017489245288e-41),
        ] {
            let p = rank_sum_p(&sawtooth(a.0, a.1, a.2, a.3), sawtooth(b.0, b.1, b.2, b.3));
            assert!((p / expected - 1.0).abs() < 1e-9, "{p} is not {expected}");
        }
    }
}
