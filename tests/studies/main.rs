//! The studies in `scenarios/`, the mechanical plants, and what every report shows.

#[path = "../support/mod.rs"]
mod support;

mod mechanics;
mod overview;
