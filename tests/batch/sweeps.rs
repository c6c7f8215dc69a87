//! Points, pairing, repeatability and the files of a batch.

use neuroloop::Scenario;

use crate::support::finished::{Row, Run};
use crate::support::{example, read_npy, scenario, scenario_text, simulate};

#[test]
fn axes_make_a_grid_and_paths_of_one_axis_move_together() {
    let run = Run::of(&scenario(
        r#"duration: 2.0, plants: {"p": (size: 1, model: Linear(a: [[1.0]]))},
        sweep: {
            "start": (path: "plants.p.model.initial", values: Log(from: 0.01, to: 1.0, count: 3)),
            "arm": (path: "plants.p.model.a", values: [[[2.0]], [[3.0]]],
                with: {"duration": Linear(2.0, 3.0, 2)}, labels: ["=a", "<b>"]),
        },
        measures: {"x": Final(from: "p", variable: "x")}"#,
    ));
    let expected = [0.01, 0.1, 1.0].map(|start| [start * 2.0, start * 3.0 * 3.0]);
    assert_eq!(run.values("x"), expected.concat());
    let table = run.text("trials.csv");
    let start = "point,start,arm,plants.p.model.a,duration,trial,diverged_at_ms,x\n\
        0,0.01,'=a,[[2.0]],2.0,0,,0.02\n";
    assert!(table.starts_with(start), "{table}");
    assert!(!run.text("report.html").contains("<b>"));
}

#[test]
fn a_trial_is_the_plain_run_with_its_number() {
    let run = Run::of(&example("switching_noise", &["trials=3", "trial=5"]));
    let losses = run.values("loss after the jolt");
    assert_eq!(run.values("trial"), [5.0, 6.0, 7.0, 5.0, 6.0, 7.0]);
    let plain = |trial| simulate(&example("switching_plant", &[trial]));
    let loss: f64 = plain("trial=7")["x"].values()[55..]
        .iter()
        .map(|x| x * x)
        .sum();
    assert_eq!(losses[5], loss);
    assert_eq!(
        read_npy(&run.path("state.1.npy")).1,
        plain("trial=5")["x"].values()
    );
}

#[test]
fn threads_and_the_resolved_scenario_give_the_same_bytes() {
    let study = example(
        "switching_loss",
        &["trials=40", "sweep.noise.values.count=3"],
    );
    let first = Run::of(&study);
    let again = Run::on(&Scenario::load(first.path("scenario.ron")).unwrap(), 3);
    assert_eq!(again.summary.threads, 3);
    for name in ["trials.csv", "measures.csv", "scenario.ron"] {
        assert_eq!(first.text(name), again.text(name), "{name}");
    }
}

#[test]
fn the_resolved_scenario_keeps_defaults_that_follow_a_swept_value_and_finds_swept_files() {
    let folder = tempfile::tempdir().unwrap();
    let fields = r#"duration: 100.0,
        sources: {"s": (size: 1, model: Signal(path: "a.csv"))},
        neurons: {"n": (size: 1, model: Ddc(output: Graded()))},
        synapses: {"in": (from: "s", to: "n", rule: OneToOne)},
        sweep: {
            "step": (path: "dt", values: [1.0, 0.5]),
            "file": (path: "sources.s.model.path", values: ["a.csv", "b.csv"]),
        },
        measures: {"u": MeanSquare(from: "n", variable: "u")}"#;
    for (name, period) in [("a.csv", 7), ("b.csv", 11)] {
        let signal: String = (0..200).map(|t| format!("{}\n", t % period)).collect();
        std::fs::write(folder.path().join(name), signal).unwrap();
    }
    let path = folder.path().join("study.ron");
    std::fs::write(&path, scenario_text(fields)).unwrap();
    let first = Run::of(&Scenario::load(path).unwrap());
    let again = Run::of(&Scenario::load(first.path("scenario.ron")).unwrap());
    assert_eq!(first.values("u"), again.values("u"));
}

#[test]
fn divergence_is_a_row_and_is_told_from_an_undefined_value() {
    let run = Run::of(&scenario(
        r#"duration: 10.0, trials: 2, plants: {"p": (size: 1, model: Linear(a: [[1.0]], initial: 1.0))},
        sweep: {"a": (path: "plants.p.model.a.0.0", values: [1e100, 1.0])},
        record: {"x": (from: "p", variable: "x")},
        measures: {
            "x": Final(from: "p", variable: "x"),
            "lost": Ratio(of: "x", baseline: {"plants.p.model.a": [[1e100]]}),
        }"#,
    ));
    let trials = run.rows("trials.csv");
    assert_eq!(trials[0].at("diverged_at_ms"), 3.0);
    assert_eq!([trials[0].text("x"), trials[2].text("x")], ["", "1.0"]);
    let counts = |row: &Row| ["diverged", "undefined", "mean"].map(|c| row.text(c).to_owned());
    let lost = run.measure("lost");
    assert_eq!(counts(&lost[0]), ["2", "0", ""]);
    assert_eq!(counts(&lost[1]), ["0", "2", ""]);
    assert!(run.summary.findings[0].contains("2 diverged"));
}
