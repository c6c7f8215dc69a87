//! The ways in which a variable's values are found in a world.

use std::marker::PhantomData;
use std::ops::Range;

use bevy_ecs::component::Mutable;
use bevy_ecs::prelude::*;

use super::pinned::{Pin, PinnedWorld};
use super::population::Population;
use super::runtime::{ByModel, ModelState};
use crate::control::field::Field;

/// A field, and those of its components that make a variable.
pub(crate) type Stored<'w> = (&'w mut Field, Range<usize>);

/// Reaches a variable of the population `entity`. One whose component is missing has no width.
///
/// A variable that is stored in a field needs only [`field`](Self::field).
pub(crate) trait Access: Send + Sync {
    fn field<'w>(&self, _: &'w mut World, _: Entity) -> Option<Stored<'w>> {
        None
    }

    fn width(&self, world: &mut World, entity: Entity) -> usize {
        self.field(world, entity).map_or(0, |(_, part)| part.len())
    }

    /// Appends the components of each of `slots`.
    fn read(&self, world: &mut World, entity: Entity, slots: &[u32], values: &mut Vec<f64>) {
        if let Some((field, part)) = self.field(world, entity) {
            append(field, part, slots, values);
        }
    }

    /// As [`read`](Self::read), during a step.
    fn sample(&self, world: &mut PinnedWorld, pin: &mut Pin, slots: &[u32], values: &mut Vec<f64>) {
        self.read(world.open(), pin.entity(), slots, values);
    }

    /// One component of one unit, unless it is computed.
    fn value<'w>(
        &self,
        world: &'w mut World,
        entity: Entity,
        slot: usize,
        component: usize,
    ) -> Option<&'w mut f64> {
        let (field, part) = self.field(world, entity)?;
        Some(field.at_mut(slot, part.start + component))
    }

    fn add(&self, world: &mut World, entity: Entity, slot: usize, component: usize, amount: f64) {
        if let Some(value) = self.value(world, entity, slot, component) {
            *value += amount;
        }
    }

    /// The first slot whose value is not finite.
    fn first_not_finite(&self, world: &mut World, entity: Entity) -> Option<usize> {
        self.field(world, entity)?.0.first_not_finite()
    }

    /// The same at the end of a step, when the model may know that there is none.
    fn watch(&self, world: &mut PinnedWorld, pin: &mut Pin) -> Option<usize> {
        self.first_not_finite(world.open(), pin.entity())
    }
}

#[inline]
fn append(field: &Field, part: Range<usize>, slots: &[u32], values: &mut Vec<f64>) {
    if part.len() == 1 {
        return values.extend(
            slots
                .iter()
                .map(|slot| field.at(*slot as usize, part.start)),
        );
    }
    for &slot in slots {
        values.extend(part.clone().map(|i| field.at(slot as usize, i)));
    }
}

pub(super) struct InComponent<C>(pub fn(&mut C) -> &mut f64);

impl<C: Component<Mutability = Mutable>> Access for InComponent<C> {
    fn width(&self, _: &mut World, _: Entity) -> usize {
        1
    }

    fn read(&self, world: &mut World, entity: Entity, slots: &[u32], values: &mut Vec<f64>) {
        for &slot in slots {
            let value = self.value(world, entity, slot as usize, 0);
            values.push(value.map_or(f64::NAN, |value| *value));
        }
    }

    fn value<'w>(
        &self,
        world: &'w mut World,
        entity: Entity,
        slot: usize,
        _: usize,
    ) -> Option<&'w mut f64> {
        let unit = *world.get::<Population>(entity)?.entities.get(slot)?;
        Some(self.0(world.get_mut::<C>(unit)?.into_inner()))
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

pub(super) struct InField<C> {
    pub lens: fn(&mut C) -> &mut Field,
    pub components: Option<Components<C>>,
    pub is_suspect: Option<fn(&C) -> bool>,
}

impl<C> InField<C> {
    pub(super) fn new(lens: fn(&mut C) -> &mut Field) -> Self {
        Self {
            lens,
            components: None,
            is_suspect: None,
        }
    }

    #[inline]
    fn stored<'w>(&self, state: &'w mut C) -> Stored<'w> {
        let part = self.components.map(|components| components(state));
        let field = (self.lens)(state);
        let whole = 0..field.width();
        (field, part.unwrap_or(whole))
    }
}

impl<C: Component<Mutability = Mutable>> Access for InField<C> {
    #[inline]
    fn field<'w>(&self, world: &'w mut World, entity: Entity) -> Option<Stored<'w>> {
        Some(self.stored(world.get_mut::<C>(entity)?.into_inner()))
    }

    fn sample(&self, world: &mut PinnedWorld, pin: &mut Pin, slots: &[u32], values: &mut Vec<f64>) {
        if let Some((field, part)) = world.get(pin).map(|state| self.stored(state)) {
            append(field, part, slots, values);
        }
    }

    fn watch(&self, world: &mut PinnedWorld, pin: &mut Pin) -> Option<usize> {
        let state = world.get::<C>(pin)?;
        if self.is_suspect.is_some_and(|is_suspect| !is_suspect(state)) {
            return None;
        }
        (self.lens)(state).first_not_finite()
    }
}

/// A field in the state of a run-time model.
pub(super) struct InModelState<S, L, U> {
    pub model: String,
    pub lens: L,
    pub is_suspect: U,
    pub state: PhantomData<fn(S)>,
}

impl<S, L, U> Access for InModelState<S, L, U>
where
    S: ModelState,
    L: Fn(&mut S) -> &mut Field + Send + Sync,
    U: Fn(&S) -> bool + Send + Sync,
{
    fn field<'w>(&self, world: &'w mut World, entity: Entity) -> Option<Stored<'w>> {
        let states = world.get_mut::<ByModel<S>>(entity)?.into_inner();
        let field = (self.lens)(states.get_mut(&self.model)?);
        let whole = 0..field.width();
        Some((field, whole))
    }

    fn watch(&self, world: &mut PinnedWorld, pin: &mut Pin) -> Option<usize> {
        let state = world.get::<ByModel<S>>(pin)?.get_mut(&self.model)?;
        (self.is_suspect)(state).then(|| (self.lens)(state).first_not_finite())?
    }
}

pub(super) struct Computed<C> {
    pub width: fn(&C) -> usize,
    pub value: fn(&C, usize, usize) -> f64,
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

/// One number for each unit, worked out from anything in the world.
pub(super) struct FromWorld<F>(pub F);

impl<F: Fn(&mut World, Entity, &[u32], &mut Vec<f64>) + Send + Sync> Access for FromWorld<F> {
    fn width(&self, _: &mut World, _: Entity) -> usize {
        1
    }

    fn read(&self, world: &mut World, entity: Entity, slots: &[u32], values: &mut Vec<f64>) {
        let end = values.len() + slots.len();
        self.0(world, entity, slots, values);
        values.resize(end, f64::NAN);
    }
}

/// A state that is not kept as a plain number for each unit. See [`Variable::indirect`].
///
/// [`Variable::indirect`]: super::variable::Variable::indirect
pub(super) struct Indirect<C, R, V, S> {
    pub read: FromWorld<R>,
    pub value: V,
    pub is_suspect: S,
    pub state: PhantomData<fn(C)>,
}

impl<C, R, V, S> Access for Indirect<C, R, V, S>
where
    C: Component<Mutability = Mutable>,
    R: Fn(&mut World, Entity, &[u32], &mut Vec<f64>) + Send + Sync,
    V: Fn(&mut World, Entity, usize) -> Option<&mut f64> + Send + Sync,
    S: Fn(&C) -> bool + Send + Sync,
{
    fn width(&self, _: &mut World, _: Entity) -> usize {
        1
    }

    fn read(&self, world: &mut World, entity: Entity, slots: &[u32], values: &mut Vec<f64>) {
        self.read.read(world, entity, slots, values);
    }

    fn value<'w>(
        &self,
        world: &'w mut World,
        entity: Entity,
        slot: usize,
        _: usize,
    ) -> Option<&'w mut f64> {
        (self.value)(world, entity, slot)
    }

    fn first_not_finite(&self, world: &mut World, entity: Entity) -> Option<usize> {
        let units = world.get::<Population>(entity)?.indices.len();
        let (slots, mut values) = (Vec::from_iter(0..units as u32), Vec::new());
        self.read(world, entity, &slots, &mut values);
        values.iter().position(|value| !value.is_finite())
    }

    fn watch(&self, world: &mut PinnedWorld, pin: &mut Pin) -> Option<usize> {
        let is_suspect = (self.is_suspect)(world.get::<C>(pin)?);
        is_suspect.then(|| self.first_not_finite(world.open(), pin.entity()))?
    }
}
