//! Sources: signals and spikes that nothing in the network affects.

mod gaussian;
mod poisson;
mod signal;
mod sine;
mod spikes;
mod transition;

use crate::prelude::*;

pub(super) fn register(registry: Registry) -> Registry {
    registry
        .with::<transition::Constant>()
        .with::<transition::Step>()
        .with::<transition::Ramp>()
        .with::<sine::Sine>()
        .with::<gaussian::WhiteNoise>()
        .with::<gaussian::OrnsteinUhlenbeck>()
        .with::<gaussian::PinkNoise>()
        .with::<poisson::Poisson>()
        .with::<spikes::Spikes>()
        .with::<signal::Signal>()
}

const FROZEN: Parameter = Parameter::new("frozen", "", "`true` gives every trial the same noise");

/// A source's random streams.
fn key(population: &Builder, purpose: &str, frozen: bool) -> Key {
    let key = if frozen {
        Population::frozen_key
    } else {
        Population::key
    };
    key(population.population(), purpose)
}
