//! Filters follow a change of the loop, and of the input's statistics.

use neuroloop::Recording;

use crate::support::*;

/// One tap's mean over some rows, for each unit.
fn settled(filter: &Recording, rows: std::ops::Range<usize>, tap: usize) -> Vec<f64> {
    let (units, taps) = (filter.shape()[1], filter.shape()[2]);
    let course = |unit| Vec::from_iter(rows.clone().map(|row| filter.row(row)[unit * taps + tap]));
    (0..units).map(|unit| mean(&course(unit))).collect()
}

/// The mean of independent `copies` must lie within five standard errors of `expected`.
#[track_caller]
fn assert_mean_is(copies: &[f64], expected: f64) {
    let standard_error = (variance(copies) / (copies.len() - 1) as f64).sqrt();
    assert!(standard_error < 0.04, "{copies:?}");
    assert_close(mean(copies), expected, 5.0 * standard_error);
}

#[test]
fn the_filters_follow_a_loop_that_gets_longer_and_then_weaker() {
    let recordings = simulate(&example("adapting_to_loop", &[]));
    // From scipy's `solve_discrete_are`.
    let optima = [
        (80, [-0.870, 0.0]),
        (180, [-0.826, -0.870]),
        (280, [-1.556, -0.655]),
    ];
    for (row, taps) in optima {
        for (filter, tap) in ["feedforward", "feedback"].into_iter().zip(taps) {
            assert_mean_is(&settled(&recordings[filter], row..row + 20, 0), tap);
        }
    }
    let twin_over_learner = |from: usize| {
        let power = |name: &str| mean_square(&from_row(&recordings[name], from)[..8 * 4000]);
        power("twin_y") / power("y")
    };
    // Each mean square has a standard error of 1%, or 2% in a loop that rings.
    assert_close(twin_over_learner(6000), 1.0, 0.05);
    assert!(twin_over_learner(16_000) > 3.0);
    assert!(twin_over_learner(26_000) > 1.1);
}

/// The best feedforward and feedback filters with six taps each, before and after the noise grows.
/// They are the fixed point of regressing the next input on the taps, with the covariances from
/// scipy's `solve_discrete_lyapunov`. They differ from the Kalman predictor's only in that the
/// later taps stand in for the older ones that the neuron lacks.
const BEST_TAPS: [[[f64; 6]; 2]; 2] = [
    [
        [0.9274, 0.0221, 0.0005, 0.0, 0.0, 0.0],
        [0.9274, 0.0221, 0.0005, 0.0, 0.0, 0.0],
    ],
    [
        [0.2796, 0.1881, 0.1261, 0.0837, 0.0544, 0.0335],
        [0.2823, 0.194, 0.136, 0.0993, 0.078, 0.0689],
    ],
];

/// The variance of the Kalman predictor's error in predicting the sum of signal and noise.
fn kalman_error(sd: f64) -> f64 {
    let (kept, noise) = ((-1.0f64 / 20.0).exp(), sd * sd);
    let update = |error: f64, _| kept * kept * (error * noise / (error + noise) - 1.0) + 1.0;
    (0..1000).fold(1.0, update) + noise
}

#[test]
fn both_filters_spread_into_the_kalman_predictor_when_the_input_gets_noisy() {
    let copies = [
        "neurons.cell.size=8",
        "sources.signal.size=8",
        "sources.noise.size=8",
    ];
    let learning = example("adapting_to_input", &copies);
    let frozen = simulate(&learning.with("events.1.values.learn=false").unwrap());
    let learning = simulate(&learning);
    for (rows, best) in [100..150, 250..300].into_iter().zip(BEST_TAPS) {
        for (filter, taps) in ["feedforward", "feedback"].into_iter().zip(best) {
            for (tap, expected) in taps.into_iter().enumerate() {
                assert_mean_is(&settled(&learning[filter], rows.clone(), tap), expected);
            }
        }
    }
    // The neuron's own noise comes back to it. The standard error is 0.4%.
    let least = kalman_error(0.8) + 0.5f64.powi(2);
    let excess = |run: &Recordings| mean_square(from_row(&run["y"], 45_000)) / least;
    assert_close(excess(&learning), 1.0, 0.02);
    assert!(excess(&frozen) > 1.25);
}
