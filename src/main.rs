//! The `neuroloop` command.

fn main() -> std::process::ExitCode {
    neuroloop::cli::main(neuroloop::Registry::default())
}
