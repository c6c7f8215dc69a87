//! What a study adds to a run's folder: files, sections of the report, and findings.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::page::Page;
use crate::Ranks;
use crate::record::manifest::Manifest;

pub(crate) struct Results {
    folder: PathBuf,
    /// The list of the run's own files, on the rank that writes them.
    pub manifest: Option<Arc<Manifest>>,
    /// The processes that share the work.
    pub ranks: Ranks,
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
            manifest: None,
            ranks: Ranks::default(),
            page: Page::new(""),
            findings: Vec::new(),
            progress,
        }
    }

    /// The path at which to write the file `name`, which then counts as the run's own.
    pub(crate) fn file(&mut self, name: &str) -> crate::Result<PathBuf> {
        match &self.manifest {
            Some(manifest) => manifest.claim(name),
            None => Ok(self.folder.join(name)),
        }
    }
}
