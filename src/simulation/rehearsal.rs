//! Plays a collection's events on a stand-in, so that what a model will refuse is refused before
//! the first step. Only a refusal that depends on the course of the run is left for later.

use bevy_ecs::prelude::*;

use super::event_queue::{check_state, for_models, tune};
use super::shard::Shard;
use super::spawning::{self, Site};
use crate::engine::registry::Checked;
use crate::network::synapses::Synapses;
use crate::prelude::{Field, Param};
use crate::scenario::plan::{Action, Event, Plan};
use crate::syntax::Invalid;

/// A collection whose events a model may refuse.
pub(super) struct Rehearsal {
    collection: usize,
    /// Their places in the plan.
    events: Vec<usize>,
    /// Whether units can fare differently. Otherwise one stands for all, in every trial.
    varies: bool,
}

impl Rehearsal {
    /// By collection.
    pub(super) fn all(plan: &Plan) -> Vec<Option<Self>> {
        let mut all = Vec::from_iter(plan.network.collections().map(|_| None));
        let events = plan.events.iter().enumerate();
        for (place, event) in events.take_while(|(_, event)| event.at < plan.duration) {
            let models = plan.network.models(event.collection);
            let is_group = plan.network.group(event.collection).is_some();
            let varies = match &event.action {
                Action::Retune(_, after) => is_group || after.brings_draws(),
                _ if is_group && !models.is_empty() => true,
                Action::Synapses(change) if change.weight.as_ref().is_some_and(Param::is_given) => {
                    true
                }
                _ => continue,
            };
            let rehearsal = all[event.collection].get_or_insert_with(|| Self {
                collection: event.collection,
                events: Vec::new(),
                varies: models.iter().any(Checked::brings_draws),
            });
            rehearsal.events.push(place);
            rehearsal.varies |= varies;
        }
        all
    }

    fn play(&self, world: &mut World, entity: Entity, plan: &Plan) -> Result<(), Invalid> {
        spawning::set_up(world, entity, plan, self.collection)?;
        let mut models = plan.network.models(self.collection).to_vec();
        let events = Vec::from_iter(self.events.iter().map(|place| &plan.events[*place]));
        for together in events.chunk_by(|a, b| a.at == b.at) {
            let last = together[together.len() - 1];
            for event in together {
                match &event.action {
                    Action::Retune(number, after) => {
                        models[*number] = after.clone();
                        let tuned = for_models(world, entity, &models, tune);
                        tuned.map_err(|refusal| event.blame(refusal))?;
                    }
                    Action::Synapses(change) => change
                        .apply(world, entity)
                        .map_err(|refusal| event.blame(refusal))?,
                    Action::Add(addition) => addition
                        .apply(world, entity, event.index)
                        .map_err(|refusal| event.blame(refusal))?,
                }
            }
            let is_new = last.at.0 == 0 && !plan.takes_over(self.collection);
            if (is_new && plan.network.group(self.collection).is_some())
                || together.iter().copied().any(Event::sets_weights)
            {
                let checked = for_models(world, entity, &models, check_state);
                checked.map_err(|refusal| last.blame(refusal))?;
            }
        }
        Ok(())
    }
}

impl Shard {
    /// Call it before the collection's own models are set up, so that memory holds only one set.
    pub(super) fn rehearse(&mut self, collection: usize, site: &Site) -> Result<(), Invalid> {
        let Some(rehearsal) = self.rehearsals[collection].take() else {
            return Ok(());
        };
        let mut indices = self.indices(collection);
        if !rehearsal.varies {
            indices.end = indices.end.min(indices.start + 1);
        }
        let (world, real) = (&mut self.world, self.entities[collection]);
        let stand_in = site.spawn(world, collection, indices)?;
        let lent = Lent::new(world, real, stand_in);
        let outcome = rehearsal.play(world, stand_in, site.plan);
        if let Some(lent) = lent {
            lent.give_back(world, stand_in, real);
        }
        spawning::despawn(world, stand_in);
        self.rehearsals[collection] = (rehearsal.varies || outcome.is_err()).then_some(rehearsal);
        outcome
    }
}

/// What a group's synapses were like before they were lent to its stand-in.
struct Lent {
    weights: Field,
    reliability: f64,
}

impl Lent {
    fn new(world: &mut World, from: Entity, to: Entity) -> Option<Self> {
        let synapses = world.entity_mut(from).take::<Synapses>()?;
        let lent = Self {
            weights: synapses.weights.clone(),
            reliability: synapses.reliability,
        };
        world.entity_mut(to).insert(synapses);
        Some(lent)
    }

    fn give_back(self, world: &mut World, from: Entity, to: Entity) {
        if let Some(mut synapses) = world.entity_mut(from).take::<Synapses>() {
            (synapses.weights, synapses.reliability) = (self.weights, self.reliability);
            // The group's own rules will ask for these again.
            *synapses.ends_mut() = Default::default();
            world.entity_mut(to).insert(synapses);
        }
    }
}
