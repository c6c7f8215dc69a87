//! What a model is: parameters, the components that it spawns, and its systems.

use std::any::Any;
use std::fmt;
use std::sync::Mutex;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::any_model::AnyModel;
use super::builder::Builder;
use super::learner::Learner;
use super::parameter::Parameter;
use super::systems::Systems;
use super::time::{Clock, Steps};
use super::variable::Variable;
use crate::syntax::Invalid;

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
    /// Whether a source takes input all the same.
    pub(crate) driven: bool,
    /// Of a plasticity rule: whether its group must feed an input, and whether it uses arrivals.
    pub(crate) needs_input: bool,
    pub(crate) takes_arrivals: bool,
}

impl Ports {
    /// One input channel, and spikes as the output.
    pub const fn spiking() -> Self {
        Self {
            spiking: true,
            outputs: 1,
            inputs: Some(1),
            driven: false,
            needs_input: true,
            takes_arrivals: true,
        }
    }

    /// One input channel, and so many real-valued outputs.
    pub const fn graded(outputs: usize) -> Self {
        Self {
            spiking: false,
            outputs,
            inputs: Some(1),
            driven: false,
            needs_input: true,
            takes_arrivals: true,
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

    /// For a source: it has its input channels, where otherwise it has none. Like a plant, it
    /// receives in [`Phase::Collect`](super::phase::Phase::Collect), and so answers a step later.
    #[must_use]
    pub const fn driven(mut self) -> Self {
        self.driven = true;
        self
    }

    /// For a plasticity rule: it acts on the variables of its group's ends, so the target need
    /// have no input.
    #[must_use]
    pub const fn without_input(mut self) -> Self {
        self.needs_input = false;
        self
    }

    /// For a plasticity rule: what the sources emit means nothing to it, as to a gap junction. A
    /// group with only such rules has no arrivals, and so takes no `delay` or `reliability`.
    #[must_use]
    pub const fn without_arrivals(mut self) -> Self {
        self.takes_arrivals = false;
        self
    }
}

/// An input that a synapse group can name with `into`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NamedInput {
    pub(crate) name: String,
    pub(crate) channel: Option<usize>,
    pub(crate) takes_trace: bool,
}

impl NamedInput {
    /// Another name for one of the model's channels.
    pub fn channel(name: impl Into<String>, channel: usize) -> Self {
        Self {
            channel: Some(channel),
            ..Self::apart(name)
        }
    }

    /// An input that is on no channel. The model finds it in
    /// [`Inputs::named`](super::signals::Inputs::named), if a group feeds it.
    pub fn apart(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            channel: None,
            takes_trace: true,
        }
    }

    /// Refuses a group with a `tau`, as a variable that each arrival is added to must.
    #[must_use]
    pub fn without_trace(mut self) -> Self {
        self.takes_trace = false;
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
    pub(crate) host_variables: &'a [Variable],
    pub(crate) source_variables: &'a [Variable],
    pub(crate) notes: Option<&'a Mutex<Vec<String>>>,
    pub(crate) names: Option<&'a super::param::names::Names>,
}

impl Context<'_> {
    /// For a model that stands on its own.
    pub(crate) fn new(clock: Clock, size: usize, duration: Steps) -> Self {
        Self {
            clock,
            size,
            duration,
            host: None,
            host_variables: &[],
            source_variables: &[],
            notes: None,
            names: None,
        }
    }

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

    /// Tells the user something that is no mistake, such as what was rounded or skipped.
    pub fn note(&self, text: impl fmt::Display) {
        if let Some(Ok(mut notes)) = self.notes.map(Mutex::lock) {
            notes.push(text.to_string());
        }
    }

    /// For a part: the ports of the population's own model.
    pub fn host_ports(&self) -> Option<Ports> {
        self.host.map(AnyModel::ports)
    }

    /// For a part: the variables of its population, up to the parts that are listed before it.
    /// For a plasticity rule: those of its target population.
    pub fn host_variables(&self) -> &[Variable] {
        self.host_variables
    }

    /// For a plasticity rule: the variables of its source population.
    pub fn source_variables(&self) -> &[Variable] {
        self.source_variables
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
    /// Whether several trials of a population of one unit can run as the units of one population,
    /// which is several times faster. Then no unit may depend on another, on its own index or on the
    /// population's size. Random numbers must come from [`Builder::draw`] or from
    /// [`Population::streams`](crate::prelude::Population::streams), or trials run one by one after all.
    const RUNS_SIDE_BY_SIDE: bool = false;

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

    /// The inputs that a synapse group can name with `into`.
    fn named_inputs(&self) -> Vec<NamedInput> {
        Vec::new()
    }

    /// How experiments reach its weights, if it is a neuron that learns.
    fn learner(&self) -> Option<&dyn Learner> {
        None
    }

    /// A parameter that is set to leave work to a system of the user's. The model is then refused,
    /// unless it has a part or there is a plugin.
    fn needs_system(&self) -> Option<&'static str> {
        None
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
    ///
    /// Before the first step, the events are also tried on a stand-in for the population, so that
    /// what this [refuses](Builder::refuse) is refused at once.
    fn tune(&self, _population: &mut Builder) {}

    /// [Refuses](Builder::refuse) a state that these parameters do not allow. It is called at the
    /// start, and after an event, `start_from` or a write has changed either of the two.
    fn check_state(&self, _population: &mut Builder) {}

    /// The memory that one unit with so many input channels needs, if it is more than a little.
    fn bytes_per_unit(&self, _clock: &Clock, _channels: usize) -> f64 {
        64.0
    }
}
