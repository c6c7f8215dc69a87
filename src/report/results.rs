//! What a study adds to a run's folder: files, sections of the report, and findings.

use std::path::{Path, PathBuf};

use super::page::Page;

pub(crate) struct Results {
    folder: PathBuf,
    /// It comes before the recordings in the report.
    pub page: Page,
    /// A few sentences for the terminal and the summary.
    pub findings: Vec<String>,
    /// Whether long work may show a progress bar.
    pub progress: bool,
}

impl Results {
    pub(crate) fn new(folder: &Path, progress: bool) -> Self {
        Self {
            folder: folder.to_owned(),
            page: Page::new(""),
            findings: Vec::new(),
            progress,
        }
    }

    /// The path at which to write the file `name`.
    pub(crate) fn file(&mut self, name: &str) -> crate::Result<PathBuf> {
        Ok(self.folder.join(name))
    }
}
