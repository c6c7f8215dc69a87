//! Who is connected to whom, and how signals travel between them.

mod arrivals;
pub(crate) mod attributes;
mod classes;
pub(crate) mod collection;
pub(crate) mod delays;
pub(crate) mod end_variables;
mod exchange;
pub(crate) mod footprint;
mod gather;
pub(crate) mod history;
pub(crate) mod layout;
pub(crate) mod loops;
mod places;
mod projection;
mod release;
mod rows;
mod scatter;
pub(crate) mod spec;
pub(crate) mod synapses;
pub(crate) mod traffic;
pub(crate) mod values;
mod weights;
pub(crate) mod wired;
pub(crate) mod wiring;
