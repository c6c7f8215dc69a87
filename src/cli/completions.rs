//! `neuroloop completions`.

use std::process::ExitCode;

use clap::CommandFactory;
use clap_complete::Shell;

use super::terminal::print;
use crate::Result;

/// Print a script that completes commands and flags in a shell
#[derive(clap::Args)]
pub(super) struct Args {
    /// The shell
    shell: Shell,
}

pub(super) fn execute(args: Args) -> Result<ExitCode> {
    let mut script = Vec::new();
    clap_complete::generate(
        args.shell,
        &mut super::Cli::command(),
        "neuroloop",
        &mut script,
    );
    print(&String::from_utf8_lossy(&script))
}
