//! The models that scenarios can name.

use std::any::Any;
use std::collections::BTreeMap;
use std::sync::Arc;

use super::model::{AnyModel, Context, Kind, Model};
use super::systems::Systems;
use crate::syntax::{Invalid, Node};

type Plugin = Arc<dyn Fn(&mut Systems) + Send + Sync>;

/// The models that a scenario can name, and the plugins that every simulation gets.
#[derive(Clone)]
pub struct Registry {
    pub(crate) models: BTreeMap<&'static str, Entry>,
    pub(crate) plugins: Vec<Plugin>,
}

/// One registered model.
#[derive(Clone, Copy)]
pub(crate) struct Entry {
    pub kind: Kind,
    pub about: &'static str,
    pub default: fn() -> Box<dyn AnyModel>,
    read: fn(&Node) -> Result<Box<dyn AnyModel>, Invalid>,
}

/// A model with valid parameters.
#[derive(Clone)]
pub(crate) struct Checked {
    pub model: Arc<dyn AnyModel>,
    /// The parameters, with their defaults filled in.
    pub node: Node,
    /// The times that are drawn from a continuum, and so get rounded to whole steps.
    pub rounded: Vec<&'static str>,
}

impl Checked {
    /// Its parameters, if it is an `M`.
    pub(crate) fn downcast<M: Model>(&self) -> Option<&M> {
        (&*self.model as &dyn Any).downcast_ref()
    }
}

impl Registry {
    pub(crate) fn empty() -> Self {
        Self {
            models: BTreeMap::new(),
            plugins: Vec::new(),
        }
    }

    /// Adds a model. It replaces any of the same name, so a new built-in never breaks a user's.
    #[must_use]
    pub fn with<M: Model>(mut self) -> Self {
        let entry = Entry {
            kind: M::KIND,
            about: M::ABOUT,
            default: || Box::new(M::default()),
            read: |node| Ok(Box::new(node.read::<M>()?)),
        };
        self.models.insert(M::NAME, entry);
        self
    }

    /// Adds systems that run in every simulation. `plugin` is called once for each thread.
    #[must_use]
    pub fn with_plugin(mut self, plugin: impl Fn(&mut Systems) + Send + Sync + 'static) -> Self {
        self.plugins.push(Arc::new(plugin));
        self
    }

    /// The names of the models, in alphabetical order.
    pub fn names(&self) -> impl Iterator<Item = &'static str> + '_ {
        self.models.keys().copied()
    }

    /// Reads and checks the model that `node` names, which must be of this `kind`.
    pub(crate) fn check(
        &self,
        kind: Kind,
        node: &Node,
        context: &Context,
    ) -> Result<Checked, Invalid> {
        let name = node.name().unwrap_or_default();
        let mut model = match self.models.get(name) {
            Some(entry) if entry.kind == kind => (entry.read)(node)?,
            Some(entry) => {
                let cause = format!("`{name}` is a {}, and a {kind} belongs here", entry.kind);
                return Err(Invalid::new("", cause));
            }
            None => {
                let known = self.names().filter(|name| self.models[name].kind == kind);
                return Err(Invalid::unknown("", &kind.to_string(), name, known));
            }
        };
        let written = model.to_node()?;
        let mut rounded = Vec::new();
        for parameter in model.parameters() {
            for value in parameter.values(&written) {
                parameter.check_param(&value, &context.clock)?;
                if parameter.whole_steps && value.is_continuous() {
                    rounded.push(parameter.name);
                }
            }
        }
        model.check(context)?;
        Ok(Checked {
            node: model.to_node()?,
            model: model.into(),
            rounded,
        })
    }
}
