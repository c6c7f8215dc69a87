//! Knows, for each type of component that holds state, how to read it out and put it back.

use std::any::{TypeId, type_name};
use std::collections::BTreeMap;

use bevy_ecs::component::Mutable;
use bevy_ecs::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::control::field::StateVisitor;

/// State that a population keeps in packed arrays.
pub trait Packed: Component<Mutability = Mutable> {
    /// Shows `visitor` all that changes during a run, always in the same order.
    fn visit(&mut self, visitor: &mut dyn StateVisitor);
}

/// Reaches one type of state on an entity, if it is there.
#[derive(Clone, Copy)]
pub(crate) enum Saver {
    Packed(fn(&mut World, Entity, &mut dyn StateVisitor)),
    Component {
        save: fn(&World, Entity) -> Option<postcard::Result<Vec<u8>>>,
        /// Without bytes, it removes the component.
        load: fn(&mut World, Entity, Option<&[u8]>) -> postcard::Result<()>,
    },
}

/// The types of state in a world.
#[derive(Resource, Clone, Default)]
pub(crate) struct Savers {
    /// By the type's own name, so that moving it to another module breaks no checkpoint.
    pub by_name: BTreeMap<String, Saver>,
    /// The types that are saved, and those that follow from parameters.
    pub known: Vec<TypeId>,
}

impl Savers {
    pub(crate) fn add_packed<C: Packed>(&mut self) {
        self.add::<C>(Saver::Packed(|world, entity, visitor| {
            if let Some(mut state) = world.get_mut::<C>(entity) {
                state.visit(visitor);
            }
        }));
    }

    pub(crate) fn add_component<C: Component + Serialize + DeserializeOwned>(&mut self) {
        self.add::<C>(Saver::Component {
            save: |world, entity| world.get::<C>(entity).map(postcard::to_stdvec),
            load: |world, entity, bytes| {
                match bytes {
                    Some(bytes) => world
                        .entity_mut(entity)
                        .insert(postcard::from_bytes::<C>(bytes)?),
                    None => world.entity_mut(entity).remove::<C>(),
                };
                Ok(())
            },
        });
    }

    pub(crate) fn add_derived<C: Component>(&mut self) {
        if !self.known.contains(&TypeId::of::<C>()) {
            self.known.push(TypeId::of::<C>());
        }
    }

    fn add<C: Component>(&mut self, saver: Saver) {
        if !self.known.contains(&TypeId::of::<C>()) {
            self.known.push(TypeId::of::<C>());
            let mut name = short_name(type_name::<C>());
            while self.by_name.contains_key(&name) {
                name.push('\'');
            }
            self.by_name.insert(name, saver);
        }
    }
}

/// The name of a type or a function, without the paths of its modules.
pub(crate) fn short_name(name: &str) -> String {
    let pieces = name.split_inclusive(['<', '>', ',', ' ', '(', ')']);
    let last = |piece| match piece {
        piece if str::starts_with(piece, "::") => piece,
        piece => piece.rsplit("::").next().unwrap_or(piece),
    };
    pieces.map(last).collect()
}
