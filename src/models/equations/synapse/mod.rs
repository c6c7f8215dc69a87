//! The `Synapse` kind: a plasticity rule that is written as equations.
//!
//! 1. A [`definition`] is what is written. Where a group uses it, its names are tied to the
//!    variables at the group's [`ends`].
//! 2. For the group's parameters, that gives [`drafts`]: the terms of each stage of a step.
//! 3. From the drafts follow the [`levels`] of the variables: whether one value serves all
//!    synapses of a source or of a target. Each level of a stage becomes a machine.
//! 4. In each [`step`], the [`systems`] run those on the [`table`], for all synapses or for
//!    [`rounds`] of them.
//!
//! A level changes where a value is stored, and never a bit of it. So each thread chooses its own,
//! and chooses again when an event or a failed transmission makes synapses differ.

mod definition;
mod drafts;
mod ends;
mod levels;
mod model;
mod rounds;
mod rule;
mod stage;
mod step;
mod sums;
mod systems;
mod table;

pub(crate) use model::SynapseModel;
