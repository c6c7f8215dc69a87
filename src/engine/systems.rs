//! Collects the systems of a step, and puts them in order.

use std::any::TypeId;

use bevy_ecs::prelude::*;
use bevy_ecs::schedule::{ScheduleConfigs, SingleThreadedExecutor};
use bevy_ecs::system::ScheduleSystem;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::phase::Phase;
use super::saved::{Savers, short_name};

/// The systems of a step, as models and plugins add them.
#[derive(Default)]
pub struct Systems {
    entries: Vec<Entry>,
    pub(crate) savers: Savers,
}

struct Entry {
    phase: Phase,
    function: TypeId,
    name: &'static str,
    system: ScheduleConfigs<ScheduleSystem>,
}

/// A system's place in the step.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Place(usize);

impl Systems {
    /// Adds a system to the end of a phase. A function that is already there is not added again,
    /// so models can share one.
    pub fn add<S, Marker>(&mut self, phase: Phase, system: S) -> &mut Self
    where
        S: IntoScheduleConfigs<ScheduleSystem, Marker> + 'static,
    {
        let function = TypeId::of::<S>();
        let is_same = |entry: &Entry| entry.phase == phase && entry.function == function;
        if size_of::<S>() > 0 || !self.entries.iter().any(is_same) {
            self.entries.push(Entry {
                phase,
                function,
                name: std::any::type_name::<S>(),
                system: system.chain(),
            });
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
        let mut order: Vec<_> = self
            .entries
            .iter()
            .map(|e| (e.phase, short_name(e.name)))
            .collect();
        order.sort_by_key(|(phase, _)| *phase);
        order
    }

    pub(crate) fn into_schedule(mut self) -> (Schedule, Savers) {
        let mut schedule = Schedule::default();
        schedule.set_executor(SingleThreadedExecutor::new());
        self.entries.sort_by_key(|entry| entry.phase);
        for (place, entry) in self.entries.into_iter().enumerate() {
            let system = entry.system.in_set(entry.phase).in_set(Place(place + 1));
            schedule.add_systems(system.after(Place(place)));
        }
        (schedule, self.savers)
    }
}
