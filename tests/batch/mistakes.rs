//! A wrong batch is refused when it is loaded, with its line.

use neuroloop::Scenario;

use crate::support::scenario_text;

const PLANT: &str = r#"duration: 10.0, plants: {"p": (size: 1, model: Linear(a: [[0.5]]))}"#;
const MEAN: &str = r#""m": Mean(from: "p", variable: "x")"#;

#[track_caller]
fn assert_refused(others: &str, wrong: &str, cause: &str) {
    let text = scenario_text(&format!("{PLANT}, {others}\n{wrong}"));
    let error = Scenario::parse(&text).expect_err(wrong).to_string();
    assert!(error.contains(cause), "{wrong}: {error}");
    assert!(error.contains("scenario:2:"), "{wrong}: {error}");
}

#[test]
fn wrong_trials() {
    assert_refused("", "trials: 0", "from 1 to");
    assert_refused("", "trials: 5", "needs `measures`");
    assert_refused("trial: 18446744073709551615,", "trials: 2", "too large");
}

#[test]
fn wrong_sweeps() {
    #[rustfmt::skip]
    let cases = [
        (r#""a": (path: "plants.q.size", values: [1])"#, "the nearest is `p`"),
        (r#""a": (path: "duration", values: [5.0, 5.5])"#, "sweep.a.values.1: duration"),
        (r#""a": (path: "duration", values: Linear(1.0, 2.0, 4))"#, "(at a = 1.333)"),
        (r#""a": (path: "duration", values: [])"#, "is empty"),
        (r#""a": (path: "duration", values: 3.0)"#, "expected a list"),
        (r#""a": (path: "duration", values: Log(0.0, 1.0, 3))"#, "above 0"),
        (r#""a": (path: "duration", values: Linear(1.0, 2.0, 1))"#, "from 2 to"),
        (r#""a": (path: "trial", values: [1])"#, "the same in all runs"),
        (r#""a": (path: "seed", values: [1, 2], labels: ["one"])"#, "as many as"),
        (r#""a": (path: "seed", values: [1, 2], with: {"dt": [1.0]})"#, "as many as"),
        (r#""a": (path: "seed", values: [1]), "b": (path: "seed", values: [2])"#, "would undo"),
        (r#""mean": (path: "seed", values: [1])"#, "another column"),
        (r#""a": (path: "seed", values: Linear(1, 999, 999)), "b": (path: "dt", values: Log(1, 2, 999))"#, "the most is 100000"),
    ];
    for (axes, cause) in cases {
        assert_refused(
            &format!("measures: {{{MEAN}}},"),
            &format!("sweep: {{{axes}}}"),
            cause,
        );
    }
}

#[test]
fn wrong_measures() {
    #[rustfmt::skip]
    let cases = [
        (r#"Meen(from: "p")"#, "the nearest is `Mean`"),
        (r#"Mean(from: "p")"#, "`variable` is missing"),
        (r#"Mean(from: "p", variable: "x", time: 1.0)"#, "unknown field `time`"),
        (r#"Mean(from: "p", variable: "x", end: 11.0)"#, "at most 10.0 ms"),
        (r#"Mean(from: "p", variable: "x", start: 5.0, end: 5.0)"#, "after `start`"),
        (r#"Mean(from: "p", variable: "x", start: 1.0, every: 20.0)"#, "holds 0"),
        (r#"Variance(from: "p", variable: "x", start: 9.0)"#, "holds 1"),
        (r#"At(from: "p", variable: "x", time: 10.0)"#, "at most 9.0 ms"),
        (r#"Final(from: "p", variable: "x", units: [1])"#, "from 0 to 0"),
        (r#"Rate(from: "p")"#, "does not spike"),
        (r#"Sum({"n": 1.0})"#, "unknown earlier measure"),
        (r#"Ratio(of: "m")"#, "needs a `baseline`"),
        (r#"Ratio(of: "m", baseline: {"duration": -1.0})"#, "baseline: duration"),
    ];
    for (measure, cause) in cases {
        assert_refused(
            "",
            &format!("measures: {{{MEAN}, \"n\": {measure}}}"),
            cause,
        );
    }
}

#[test]
fn an_override_that_the_sweep_would_undo_is_refused() {
    let study = crate::support::example("switching_noise", &[]);
    let error = study.with("neurons.controller.model.output.noise=0.1");
    let error = error.unwrap_err().to_string();
    assert!(error.contains("set `sweep.noise.values`"), "{error}");
}

#[test]
fn a_component_that_the_variable_lacks_is_refused_before_any_trial() {
    let measures = r#"measures: {"m": Mean(from: "p", variable: "x", component: 1)}"#;
    let study = crate::support::scenario(&format!("{PLANT}, {measures}"));
    let folder = tempfile::tempdir().unwrap();
    let error = neuroloop::run(&study, &neuroloop::RunOptions::new(folder.path()));
    let error = error.unwrap_err().to_string();
    assert!(
        error.starts_with("measures.m.component: must be below 1"),
        "{error}"
    );
}
