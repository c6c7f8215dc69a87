//! The command line.

mod check;
mod completions;
mod export;
mod fit;
mod loops;
mod models;
mod run;
mod source;
mod terminal;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::Registry;

#[derive(Parser)]
#[command(name = "neuroloop", version, about)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Run(run::Args),
    Check(check::Args),
    Loops(loops::Args),
    Fit(fit::Args),
    Export(export::Args),
    Models(models::Args),
    Completions(completions::Args),
}

/// Runs the whole command line, with the models of `registry`.
///
/// ```no_run
/// fn main() -> std::process::ExitCode {
///     neuroloop::cli::main(neuroloop::Registry::default())
/// }
/// ```
pub fn main(registry: Registry) -> ExitCode {
    let outcome = match Cli::parse().command {
        Command::Run(args) => run::execute(args, registry),
        Command::Check(args) => check::execute(args, registry),
        Command::Loops(args) => loops::execute(args, registry),
        Command::Fit(args) => fit::execute(args).map(|()| ExitCode::SUCCESS),
        Command::Export(args) => export::execute(args),
        Command::Models(args) => models::execute(args, &registry),
        Command::Completions(args) => completions::execute(args),
    };
    outcome.unwrap_or_else(|error| {
        terminal::tell(format!("error: {error}"));
        ExitCode::from(error.exit_code())
    })
}
