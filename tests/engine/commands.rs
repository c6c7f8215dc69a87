//! The commands, as a user types them.

use neuroloop::{Status, Summary};

use crate::support::*;

fn path_of(name: &str) -> String {
    project(&format!("scenarios/{name}.ron"))
        .display()
        .to_string()
}

#[test]
fn run_writes_what_the_library_simulates_and_its_scenario_repeats_it() {
    let folder = tempfile::tempdir().unwrap();
    let (folder, mixed) = (folder.path(), project("tests/engine/mixed.ron"));
    let outcome = neuroloop(
        folder,
        &[
            "run",
            mixed.to_str().unwrap(),
            "--seed",
            "3",
            "--set",
            "duration=200.0",
        ],
    );
    assert_eq!(
        (outcome.code, outcome.stdout.as_str()),
        (Some(0), ""),
        "{}",
        outcome.stderr
    );
    assert!(
        outcome.stderr.contains("were rounded to whole steps")
            && outcome.stderr.contains("report.html")
    );
    let again = neuroloop(
        folder,
        &[
            "run",
            "out/mixed/scenario.ron",
            "--out",
            "again",
            "--threads",
            "2",
            "--quiet",
        ],
    );
    assert_eq!((again.code, again.stderr.as_str()), (Some(0), ""));

    let recordings = simulate(&load(mixed, &["seed=3", "duration=200.0"]));
    for (name, recording) in &recordings {
        let [first, second] = ["out/mixed", "again"]
            .map(|run| read_npy(&folder.join(run).join(format!("{name}.npy"))));
        assert_eq!(first, second);
        assert_eq!(first.1, recording.values());
    }
    assert!(
        read_npy(&folder.join("again/feedback.npy"))
            .0
            .contains("(58, 37, 4")
    );
    let summary = Summary::read(folder.join("again")).unwrap();
    assert_eq!(
        (summary.status, summary.steps, summary.seed),
        (Status::Complete, 400, 3)
    );
    assert_eq!(summary.synapses["flaky"].count, 66);
    let rate = recordings["spikes"].shape()[0] as f64 / 37.0 / 0.2;
    assert_close(summary.populations["spiking"].rate_hz.unwrap(), rate, 1e-9);
}

#[test]
fn a_divergence_exits_with_3_and_leaves_readable_recordings() {
    let folder = tempfile::tempdir().unwrap();
    let fields = r#"duration: 1000.0,
        plants: {"p": (size: 3, model: Linear(a: [[1e10]]))},
        events: [Add(at: 0.0, target: "p", variable: "x", amount: 1.0, units: [2])],
        record: {"x": (from: "p", variable: "x")}"#;
    std::fs::write(folder.path().join("s.ron"), scenario_text(fields)).unwrap();
    let outcome = neuroloop(folder.path(), &["run", "s.ron", "--out", "o"]);
    assert_eq!(outcome.code, Some(3));
    // Step 30 would take x from 1e300 to 1e310.
    assert!(
        outcome.stderr.contains("step 30: `x` of unit 2 in \"p\""),
        "{}",
        outcome.stderr
    );
    let (header, x) = read_npy(&folder.path().join("o/x.npy"));
    assert!(header.contains("(30, 3, 1") && x.len() == 90 && x.iter().all(|x| x.is_finite()));
    assert_eq!(
        Summary::read(folder.path().join("o")).unwrap().status,
        Status::Diverged
    );
}

#[test]
fn a_mistake_exits_with_2_and_writes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let ring = path_of("coupled_ring");
    for arguments in [
        &["run", "missing.ron"][..],
        &["run", &ring, "--threads", "0"],
        &["run", &ring, "--set", "dt=0.3"],
    ] {
        assert_eq!(
            neuroloop(folder.path(), arguments).code,
            Some(2),
            "{arguments:?}"
        );
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

#[test]
fn a_slip_on_the_command_line_gets_its_remedy() {
    let folder = tempfile::tempdir().unwrap();
    let say = |line: &str| neuroloop(folder.path(), &Vec::from_iter(line.split(' ')));
    assert_eq!(say("new a").code, Some(0));
    for (line, remedy) in [
        ("new b/", "give a file's name"),
        ("new .", "give a file's name"),
        ("check a", "but there is a.ron"),
        ("check a.ron --seed 2 --set seed=3", "give one of them"),
        ("export b --format csv", "there is no such folder"),
        ("fit --spikes b --dt 1 --lags 2 --out a.ron", "not a folder"),
    ] {
        let refused = say(line);
        assert_eq!(refused.code, Some(2), "{line}");
        assert!(refused.stderr.contains(remedy), "{}", refused.stderr);
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}

#[test]
fn check_shows_sizes_memory_and_the_order_of_systems() {
    let text = neuroloop(&project(""), &["check", &path_of("coupled_ring")]).stdout;
    let mut rest = text.as_str();
    for expected in [
        "7000 steps",
        "controllers  30",
        "neighbours  60",
        "Memory",
        "Events",
        "Sense",
        "Deliver",
        "Learn",
        "Act",
        "Record",
        "Advance",
        "Check",
    ] {
        rest = &rest[rest
            .find(expected)
            .unwrap_or_else(|| panic!("no {expected} in {text}"))..];
    }
}

#[test]
fn check_shows_the_size_of_a_batch() {
    let folder = tempfile::tempdir().unwrap();
    let fields = r#"duration: 5.0, trials: 7,
        sources: {"s": (size: 1, model: WhiteNoise)},
        record: {"y": (from: "s", variable: "y")},
        sweep: {
            "size": (path: "sources.s.size", values: [2, 4]),
            "spread": (path: "sources.s.model.sd", values: Linear(1.0, 2.0, 3)),
        },
        measures: {"y": Mean(from: "s", variable: "y")}"#;
    std::fs::write(folder.path().join("s.ron"), scenario_text(fields)).unwrap();
    let text = neuroloop(folder.path(), &["check", "s.ron"]).stdout;
    for expected in [
        r#"Sweep points    6 (2 of "size" × 3 of "spread")"#,
        "Trials at each  7",
        "Trials in all   42",
        "s  2  WhiteNoise",
        // At each of 6 points, 5 rows of the first's 2 values of 8 bytes.
        "Disk: at least 480 B",
    ] {
        assert!(text.contains(expected), "no {expected} in {text}");
    }
}

fn loops(scenario: &str, overrides: &[&str]) -> serde_json::Value {
    let outcome = neuroloop(
        &project(""),
        &[&["loops", scenario, "--json"], overrides].concat(),
    );
    serde_json::from_str(&outcome.stdout).unwrap_or_else(|_| panic!("{}", outcome.stderr))
}

#[test]
fn loops_counts_the_cycles_of_a_ring() {
    let found = loops(&path_of("coupled_ring"), &["--max-length", "30"]);
    // Each site with its controller and with its neighbour; and once around, either way.
    let counts = ["2", "3", "29", "30"].map(|length| found["cycles"][length].as_u64().unwrap());
    assert_eq!(counts, [60, 0, 0, 2]);
    assert_eq!(found["largest_component"], 60);
    assert_eq!(
        found["cycles_by_delay"],
        serde_json::json!([[1.0, 30], [2.0, 30], [30.0, 2]])
    );
    assert_eq!(
        found["shortest"]["controllers"][0],
        serde_json::json!({"delay": 1.0, "length": 2, "least_length": 2})
    );
}

#[test]
#[ignore = "needs shared data"]
fn loops_counts_the_cycles_of_the_worm() {
    let found = loops(shared("scenarios/worm.ron").to_str().unwrap(), &[]);
    assert_eq!(
        found["cycles"],
        serde_json::json!({"1": 419, "2": 672, "3": 2405, "4": 17285})
    );
    assert_eq!(found["largest_component"], 275);
}
