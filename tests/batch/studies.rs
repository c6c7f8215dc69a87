//! The claims of the book's studies, each against its control, on fewer trials.

use crate::support::finished::{Row, Run};
use crate::support::{assert_close, example};

/// The 95% intervals of this `statistic` are apart, and `low`'s is the lower.
#[track_caller]
fn assert_below(low: &Row, high: &Row, statistic: &str) {
    let below = low.at(&format!("{statistic}_high"));
    let above = high.at(&format!("{statistic}_low"));
    assert!(below < above, "{below} is not below {above}");
}

#[test]
fn only_a_noisy_controller_follows_the_switch() {
    let run = Run::of(&example("switching_noise", &["trials=200"]));
    // The best gain is -a/b.
    let (before, after) = (-1.1 / 1.0, -1.3 / 0.5);
    for (measure, expected) in [
        ("gain before the change", [before, before]),
        ("gain before the jolt", [before, after]),
    ] {
        for (row, expected) in run.measure(measure).iter().zip(expected) {
            assert_close(row.at("median"), expected, 1e-6);
        }
    }
    let loss = run.measure("loss after the jolt");
    assert_below(&loss[1], &loss[0], "median");
}

#[test]
fn middling_noise_lowers_the_loss_of_most_trials() {
    let levels = "sweep.noise.values=[0.0, 1e-8, 1e-3, 1e-2, 1.0]";
    let ratios = Run::of(&example("switching_loss", &["trials=200", levels])).measure("ratio");
    assert_eq!([ratios[0].at("min"), ratios[0].at("max")], [1.0; 2]);
    for helped in &ratios[1..4] {
        assert_below(helped, &ratios[0], "median");
    }
    assert_below(&ratios[0], &ratios[4], "median");
    // An independent numpy program found 93% of 2000 seeds.
    let error = (0.93 * 0.07 * (1.0 / 200.0 + 1.0 / 2000.0_f64)).sqrt();
    assert_close(ratios[2].at("share_below_1"), 0.93, 4.0 * error);
}

#[test]
fn jitter_does_not_follow_the_condition_number_throughout() {
    let levels = "sweep.input SD.values=[0.0, 0.01, 0.1, 3.0]";
    let run = Run::of(&example("spike_timing", &["trials=8", levels]));
    let (condition, jitter) = (run.measure("condition number"), run.measure("jitter"));
    let [constant, faint, weak, strong] = [0, 1, 2, 3];
    let [effortless, effortful, frozen] = [0, 1, 2].map(|arm| &jitter[4 * arm..][..4]);

    for pair in condition[..4].windows(2) {
        assert_below(&pair[1], &pair[0], "mean");
    }
    // The greatest eigenvalue is the mean's, and the least grows with the variance.
    let fall = condition[faint].at("mean") / condition[weak].at("mean");
    assert_close(fall, 100.0, 5.0);

    // The control is precise under strong input, though it never inverts its covariance.
    assert_below(&frozen[strong], &frozen[constant], "mean");
    // As the paper predicts.
    assert_below(&effortless[strong], &effortless[faint], "mean");
    assert_below(&frozen[faint], &effortless[faint], "mean");
    // Against the prediction.
    assert_below(&effortless[constant], &effortless[strong], "mean");
    assert_below(&effortful[faint], &effortful[strong], "mean");
}
