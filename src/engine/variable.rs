//! Named values that can be recorded, added to by events, and checked to be finite.

use std::borrow::Cow;
use std::marker::PhantomData;
use std::ops::Range;
use std::sync::Arc;

use bevy_ecs::component::Mutable;
use bevy_ecs::prelude::*;

use super::access::{Access, Computed, FromWorld, InComponent, InField, InModelState, Indirect};
use super::held::ListHeld;
use super::phase::Phase;
use super::population::Population;
use super::runtime::ModelState;
use crate::control::field::Field;
use crate::control::lanes::Lanes;

/// A value of each unit, by name.
#[derive(Clone)]
pub struct Variable {
    pub(crate) name: Cow<'static, str>,
    pub(crate) unit: Cow<'static, str>,
    pub(crate) about: Cow<'static, str>,
    pub(crate) vector: bool,
    pub(crate) writable: bool,
    pub(crate) watched: bool,
    /// The phase that sets it anew in every step, if it is no state and can be changed after that.
    pub(crate) renewed_in: Option<Phase>,
    pub(crate) access: Arc<dyn Access>,
    pub(crate) held: Option<ListHeld>,
}

impl Variable {
    pub(crate) fn new(name: impl Into<Cow<'static, str>>, access: impl Access + 'static) -> Self {
        Self {
            name: name.into(),
            unit: "".into(),
            about: "".into(),
            renewed_in: None,
            vector: false,
            writable: true,
            watched: true,
            access: Arc::new(access),
            held: None,
        }
    }

    /// A number in a component of each unit's entity.
    pub fn of<C: Component<Mutability = Mutable>>(
        name: &'static str,
        lens: fn(&mut C) -> &mut f64,
    ) -> Self {
        Self::new(name, InComponent(lens))
    }

    /// A field in a component of the population's entity.
    pub fn field<C: Component<Mutability = Mutable>>(
        name: &'static str,
        lens: fn(&mut C) -> &mut Field,
    ) -> Self {
        Self::new(name, InField::new(lens))
    }

    /// Some components of a field, as a vector.
    pub fn field_part<C: Component<Mutability = Mutable>>(
        name: &'static str,
        lens: fn(&mut C) -> &mut Field,
        components: fn(&C) -> Range<usize>,
    ) -> Self {
        let access = InField {
            components: Some(components),
            ..InField::new(lens)
        };
        Self::new(name, access).vector()
    }

    /// A field that is searched for values that are not finite only while it `is_suspect`. A
    /// kernel that notices them on its way saves a pass over the field with this.
    pub fn screened_field<C: Component<Mutability = Mutable>>(
        name: &'static str,
        lens: fn(&mut C) -> &mut Field,
        is_suspect: fn(&C) -> bool,
    ) -> Self {
        let access = InField {
            is_suspect: Some(is_suspect),
            ..InField::new(lens)
        };
        Self::new(name, access)
    }

    /// `value(state, slot, component)`, worked out from a component of the population's entity
    /// only when it is recorded.
    pub fn computed<C: Component>(
        name: &'static str,
        width: fn(&C) -> usize,
        value: fn(&C, usize, usize) -> f64,
    ) -> Self {
        Self::new(name, Computed { width, value })
            .read_only()
            .unwatched()
    }

    /// A field in the state of the run-time `model`. It is searched for values that are not finite
    /// only while the state `is_suspect`.
    pub fn of_model<S: ModelState>(
        model: &str,
        name: &str,
        lens: impl Fn(&mut S) -> &mut Field + Send + Sync + 'static,
        is_suspect: impl Fn(&S) -> bool + Send + Sync + 'static,
    ) -> Self {
        let access = InModelState {
            model: model.to_owned(),
            lens,
            is_suspect,
            state: PhantomData,
        };
        Self::new(name.to_owned(), access)
    }

    /// A number that is worked out only when it is recorded. `read` gets the population's entity
    /// and some slots, and appends a value for each.
    pub fn from_world(
        name: &str,
        read: impl Fn(&mut World, Entity, &[u32], &mut Vec<f64>) + Send + Sync + 'static,
    ) -> Self {
        Self::new(name.to_owned(), FromWorld(read))
            .read_only()
            .unwatched()
    }

    /// A state that is not kept as a plain number for each unit, such as a trace that decays only
    /// when it is needed. It is `read` as by [`from_world`](Self::from_world). `value` makes one
    /// slot's number ready to be changed. It is searched for values that are not finite only while
    /// the population's `C` `is_suspect`.
    pub fn indirect<C: Component<Mutability = Mutable>>(
        name: &str,
        read: impl Fn(&mut World, Entity, &[u32], &mut Vec<f64>) + Send + Sync + 'static,
        value: impl Fn(&mut World, Entity, usize) -> Option<&mut f64> + Send + Sync + 'static,
        is_suspect: impl Fn(&C) -> bool + Send + Sync + 'static,
    ) -> Self {
        let read = FromWorld(read);
        Self::new(
            name.to_owned(),
            Indirect {
                read,
                value,
                is_suspect,
                state: PhantomData,
            },
        )
    }

    /// Gives its physical unit, which may be empty, and says what it is.
    #[must_use]
    pub fn about(mut self, unit: &'static str, about: &'static str) -> Self {
        (self.unit, self.about) = (unit.into(), about.into());
        self
    }

    /// As [`about`](Self::about), with texts that are made at run time.
    #[must_use]
    pub fn described(mut self, unit: impl Into<String>, about: impl Into<String>) -> Self {
        (self.unit, self.about) = (unit.into().into(), about.into().into());
        self
    }

    /// It is no state, but is set anew in `phase` of every step. No event can add to it, and noise
    /// is put on it after that phase's models.
    #[must_use]
    pub fn renewed_in(mut self, phase: Phase) -> Self {
        self.renewed_in = Some(phase);
        self.read_only()
    }

    /// Its recording has an axis of components even when there is only one.
    #[must_use]
    pub fn vector(mut self) -> Self {
        self.vector = true;
        self
    }

    /// No event can add to it.
    #[must_use]
    pub fn read_only(mut self) -> Self {
        self.writable = false;
        self
    }

    /// It is not checked at every step, because it cannot be the first to stop being finite.
    #[must_use]
    pub fn unwatched(mut self) -> Self {
        self.watched = false;
        self
    }
}

/// Reaching a variable of another model, from a system that takes the whole `&mut World`.
impl Variable {
    /// Its name in a scenario.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its physical unit, or nothing.
    pub fn unit(&self) -> &str {
        &self.unit
    }

    /// Whether its recording has an axis of components even when there is only one.
    pub fn is_vector(&self) -> bool {
        self.vector
    }

    /// Whether it is state, which lasts from step to step and can be changed at any time.
    pub fn is_state(&self) -> bool {
        self.writable
    }

    /// The phase that was given to [`renewed_in`](Self::renewed_in).
    pub fn renewal(&self) -> Option<Phase> {
        self.renewed_in
    }

    /// Makes `values` a copy of its values for this thread's units of `population`.
    pub fn read(&self, world: &mut World, population: Entity, values: &mut Field) {
        let units = units(world, population);
        let width = self.access.width(world, population);
        if (values.units(), values.width()) != (units, width) {
            *values = Field::zeros(units, width);
        }
        if let Some((field, part)) = self.access.field(world, population) {
            for block in 0..field.blocks() {
                values
                    .block_mut(block)
                    .copy_from_slice(&field.block(block)[part.clone()]);
            }
            return;
        }
        let (slots, mut read) = (Vec::from_iter(0..units as u32), Vec::new());
        self.access.read(world, population, &slots, &mut read);
        for (place, value) in read.into_iter().enumerate() {
            *values.at_mut(place / width, place % width) = value;
        }
    }

    /// Replaces its values with `values`, which have the shape that [`read`](Self::read) gives.
    /// A variable that is computed stays as it is, and so does a unit that is [held](Self::held_while).
    pub fn write(&self, world: &mut World, population: Entity, values: &Field) {
        self.change(world, population, |world| {
            self.combine(world, population, values, |_, new| new);
        });
    }

    /// As [`write`](Self::write), adding `amounts`.
    pub fn add(&self, world: &mut World, population: Entity, amounts: &Field) {
        self.change(world, population, |world| {
            self.combine(world, population, amounts, |old, amount| old + amount);
        });
    }

    fn combine(
        &self,
        world: &mut World,
        population: Entity,
        values: &Field,
        rule: impl Fn(f64, f64) -> f64,
    ) {
        if let Some((field, part)) = self.access.field(world, population) {
            for block in 0..field.blocks().min(values.blocks()) {
                for (old, new) in field.block_mut(block)[part.clone()]
                    .iter_mut()
                    .zip(values.block(block))
                {
                    *old = Lanes::from_fn(|lane| rule(old.0[lane], new.0[lane]));
                }
            }
            return;
        }
        let width = self.access.width(world, population).min(values.width());
        for slot in 0..units(world, population).min(values.units()) {
            for component in 0..width {
                if let Some(old) = self.access.value(world, population, slot, component) {
                    *old = rule(*old, values.at(slot, component));
                }
            }
        }
    }
}

fn units(world: &World, population: Entity) -> usize {
    world
        .get(population)
        .map_or(0, |population: &Population| population.indices.len())
}
