//! Runs that are divided among ranks.

#[path = "../support/mod.rs"]
mod support;

#[path = "../durable/common.rs"]
mod common;

mod in_process;
#[cfg(unix)]
mod launched;
