//! Puts a population or a synapse group into a world, and takes it out again.

use std::ops::Range;
use std::sync::Arc;

use bevy_ecs::prelude::*;

use super::event_queue::for_models;
use crate::engine::any_model::AnyModel;
use crate::engine::builder::Builder;
use crate::engine::param::names::Names;
use crate::engine::population::{Population, SideBySide, Unit, evaluate_units};
use crate::engine::signals::Outputs;
use crate::network::layout::Layout;
use crate::network::spec::Seeds;
use crate::network::synapses::Synapses;
use crate::scenario::plan::Plan;
use crate::syntax::Invalid;

/// The network that is being built.
pub(super) struct Site<'a> {
    pub plan: &'a Plan,
    pub layout: &'a Layout,
    pub seeds: Seeds,
}

impl Site<'_> {
    /// Spawns the units of `collection` that have these `indices`, without their models.
    pub(super) fn spawn(
        &self,
        world: &mut World,
        collection: usize,
        indices: Range<usize>,
    ) -> Result<Entity, Invalid> {
        let (network, seeds) = (&self.plan.network, self.seeds);
        if let Some(group) = network.group_index(collection) {
            let (spec, size) = (
                &network.groups[group],
                self.layout.groups[group].census.count,
            );
            let (name, mut names) = (&spec.name, Names::default());
            if spec.tracked {
                names = network.synapse_names(spec, seeds)?;
                names.list.get_or_insert((size, "synapse"));
            }
            let synapses = Population {
                name: name.clone(),
                size,
                indices,
                names: Arc::new(names),
                evaluate: Synapses::evaluate,
                entities: Vec::new(),
                key: seeds.key(name).named("group"),
                frozen_key: seeds.frozen_key(name).named("group"),
                continues: false,
                side_by_side: None,
            };
            return Ok(world.spawn(synapses).id());
        }
        let spec = &network.populations[collection];
        let names = spec
            .attributes
            .in_trial(seeds.key(&spec.name))
            .map_err(|invalid| self.plan.in_collection(collection, invalid))?;
        let of_unit = |unit: usize| {
            let trial = seeds.trial.wrapping_add(unit as u64);
            Seeds { trial, ..seeds }.key(&spec.name)
        };
        let side_by_side = (network.units_are_trials)
            .then(|| SideBySide::new((0..spec.size).map(of_unit).collect()));
        let population = world.spawn_empty().id();
        let unit = |(slot, index)| Unit {
            population,
            index: index as u32,
            slot: slot as u32,
        };
        let units = indices.clone().enumerate().map(unit);
        let entities = world.spawn_batch(units).collect();
        world.entity_mut(population).insert((
            self.layout.populations[collection].inputs(indices.len(), &self.plan.clock),
            Outputs::zeros(indices.len(), spec.ports.outputs),
            Population {
                name: spec.name.clone(),
                size: spec.size,
                names,
                evaluate: evaluate_units,
                indices,
                entities,
                key: seeds.key(&spec.name),
                frozen_key: seeds.frozen_key(&spec.name),
                continues: false,
                side_by_side,
            },
        ));
        Ok(population)
    }
}

/// Gives `entity` the models of `collection`, as they are written.
pub(super) fn set_up(
    world: &mut World,
    entity: Entity,
    plan: &Plan,
    collection: usize,
) -> Result<(), Invalid> {
    let is_new = !plan.takes_over(collection);
    for (number, checked) in plan.network.models(collection).iter().enumerate() {
        let set_up = |model: &dyn AnyModel, builder: &mut Builder| {
            model.spawn(builder);
            model.tune(builder);
        };
        let mut built = Builder::run(world, entity, checked, set_up);
        if built.is_ok() && is_new {
            built = Builder::run(world, entity, checked, super::event_queue::check_state);
        }
        built.map_err(|invalid| plan.in_model(collection, number, invalid))?;
    }
    let initial = plan.network.initial(collection);
    let mut started = initial
        .iter()
        .try_for_each(|initial| super::initial::write(world, entity, initial));
    if started.is_ok() && is_new && !initial.is_empty() {
        let checked = for_models(
            world,
            entity,
            plan.network.models(collection),
            super::event_queue::check_state,
        );
        started = checked.map_err(|refusal| Invalid::new("", refusal));
    }
    started.map_err(|invalid| plan.in_collection(collection, invalid.under("initial")))
}

/// Removes the collection `entity`, with its units.
pub(super) fn despawn(world: &mut World, entity: Entity) {
    let population = world.get_mut::<Population>(entity);
    let units = population.map(|mut population| std::mem::take(&mut population.entities));
    for entity in units.into_iter().flatten().chain([entity]) {
        world.despawn(entity);
    }
}
