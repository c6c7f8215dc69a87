//! Models that are written as equations: in a scenario's `models`, or in the [`library`].
//!
//! A [`Definition`] is what is written. Each thread compiles it, for the parameters of a
//! population, into [stages](stages::Stages), which the systems run on the [state](state::State).
//! A [`synapse`] has stages and a state of its own kind.

mod arrivals;
mod body;
mod columns;
mod definition;
mod kept;
pub(crate) mod library;
mod model;
mod moment;
mod part;
mod stages;
mod state;
mod synapse;
mod systems;

use crate::prelude::*;
use crate::syntax::Node;
use definition::Definition;
use model::EquationModel;
pub(crate) use synapse::SynapseModel;

/// A model that a text defines.
#[derive(Clone)]
pub(crate) struct Defined(std::sync::Arc<dyn Fn(Registry) -> Registry + Send + Sync>);

impl Defined {
    /// Reads the definition in `node` of the model `name`.
    pub(crate) fn read(name: &str, node: &Node) -> Result<Self, Invalid> {
        const KINDS: [&str; 5] = ["Neuron", "Synapse", "Plant", "Source", "Part"];
        check_name(name)?;
        let kind = match node.name_of("a kind of model")? {
            "Neuron" => Kind::Neuron,
            "Synapse" => return SynapseModel::read(name, node).map(Self::of),
            "Plant" => Kind::Plant,
            "Source" => Kind::Source,
            "Part" => Kind::Part,
            other => return Err(Invalid::unknown("", "kind of model", other, KINDS)),
        };
        EquationModel::new(Definition::read(name, kind, node)?).map(Self::of)
    }

    fn of(model: impl RuntimeModel) -> Self {
        let add = move |registry: Registry| registry.with_runtime(model.clone());
        Self(std::sync::Arc::new(add))
    }

    /// `registry` with this model, in place of any of the same name.
    pub(crate) fn add_to(&self, registry: Registry) -> Registry {
        self.0(registry)
    }
}

/// Refuses a name that a scenario could not write without quotes.
fn check_name(name: &str) -> Result<(), Invalid> {
    const TAKEN: [&str; 6] = ["Some", "None", "true", "false", "inf", "NaN"];
    let is_word = name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    if is_word && !TAKEN.contains(&name) && name.parse::<f64>().is_err() {
        return Ok(());
    }
    let cause = "a model's name is a word of letters, digits and `_`, such as \"MyCell\", \
        that has no meaning in RON";
    Err(Invalid::new("", cause))
}
