//! The studies in `scenarios/`, the mechanical plants, and what every report shows.

#[path = "../support/mod.rs"]
mod support;

mod adaptation;
mod mechanics;
mod networks;
mod overview;
mod switching;

use neuroloop::{RunOptions, Scenario, Summary, Threads};
use tempfile::TempDir;

/// Runs `scenario` into a folder of its own.
fn run(scenario: &Scenario) -> (Summary, TempDir) {
    let folder = tempfile::tempdir().unwrap();
    let mut options = RunOptions::new(folder.path());
    options.threads = Threads::Exactly(1);
    neuroloop::run(scenario, &options).unwrap();
    (Summary::read(folder.path()).unwrap(), folder)
}

/// Runs the study `name` with its N points. For each point, it gives each trial's `measure`,
/// which is infinite if the trial diverged or the measure overflowed.
fn arms<const N: usize>(name: &str, overrides: &[&str], measure: &str) -> [Vec<f64>; N] {
    let (_, folder) = run(&support::example(
        name,
        &[overrides, &["record={}"]].concat(),
    ));
    let mut table = csv::Reader::from_path(folder.path().join("trials.csv")).unwrap();
    let mut arms = std::array::from_fn(|_| Vec::new());
    for row in table.deserialize::<std::collections::BTreeMap<String, String>>() {
        let row = row.unwrap();
        arms[row["point"].parse::<usize>().unwrap()].push(match &*row[measure] {
            "" => f64::INFINITY,
            value => value.parse().unwrap(),
        });
    }
    assert!(arms.iter().all(|trials| !trials.is_empty()));
    arms
}

#[track_caller]
fn assert_all_in(values: &[f64], range: impl std::ops::RangeBounds<f64>) {
    assert!(
        values.iter().all(|value| range.contains(value)),
        "{values:?}"
    );
}
