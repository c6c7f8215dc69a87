//! Populations, and the entities that are their units.

use std::ops::Range;

use bevy_ecs::prelude::*;

use super::random::Key;
use super::time::Clock;

/// A population, or a group of plastic synapses, as one thread sees it.
///
/// Each thread has a world of its own, with a consecutive share of every population's units.
#[derive(Component, Debug)]
pub struct Population {
    pub(crate) name: String,
    pub(crate) size: usize,
    pub(crate) indices: Range<usize>,
    pub(crate) entities: Vec<Entity>,
    pub(crate) key: Key,
    pub(crate) frozen_key: Key,
    /// Whether it has taken over another run's state.
    pub(crate) continues: bool,
}

impl Population {
    /// Its name in the scenario.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The number of its units, on all threads together.
    pub fn size(&self) -> usize {
        self.size
    }

    /// The indices of the units that this thread holds. The first of them has slot 0.
    #[inline]
    pub fn indices(&self) -> Range<usize> {
        self.indices.clone()
    }

    /// The entities of the units that this thread holds, by slot. Synapses have none.
    pub fn entities(&self) -> &[Entity] {
        &self.entities
    }

    /// Whether a step came before this one, in this run or in the one that `start_from` names.
    /// Otherwise its state is the initial one.
    #[inline]
    pub fn has_past(&self, clock: &Clock) -> bool {
        clock.step > 0 || self.continues
    }

    /// Its random streams for a purpose. They differ from trial to trial.
    #[inline]
    pub fn key(&self, purpose: &str) -> Key {
        self.key.named(purpose)
    }

    /// Its random streams for a purpose, the same in every trial.
    pub fn frozen_key(&self, purpose: &str) -> Key {
        self.frozen_key.named(purpose)
    }
}

/// Marks the entity of one neuron, plant or source, and says where its packed values are.
#[derive(Component, Clone, Copy, Debug)]
pub struct Unit {
    pub(crate) population: Entity,
    pub(crate) index: u32,
    pub(crate) slot: u32,
}

impl Unit {
    /// The entity of its [`Population`].
    #[inline]
    pub fn population(&self) -> Entity {
        self.population
    }

    /// Its index in the whole population, as recordings give it.
    #[inline]
    pub fn index(&self) -> usize {
        self.index as usize
    }

    /// Its place in this thread's packed arrays.
    #[inline]
    pub fn slot(&self) -> usize {
        self.slot as usize
    }
}
