//! Named values that can be recorded, added to by events, and checked to be finite.

use std::ops::Range;
use std::sync::Arc;

use bevy_ecs::component::Mutable;
use bevy_ecs::prelude::*;

use super::population::Population;
use crate::control::field::Field;

/// A value of each unit, by name.
#[derive(Clone)]
pub struct Variable {
    pub(crate) name: &'static str,
    pub(crate) unit: &'static str,
    pub(crate) about: &'static str,
    pub(crate) vector: bool,
    pub(crate) writable: bool,
    pub(crate) watched: bool,
    pub(crate) access: Arc<dyn Access>,
}

impl Variable {
    fn new(name: &'static str, access: impl Access + 'static) -> Self {
        Self {
            name,
            unit: "",
            about: "",
            vector: false,
            writable: true,
            watched: true,
            access: Arc::new(access),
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

    /// Gives its physical unit, which may be empty, and says what it is.
    #[must_use]
    pub fn about(mut self, unit: &'static str, about: &'static str) -> Self {
        (self.unit, self.about) = (unit, about);
        self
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

/// Reaches a variable of the population `entity`. One whose component is missing has no width.
pub(crate) trait Access: Send + Sync {
    fn width(&self, world: &mut World, entity: Entity) -> usize;

    /// Appends the components of each of `slots`.
    fn read(&self, world: &mut World, entity: Entity, slots: &[u32], values: &mut Vec<f64>);

    fn add(&self, _: &mut World, _: Entity, _slot: usize, _component: usize, _amount: f64) {}

    /// The first slot whose value is not finite.
    fn first_not_finite(&self, _: &mut World, _: Entity) -> Option<usize> {
        None
    }

    /// The same at the end of a step, when the model may know that there is none.
    fn watch(&self, world: &mut World, entity: Entity) -> Option<usize> {
        self.first_not_finite(world, entity)
    }
}

struct InComponent<C>(fn(&mut C) -> &mut f64);

impl<C: Component<Mutability = Mutable>> InComponent<C> {
    fn value<'w>(&self, world: &'w mut World, entity: Entity, slot: usize) -> Option<&'w mut f64> {
        let unit = *world.get::<Population>(entity)?.entities.get(slot)?;
        Some(self.0(world.get_mut::<C>(unit)?.into_inner()))
    }
}

impl<C: Component<Mutability = Mutable>> Access for InComponent<C> {
    fn width(&self, _: &mut World, _: Entity) -> usize {
        1
    }

    fn read(&self, world: &mut World, entity: Entity, slots: &[u32], values: &mut Vec<f64>) {
        for &slot in slots {
            let value = self.value(world, entity, slot as usize);
            values.push(value.map_or(f64::NAN, |value| *value));
        }
    }

    fn add(&self, world: &mut World, entity: Entity, slot: usize, _: usize, amount: f64) {
        if let Some(value) = self.value(world, entity, slot) {
            *value += amount;
        }
    }

    fn first_not_finite(&self, world: &mut World, entity: Entity) -> Option<usize> {
        // The list is borrowed away, so that it is not looked up again for every unit.
        let units = std::mem::take(&mut world.get_mut::<Population>(entity)?.entities);
        let found = units.iter().position(|unit| {
            let component = world.get_mut::<C>(*unit);
            component.is_some_and(|mut c| !self.0(c.bypass_change_detection()).is_finite())
        });
        world.get_mut::<Population>(entity)?.entities = units;
        found
    }
}

type Components<C> = fn(&C) -> Range<usize>;

struct InField<C> {
    lens: fn(&mut C) -> &mut Field,
    components: Option<Components<C>>,
    is_suspect: Option<fn(&C) -> bool>,
}

impl<C: Component<Mutability = Mutable>> InField<C> {
    fn new(lens: fn(&mut C) -> &mut Field) -> Self {
        Self {
            lens,
            components: None,
            is_suspect: None,
        }
    }

    #[inline]
    fn field<'w>(
        &self,
        world: &'w mut World,
        entity: Entity,
    ) -> Option<(&'w mut Field, Range<usize>)> {
        let state = world.get_mut::<C>(entity)?.into_inner();
        let part = self.components.map(|components| components(state));
        let field = (self.lens)(state);
        let whole = 0..field.width();
        Some((field, part.unwrap_or(whole)))
    }
}

impl<C: Component<Mutability = Mutable>> Access for InField<C> {
    fn width(&self, world: &mut World, entity: Entity) -> usize {
        self.field(world, entity).map_or(0, |(_, part)| part.len())
    }

    fn read(&self, world: &mut World, entity: Entity, slots: &[u32], values: &mut Vec<f64>) {
        if let Some((field, part)) = self.field(world, entity) {
            for &slot in slots {
                values.extend(part.clone().map(|i| field.at(slot as usize, i)));
            }
        }
    }

    fn add(&self, world: &mut World, entity: Entity, slot: usize, component: usize, amount: f64) {
        if let Some((field, part)) = self.field(world, entity) {
            *field.at_mut(slot, part.start + component) += amount;
        }
    }

    fn first_not_finite(&self, world: &mut World, entity: Entity) -> Option<usize> {
        self.field(world, entity)?.0.first_not_finite()
    }

    fn watch(&self, world: &mut World, entity: Entity) -> Option<usize> {
        let state = world.get_mut::<C>(entity)?.into_inner();
        if self.is_suspect.is_some_and(|is_suspect| !is_suspect(state)) {
            return None;
        }
        (self.lens)(state).first_not_finite()
    }
}

struct Computed<C> {
    width: fn(&C) -> usize,
    value: fn(&C, usize, usize) -> f64,
}

impl<C: Component> Access for Computed<C> {
    fn width(&self, world: &mut World, entity: Entity) -> usize {
        world.get(entity).map_or(0, self.width)
    }

    fn read(&self, world: &mut World, entity: Entity, slots: &[u32], values: &mut Vec<f64>) {
        if let Some(state) = world.get(entity) {
            let width = (self.width)(state);
            for &slot in slots {
                values.extend((0..width).map(|i| (self.value)(state, slot as usize, i)));
            }
        }
    }
}
