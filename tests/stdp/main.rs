//! STDP across loops: pairing, the studies in `scenarios/stdp_*.ron`, and the running network.

mod loops;
mod mistakes;
mod network;
mod pairing;
#[path = "../support/mod.rs"]
mod support;

use std::collections::BTreeMap;

use neuroloop::{RunOptions, Scenario, Summary, Threads};
use tempfile::TempDir;

/// A finished run.
struct Run {
    folder: TempDir,
    summary: Summary,
}

/// A row of a CSV file, by column.
#[derive(Debug)]
struct Row(BTreeMap<String, String>);

impl Run {
    fn on(scenario: &Scenario, threads: usize) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let mut options = RunOptions::new(folder.path().join("out"));
        options.threads = Threads::Exactly(threads);
        let summary = neuroloop::run(scenario, &options).unwrap_or_else(|error| panic!("{error}"));
        Self { folder, summary }
    }

    fn of(scenario: &Scenario) -> Self {
        Self::on(scenario, 1)
    }

    fn text(&self, file: &str) -> String {
        std::fs::read_to_string(self.folder.path().join("out").join(file)).unwrap()
    }

    fn rows(&self, file: &str) -> Vec<Row> {
        let text = self.text(file);
        let mut reader = csv::Reader::from_reader(text.as_bytes());
        reader.deserialize().map(|row| Row(row.unwrap())).collect()
    }

    /// The rows in which each of some columns has its value. There must be one.
    fn select(&self, file: &str, wanted: &[(&str, &str)]) -> Vec<Row> {
        let mut rows = self.rows(file);
        rows.retain(|row| {
            wanted
                .iter()
                .all(|(column, value)| row.0[*column] == *value)
        });
        assert!(!rows.is_empty(), "{file} has no {wanted:?}");
        rows
    }

    /// The measures of a pairing window's first unit.
    fn window(&self, name: &str) -> Row {
        self.select("pairing_measures.csv", &[("window", name)])
            .swap_remove(0)
    }

    fn says(&self, words: &str) -> bool {
        self.summary
            .findings
            .iter()
            .any(|finding| finding.contains(words))
    }
}

impl Row {
    fn get(&self, column: &str) -> Option<f64> {
        let text = &self.0[column];
        (!text.is_empty()).then(|| text.parse().unwrap())
    }

    #[track_caller]
    fn at(&self, column: &str) -> f64 {
        self.get(column)
            .unwrap_or_else(|| panic!("no {column} in {self:?}"))
    }
}
