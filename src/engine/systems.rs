//! Collects the systems of a step, puts them in order, and runs them.

use std::any::TypeId;

use bevy_ecs::prelude::*;
use bevy_ecs::system::{BoxedSystem, RunSystemError};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::phase::Phase;
use super::saved::{Savers, short_name};

/// The systems of a step, as models and plugins add them.
#[derive(Default)]
pub struct Systems {
    entries: Vec<Entry>,
    savers: Savers,
}

struct Entry {
    phase: Phase,
    function: TypeId,
    name: &'static str,
    system: BoxedSystem,
}

impl Systems {
    /// Adds a system to the end of a phase. A function that is already there is not added again,
    /// so models can share one. Its commands take effect before the next system runs.
    pub fn add<S, Marker>(&mut self, phase: Phase, system: S) -> &mut Self
    where
        S: IntoSystem<(), (), Marker> + 'static,
    {
        let function = TypeId::of::<S>();
        let is_same = |entry: &Entry| entry.phase == phase && entry.function == function;
        if size_of::<S>() > 0 || !self.entries.iter().any(is_same) {
            let entry = Entry {
                phase,
                function,
                name: std::any::type_name::<S>(),
                system: Box::new(S::into_system(system)),
            };
            let place = self.entries.partition_point(|entry| entry.phase <= phase);
            self.entries.insert(place, entry);
        }
        self
    }

    /// Keeps `C` in checkpoints, for the units that a system attaches it to.
    pub fn save<C: Component + Serialize + DeserializeOwned>(&mut self) -> &mut Self {
        self.savers.add_component::<C>();
        self
    }

    /// The phase and the name of each system, in the order in which they run.
    pub(crate) fn order(&self) -> Vec<(Phase, String)> {
        let entries = self.entries.iter();
        entries
            .map(|entry| (entry.phase, short_name(entry.name)))
            .collect()
    }

    /// Ties the systems to `world`.
    pub(crate) fn install(self, world: &mut World) -> Sequence {
        world.insert_resource(self.savers);
        let ready = |Entry {
                         phase, mut system, ..
                     }| {
            system.initialize(world);
            Installed {
                phase,
                has_commands: system.has_deferred(),
                system,
            }
        };
        Sequence(self.entries.into_iter().map(ready).collect())
    }
}

struct Installed {
    phase: Phase,
    has_commands: bool,
    system: BoxedSystem,
}

/// Systems in their one order.
///
/// A `Schedule` would add nothing to a total order but its own bookkeeping, which takes longer
/// than the whole step of a small network.
pub(crate) struct Sequence(Vec<Installed>);

/// The systems that have yet to run in a step.
pub(crate) struct Pending<'a>(&'a mut [Installed]);

impl Pending<'_> {
    /// Runs them up to the end of `phase`. Panics if a user's system fails, as a `Schedule` does.
    #[inline]
    pub(crate) fn run_through(&mut self, phase: Phase, world: &mut World) {
        while self.0.first().is_some_and(|next| next.phase <= phase)
            && let Some(next) = self.0.split_off_first_mut()
        {
            let outcome = next.system.run_without_applying_deferred((), world);
            if let Err(RunSystemError::Failed(cause)) = outcome {
                panic!("the system `{}` failed: {cause}", next.system.name());
            }
            if next.has_commands {
                next.system.apply_deferred(world);
            }
        }
    }
}

impl Sequence {
    pub(crate) fn start_step(&mut self) -> Pending<'_> {
        Pending(&mut self.0)
    }

    /// Keeps change detection right when its counter wraps around. Call it between stretches.
    pub(crate) fn maintain(&mut self, world: &mut World) {
        if let Some(check) = world.check_change_ticks() {
            for installed in &mut self.0 {
                installed.system.check_change_tick(check);
            }
        }
        world.clear_trackers();
    }
}
