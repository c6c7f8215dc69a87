//! Sources: signals and spikes that come from outside the network.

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

const FROZEN: Parameter = Parameter::new(
    "frozen",
    "",
    "`true` gives every trial the same noise, and the same drawn parameters",
);

/// A source's random streams.
fn key(population: &Builder, purpose: &str, frozen: bool) -> Key {
    let key = if frozen {
        Population::frozen_key
    } else {
        Population::key
    };
    key(population.population(), purpose)
}

/// The same, for a source that can run its trials side by side.
fn streams(population: &Builder, purpose: &str, frozen: bool) -> Streams {
    match frozen {
        true => population.population().frozen_streams(purpose),
        false => population.population().streams(purpose),
    }
}

/// Each unit's value of a parameter of a source that can be `frozen`.
fn draw(population: &Builder, name: &str, param: &Param, frozen: bool) -> PerUnit {
    match frozen {
        true => population.draw_frozen(name, param),
        false => population.draw(name, param),
    }
}

/// The memory that a unit needs for those of `params` that are its own.
fn drawn_bytes(params: &[&Param]) -> f64 {
    8.0 * params.iter().filter(|it| it.as_number().is_none()).count() as f64
}
