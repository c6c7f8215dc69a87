//! The random numbers of plants, which are drawn in systems of their own.

use crate::prelude::*;

/// What disturbs a plant's state.
#[derive(Component)]
pub(super) struct ProcessNoise(pub Noise);

/// What is added to a plant's outputs, if anything is.
#[derive(Component)]
pub(super) struct ObservationNoise(pub Noise);

/// Add these before the systems that use the numbers.
pub(super) fn add_systems(systems: &mut Systems) {
    systems
        .add_each(Phase::Sense, draw_observation_noise)
        .add_each(Phase::Advance, draw_process_noise);
}

/// Sets up the noise on the outputs, which have these `sds`, from the component `first` on.
pub(super) fn tune_observation(population: &mut Builder, first: usize, sds: &[PerUnit]) {
    match sds.iter().any(is_needed) {
        true => population.insert(ObservationNoise(normal(population, first, sds))),
        false => population.remove::<ObservationNoise>(),
    }
}

fn is_needed(sd: &PerUnit) -> bool {
    sd.as_shared() != Some(0.0)
}

/// A normal number for each of the `sds` that is not 0, in the components from `first` on. Both
/// kinds of noise take their streams from one family, so their components must not overlap.
pub(super) fn normal(population: &Builder, first: usize, sds: &[PerUnit]) -> Noise {
    let streams = population.population().streams("plant noise");
    Noise::normal(population.population(), streams, first + sds.len())
        .only(|component| component >= first && is_needed(&sds[component - first]))
}

fn draw_observation_noise(noise: &mut ObservationNoise, clock: &Clock) {
    noise.0.draw(clock);
}

fn draw_process_noise(noise: &mut ProcessNoise, clock: &Clock) {
    noise.0.draw(clock);
}
