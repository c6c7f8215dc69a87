//! Trials, sweeps and measures, and the studies that are made of them.

#[path = "../support/mod.rs"]
mod support;

mod measures;
mod mistakes;
mod studies;
mod sweeps;

use std::collections::BTreeMap;
use std::path::PathBuf;

use neuroloop::{RunOptions, Scenario, Summary, Threads};

/// A finished run in a folder of its own.
struct Ran {
    folder: tempfile::TempDir,
    summary: Summary,
}

/// A row of a table, by column.
struct Row(BTreeMap<String, String>);

impl Row {
    fn text(&self, column: &str) -> &str {
        &self.0[column]
    }

    fn number(&self, column: &str) -> f64 {
        self.text(column).parse().unwrap()
    }
}

fn run_on(scenario: &Scenario, threads: usize) -> Ran {
    let folder = tempfile::tempdir().unwrap();
    let mut options = RunOptions::new(folder.path());
    options.threads = Threads::AtMost(threads);
    let summary = neuroloop::run(scenario, &options).unwrap_or_else(|error| panic!("{error}"));
    Ran { folder, summary }
}

fn run(scenario: &Scenario) -> Ran {
    run_on(scenario, 1)
}

impl Ran {
    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn text(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    fn table(&self, name: &str) -> Vec<Row> {
        let mut reader = csv::Reader::from_path(self.path(name)).unwrap();
        reader.deserialize().map(|row| Row(row.unwrap())).collect()
    }

    /// A measure's row at each point.
    fn measure(&self, name: &str) -> Vec<Row> {
        let mut rows = self.table("measures.csv");
        rows.retain(|row| row.text("measure") == name);
        rows
    }

    /// A column of the table of trials.
    fn values(&self, name: &str) -> Vec<f64> {
        let rows = self.table("trials.csv");
        rows.iter().map(|row| row.number(name)).collect()
    }
}
