//! Models whose name, parameters, variables and state are known only at run time.

use std::borrow::Cow;

use bevy_ecs::prelude::*;

use super::any_model::AnyModel;
use super::builder::Builder;
use super::learner::Learner;
use super::model::{Context, Kind, NamedInput, Ports};
use super::param::Param;
use super::parameter::Parameter;
use super::systems::Systems;
use super::time::Clock;
use super::variable::Variable;
use crate::control::field::StateVisitor;
use crate::syntax::{Invalid, Node};

/// A model that is a value, where a [`Model`](super::model::Model) is a type. One Rust type can
/// so stand for many models, as it does for those that a scenario writes as equations.
///
/// Each population gets a clone, and [`Values`] for its parameters. The methods mean what those of
/// `Model` do. Since a population can have several models of one type, each keeps its state with
/// [`Builder::insert_model_state`], and systems find it in [`ByModel`].
pub trait RuntimeModel: Clone + Send + Sync + 'static {
    /// Its name in a scenario.
    fn name(&self) -> &str;

    /// Where it can stand.
    fn kind(&self) -> Kind;

    /// What it is, in a sentence or two.
    fn about(&self) -> &str {
        ""
    }

    /// Its parameters, each with its default.
    fn parameters(&self) -> Vec<(Parameter<String>, Param)> {
        Vec::new()
    }

    /// Adds its systems. A function that another model has added is not added again.
    fn systems(&self, systems: &mut Systems);

    /// What can be recorded and added to. See [`Variable::of_model`].
    fn variables(&self) -> Vec<Variable> {
        Vec::new()
    }

    /// Its inputs and outputs. By default, one input and spikes.
    fn ports(&self) -> Ports {
        Ports::spiking()
    }

    /// The inputs that a synapse group can name with `into`.
    fn named_inputs(&self) -> Vec<NamedInput> {
        Vec::new()
    }

    /// How experiments reach its weights, if it is a neuron that learns.
    fn learner(&self) -> Option<&dyn Learner> {
        None
    }

    /// Checks what the limits of its parameters cannot say, and prepares for this context.
    fn check(&mut self, _values: &Values, _context: &Context) -> Result<(), Invalid> {
        Ok(())
    }

    /// Inserts the state, once.
    fn spawn(&self, _values: &Values, _population: &mut Builder) {}

    /// Derives what follows from the parameters: after `spawn`, and after each change.
    fn tune(&self, _values: &Values, _population: &mut Builder) {}

    /// Refuses a state that the parameters do not allow: at the start, and after each change.
    fn check_state(&self, _values: &Values, _population: &mut Builder) {}

    /// The memory that one unit with so many input channels needs, if it is more than a little.
    fn bytes_per_unit(&self, _clock: &Clock, _channels: usize) -> f64 {
        64.0
    }
}

/// The value of each parameter of a [`RuntimeModel`], as written or by default.
#[derive(Clone, Debug)]
pub struct Values(Vec<(Parameter<String>, Param)>);

impl Values {
    /// The value of the parameter `name`. [`Builder::draw`] gives each unit's.
    pub fn get(&self, name: &str) -> Option<&Param> {
        self.iter()
            .find(|(own, _)| *own == name)
            .map(|(_, value)| value)
    }

    /// Each name and value, in the order of [`RuntimeModel::parameters`].
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Param)> {
        self.0.iter().map(|(row, value)| (row.name.as_str(), value))
    }

    /// Takes the values that `written` gives.
    fn read(&mut self, written: &Node) -> Result<(), Invalid> {
        for (name, node) in written.items() {
            let Some(name) = name else {
                return Err(Invalid::new("", "its parameters must be given by name"));
            };
            let Some(place) = self.0.iter().position(|(row, _)| row.name == *name) else {
                let known = self.iter().map(|(name, _)| name);
                return Err(Invalid::unknown("", "field", name, known).under(name));
            };
            self.0[place].1 = node.read().map_err(|invalid| invalid.under(name))?;
        }
        Ok(())
    }
}

/// All that a [`RuntimeModel`] keeps of one population.
pub trait ModelState: Send + Sync + 'static {
    /// Shows `visitor` all that changes during a run, always in the same order.
    fn visit(&mut self, visitor: &mut dyn StateVisitor);
}

/// The states of those of a population's models that keep an `S`, in the order in which the
/// scenario lists them. It is a component of the population's entity.
#[derive(Component)]
pub struct ByModel<S: ModelState>(pub(super) Vec<(String, S)>);

impl<S: ModelState> ByModel<S> {
    /// The state of the model with this name.
    #[inline]
    pub fn get(&self, model: &str) -> Option<&S> {
        self.0
            .iter()
            .find(|(name, _)| name == model)
            .map(|(_, state)| state)
    }

    /// The state of the model with this name, to change.
    #[inline]
    pub fn get_mut(&mut self, model: &str) -> Option<&mut S> {
        self.0
            .iter_mut()
            .find(|(name, _)| name == model)
            .map(|(_, state)| state)
    }

    /// Each state.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &S> {
        self.0.iter().map(|(_, state)| state)
    }

    /// Each state, to change.
    pub fn iter_mut(&mut self) -> impl ExactSizeIterator<Item = &mut S> {
        self.0.iter_mut().map(|(_, state)| state)
    }
}

/// A run-time model with the values of one population.
pub(crate) struct WithValues<M> {
    pub model: M,
    values: Values,
}

impl<M: RuntimeModel> WithValues<M> {
    /// With the values that are `written`, and defaults for the rest.
    pub(super) fn new(model: &M, written: Option<&Node>) -> Result<Self, Invalid> {
        let mut values = Values(model.parameters());
        written.map_or(Ok(()), |written| values.read(written))?;
        Ok(Self {
            model: model.clone(),
            values,
        })
    }
}

impl<M: RuntimeModel> AnyModel for WithValues<M> {
    fn name(&self) -> &str {
        self.model.name()
    }

    fn kind(&self) -> Kind {
        self.model.kind()
    }

    fn about(&self) -> &str {
        self.model.about()
    }

    fn parameters(&self) -> Cow<'_, [Parameter<&str>]> {
        self.values
            .0
            .iter()
            .map(|(row, _)| row.borrowed())
            .collect()
    }

    fn systems(&self, systems: &mut Systems) {
        self.model.systems(systems);
    }

    fn variables(&self) -> Vec<Variable> {
        self.model.variables()
    }

    fn ports(&self) -> Ports {
        self.model.ports()
    }

    fn named_inputs(&self) -> Vec<NamedInput> {
        self.model.named_inputs()
    }

    fn learner(&self) -> Option<&dyn Learner> {
        self.model.learner()
    }

    fn needs_system(&self) -> Option<&'static str> {
        None
    }

    fn check(&mut self, context: &Context) -> Result<(), Invalid> {
        self.model.check(&self.values, context)
    }

    fn check_change(&self, _: &dyn AnyModel) -> Result<(), Invalid> {
        Ok(())
    }

    fn spawn(&self, population: &mut Builder) {
        self.model.spawn(&self.values, population);
    }

    fn tune(&self, population: &mut Builder) {
        self.model.tune(&self.values, population);
    }

    fn check_state(&self, population: &mut Builder) {
        self.model.check_state(&self.values, population);
    }

    fn bytes_per_unit(&self, clock: &Clock, channels: usize) -> f64 {
        self.model.bytes_per_unit(clock, channels)
    }

    fn to_node(&self) -> Result<Node, Invalid> {
        let mut node = Node::of(&())?.named(self.name());
        for (name, value) in self.values.iter() {
            node.insert(name, Node::of(value)?);
        }
        Ok(node)
    }
}
