//! Synapses that can be reached one by one: to be recorded, changed, or to fail.

use std::ops::Range;

use bevy_ecs::prelude::*;

use super::arrivals::{Arrivals, Due, Routes, WeightSource};
use super::delays::Timetable;
use super::end_variables::EndVariables;
use super::release::Reliability;
use super::spec::Group;
use super::values::SynapseList;
use super::weights::Weights;
use super::wired::{PerSynapse, Wired, draw_weights};
use crate::control::field::{Field, StateVisitor};
use crate::control::memory;
use crate::engine::param::Param;
use crate::engine::param::evaluator::Evaluator;
use crate::engine::population::Population;
use crate::engine::random::Key;
use crate::engine::redraws;
use crate::engine::saved::Packed;
use crate::engine::time::Steps;
use crate::engine::variable::Variable;
use crate::syntax::Invalid;

/// What reached one synapse in this step.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Arrival {
    /// The synapse's slot.
    pub synapse: usize,
    /// The number of spikes that it transmitted, or the graded value.
    pub amount: f64,
    /// The slot of the synapse's target.
    pub target: usize,
    /// What the amount is multiplied by: the weight as it found it, unless a rule has
    /// [set another](Synapses::set_arrival_weight).
    pub weight: f64,
}

/// One thread's synapses of a group. It is a component of the group's entity, if the group has
/// a plasticity rule, a recorder, an event or a reliability below 1.
///
/// A synapse is addressed by its slot. Those of one target have consecutive slots.
#[derive(Component)]
pub struct Synapses {
    source_population: Entity,
    target_population: Entity,
    /// Without its weights.
    wired: Wired,
    targets: Vec<u32>,
    /// Each one's place in the inlet. Empty if that is the slot of its target.
    places: Vec<u32>,
    pub(super) timetable: Timetable,
    pub(crate) weights: Field,
    /// The weight that all were wired with, if they had only one.
    wired_weight: Option<f64>,
    weight_revision: u64,
    pub(super) are_weights_watched: bool,
    /// They are found when arrivals are first listed, which most groups without a rule never are.
    routes: Option<Routes>,
    arrivals: Arrivals,
    arrive_together: bool,
    /// By target: what rules deliver in this step besides the arrivals.
    sums: Vec<f64>,
    ends: EndVariables,
    key: Key,
    pub(crate) reliability: f64,
    /// All but the probability.
    release: Reliability,
}

/// Where a group's synapses stand in a shard's world.
pub(super) struct Placement {
    pub source_population: Entity,
    pub target_population: Entity,
    /// Each synapse's place in the inlet. Empty if that is the slot of its target.
    pub places: Vec<u32>,
    /// The sources that they can have.
    pub sources: Range<usize>,
    pub release: Reliability,
}

impl Synapses {
    /// `key` is the one that they were wired with.
    pub(super) fn new(mut wired: Wired, group: &Group, key: Key, placement: Placement) -> Self {
        let count = wired.census.count;
        let mut targets = memory::reserved(count);
        for slot in 0..wired.targets.len() {
            targets.resize(wired.row(slot).end, slot as u32);
        }
        let wired_weight = match wired.weights {
            PerSynapse::Shared(weight) => Some(weight),
            PerSynapse::Each(_) => None,
        };
        let mut weights = Field::zeros(count, 1);
        std::mem::replace(&mut wired.weights, PerSynapse::Shared(0.0))
            .write(&mut weights.flat_mut()[..count]);
        let has_rules = !group.plasticity.is_empty() && group.takes_arrivals;
        Self {
            source_population: placement.source_population,
            target_population: placement.target_population,
            targets,
            places: placement.places,
            timetable: Timetable::new(group, &mut wired),
            arrivals: Arrivals::with_room(count, placement.sources.len()),
            routes: has_rules.then(|| Routes::new(&wired, placement.sources)),
            weights,
            wired_weight,
            weight_revision: 0,
            are_weights_watched: false,
            wired,
            arrive_together: true,
            sums: Vec::new(),
            ends: EndVariables::default(),
            key,
            reliability: group.reliability,
            release: placement.release,
        }
    }

    /// The entity of the population that they come from. Other threads may hold their sources.
    pub fn source_population(&self) -> Entity {
        self.source_population
    }

    /// The entity of the population that they end on.
    pub fn target_population(&self) -> Entity {
        self.target_population
    }

    /// The synapses that end on the target in this slot.
    #[inline]
    pub fn onto(&self, target_slot: usize) -> Range<usize> {
        self.wired.incoming.row(target_slot)
    }

    /// The slot of a synapse's target.
    #[inline]
    pub fn target_slot(&self, synapse: usize) -> usize {
        self.targets[synapse] as usize
    }

    /// The index of a synapse's target in its population.
    #[inline]
    pub fn target_index(&self, synapse: usize) -> usize {
        self.wired.targets.start + self.target_slot(synapse)
    }

    /// A synapse's delay, as it was wired.
    #[inline]
    pub fn delay(&self, synapse: usize) -> Steps {
        Steps(self.wired.delays.at(synapse).into())
    }

    /// The index of a synapse's source in its population.
    #[inline]
    pub fn source_index(&self, synapse: usize) -> usize {
        self.wired.incoming.sources[synapse] as usize
    }

    /// What arrived in this step, after its delay. A failed transmission is not an arrival.
    ///
    /// A group without a rule lists them only if a system of yours can see it, or once you have
    /// asked for the [worlds](crate::Simulation::worlds).
    #[inline]
    pub fn arrivals(&self) -> &[Arrival] {
        &self.arrivals.all
    }

    /// The first arrival of each source and delay, in a step in which they
    /// [arrive together](Self::arrive_together).
    #[inline]
    pub fn first_arrivals(&self) -> impl Iterator<Item = &Arrival> {
        self.arrivals
            .starts
            .iter()
            .map(|start| &self.arrivals.all[*start])
    }

    /// The [`arrivals`](Self::arrivals), and the weight of each synapse to change.
    #[inline]
    pub fn arrivals_and_weights(&mut self) -> (&[Arrival], &mut [f64]) {
        self.weight_revision += 1;
        (
            &self.arrivals.all,
            &mut self.weights.flat_mut()[..self.targets.len()],
        )
    }

    /// Whether, in this step, the synapses with one source and one [delay](Self::delay) have the
    /// same arrival, are listed next to each other, and are listed once. Failures of transmission
    /// break this, and so do the steps after a change of delay.
    #[inline]
    pub fn arrive_together(&self) -> bool {
        self.arrive_together
    }

    /// Has the arrival with this `number` deliver its amount times `weight`. Call it in
    /// [`Phase::Transmit`](crate::prelude::Phase::Transmit). The synapse keeps its own weight.
    #[inline]
    pub fn set_arrival_weight(&mut self, number: usize, weight: f64) {
        self.arrivals.all[number].weight = weight;
    }

    /// Also delivers these `sums` in this step, by the slot of the target, as if through its first
    /// synapse. Call it in [`Phase::Transmit`](crate::prelude::Phase::Transmit).
    pub fn deliver_sums(&mut self, sums: &[f64]) {
        self.sums.resize(self.sums.len().max(sums.len()), 0.0);
        for (own, sum) in self.sums.iter_mut().zip(sums) {
            *own += sum;
        }
    }

    /// The variables that the group's rules use at its two ends.
    #[inline]
    pub fn ends(&self) -> &EndVariables {
        &self.ends
    }

    /// As [`ends`](Self::ends), to ask for a variable or to change one.
    #[inline]
    pub fn ends_mut(&mut self) -> &mut EndVariables {
        &mut self.ends
    }

    /// A synapse's weight.
    #[inline]
    pub fn weight(&self, synapse: usize) -> f64 {
        self.weights.flat()[synapse]
    }

    /// A synapse's weight, to change.
    #[inline]
    pub fn weight_mut(&mut self, synapse: usize) -> &mut f64 {
        &mut self.weight_field().flat_mut()[synapse]
    }

    /// The weight of each synapse.
    #[inline]
    pub fn weights(&self) -> &[f64] {
        &self.weights.flat()[..self.targets.len()]
    }

    /// The weight of each synapse, to change.
    #[inline]
    pub fn weights_mut(&mut self) -> &mut [f64] {
        let count = self.targets.len();
        &mut self.weight_field().flat_mut()[..count]
    }

    /// A number that changes whenever a weight may have, so that what follows from them can be kept.
    #[inline]
    pub fn weight_revision(&self) -> u64 {
        self.weight_revision
    }

    /// From now on, a weight that is not finite ends the run. That costs a pass over them in each
    /// step, so call it when a rule may have written such a weight.
    pub fn watch_weights(&mut self) {
        self.are_weights_watched = true;
    }

    #[inline]
    pub(super) fn weight_field(&mut self) -> &mut Field {
        self.weight_revision += 1;
        &mut self.weights
    }

    /// Draws all weights again, from `weight`, after so many `earlier_draws` of them.
    pub(crate) fn set_weights(
        world: &mut World,
        group: Entity,
        weight: &Param,
        earlier_draws: u32,
    ) -> Result<(), Invalid> {
        let Some((synapses, list)) = Self::listed(world, group) else {
            return Ok(());
        };
        let weights = draw_weights(&list, redraws::after(synapses.key, earlier_draws), weight)?;
        if let Some(mut synapses) = world.get_mut::<Self>(group) {
            weights.write(synapses.weights_mut());
        }
        Ok(())
    }

    fn listed(world: &World, group: Entity) -> Option<(&Self, SynapseList<'_>)> {
        let (synapses, group) = (world.get::<Self>(group)?, world.get::<Population>(group)?);
        let list = SynapseList {
            incoming: &synapses.wired.incoming,
            names: &group.names,
            first_target: synapses.wired.targets.start,
            first_synapse: group.indices.start,
        };
        Some((synapses, list))
    }

    /// The [`Evaluate`](crate::engine::population::Evaluate) of a group.
    pub(crate) fn evaluate(
        world: &World,
        group: Entity,
        evaluator: &mut Evaluator,
        key: Key,
    ) -> Result<Vec<f64>, Invalid> {
        let mut values = Vec::new();
        if let Some((_, list)) = Self::listed(world, group) {
            list.evaluate(evaluator, key, &mut |row| values.extend_from_slice(row))?;
        }
        Ok(values)
    }

    /// Only a group that `has_rules` has its weights watched.
    pub(crate) fn variables(has_rules: bool) -> Vec<Variable> {
        let fact = |name, value| Variable::computed::<Self>(name, |_| 1, value);
        let weight = Variable::new("weight", Weights).about("", "The synapse's weight");
        vec![
            if has_rules {
                weight
            } else {
                weight.unwatched()
            },
            fact("source", |synapses, slot, _| {
                synapses.source_index(slot) as f64
            })
            .about("", "The index of its source"),
            fact("target", |synapses, slot, _| {
                synapses.target_index(slot) as f64
            })
            .about("", "The index of its target"),
            fact("delay", |synapses, slot, _| {
                synapses.wired.delays.at(slot).into()
            })
            .about("steps", "Its delay, as it was wired"),
        ]
    }

    /// Missing if nothing fails.
    #[inline]
    pub(super) fn unreliable(&self) -> Option<Reliability> {
        (self.reliability < 1.0).then_some(Reliability {
            probability: self.reliability,
            ..self.release
        })
    }

    #[inline]
    pub(super) fn clear_arrivals(&mut self) {
        self.arrivals.clear();
    }

    /// Adds what is `due` to the arrivals.
    pub(super) fn list(&mut self, due: &Due) {
        let release = self.unreliable().map(|it| it.release(due.output, due.step));
        self.arrive_together = self.timetable.is_regular(due.step) && release.is_none();
        let sources = || due.history.units.clone();
        let routes = (self.routes).get_or_insert_with(|| Routes::new(&self.wired, sources()));
        routes.follow(
            due,
            (&self.timetable, release.as_ref()),
            match self.wired_weight.filter(|_| self.weight_revision == 0) {
                Some(weight) => WeightSource::Shared(weight),
                None => WeightSource::Each(self.weights.flat()),
            },
            &mut self.arrivals,
        );
    }

    /// Adds the arrivals from the number `first` on, and the sums, to `inlet`.
    pub(super) fn deliver_listed(&mut self, first: usize, inlet: &mut [f64]) {
        for arrival in &self.arrivals.all[first..] {
            inlet[place(&self.places, arrival.synapse, arrival.target)] +=
                arrival.weight * arrival.amount;
        }
        for (target, (sum, row)) in self
            .sums
            .drain(..)
            .zip(self.wired.incoming.offsets.windows(2))
            .enumerate()
        {
            if row[0] < row[1] {
                inlet[place(&self.places, row[0], target)] += sum;
            }
        }
    }
}

#[inline(always)]
fn place(places: &[u32], synapse: usize, target: usize) -> usize {
    places.get(synapse).map_or(target, |place| *place as usize)
}

impl Packed for Synapses {
    const KEY: Option<&str> = Some("Synapses");

    fn visit(&mut self, visitor: &mut dyn StateVisitor) {
        visitor.field(self.weight_field());
    }
}
