//! Populations, and the entities that are their units.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use bevy_ecs::prelude::*;

use super::param::Param;
use super::param::evaluator::Evaluator;
use super::param::names::Names;
use super::random::{Family, Key, Streams};
use super::time::Clock;
use crate::syntax::Invalid;

/// Gives a value for each of this thread's units or synapses of an entity, drawing from a key.
pub(crate) type Evaluate = fn(&World, Entity, &mut Evaluator, Key) -> Result<Vec<f64>, Invalid>;

/// The [`Evaluate`] of a population of units.
pub(crate) fn evaluate_units(
    world: &World,
    entity: Entity,
    evaluator: &mut Evaluator,
    key: Key,
) -> Result<Vec<f64>, Invalid> {
    evaluator.for_units(
        world
            .get(entity)
            .map(Population::indices)
            .unwrap_or_default(),
        key,
    )
}

/// The value of `param` for each of this thread's units or synapses of `entity`. `redraws` says
/// how often an event has set the value of a subset.
pub(crate) fn values(
    world: &World,
    entity: Entity,
    param: &Param,
    key: Key,
    redraws: &dyn Fn(&str) -> u32,
) -> Result<Vec<f64>, Invalid> {
    let Some(population) = world.get::<Population>(entity) else {
        return Ok(Vec::new());
    };
    if !param.is_given() {
        return Ok(population
            .indices()
            .map(|index| param.draw(key.draws(index)))
            .collect());
    }
    let mut evaluator = Evaluator::new(param, &population.names)?;
    evaluator.set_redraws(redraws);
    (population.evaluate)(world, entity, &mut evaluator, key)
}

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
    /// What an expression can name of it, in this trial.
    pub(crate) names: Arc<Names>,
    pub(crate) evaluate: Evaluate,
    /// Given if each unit stands for the one unit that it has in a trial.
    pub(crate) side_by_side: Option<SideBySide>,
}

/// The trials that a population's units stand for.
#[derive(Debug)]
pub(crate) struct SideBySide {
    keys: Vec<Key>,
    /// Whether anything has asked for a single key, which gives the units wrong numbers.
    is_spoiled: AtomicBool,
}

impl SideBySide {
    /// With the population's key in each trial.
    pub(crate) fn new(keys: Vec<Key>) -> Self {
        let is_spoiled = AtomicBool::new(false);
        Self { keys, is_spoiled }
    }

    pub(crate) fn is_spoiled(&self) -> bool {
        self.is_spoiled.load(Ordering::Relaxed)
    }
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
        self.spoil_trials();
        self.key.named(purpose)
    }

    /// Its random streams for a purpose, the same in every trial.
    pub fn frozen_key(&self, purpose: &str) -> Key {
        self.spoil_trials();
        self.frozen_key.named(purpose)
    }

    /// As [`key`](Self::key), for a model that can run its trials side by side.
    #[inline]
    pub fn streams(&self, purpose: &str) -> Streams {
        Streams(match &self.side_by_side {
            Some(trials) => Family::OfTrials(Vec::from_iter(
                trials.keys.iter().map(|key| key.named(purpose)),
            )),
            None => Family::OfUnits(self.key.named(purpose)),
        })
    }

    /// As [`frozen_key`](Self::frozen_key), for a model that can run its trials side by side.
    pub fn frozen_streams(&self, purpose: &str) -> Streams {
        let key = self.frozen_key.named(purpose);
        self.streams(purpose).derived(|_| key)
    }

    #[inline]
    fn spoil_trials(&self) {
        if let Some(trials) = &self.side_by_side {
            trials.is_spoiled.store(true, Ordering::Relaxed);
        }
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
