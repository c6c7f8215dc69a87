//! The models that scenarios can name.

use std::any::Any;
use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;

use super::any_model::AnyModel;
use super::model::{Context, Kind, Model};
use super::redraws::{Redraws, holds_draws};
use super::runtime::{RuntimeModel, WithValues};
use super::systems::Systems;
use crate::syntax::{Invalid, Node};

type Plugin = Arc<dyn Fn(&mut Systems) + Send + Sync>;

/// The models that a scenario can name, and the plugins that every simulation gets.
#[derive(Clone)]
pub struct Registry {
    pub(crate) models: BTreeMap<Cow<'static, str>, Entry>,
    pub(crate) plugins: Vec<Plugin>,
}

/// Makes a model with the parameters that are written, or else with its defaults.
type Reader = dyn Fn(Option<&Node>) -> Result<Arc<dyn AnyModel>, Invalid> + Send + Sync;

/// One registered model.
#[derive(Clone)]
pub(crate) struct Entry {
    pub kind: Kind,
    pub read: Arc<Reader>,
}

/// A model with valid parameters.
#[derive(Clone)]
pub(crate) struct Checked {
    pub model: Arc<dyn AnyModel>,
    /// Its parameters, with their defaults filled in. If it `has_other_numbers`, they are those of
    /// the model that it follows from, so that a long list of events needs no tree for each.
    tree: Node,
    has_other_numbers: bool,
    pub redraws: Redraws,
}

impl Checked {
    /// Its parameters, with their defaults filled in.
    pub(crate) fn node(&self) -> Node {
        let own = self.has_other_numbers.then(|| self.model.to_node().ok());
        own.flatten().unwrap_or_else(|| self.tree.clone())
    }

    /// Its tree, unless it keeps none of its own.
    pub(crate) fn stored_node(&self) -> Option<&Node> {
        (!self.has_other_numbers).then_some(&self.tree)
    }

    /// Whether it may hold a distribution that the model before it did not.
    pub(crate) fn brings_draws(&self) -> bool {
        self.stored_node().is_some_and(holds_draws)
    }

    /// Its parameters, if it is an `M`.
    pub(crate) fn downcast<M: Model>(&self) -> Option<&M> {
        (&*self.model as &dyn Any).downcast_ref()
    }

    /// Its model, if that is an `M`.
    pub(crate) fn downcast_runtime<M: RuntimeModel>(&self) -> Option<&M> {
        let found = (&*self.model as &dyn Any).downcast_ref::<WithValues<M>>();
        found.map(|it| &it.model)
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
        let read = |written: Option<&Node>| -> Result<Arc<dyn AnyModel>, Invalid> {
            Ok(Arc::new(
                written.map_or_else(|| Ok(M::default()), Node::read)?,
            ))
        };
        let entry = Entry {
            kind: M::KIND,
            read: Arc::new(read),
        };
        self.models.remove(M::NAME);
        self.models.insert(M::NAME.into(), entry);
        self
    }

    /// Adds a model that is made at run time. It too replaces any of the same name.
    #[must_use]
    pub fn with_runtime(mut self, model: impl RuntimeModel) -> Self {
        let (name, kind) = (model.name().to_owned(), model.kind());
        let read = move |written: Option<&Node>| -> Result<Arc<dyn AnyModel>, Invalid> {
            Ok(Arc::new(WithValues::new(&model, written)?))
        };
        self.models.remove(name.as_str());
        self.models.insert(
            name.into(),
            Entry {
                kind,
                read: Arc::new(read),
            },
        );
        self
    }

    /// Adds systems that run in every simulation. `plugin` is called once for each thread.
    #[must_use]
    pub fn with_plugin(mut self, plugin: impl Fn(&mut Systems) + Send + Sync + 'static) -> Self {
        self.plugins.push(Arc::new(plugin));
        self
    }

    /// The names of the models that are Rust types, in alphabetical order.
    pub fn names(&self) -> impl Iterator<Item = &'static str> + '_ {
        self.models.keys().filter_map(|name| match name {
            Cow::Borrowed(name) => Some(*name),
            Cow::Owned(_) => None,
        })
    }

    /// The names of all models, those that are made at run time too, in alphabetical order.
    pub fn all_names(&self) -> impl Iterator<Item = &str> {
        self.models.keys().map(|name| &**name)
    }

    /// Reads and checks the model that `node` names, which must be of this `kind`. It adds to
    /// `rounded` the times that are drawn from a continuum, and so get rounded to whole steps.
    pub(crate) fn check(
        &self,
        kind: Kind,
        node: &Node,
        context: &Context,
        rounded: &mut Vec<String>,
    ) -> Result<Checked, Invalid> {
        let mut model = self.read(kind, node)?;
        // With long lists a tree is large, so this one is gone before the next is made.
        rounded.extend(check_limits(&*model, &model.to_node()?, context)?);
        check_new(&mut model, context)?;
        Ok(Checked {
            tree: model.to_node()?,
            has_other_numbers: false,
            model,
            redraws: Redraws::default(),
        })
    }

    /// As [`check`](Self::check), for the `node` that is left of the model `before` by `changes`
    /// which [keep its form](Node::keeps_form_under).
    pub(crate) fn check_other_numbers(
        &self,
        before: &Checked,
        [node, changes]: [&Node; 2],
        context: &Context,
    ) -> Result<Checked, Invalid> {
        let mut model = self.read(before.model.kind(), node)?;
        check_limits(&*model, changes, context)?;
        check_new(&mut model, context)?;
        Ok(Checked {
            tree: before.tree.clone(),
            has_other_numbers: true,
            model,
            redraws: before.redraws.clone(),
        })
    }

    fn read(&self, kind: Kind, node: &Node) -> Result<Arc<dyn AnyModel>, Invalid> {
        let name = node.name().unwrap_or_default();
        match self.models.get(name) {
            Some(entry) if entry.kind == kind => (entry.read)(Some(node)),
            Some(entry) => {
                let cause = format!("`{name}` is a {}, and a {kind} belongs here", entry.kind);
                Err(Invalid::new("", cause))
            }
            None => {
                let known = self
                    .all_names()
                    .filter(|name| self.models[*name].kind == kind);
                Err(Invalid::unknown("", &kind.to_string(), name, known))
            }
        }
    }
}

/// Lets a `model` that has just been read check itself.
pub(super) fn check_new(model: &mut Arc<dyn AnyModel>, context: &Context) -> Result<(), Invalid> {
    let own = Arc::get_mut(model).expect("a new model is not yet shared");
    own.check(context)
}

/// Checks those of the parameters of `model` that are in `node`, and names the ones to be rounded.
fn check_limits(
    model: &dyn AnyModel,
    node: &Node,
    context: &Context,
) -> Result<Vec<String>, Invalid> {
    let mut rounded = Vec::new();
    for parameter in model
        .parameters()
        .iter()
        .filter(|it| node.may_have(it.name))
    {
        for value in parameter.values(node) {
            parameter.check_param(&value, &context.clock)?;
            if parameter.whole_steps && value.is_continuous() {
                rounded.push(parameter.name.to_owned());
            }
        }
    }
    Ok(rounded)
}
