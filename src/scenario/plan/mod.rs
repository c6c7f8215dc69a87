//! A scenario that has been checked, with every name resolved and every default filled in.

pub(crate) mod batch;
mod events;
pub(crate) mod experiment;
mod start;
pub(crate) mod sweep;

pub(crate) use events::{Action, Addition, Event, SynapseChange};
pub(crate) use start::{Earlier, Signals, StartFrom, Stranded, TraceRoute};

use self::batch::Batch;
use self::experiment::Experiment;
use crate::Error;
use crate::engine::model::Kind;
use crate::engine::registry::{Checked, Registry};
use crate::engine::time::{Clock, Steps};
use crate::network::spec::{Network, Seeds};
use crate::record::recorder::RecorderSpec;
use crate::syntax::{Invalid, Node};

/// A dotted path, and the value to put there.
pub(crate) type Override<'a> = (&'a str, &'a Node);
/// Makes the plan of a named scenario, after some overrides.
pub(super) type Checker = fn(&str, Node, &Registry, &[Override]) -> crate::Result<Plan>;

#[derive(Clone)]
pub(crate) struct Plan {
    pub name: String,
    /// The models and plugins that it was loaded with.
    pub registry: Registry,
    /// The same, with the models that the scenario defines.
    pub catalogue: Registry,
    /// The scenario as it was written, with its overrides.
    pub written: Node,
    /// The same with its defaults filled in.
    pub resolved: Node,
    /// What made this plan, and makes those of its sweep and its arms.
    pub(super) checker: Checker,
    /// The memory of `written` and `resolved`, and of the events with the models that they lead to.
    pub own_bytes: usize,
    pub seeds: Seeds,
    /// At step 0.
    pub clock: Clock,
    pub duration: Steps,
    pub network: Network,
    /// In the order in which they happen.
    pub events: Vec<Event>,
    pub recorders: Vec<RecorderSpec>,
    pub start_from: Option<StartFrom>,
    pub batch: Option<Batch>,
    pub experiment: Option<Experiment>,
    /// What the user should be told, though it is no mistake.
    pub notes: Vec<String>,
}

/// The section of a scenario that lists populations of a `kind`.
pub(super) fn section(kind: Kind) -> &'static str {
    match kind {
        Kind::Neuron => "neurons",
        Kind::Plant => "plants",
        _ => "sources",
    }
}

impl Plan {
    /// A collection's models, as the events before `step` leave them.
    pub(crate) fn models_at(&self, collection: usize, step: Steps) -> Vec<Checked> {
        let mut models = self.network.models(collection).to_vec();
        for event in self.events.iter().take_while(|event| event.at < step) {
            match &event.action {
                Action::Retune(number, after) if event.collection == collection => {
                    models[*number] = after.clone();
                }
                _ => {}
            }
        }
        models
    }

    /// If `collection` is a synapse group, makes its synapses reachable one by one.
    pub(super) fn track(&mut self, collection: usize) {
        if let Some(group) = self.network.group_index(collection) {
            self.network.groups[group].tracked = true;
        }
    }

    /// Ties a mistake that was found after loading to its line.
    pub(crate) fn locate(&self, invalid: &Invalid) -> Error {
        self.written.locate(invalid)
    }

    /// A mistake in a population or a group, seen from the scenario.
    pub(crate) fn in_collection(&self, collection: usize, invalid: Invalid) -> Invalid {
        match self.network.group(collection) {
            Some(group) => invalid.inside(group.written_at.0, &group.written_at.1),
            None => {
                let population = &self.network.populations[collection];
                invalid.inside(section(population.kind), &population.name)
            }
        }
    }

    /// A mistake in a collection's model number `model`, seen from the scenario.
    pub(crate) fn in_model(&self, collection: usize, model: usize, invalid: Invalid) -> Invalid {
        if let Some(group) = self.network.group(collection) {
            let invalid = if group.lists_rules {
                invalid.under(model)
            } else {
                invalid
            };
            return invalid
                .under("plasticity")
                .inside(group.written_at.0, &group.written_at.1);
        }
        let population = &self.network.populations[collection];
        let invalid = match model.checked_sub(1) {
            None => invalid.under("model"),
            Some(part) => invalid.inside("with", part),
        };
        invalid.inside(section(population.kind), &population.name)
    }
}
