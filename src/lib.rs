//! A simulator for spiking networks whose neurons learn to control the loops that they sit in.

pub mod analysis;
pub mod cli;
mod data;
mod error;
mod network;
mod record;
mod report;

pub use error::{Divergence, Error, Result};
