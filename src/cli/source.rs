//! The arguments that say which scenario a command works on.

use std::path::PathBuf;

use crate::{Loader, Registry, Result, Scenario};

#[derive(clap::Args)]
pub(super) struct Source {
    /// The scenario file
    scenario: PathBuf,
    /// Replace the scenario's seed
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Change a value, by its dotted path: neurons.cells.model.effort=5.0
    #[arg(long, value_name = "PATH=VALUE")]
    set: Vec<String>,
}

impl Source {
    pub(super) fn load(self, registry: Registry) -> Result<Scenario> {
        let overrides = self
            .set
            .into_iter()
            .chain(self.seed.map(|seed| format!("seed={seed}")));
        overrides
            .fold(Loader::new(registry), Loader::set)
            .load(self.scenario)
    }
}
