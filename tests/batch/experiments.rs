//! Experiments under `trials` and `sweep`, and what a batch keeps across a pause.

use std::io::Write;
use std::path::Path;

use neuroloop::{Registry, RunOptions, Scenario, Status, Summary, Threads};

use crate::support::finished::{Run, column};
use crate::support::{
    assert_close, example, mean, neuroloop, read_npy, scenario, scenario_text, variance,
};

/// A synapse with a classic rule, whose weight and time constant differ from trial to trial.
fn classic(rest: &str) -> String {
    format!(
        r#"duration: 5.0,
        neurons: {{"cell": (size: 1, model: Lif())}},
        sources: {{"pre": (size: 1, model: Spikes(times: []))}},
        synapses: {{"in": (from: "pre", to: "cell", rule: OneToOne, weight: Uniform(0.3, 0.7),
            plasticity: PairStdp(potentiation: 0.002, depression: 0.001, tau_plus: 2.0, tau_minus: 2.0))}},
        experiment: Pairing(synapses: "in", from: -2.0, to: 2.0, pairs: 1, interval: 200.0),
        {rest}"#
    )
}

const PAIRS: &str = r#"trials: 4, sweep: {"pairs": (path: "experiment.pairs", values: [1, 3])}"#;

#[test]
fn a_trial_gives_the_window_of_the_plain_run_and_trials_give_students_interval() {
    let run = Run::of(&scenario(&classic(PAIRS)));
    let (weights, troughs) = (run.values("settled_weight"), run.values("trough"));
    assert!(variance(&weights) > 0.0);
    for (index, (weight, trough)) in weights.iter().zip(&troughs).enumerate() {
        let pairs = [1.0, 3.0][index / 4];
        assert_close(trough * weight, -0.001 * pairs * (-0.5_f64).exp(), 1e-12);
    }
    let plain = Run::of(&scenario(&classic("trial: 2")));
    assert_eq!(plain.window("in").at("trough"), troughs[2]);
    let pooled = run.select("pairing.csv", &[("point", "0"), ("trial", "2")]);
    assert_eq!(
        column(&pooled, "relative_change"),
        column(&plain.rows("pairing.csv"), "relative_change")
    );

    // Student's quantile at 97.5%, for three degrees of freedom.
    let last = &troughs[4..];
    let reach = 3.182446 * (variance(last) / 3.0).sqrt();
    let curve = run.select("curves.csv", &[("point", "1"), ("at_ms", "1.0")]);
    for row in [&curve[0], &run.measure("trough")[1]] {
        assert_close(row.at("mean_low"), mean(last) - reach, 1e-8);
        assert_close(row.at("mean_high"), mean(last) + reach, 1e-8);
    }
    assert_eq!(run.measure("trough_at_ms")[0].text("unit"), "ms");
    assert!(run.path("figures/pairing_window.svg").exists());
}

#[test]
fn arms_follow_the_trial_and_a_baseline_repeats_the_experiment() {
    let measures = r#"trials: 2, measures: {"gain": Ratio(of: "in: peak", baseline: {"experiment.pairs": 4})}"#;
    let arms =
        r#"experiment.arms=[(name: "twice", set: {"synapses.in.plasticity.potentiation": 0.004})]"#;
    let text = scenario_text(&classic(measures));
    let run = Run::of(&neuroloop::Loader::default().set(arms).parse(&text).unwrap());
    let trials = run.rows("trials.csv");
    assert_ne!(trials[0].at("in: peak"), trials[1].at("in: peak"));
    for trial in trials {
        assert_close(trial.at("twice: peak") / trial.at("in: peak"), 2.0, 1e-9);
        assert_close(trial.at("gain"), 0.25, 1e-9);
    }
}

#[test]
#[rustfmt::skip]
fn an_experiment_that_does_not_suit_its_batch_is_refused() {
    for (rest, words) in [
        (r#"measures: {"peak": Rate(from: "cell")}"#, "the experiment gives a measure of this name"),
        (r#"sweep: {"e": (path: "experiment", values: [LoopWeights(synapses: "in")])}"#, "`trough_at_ms` in all runs"),
        (r#"sweep: {"e": (path: "experiment", values: [None])}"#, "for all points of a sweep"),
        (r#"sweep: {"n": (path: "experiment.pairs", values: [1, 0])}"#, "sweep.n.values.1"),
    ] {
        let message = Scenario::parse(&scenario_text(&classic(rest))).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

/// Stops after every round, and leaves a torn row in each of the `tables`, as a kill would.
/// Returns the folder, and the number of stops.
fn run_in_pieces(scenario: &Scenario, tables: &[&str]) -> (tempfile::TempDir, usize) {
    let folder = tempfile::tempdir().unwrap();
    let mut options = RunOptions::new(folder.path());
    options.threads = Threads::AtMost(2);
    options.stop.request();
    let (mut summary, mut stops) = (neuroloop::run(scenario, &options).unwrap(), 0);
    while summary.status == Status::Interrupted {
        stops += 1;
        for table in tables {
            let file = std::fs::File::options()
                .append(true)
                .open(folder.path().join(table));
            file.unwrap()
                .write_all(b"a row that came after the checkpoint")
                .unwrap();
        }
        summary = neuroloop::resume(Registry::default(), &options).unwrap();
    }
    (folder, stops)
}

#[track_caller]
fn assert_same_files(whole: &Run, pieced: &Path, names: &[&str]) {
    for name in names {
        let bytes = |folder: &Path| std::fs::read(folder.join(name)).unwrap();
        assert!(bytes(whole.folder.path()) == bytes(pieced), "{name}");
    }
}

#[test]
fn stopping_after_every_round_changes_no_byte() {
    let scenario = example("switching_noise", &["trials=300"]);
    let (pieced, stops) = run_in_pieces(&scenario, &["trials.csv"]);
    // Five rounds in which two threads run 64 trials each, and one of two recordings.
    assert_eq!(stops, 6);
    let files = [
        "trials.csv",
        "measures.csv",
        "gain.1.npy",
        "point.1.json",
        "figures/first_trials.svg",
    ];
    assert_same_files(&Run::of(&scenario), pieced.path(), &files);
}

#[test]
fn an_experiment_that_is_stopped_after_every_round_changes_no_byte() {
    let scenario = scenario(&classic(PAIRS));
    let (pieced, stops) = run_in_pieces(&scenario, &["pairing.csv", "pairing_measures.csv"]);
    assert_eq!(stops, 4);
    let files = [
        "measures.csv",
        "pairing.csv",
        "pairing_measures.csv",
        "curves.csv",
        "figures/pairing_window.svg",
    ];
    assert_same_files(&Run::of(&scenario), pieced.path(), &files);
}

#[test]
fn a_resumed_sweep_keeps_its_files_names_as_written() {
    let folder = tempfile::tempdir().unwrap();
    let fields = r#"duration: 2.0, trials: 2,
        sources: {"s": (size: 1, model: Signal(path: "a.csv")), "t": (size: 1, model: Constant())},
        sweep: {"file": (path: "sources.s.model.path", values: ["a.csv", "b.csv"],
            with: {"sources.t.model": [Constant(), Signal(path: "a.csv")]})},
        measures: {"y": Mean(from: "s", variable: "y")}"#;
    let text = scenario_text(fields);
    for (name, text) in [("a.csv", "1\n2\n"), ("b.csv", "3\n4\n"), ("s.ron", &text)] {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let scenario = Scenario::load(folder.path().join("s.ron")).unwrap();
    let (whole, (pieced, _)) = (Run::of(&scenario), run_in_pieces(&scenario, &[]));
    assert_eq!(whole.rows("trials.csv")[3].text("file"), "b.csv");
    assert_same_files(
        &whole,
        pieced.path(),
        &["trials.csv", "measures.csv", "figures/sweep.svg"],
    );
}

#[test]
fn each_point_says_how_to_read_its_recordings() {
    let run = Run::of(&scenario(
        r#"duration: 4.0, sources: {"s": (size: 1, model: Constant())},
        sweep: {"dt": (path: "dt", values: [1.0, 0.5], with: {"sources.s.size": [1, 3]})},
        record: {"y": (from: "s", variable: "y")}"#,
    ));
    let point: Summary = serde_json::from_str(&run.text("point.1.json")).unwrap();
    assert_eq!((point.steps, point.populations["s"].size), (8, 3));
    assert_eq!(point.recordings["y.1"].every, 0.5);
    assert_eq!(read_npy(&run.path("y.1.npy")).1.len(), 8 * 3);
}

#[test]
fn a_sweeps_recordings_are_exported_point_by_point_and_go_with_the_run() {
    let scenario = scenario(
        r#"duration: 3.0, sources: {"s": (size: 1, model: Spikes(times: [0.0]))},
        sweep: {"at": (path: "sources.s.model.times", values: [[1.0], [2.0]])},
        record: {"fired": (from: "s", variable: "spikes")}"#,
    );
    let run = Run::of(&scenario);
    let export = |format| neuroloop(run.folder.path(), &["export", ".", "--format", format]).code;
    assert_eq!([export("csv"), export("csv")], [Some(0), Some(2)]);
    assert_eq!(run.text("export/fired.0.csv"), "time_ms,unit\n1.0,0\n");
    assert_eq!(run.text("export/fired.1.csv"), "time_ms,unit\n2.0,0\n");
    #[cfg(feature = "hdf5")]
    {
        assert_eq!(export("sonata"), Some(0));
        let file = rust_hdf5::H5File::open(run.path("export/spikes.1.h5")).unwrap();
        let times = file.dataset("spikes/s/timestamps").unwrap();
        assert_eq!(times.read_raw::<f64>().unwrap(), [2.0]);
    }
    let mut options = RunOptions::new(run.folder.path());
    options.force = true;
    neuroloop::run(&scenario, &options).unwrap();
    assert!(!run.path("export").exists());
}
