//! All the state of a simulation, in a form that does not depend on how it is divided.

use std::any::TypeId;
use std::collections::BTreeMap;
use std::ops::Range;

use bevy_ecs::prelude::*;
use serde::{Deserialize, Serialize};

use super::Simulation;
use super::agenda::Agenda;
use super::shard::Shard;
use crate::control::field::{Field, StateVisitor};
use crate::engine::population::{Population, Unit};
use crate::engine::saved::{Saver, Savers};
use crate::engine::signals::{Inputs, Outputs};
use crate::engine::time::Clock;
use crate::network::history::InFlight;
use crate::network::traffic::Traffic;
use crate::{Error, Result};

/// Parameters are not here: the scenario and its events give them again. Nor are random streams,
/// which have no state.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Snapshot {
    pub step: u64,
    /// By holder.
    pub holders: Vec<HolderState>,
}

/// The state of a population or a synapse group.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct HolderState {
    pub spikes: f64,
    pub in_flight: Vec<InFlight>,
    /// The outputs, and then each inlet.
    pub signals: Pieces,
    /// By the name of the component.
    pub packed: BTreeMap<String, Pieces>,
    /// By the name of the component: the index of each unit that has it, and its value.
    pub components: BTreeMap<String, Vec<(u32, Vec<u8>)>>,
}

/// What one packed state shows a visitor.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Pieces {
    pub counters: Vec<u64>,
    /// For each field, the components of one unit after another.
    pub fields: Vec<Vec<f64>>,
}

impl StateVisitor for Pieces {
    fn field(&mut self, field: &mut Field) {
        self.fields.push(
            (0..field.units())
                .flat_map(|slot| field.unit(slot))
                .collect(),
        );
    }

    fn counter(&mut self, counter: &mut u64) {
        self.counters.push(*counter);
    }
}

impl Pieces {
    fn append(&mut self, later: Self) {
        self.counters = later.counters;
        self.fields.resize_with(later.fields.len(), Vec::new);
        for (field, later) in self.fields.iter_mut().zip(later.fields) {
            field.extend(later);
        }
    }
}

impl Snapshot {
    /// Adds the state of the next shard.
    pub(crate) fn append(&mut self, later: Self) {
        self.step = later.step;
        self.holders
            .resize_with(later.holders.len(), HolderState::default);
        for (state, later) in self.holders.iter_mut().zip(later.holders) {
            state.spikes += later.spikes;
            state.in_flight.extend(later.in_flight);
            state
                .in_flight
                .sort_by_key(|sent| (sent.age, sent.output, sent.unit));
            state.signals.append(later.signals);
            for (name, pieces) in later.packed {
                state.packed.entry(name).or_default().append(pieces);
            }
            for (name, values) in later.components {
                state.components.entry(name).or_default().extend(values);
            }
        }
    }
}

/// Puts one shard's share of some pieces back, and notices if they do not fit.
struct Restorer<'a> {
    counters: std::slice::Iter<'a, u64>,
    fields: std::slice::Iter<'a, Vec<f64>>,
    size: usize,
    first: usize,
    fits: bool,
}

impl Restorer<'_> {
    fn run(
        pieces: &Pieces,
        size: usize,
        first: usize,
        visit: impl FnOnce(&mut dyn StateVisitor),
    ) -> bool {
        let mut restorer = Restorer {
            counters: pieces.counters.iter(),
            fields: pieces.fields.iter(),
            size,
            first,
            fits: true,
        };
        visit(&mut restorer);
        restorer.fits && restorer.counters.len() + restorer.fields.len() == 0
    }
}

impl StateVisitor for Restorer<'_> {
    fn field(&mut self, field: &mut Field) {
        let width = field.width();
        match self.fields.next() {
            Some(values)
                if values.len() == self.size * width && self.first + field.units() <= self.size =>
            {
                *field = Field::from_fn(field.units(), width, |slot, i| {
                    values[(self.first + slot) * width + i]
                });
            }
            _ => self.fits = false,
        }
    }

    fn counter(&mut self, counter: &mut u64) {
        match self.counters.next() {
            Some(saved) => *counter = *saved,
            None => self.fits = false,
        }
    }
}

fn visit_signals(world: &mut World, entity: Entity, visitor: &mut dyn StateVisitor) {
    if let Some(mut outputs) = world.get_mut::<Outputs>(entity) {
        visitor.field(&mut outputs.values);
    }
    for inlet in world
        .get_mut::<Inputs>(entity)
        .iter_mut()
        .flat_map(|inputs| &mut inputs.inlets)
    {
        visitor.field(&mut inlet.values);
    }
}

/// A holder's size, and the indices and entities of the units that are here.
fn units(world: &World, entity: Entity) -> (usize, Range<usize>, Vec<Entity>) {
    let population = world.get::<Population>(entity);
    population.map_or_else(Default::default, |p| {
        (p.size, p.indices(), p.entities.clone())
    })
}

impl Shard {
    fn capture(&mut self) -> Result<Snapshot, String> {
        self.refuse_unsaved()?;
        let (step, savers) = (self.clock().step, self.world.resource::<Savers>().clone());
        let mut holders = Vec::new();
        for (holder, &entity) in self.entities.iter().enumerate() {
            let mut state = HolderState::default();
            if let Some(sender) = self.world.resource::<Traffic>().senders.get(holder) {
                (state.spikes, state.in_flight) =
                    (sender.spikes.unwrap_or(0.0), sender.in_flight(step));
            }
            visit_signals(&mut self.world, entity, &mut state.signals);
            let (_, indices, entities) = units(&self.world, entity);
            for (name, saver) in &savers.by_name {
                match saver {
                    Saver::Packed(visit) => visit(
                        &mut self.world,
                        entity,
                        state.packed.entry(name.clone()).or_default(),
                    ),
                    Saver::Component { save, .. } => {
                        for (index, unit) in indices.clone().zip(&entities) {
                            let bytes = save(&self.world, *unit).transpose();
                            if let Some(bytes) =
                                bytes.map_err(|cause| format!("cannot save `{name}`: {cause}"))?
                            {
                                state
                                    .components
                                    .entry(name.clone())
                                    .or_default()
                                    .push((index as u32, bytes));
                            }
                        }
                    }
                }
            }
            state
                .packed
                .retain(|_, pieces| *pieces != Pieces::default());
            holders.push(state);
        }
        Ok(Snapshot { step, holders })
    }

    /// Finds a component of a unit that would be lost.
    fn refuse_unsaved(&self) -> Result<(), String> {
        let (world, known) = (&self.world, &self.world.resource::<Savers>().known);
        let unit = world.component_id::<Unit>();
        let archetypes = world.archetypes().iter();
        let of_units =
            archetypes.filter(|a| !a.is_empty() && unit.is_some_and(|unit| a.contains(unit)));
        let is_known = |id| id == TypeId::of::<Unit>() || known.contains(&id);
        let mut components = of_units
            .flat_map(|a| a.components())
            .filter_map(|id| world.components().get_info(*id));
        match components.find(|info| !info.type_id().is_some_and(is_known)) {
            Some(info) => Err(format!(
                "the component `{}` would be lost; declare it with `Systems::save`",
                info.name().shortname()
            )),
            None => Ok(()),
        }
    }

    /// Puts a holder's state back, at the clock's step. The error names the part that does not fit.
    fn restore_holder(&mut self, holder: usize, state: &HolderState) -> Result<(), String> {
        let (step, entity) = (self.clock().step, self.entities[holder]);
        let savers = self.world.resource::<Savers>().clone();
        let world = &mut self.world;
        if let Some(sender) = world.resource_mut::<Traffic>().senders.get_mut(holder) {
            sender.restore(step, &state.in_flight);
        }
        let (size, indices, entities) = units(world, entity);
        if !Restorer::run(&state.signals, size, indices.start, |v| {
            visit_signals(world, entity, v)
        }) {
            return Err("its inputs and outputs".to_owned());
        }
        let mut saved = state.packed.keys().chain(state.components.keys());
        if let Some(name) = saved.find(|name| !savers.by_name.contains_key(*name)) {
            return Err(format!("`{name}`"));
        }
        for (name, saver) in &savers.by_name {
            let fits = match saver {
                Saver::Packed(visit) => {
                    let none = Pieces::default();
                    let pieces = state.packed.get(name).unwrap_or(&none);
                    Restorer::run(pieces, size, indices.start, |visitor| {
                        visit(world, entity, visitor)
                    })
                }
                Saver::Component { load, .. } => {
                    let saved = state.components.get(name).map_or(&[][..], Vec::as_slice);
                    indices.clone().zip(&entities).all(|(index, unit)| {
                        let place = saved.binary_search_by_key(&index, |(unit, _)| *unit as usize);
                        load(
                            world,
                            *unit,
                            place.ok().map(|place| saved[place].1.as_slice()),
                        )
                        .is_ok()
                    })
                }
            };
            if !fits {
                return Err(format!("`{name}`"));
            }
        }
        Ok(())
    }
}

impl Simulation {
    /// The state between two steps.
    pub(crate) fn snapshot(&mut self) -> Result<Snapshot> {
        let mut whole = Snapshot::default();
        for part in self.team.each(Shard::capture)? {
            whole.append(part.map_err(Error::input)?);
        }
        Ok(whole)
    }

    /// Goes on from `snapshot`, which is of the same scenario. No step may have been made yet.
    pub(crate) fn restore(&mut self, snapshot: &Snapshot) -> Result<()> {
        if snapshot.holders.len() != self.plan.network.holders().len() {
            return Err(Error::input("the saved state is of another network"));
        }
        self.step = snapshot.step;
        for (index, shard) in self.team.shards.iter_mut().enumerate() {
            shard.world.resource_mut::<Clock>().step = snapshot.step;
            Agenda::catch_up(&mut shard.world, snapshot.step);
            let mut traffic = shard.world.resource_mut::<Traffic>();
            for (sender, state) in traffic.senders.iter_mut().zip(&snapshot.holders) {
                // Only the sum over shards means anything.
                sender.spikes = sender
                    .spikes
                    .map(|_| if index == 0 { state.spikes } else { 0.0 });
            }
        }
        let mut holders = snapshot.holders.iter().enumerate();
        holders.try_for_each(|(holder, state)| self.restore_holder(holder, state))
    }

    /// Gives one population or group a saved state, which may come from another scenario.
    pub(crate) fn restore_holder(&mut self, holder: usize, state: &HolderState) -> Result<()> {
        let outcomes = self
            .team
            .each(|shard| shard.restore_holder(holder, state))?;
        outcomes
            .into_iter()
            .collect::<Result<(), _>>()
            .map_err(|part| {
                let name = self.plan.network.name(holder);
                Error::input(format!(
                    "the saved state of \"{name}\" does not fit this scenario in {part}"
                ))
            })
    }
}
