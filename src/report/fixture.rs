//! The folder of a run, made by hand for tests.

use std::path::Path;

use crate::data::npy::Writer;
use crate::record::summary::{PopulationSummary, RecordingSummary, Summary};

/// A run of 1,000 steps of 0.1 ms, with one population, `cells`.
pub(super) struct Run {
    folder: tempfile::TempDir,
    pub summary: Summary,
}

impl Run {
    pub fn new(size: usize) -> Self {
        let cells = PopulationSummary {
            size,
            ..Default::default()
        };
        let summary = Summary {
            steps: 1000,
            dt: 0.1,
            populations: [("cells".to_owned(), cells)].into(),
            ..Default::default()
        };
        let folder = tempfile::tempdir().unwrap();
        Self { folder, summary }
    }

    /// Records `variable` of `cells` at every step.
    pub fn record(
        &mut self,
        name: &str,
        variable: &str,
        row_shape: &[usize],
        values: &[f64],
    ) -> &mut RecordingSummary {
        let path = self.folder.path().join(format!("{name}.npy"));
        let mut writer = Writer::create(&path, row_shape).unwrap();
        writer.append(values).unwrap();
        writer.flush().unwrap();
        let about = self.summary.recordings.entry(name.to_owned()).or_default();
        (about.from, about.variable) = ("cells".to_owned(), variable.to_owned());
        about.every = self.summary.dt;
        about
    }

    /// Writes the summary, and returns the folder.
    pub fn saved(&self) -> &Path {
        let json = serde_json::to_string(&self.summary).unwrap();
        std::fs::write(self.folder.path().join(Summary::FILE), json).unwrap();
        self.folder.path()
    }
}
