use super::*;
use crate::Divergence;
use crate::record::summary::{Optimum, Status};
use crate::report::fixture::Run;

fn saved_page(folder: &Path) -> Result<Page> {
    page(folder, &Summary::read(folder)?, Page::new(""))
}

fn html(run: &Run) -> String {
    let folder = run.saved();
    let files = saved_page(folder).unwrap().write(folder).unwrap();
    std::fs::read_to_string(&files[0]).unwrap()
}

fn assert_says(run: &Run, phrases: &[&str]) {
    let html = html(run);
    for phrase in phrases {
        assert!(html.contains(phrase), "{phrase}");
    }
}

fn first_recording(run: &Run) -> RecordingFile<'_> {
    let mut all = RecordingFile::all(run.saved(), &run.summary);
    all.next().unwrap().unwrap()
}

#[test]
fn the_rate_is_that_of_the_recorded_units_in_every_bin() {
    // One of two recorded units fires every millisecond, and the last bin is short.
    let mut run = Run::new(10);
    run.summary.steps = 1030;
    let spikes: Vec<f64> = (0..103)
        .flat_map(|k| [f64::from(10 * k) * 0.1, 7.0])
        .collect();
    run.record("s", "spikes", &[2], &spikes).units = Some(vec![7, 2]);
    let mut recording = first_recording(&run);
    let mut rate = spikes::Rate::new(&recording);
    recording
        .spikes()
        .for_each(|spike| rate.add(spike.unwrap()));
    let rates = rate.hz(recording.unit_count());
    assert_eq!(rates.last().unwrap().0, 103.0);
    assert!(
        rates.iter().all(|(_, hz)| (hz - 500.0).abs() < 1e-9),
        "{rates:?}"
    );
}

#[test]
fn a_long_trace_keeps_a_lone_peak_and_the_mean_covers_all_units() {
    let mut values = [1.0, 2.0, 3.0, f64::NAN, 6.0].repeat(50_000);
    values[5 * 31_337] = 9.0;
    let mut run = Run::new(5);
    run.record("v", "v", &[5], &values);
    let samples = Samples::read(&mut first_recording(&run)).unwrap().unwrap();
    let (unit, mean) = (&samples.units[0].1[0].whole, &samples.mean[0].whole);
    assert!(unit.len() < 2000 && unit.contains(&(31_337.0 * 0.1, 9.0)));
    assert!(mean.contains(&(31_337.0 * 0.1, 5.0)));
    assert_eq!(
        (mean[0], mean[mean.len() - 1]),
        ((0.0, 3.0), (49_999.0 * 0.1, 3.0))
    );
    assert_says(&run, &["thinned", "not finite", "The last 200 samples"]);
}

#[test]
fn each_kind_of_variable_gets_its_figures() {
    let mut run = Run::new(2);
    run.summary
        .synapses
        .insert("plastic".to_owned(), Default::default());
    let values: Vec<f64> = (0..24).map(f64::from).collect();
    let taps = vec![0.5; 3];
    run.record("k", "feedforward", &[2, 3], &values).optimum = vec![Optimum { from: 0.0, taps }];
    run.record("v", "v", &[2], &values).unit = "mV".to_owned();
    run.record("w", "weight", &[4], &values).from = "plastic".to_owned();
    run.record("x", "x", &[2, 2], &values);
    run.record("s", "spikes", &[2], &[0.5, 1.0]);
    let filter = ["k_final.svg", ">optimum<", "lag 0.2 ms", "Lag (ms)"];
    let weights = ["w_final.svg", "Mean of 4 synapses", "Number of synapses"];
    assert_says(
        &run,
        &[&filter[..], &weights, &["v (mV)", "x[1]", "Rate (Hz)"]].concat(),
    );
    assert!(!html(&run).contains("No data"));
}

#[test]
fn a_busy_raster_says_what_it_leaves_out() {
    let mut run = Run::new(100);
    let spikes = (0..100_000).flat_map(|k| [f64::from(k / 100) * 0.1, f64::from(k % 100)]);
    run.record("s", "spikes", &[2], &spikes.collect::<Vec<_>>());
    assert_says(
        &run,
        &[
            "100000 spikes of 100 units",
            "shows the first",
            "starts at 79.9 ms",
        ],
    );
    assert!(!html(&run).contains("random"));
}

#[test]
fn stopped_runs_and_empty_recordings_have_a_page() {
    let mut run = Run::new(1);
    (run.summary.steps, run.summary.status) = (0, Status::Paused);
    run.record("s", "spikes", &[2], &[]);
    run.record("y", "y", &[1], &[]);
    run.record("k", "feedback", &[1, 0], &[]);
    assert_says(
        &run,
        &[
            "paused after 0 ms",
            "0 spikes",
            "y of cells holds no values",
        ],
    );

    (run.summary.steps, run.summary.status) = (3, Status::Diverged);
    run.summary.divergence = Some(Divergence {
        step: 3,
        population: "cells".to_owned(),
        unit: 0,
        variable: "y".to_owned(),
    });
    run.record("y", "y", &[1], &[1.0, -1e308, 1e308, f64::NAN]);
    assert_says(&run, &["diverged at step 3", "1e308", "10³⁰⁰"]);
}

#[test]
fn a_file_that_contradicts_the_summary_is_named() {
    let cases: [(&str, &[usize], &[f64], &str); 5] = [
        ("spikes", &[3], &[0.0; 3], "shape is [1, 3]"),
        ("y", &[], &[0.0], "shape is [1]"),
        ("spikes", &[2], &[2.0, 0.0, 1.0, 0.0], "row 1: the time 1"),
        ("spikes", &[2], &[f64::NAN, 0.0], "row 0: the time NaN"),
        ("spikes", &[2], &[0.0, 4.0], "4 is not the index"),
    ];
    for (variable, shape, values, cause) in cases {
        let mut run = Run::new(4);
        run.record("bad", variable, shape, values);
        let message = saved_page(run.saved()).unwrap_err().to_string();
        assert!(
            message.contains("bad.npy") && message.contains(cause),
            "{message}"
        );
    }
}
