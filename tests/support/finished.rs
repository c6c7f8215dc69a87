//! A run into a temporary folder, and its tables.

use std::collections::BTreeMap;
use std::path::PathBuf;

use neuroloop::{RunOptions, Scenario, Summary, Threads};
use tempfile::TempDir;

/// A finished run in a folder of its own.
pub struct Run {
    pub folder: TempDir,
    pub summary: Summary,
}

/// A row of a CSV file, by column.
#[derive(Debug)]
pub struct Row(BTreeMap<String, String>);

impl Run {
    /// Runs on exactly so many threads.
    pub fn on(scenario: &Scenario, threads: usize) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let mut options = RunOptions::new(folder.path());
        options.threads = Threads::Exactly(threads);
        let summary = neuroloop::run(scenario, &options).unwrap_or_else(|error| panic!("{error}"));
        Self { folder, summary }
    }

    pub fn of(scenario: &Scenario) -> Self {
        Self::on(scenario, 1)
    }

    pub fn path(&self, file: &str) -> PathBuf {
        self.folder.path().join(file)
    }

    pub fn text(&self, file: &str) -> String {
        std::fs::read_to_string(self.path(file)).unwrap()
    }

    pub fn rows(&self, file: &str) -> Vec<Row> {
        let mut reader = csv::Reader::from_path(self.path(file)).unwrap();
        reader.deserialize().map(|row| Row(row.unwrap())).collect()
    }

    /// The rows in which each of some columns has its value. There must be one.
    pub fn select(&self, file: &str, wanted: &[(&str, &str)]) -> Vec<Row> {
        let mut rows = self.rows(file);
        rows.retain(|row| (wanted.iter()).all(|(column, value)| row.text(column) == *value));
        assert!(!rows.is_empty(), "{file} has no {wanted:?}");
        rows
    }

    /// A measure's row at each point of a sweep.
    pub fn measure(&self, name: &str) -> Vec<Row> {
        self.select("measures.csv", &[("measure", name)])
    }

    /// A column of the table of trials.
    pub fn values(&self, name: &str) -> Vec<f64> {
        column(&self.rows("trials.csv"), name)
    }

    /// The measures of a pairing window's first unit.
    pub fn window(&self, name: &str) -> Row {
        self.select("pairing_measures.csv", &[("window", name)])
            .swap_remove(0)
    }

    pub fn says(&self, words: &str) -> bool {
        (self.summary.findings.iter()).any(|finding| finding.contains(words))
    }
}

impl Row {
    pub fn text(&self, column: &str) -> &str {
        &self.0[column]
    }

    /// The number in a cell, unless it is empty.
    pub fn get(&self, column: &str) -> Option<f64> {
        let text = self.text(column);
        (!text.is_empty()).then(|| text.parse().unwrap())
    }

    #[track_caller]
    pub fn at(&self, column: &str) -> f64 {
        self.get(column)
            .unwrap_or_else(|| panic!("no {column} in {self:?}"))
    }
}

pub fn column(rows: &[Row], name: &str) -> Vec<f64> {
    rows.iter().map(|row| row.at(name)).collect()
}
