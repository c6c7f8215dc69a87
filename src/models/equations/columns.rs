//! The columns that a model's machines work on, and their numbers.
//!
//! First come the time and the step, then the state, and then what is supplied.

use super::definition::Definition;
use crate::prelude::*;

pub(super) const TIME: usize = 0;
pub(super) const STEP: usize = 1;
/// The last step of the refractory period.
pub(super) const UNTIL: usize = 2;
/// The step of the last spike.
pub(super) const LAST_SPIKE: usize = 3;
/// The first column that is state, and the first that is a variable.
pub(super) const STATE: usize = UNTIL;
pub(super) const VARIABLES: usize = 4;

/// Where a column that is not state gets its numbers.
#[derive(Clone)]
pub(super) enum Supply {
    /// `i`
    Index,
    /// The parameter with this index.
    Parameter(usize),
    /// The sum of what some synapse groups bring.
    Arrivals(Vec<Feed>),
    /// A variable of a part's host.
    Host(HostValue),
    /// A machine, which leaves a result there.
    Result,
}

/// One component of one inlet.
#[derive(Clone, Copy)]
pub(super) struct Feed {
    is_named: bool,
    inlet: usize,
    component: usize,
}

/// A variable of a part's host, or one component of it.
#[derive(Clone)]
pub(super) struct HostValue {
    /// What the part's text calls it.
    pub name: String,
    pub variable: Variable,
    pub component: Option<usize>,
}

impl Feed {
    /// Those that feed the input `name` of a model.
    pub(super) fn all(definition: &Definition, name: &str, inputs: &Inputs) -> Vec<Self> {
        // A population's channels belong to its own model.
        let channel = definition.inputs().position(|input| input.name == name);
        let channel = channel.filter(|_| definition.kind != Kind::Part);
        let component = |inlet: &Inlet| match channel {
            Some(channel) => (channel.checked_sub(inlet.channel()))
                .filter(|component| *component < inlet.values().width()),
            None => (inlet.name() == Some(name)).then_some(0),
        };
        let is_named = channel.is_none();
        let inlets = if is_named {
            inputs.named()
        } else {
            inputs.inlets()
        };
        let feed = |(inlet, values)| {
            component(values).map(|component| Self {
                is_named,
                inlet,
                component,
            })
        };
        inlets.iter().enumerate().filter_map(feed).collect()
    }

    #[inline]
    fn values(self, inputs: &Inputs) -> &Field {
        let inlets = if self.is_named {
            inputs.named()
        } else {
            inputs.inlets()
        };
        inlets[self.inlet].values()
    }

    /// Whether it is one of several outputs that a group brings to a single name.
    pub(super) fn is_ambiguous(self, inputs: &Inputs) -> bool {
        self.is_named && self.values(inputs).width() > 1
    }

    /// The sum of `feeds`, if an inlet holds just that.
    #[inline]
    pub(super) fn direct<'a>(feeds: &[Self], inputs: &'a Inputs) -> Option<&'a Field> {
        match feeds {
            [only] => Some(only.values(inputs)).filter(|values| values.width() == 1),
            _ => None,
        }
    }

    pub(super) fn sum(feeds: &[Self], inputs: &Inputs, sum: &mut Field) {
        sum.lanes_mut().fill(Lanes::ZERO);
        for feed in feeds {
            let values = feed.values(inputs);
            for (block, sum) in sum.lanes_mut().iter_mut().enumerate() {
                *sum += values.block(block)[feed.component];
            }
        }
    }
}
