//! Scenarios: reading, overriding and checking them.

pub(crate) mod batch;
pub(crate) mod events;
pub(crate) mod experiment;
mod groups;
mod limits;
mod loader;
mod overrides;
pub(crate) mod plan;
mod populations;
mod recorders;
mod schema;
pub(crate) mod start_from;
mod variants;

pub use loader::{Loader, Scenario};
