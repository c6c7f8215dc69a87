//! Notices the first state that stops being finite.
//!
//! A thread that finds one goes on to the end of its stretch of steps, so that no other thread
//! waits for it. The earliest find of all threads is then reported, which is the same one for any
//! number of them.

use bevy_ecs::prelude::*;
use serde::{Deserialize, Serialize};

use super::phase::Phase;
use super::population::Population;
use super::signals::Inputs;
use super::time::Clock;
use super::variable::Variable;
use crate::Divergence;

/// A divergence, ordered by when it happened.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Fault {
    step: u64,
    phase: u8,
    pub divergence: Divergence,
}

/// The earliest fault on this thread.
#[derive(Resource, Default)]
pub(crate) struct FirstFault(pub Option<Fault>);

impl FirstFault {
    /// Notes that `variable` of the unit in `slot` is not finite. If its input is not finite
    /// either, that is named as the cause.
    #[cold]
    pub(crate) fn report(
        &mut self,
        (clock, phase): (&Clock, Phase),
        (population, inputs): (&Population, Option<&Inputs>),
        slot: usize,
        variable: &str,
    ) {
        if self.0.as_ref().is_some_and(|fault| fault.step < clock.step) {
            return;
        }
        let bad_input =
            |inputs: &Inputs| (0..inputs.channels).any(|c| !inputs.at(slot, c).is_finite());
        let variable = if inputs.is_some_and(bad_input) {
            "input"
        } else {
            variable
        };
        let fault = Fault {
            step: clock.step,
            phase: phase as u8,
            divergence: Divergence {
                step: clock.step,
                population: population.name.clone(),
                unit: population.indices.start + slot,
                variable: variable.to_owned(),
            },
        };
        self.0 = self.0.take().into_iter().chain([fault]).min();
    }

    /// As [`report`](Self::report), for a system that holds the whole world.
    #[cold]
    pub(crate) fn report_in(
        world: &mut World,
        phase: Phase,
        entity: Entity,
        slot: usize,
        name: &str,
    ) {
        world.resource_scope(|world, mut first: Mut<Self>| {
            if let Some(population) = world.get(entity) {
                first.report(
                    (world.resource(), phase),
                    (population, world.get(entity)),
                    slot,
                    name,
                );
            }
        });
    }
}

/// The variables that are checked at every step, each with its population.
#[derive(Default)]
pub(crate) struct Watched(pub Vec<(Entity, Variable)>);

impl Watched {
    pub(crate) fn check(&self, world: &mut World) {
        for (entity, variable) in &self.0 {
            if let Some(slot) = variable.access.first_not_finite(world, *entity) {
                FirstFault::report_in(world, Phase::Check, *entity, slot, variable.name);
            }
        }
    }
}
