//! What a model is: parameters, the components that it spawns, and its systems.

use std::any::Any;
use std::fmt;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::builder::Builder;
use super::parameter::Parameter;
use super::systems::Systems;
use super::time::{Clock, Steps};
use super::variable::Variable;
use crate::syntax::{Invalid, Node};

/// Where a model can stand in a scenario.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Kind {
    /// The model of a population in `neurons`.
    Neuron,
    /// The model of a population in `plants`.
    Plant,
    /// The model of a population in `sources`.
    Source,
    /// An addition to a population's model, listed in its `with`.
    Part,
    /// The `plasticity` of a synapse group. Its units are the group's synapses.
    Plasticity,
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Neuron => "neuron model",
            Self::Plant => "plant model",
            Self::Source => "source model",
            Self::Part => "part",
            Self::Plasticity => "plasticity rule",
        })
    }
}

/// What each unit of a model takes in and gives out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ports {
    pub(crate) spiking: bool,
    pub(crate) outputs: usize,
    /// `None` if the synapse groups decide.
    pub(crate) inputs: Option<usize>,
}

impl Ports {
    /// One input channel, and spikes as the output.
    pub const fn spiking() -> Self {
        Self {
            spiking: true,
            outputs: 1,
            inputs: Some(1),
        }
    }

    /// One input channel, and so many real-valued outputs.
    pub const fn graded(outputs: usize) -> Self {
        Self {
            spiking: false,
            outputs,
            inputs: Some(1),
        }
    }

    /// Whether the output is spikes.
    pub const fn is_spiking(self) -> bool {
        self.spiking
    }

    /// This many input channels instead.
    #[must_use]
    pub const fn inputs(mut self, channels: usize) -> Self {
        self.inputs = Some(channels);
        self
    }

    /// As many input channels as the synapse groups feed.
    #[must_use]
    pub const fn any_inputs(mut self) -> Self {
        self.inputs = None;
        self
    }
}

/// What a model is checked against.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub(crate) clock: Clock,
    pub(crate) size: usize,
    pub(crate) duration: Steps,
    pub(crate) host: Option<&'a dyn AnyModel>,
}

impl Context<'_> {
    /// The clock, at step 0.
    pub fn clock(&self) -> &Clock {
        &self.clock
    }

    /// The number of units in the population. For a plasticity rule, in its target population.
    pub fn size(&self) -> usize {
        self.size
    }

    /// The length of the run.
    pub fn duration(&self) -> Steps {
        self.duration
    }

    /// For a part: the population's own model, if that is an `M`.
    pub fn host<M: Model>(&self) -> Option<&M> {
        (self.host? as &dyn Any).downcast_ref()
    }
}

/// A neuron, plant, source, part or plasticity rule. The type itself holds the parameters, as a
/// scenario writes them; give it `#[serde(default)]` so that they can be left out.
pub trait Model: Serialize + DeserializeOwned + Default + Send + Sync + 'static {
    /// Its name in a scenario, which must be the name of the type.
    const NAME: &'static str;
    /// Where it can stand.
    const KIND: Kind;
    /// What it is, in a sentence or two.
    const ABOUT: &'static str;
    /// The units, meanings and limits of its parameters.
    const PARAMETERS: &'static [Parameter];

    /// Adds its systems. They serve all of its populations.
    fn systems(systems: &mut Systems);

    /// What can be recorded and added to, besides the input and the output.
    fn variables() -> Vec<Variable> {
        Vec::new()
    }

    /// Its inputs and outputs. By default, one input and spikes.
    ///
    /// A plasticity rule needs spikes at both ends of its group, unless it returns graded ports.
    fn ports(&self) -> Ports {
        Ports::spiking()
    }

    /// Checks what [`PARAMETERS`](Self::PARAMETERS) cannot say, fills in defaults that depend on
    /// other values, and reads input files.
    fn check(&mut self, _context: &Context) -> Result<(), Invalid> {
        Ok(())
    }

    /// Checks that an event may change the parameters from `before` to these.
    fn check_change(&self, _before: &Self) -> Result<(), Invalid> {
        Ok(())
    }

    /// Inserts the state, once.
    fn spawn(&self, _population: &mut Builder) {}

    /// Inserts what is derived from the parameters. It is called after [`spawn`](Self::spawn),
    /// and again whenever an event changes a parameter or the `tau` of an incoming group.
    fn tune(&self, _population: &mut Builder) {}

    /// The memory that one unit with so many input channels needs, if it is more than a little.
    fn bytes_per_unit(&self, _clock: &Clock, _channels: usize) -> f64 {
        64.0
    }
}

/// A [`Model`] whose type is not known.
pub(crate) trait AnyModel: Any + Send + Sync {
    fn name(&self) -> &'static str;
    fn parameters(&self) -> &'static [Parameter];
    fn systems(&self, systems: &mut Systems);
    fn variables(&self) -> Vec<Variable>;
    fn ports(&self) -> Ports;
    fn check(&mut self, context: &Context) -> Result<(), Invalid>;
    fn check_change(&self, before: &dyn AnyModel) -> Result<(), Invalid>;
    fn spawn(&self, population: &mut Builder);
    fn tune(&self, population: &mut Builder);
    fn bytes_per_unit(&self, clock: &Clock, channels: usize) -> f64;
    /// The parameters, with their defaults filled in.
    fn to_node(&self) -> Result<Node, Invalid>;
}

impl<M: Model> AnyModel for M {
    fn name(&self) -> &'static str {
        M::NAME
    }

    fn parameters(&self) -> &'static [Parameter] {
        M::PARAMETERS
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

    fn bytes_per_unit(&self, clock: &Clock, channels: usize) -> f64 {
        Model::bytes_per_unit(self, clock, channels)
    }

    fn to_node(&self) -> Result<Node, Invalid> {
        Ok(Node::of(self)?.named(M::NAME))
    }
}
