//! Scenarios: reading, overriding and checking them.

mod attributes;
pub(crate) mod batch;
mod check;
mod connections;
mod definitions;
mod edge_file;
mod episodes;
mod events;
pub(crate) mod experiment;
mod graphs;
mod groups;
mod initial;
mod limits;
mod loader;
mod models;
pub(crate) mod notes;
mod overrides;
pub(crate) mod plan;
mod populations;
mod recorders;
mod rules;
mod schema;
mod setting;
mod start_from;
pub(crate) mod subsets;
mod variants;

pub use loader::{Loader, Scenario};
