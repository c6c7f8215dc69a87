//! A model whose type is not known.

use std::any::Any;
use std::borrow::Cow;

use super::builder::Builder;
use super::learner::Learner;
use super::model::{Context, Kind, Model, NamedInput, Ports};
use super::parameter::Parameter;
use super::systems::Systems;
use super::time::Clock;
use super::variable::Variable;
use crate::syntax::{Invalid, Node};

/// A [`Model`], or a [`RuntimeModel`](super::runtime::RuntimeModel) with its values.
pub(crate) trait AnyModel: Any + Send + Sync {
    fn name(&self) -> &str;
    fn kind(&self) -> Kind;
    fn about(&self) -> &str;
    fn parameters(&self) -> Cow<'_, [Parameter<&str>]>;
    fn runs_side_by_side(&self) -> bool {
        false
    }
    fn systems(&self, systems: &mut Systems);
    fn variables(&self) -> Vec<Variable>;
    fn ports(&self) -> Ports;
    fn named_inputs(&self) -> Vec<NamedInput>;
    fn learner(&self) -> Option<&dyn Learner>;
    fn needs_system(&self) -> Option<&'static str>;
    fn check(&mut self, context: &Context) -> Result<(), Invalid>;
    fn check_change(&self, before: &dyn AnyModel) -> Result<(), Invalid>;
    fn spawn(&self, population: &mut Builder);
    fn tune(&self, population: &mut Builder);
    fn check_state(&self, population: &mut Builder);
    fn bytes_per_unit(&self, clock: &Clock, channels: usize) -> f64;
    /// The parameters, with their defaults filled in.
    fn to_node(&self) -> Result<Node, Invalid>;
}

impl<M: Model> AnyModel for M {
    fn name(&self) -> &str {
        M::NAME
    }

    fn kind(&self) -> Kind {
        M::KIND
    }

    fn about(&self) -> &str {
        M::ABOUT
    }

    fn parameters(&self) -> Cow<'_, [Parameter<&str>]> {
        M::PARAMETERS.into()
    }

    fn runs_side_by_side(&self) -> bool {
        M::RUNS_SIDE_BY_SIDE
    }

    fn systems(&self, systems: &mut Systems) {
        M::systems(systems);
    }

    fn variables(&self) -> Vec<Variable> {
        M::variables()
    }

    fn ports(&self) -> Ports {
        Model::ports(self)
    }

    fn named_inputs(&self) -> Vec<NamedInput> {
        Model::named_inputs(self)
    }

    fn learner(&self) -> Option<&dyn Learner> {
        Model::learner(self)
    }

    fn needs_system(&self) -> Option<&'static str> {
        Model::needs_system(self)
    }

    fn check(&mut self, context: &Context) -> Result<(), Invalid> {
        Model::check(self, context)
    }

    fn check_change(&self, before: &dyn AnyModel) -> Result<(), Invalid> {
        let before = (before as &dyn Any).downcast_ref();
        before.map_or(Ok(()), |before| Model::check_change(self, before))
    }

    fn spawn(&self, population: &mut Builder) {
        Model::spawn(self, population);
    }

    fn tune(&self, population: &mut Builder) {
        Model::tune(self, population);
    }

    fn check_state(&self, population: &mut Builder) {
        Model::check_state(self, population);
    }

    fn bytes_per_unit(&self, clock: &Clock, channels: usize) -> f64 {
        Model::bytes_per_unit(self, clock, channels)
    }

    fn to_node(&self) -> Result<Node, Invalid> {
        Ok(Node::of(self)?.named(M::NAME))
    }
}
