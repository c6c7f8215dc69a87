//! The folder that a run writes.

use std::fs;
use std::path::{Path, PathBuf};

use super::RunOptions;
use crate::report;
use crate::report::results::Results;
use crate::{Error, Result, Scenario, Summary};

const SCENARIO: &str = "scenario.ron";

pub(super) struct Folder {
    path: PathBuf,
}

impl Folder {
    /// Makes the folder, and writes the resolved scenario there.
    pub(super) fn claim(scenario: &Scenario, options: &RunOptions) -> Result<Self> {
        let folder = Self {
            path: options.out.clone(),
        };
        if !options.force && folder.path.join(SCENARIO).exists() {
            return Err(Error::in_file(
                &folder.path,
                "holds results already; --force replaces them",
            ));
        }
        fs::create_dir_all(&folder.path).map_err(Error::io(&folder.path))?;
        folder.write(SCENARIO, &scenario.to_string())?;
        Ok(folder)
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    fn write(&self, name: &str, text: &str) -> Result<()> {
        let path = self.path.join(name);
        fs::write(&path, text).map_err(Error::io(&path))
    }

    /// Writes the summary, and then the report.
    pub(super) fn finish(&self, summary: &mut Summary, mut results: Results) -> Result<()> {
        summary.findings = std::mem::take(&mut results.findings);
        let json = serde_json::to_string_pretty(summary)
            .map_err(|cause| Error::input(cause.to_string()))?;
        self.write(Summary::FILE, &(json + "\n"))?;
        report::run::page(&self.path, results.page)?
            .write(&self.path)
            .map(drop)
    }
}
