//! Events, with every change worked out.

use serde::{Deserialize, Deserializer};

use crate::engine::param::{OneOrEach, Param};
use crate::engine::registry::Checked;
use crate::engine::time::{Millis, Steps};
use crate::engine::variable::Variable;
use crate::syntax::Invalid;

#[derive(Clone)]
pub(crate) struct Event {
    pub at: Steps,
    /// Its place in the written list.
    pub index: usize,
    pub collection: usize,
    pub action: Action,
}

#[derive(Clone)]
pub(crate) enum Action {
    /// The collection's model with this number gets new parameters.
    Retune(usize, Checked),
    Synapses(SynapseChange),
    Add(Box<Addition>),
}

#[derive(Clone)]
pub(crate) struct Addition {
    pub variable: Variable,
    pub amount: OneOrEach<Param>,
    pub units: Option<Vec<usize>>,
}

impl Addition {
    /// Whether an amount depends on which unit it is for.
    pub(crate) fn is_given(&self) -> bool {
        match &self.amount {
            OneOrEach::One(amount) => amount.is_given(),
            OneOrEach::Each(amounts) => amounts.iter().any(Param::is_given),
        }
    }
}

#[derive(Clone, Deserialize)]
pub(crate) struct SynapseChange {
    pub weight: Option<Param>,
    pub delay: Option<Millis>,
    /// `Some(None)` takes the trace away.
    #[serde(default, deserialize_with = "given")]
    pub tau: Option<Option<Millis>>,
    pub reliability: Option<f64>,
    /// How often the group's weights have been drawn before.
    #[serde(skip)]
    pub earlier_draws: u32,
}

fn given<'de, D: Deserializer<'de>>(field: D) -> Result<Option<Option<Millis>>, D::Error> {
    Option::deserialize(field).map(Some)
}

impl Event {
    /// The `tau` that it gives to a group, if it sets that.
    pub(crate) fn new_tau(&self) -> Option<Option<Millis>> {
        match &self.action {
            Action::Synapses(change) => change.tau,
            _ => None,
        }
    }

    pub(crate) fn sets_weights(&self) -> bool {
        matches!(&self.action, Action::Synapses(change) if change.weight.is_some())
    }

    /// What a model refused as a result of this event, seen from the scenario.
    pub(crate) fn blame(&self, refusal: Invalid) -> Invalid {
        let invalid = match &self.action {
            Action::Retune(..) => refusal.under("values"),
            Action::Synapses(SynapseChange { weight: None, .. }) => Invalid::new("values", refusal),
            Action::Synapses(_) => Invalid::new("values.weight", refusal),
            Action::Add(_) => Invalid::new("amount", refusal),
        };
        invalid.inside("events", self.index)
    }
}
