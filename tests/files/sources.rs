//! Sources that play a file.

use neuroloop::Scenario;

use super::*;

/// The outputs of 4 ms of a source, step by step.
fn play(size: usize, dt: f64, model: &str) -> Result<Vec<f64>, String> {
    let scenario = Scenario::parse(&scenario_text(&format!(
        r#"dt: {dt}, duration: 4.0, sources: {{"s": (size: {size}, model: {model})}},
        record: {{"y": (from: "s", variable: "y")}}"#
    )));
    let scenario = scenario.map_err(|error| error.to_string())?;
    let repeated = Scenario::parse(&scenario.to_string()).unwrap();
    assert_same_bits(&simulate(&scenario), &simulate_on(&repeated, 2));
    Ok(simulate(&scenario)["y"].values().to_vec())
}

#[test]
fn spikes_come_from_any_file_that_fit_reads() {
    let folder = Folder::new();
    let spikes = |path: &Path, more: &str| play(2, 1.0, &format!("Spikes(path: {path:?}, {more})"));
    let text =
        |text: &str| folder.write(&format!("{}.txt", crc32fast::hash(text.as_bytes())), text);
    let cases = [
        (text("time (s),unit\n0.001,0\n0.002,1\n0.003,0\n"), ""),
        (
            text("# units: s\ntime,unit\n0.001,0\n0.002,1\n0.003,0\n"),
            "",
        ),
        (
            text("# Times are in us\n# sorted\n1000 0\n2000 1\n3000 0\n"),
            "",
        ),
        (
            text("Spike times in seconds\ntime,unit\n0.001,0\n0.002,1\n0.003,0\n"),
            "",
        ),
        (
            text("t (s) from the cue,unit\n0.001,0\n0.002,1\n0.003,0\n"),
            "",
        ),
        (
            text("t_100ms,unit\n1,0\n2,1\n3,0\n"),
            "time_unit: Ms, variable: \"1\"",
        ),
        (fixture("formats/durations.parquet"), ""),
        (fixture("formats/durations.feather"), ""),
        (fixture("formats/polars_durations.parquet"), ""),
        (fixture("formats/seconds.mat"), ""),
        (text("1 0\n2 1\n3 0\n"), ""),
        (text("1000 0\n2000 1\n3000 0\n"), "time_unit: Us"),
        (text("sender\ttime_ms\n1\t1\n2\t2\n1\t3\n"), "first_id: 1"),
        (
            text("unit,t\n9,1.2\n7,1.7\n8,0\n9,3\n"),
            "ids: [9, 7], round: true",
        ),
        (fixture("formats/trains.mat"), ""),
        (
            fixture("formats/spikes.npy"),
            "ids: [720575940621039145, 720575940621039146]",
        ),
        (fixture("formats/sonata.h5"), r#"variable: "cells""#),
    ];
    for (path, more) in cases {
        let expected = vec![0.0, 0.0, 1.0, 0.0, 0.0, 1.0, 1.0, 0.0];
        assert_eq!(spikes(&path, more), Ok(expected), "{path:?}");
    }
    assert_eq!(
        spikes(&text("3\n"), "").unwrap(),
        [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 1.0]
    );
    for (contents, more, cause) in [
        ("1.5\n", "", "1.0 ms and 2.0 ms; `round: true`"),
        ("-1\n", "round: true", "must be from 0"),
        ("1 0\n2 1\n3 5\n", "", "the ids 5"),
        ("1 0\n2 1\n", "ids: [1]", "one for each of the 2 units"),
        ("1 0\n2 1\n", "ids: [1, 1]", "listed twice"),
        ("t (s)\n1\n", "time_unit: Ms", "in seconds"),
        ("time (0.1 ms)\n10\n", "", "a multiple of a unit"),
        ("a (s),b (s)\n1,2\n3,4\n", "", "say which"),
        ("1\n", "times: [1.0]", "either"),
    ] {
        assert_says(&spikes(&text(contents), more).unwrap_err(), cause);
    }
    assert_eq!(
        play(1, 1.0, "Spikes(times: [0.6], round: true)").unwrap(),
        [0.0, 1.0, 0.0, 0.0]
    );
}

#[test]
fn an_array_gives_its_unit_in_its_name_or_an_attribute() {
    let path = fixture("formats/seconds.h5");
    for name in ["spike_times_s", "marked"] {
        let played = play(
            1,
            1.0,
            &format!("Spikes(path: {path:?}, variable: {name:?})"),
        );
        assert_eq!(played, Ok(vec![0.0, 1.0, 0.0, 1.0]), "{name}");
    }
    let scaled = play(
        1,
        1.0,
        &format!(r#"Spikes(path: {path:?}, variable: "scaled")"#),
    );
    assert_says(&scaled.unwrap_err(), "a multiple of a unit");
}

#[test]
fn a_signal_comes_from_mat_or_nwb_at_its_own_rate() {
    let wave = fixture("formats/wave.mat");
    let from_mat = format!(r#"Signal(path: {wave:?}, variable: "wave", repeat: true)"#);
    assert_eq!(play(1, 1.0, &from_mat).unwrap(), [1.0, 2.0, 4.0, 1.0]);
    assert_says(
        &play(1, 1.0, &format!("Signal(path: {wave:?})")).unwrap_err(),
        "wave  (1×3",
    );

    // The second channel holds -6, 2, 51, 90 at 1 kHz, once it is converted.
    let folder = Folder::new();
    let path = folder.take("cases/cell.nwb.gz");
    let series = |dt| {
        play(
            1,
            dt,
            &format!(r#"Signal(path: {path:?}, variable: "es", columns: ["2"])"#),
        )
    };
    assert_eq!(series(1.0).unwrap(), [-6.0, 2.0, 51.0, 90.0]);
    assert_eq!(
        series(0.5).unwrap(),
        [-6.0, -6.0, 2.0, 2.0, 51.0, 51.0, 90.0, 90.0]
    );
    assert_eq!(series(2.0).unwrap(), [-2.0, 70.5]);
}

#[test]
fn a_frozen_source_draws_its_parameters_once() {
    for model in [
        "Poisson(rate: Uniform(10.0, 200.0), frozen: FROZEN)",
        "WhiteNoise(mean: Normal(0.0, 1.0), sd: 0.0, frozen: FROZEN)",
        "OrnsteinUhlenbeck(tau: Uniform(1.0, 9.0), sd: Uniform(1.0, 2.0), frozen: FROZEN)",
    ] {
        for frozen in [true, false] {
            let model = format!(
                "sources.p.model={}",
                model.replace("FROZEN", &frozen.to_string())
            );
            let record = r#"record={"y": (from: "p", variable: "y")}"#;
            let of_trial = |trial| {
                let changes = ["trials=None", "measures=None", &model, record, trial];
                simulate(&load(fixture("cases/frozen.ron"), &changes))
            };
            assert_eq!(
                of_trial("trial=1") == of_trial("trial=2"),
                frozen,
                "{model}"
            );
        }
    }
}

#[test]
fn a_graphs_nodes_play_the_spikes_of_their_ids() {
    let folder = Folder::new();
    let spikes = folder.write("s.csv", "t,flywire_id\n1,720575940621039147\n");
    let played = simulate(&scenario(&format!(
        r#"duration: 2.0, graphs: {{"g": (path: {:?})}},
        sources: {{"s": (nodes: "g", model: Spikes(path: {spikes:?}))}},
        record: {{"spikes": (from: "s", variable: "spikes")}}"#,
        fixture("cases/fly.csv")
    )));
    assert_eq!(played["spikes"].values(), [1.0, 2.0]);
}
