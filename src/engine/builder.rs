//! What a model uses to set up one thread's share of a population.

use std::fmt::Arguments;

use bevy_ecs::component::Mutable;
use bevy_ecs::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::any_model::AnyModel;
use super::param::Param;
use super::population::{self, Population};
use super::random::{Family, Streams};
use super::redraws::Redraws;
use super::registry::Checked;
use super::runtime::{ByModel, ModelState};
use super::saved::{Packed, Savers};
use super::signals::Inputs;
use super::time::Clock;
use super::variable::Variable;
use crate::control::field::{Field, PerUnit};
use crate::syntax::Invalid;

/// Inserts a model's components, for the units that one thread holds.
///
/// A component goes either on each unit's entity, which is simple, or once on the population's
/// entity with packed arrays, which is fast. State is kept in checkpoints. The rest must follow
/// from the parameters.
pub struct Builder<'a> {
    world: &'a mut World,
    entity: Entity,
    model: &'a dyn AnyModel,
    redraws: &'a Redraws,
    refusal: std::cell::OnceCell<Invalid>,
}

impl<'a> Builder<'a> {
    /// Lets a model work on the population `entity`, and returns the first thing it refused.
    pub(crate) fn run(
        world: &'a mut World,
        entity: Entity,
        checked: &'a Checked,
        work: fn(&dyn AnyModel, &mut Builder),
    ) -> Result<(), Invalid> {
        let model = &*checked.model;
        let mut builder = Self {
            world,
            entity,
            model,
            redraws: &checked.redraws,
            refusal: Default::default(),
        };
        work(model, &mut builder);
        builder.refusal.take().map_or(Ok(()), Err)
    }

    /// The clock.
    pub fn clock(&self) -> Clock {
        *self.world.resource()
    }

    /// The population.
    pub fn population(&self) -> &Population {
        self.get().expect("a builder is made for a population")
    }

    /// The number of units that this thread holds. It can be 0.
    pub fn units(&self) -> usize {
        self.population().indices.len()
    }

    /// The number of input channels of each unit.
    pub fn channels(&self) -> usize {
        self.get().map_or(0, Inputs::channels)
    }

    /// A component of the population's entity.
    pub fn get<C: Component>(&self) -> Option<&C> {
        self.world.get(self.entity)
    }

    /// A component of the population's entity, to change.
    pub fn get_mut<C: Component<Mutability = Mutable>>(&mut self) -> Option<&mut C> {
        self.world.get_mut(self.entity).map(Mut::into_inner)
    }

    /// Ends the run with an error in `field`, for a mistake that could not be seen earlier.
    pub fn refuse(&self, field: &str, cause: impl std::fmt::Display) {
        self.refusal.get_or_init(|| Invalid::new(field, cause));
    }

    /// Each unit's value of the parameter `name`. A draw beyond its limits ends the run.
    ///
    /// The items of a list are named `name.0`, `name.1` and so on, and draw independently.
    /// A parameter keeps its values until an event sets it, which draws new ones.
    #[inline]
    pub fn draw(&self, name: &str, param: &Param) -> PerUnit {
        let drawn = || self.draw_with(Population::streams, name, param);
        param.as_number().map_or_else(drawn, PerUnit::shared)
    }

    /// As [`draw`](Self::draw), for one of many items. Its `name` is spelled out only if it is drawn.
    #[inline]
    pub fn draw_item(&self, name: Arguments, param: &Param) -> PerUnit {
        let drawn = || self.draw_with(Population::streams, &name.to_string(), param);
        param.as_number().map_or_else(drawn, PerUnit::shared)
    }

    /// As [`draw`](Self::draw), with the same values in every trial.
    pub fn draw_frozen(&self, name: &str, param: &Param) -> PerUnit {
        let drawn = || self.draw_with(Population::frozen_streams, name, param);
        param.as_number().map_or_else(drawn, PerUnit::shared)
    }

    fn draw_with(
        &self,
        streams: fn(&Population, &str) -> Streams,
        name: &str,
        param: &Param,
    ) -> PerUnit {
        let population = self.population();
        let streams = streams(population, self.model.name());
        let streams = streams.derived(self.redraws.keys(name));
        let listed = name.trim_end_matches(|c: char| c == '.' || c.is_ascii_digit());
        let parameters = self.model.parameters();
        let limits = parameters
            .iter()
            .find(|row| row.name == name || row.name == listed);
        let redraws = |subset: &str| self.redraws.of_subset(subset, name);
        let given = param.is_given().then(|| match streams.0 {
            Family::OfUnits(key) => {
                population::values(self.world, self.entity, param, key, &redraws)
            }
            Family::OfTrials(_) => Err(Invalid::new("", "has values for one trial only")),
        });
        let given = given.transpose().unwrap_or_else(|invalid| {
            self.refuse(name, invalid.message);
            Some(vec![f64::NAN; self.units()])
        });
        PerUnit::from_fn(self.units(), |slot| {
            let index = population.indices.start + slot;
            let value = given
                .as_ref()
                .map_or_else(|| param.draw(streams.draws(index)), |given| given[slot]);
            if let Some(Err(cause)) = limits.map(|limits| limits.check_value(value)) {
                const HINT: &str = "`Truncated` keeps a distribution within bounds";
                let cause = match given {
                    Some(_) => format!("the value for unit {index} {cause}"),
                    None => format!("the value drawn for unit {index} {cause}; {HINT}"),
                };
                self.refuse(name, cause);
            }
            value
        })
    }

    /// A field that starts from each unit's value of the parameter `name`.
    pub fn draw_field(&self, name: &str, param: &Param) -> Field {
        let values = self.draw(name, param);
        Field::from_fn(self.units(), 1, |slot, _| values.at(slot))
    }

    /// Puts `component`, which follows from the parameters, on the population's entity.
    pub fn insert(&mut self, component: impl Component) {
        self.world.entity_mut(self.entity).insert(component);
    }

    /// Puts packed state on the population's entity.
    pub fn insert_state<C: Packed>(&mut self, state: C) {
        self.world.resource_mut::<Savers>().add_packed::<C>();
        self.insert(state);
    }

    /// Keeps `state` under this model's name, in the population's [`ByModel`]. A model has one.
    pub fn insert_model_state<S: ModelState>(&mut self, state: S) {
        let name = self.model.name();
        self.world
            .resource_mut::<Savers>()
            .add_model_state::<S>(name);
        match self.get_mut::<ByModel<S>>() {
            Some(states) => {
                states.0.retain(|(other, _)| other != name);
                states.0.push((name.to_owned(), state));
            }
            None => self.insert(ByModel(vec![(name.to_owned(), state)])),
        }
    }

    /// What this model gave to [`insert_model_state`](Self::insert_model_state).
    pub fn model_state<S: ModelState>(&mut self) -> Option<&mut S> {
        let name = self.model.name();
        self.get_mut::<ByModel<S>>()?.get_mut(name)
    }

    /// The number of components that one of the population's variables has for each unit.
    pub fn width_of(&mut self, variable: &Variable) -> usize {
        variable.access.width(self.world, self.entity)
    }

    /// Takes a component that follows from the parameters off the population's entity.
    pub fn remove<C: Component>(&mut self) {
        self.world.entity_mut(self.entity).remove::<C>();
    }

    /// Puts `component(slot)`, which follows from the parameters, on each unit's entity.
    pub fn insert_each<C: Component>(&mut self, component: impl FnMut(usize) -> C) {
        self.world.resource_mut::<Savers>().add_derived::<C>();
        self.attach(component);
    }

    /// Puts `state(slot)` on each unit's entity.
    pub fn insert_state_each<C>(&mut self, state: impl FnMut(usize) -> C)
    where
        C: Component + Serialize + DeserializeOwned,
    {
        self.world.resource_mut::<Savers>().add_component::<C>(None);
        self.attach(state);
    }

    /// As [`insert_state_each`](Self::insert_state_each). Checkpoints call it `key`, where they
    /// would otherwise use the name of its type.
    pub fn insert_state_each_as<C>(&mut self, key: &str, state: impl FnMut(usize) -> C)
    where
        C: Component + Serialize + DeserializeOwned,
    {
        self.world
            .resource_mut::<Savers>()
            .add_component::<C>(Some(key));
        self.attach(state);
    }

    fn attach<C: Component>(&mut self, component: impl FnMut(usize) -> C) {
        let entities = self.population().entities.clone();
        if entities.len() < self.units() {
            self.refuse(
                "",
                "synapses are not entities: a plasticity rule needs packed state",
            );
        }
        let components = (0..entities.len()).map(component);
        self.world
            .insert_batch(entities.into_iter().zip(components));
    }
}
