//! What a model of your own needs: `use neuroloop::prelude::*`.

pub use bevy_ecs;
pub use bevy_ecs::prelude::{
    Commands, Component, Entity, Query, Res, ResMut, Resource, With, Without, World,
};

pub use crate::control::field::{Field, PerUnit, StateVisitor};
pub use crate::control::lanes::{LANES, Lanes, vectorised};
pub use crate::control::region::Region;
pub use crate::engine::builder::Builder;
pub use crate::engine::learner::{Learner, Readout};
pub use crate::engine::model::{Context, Kind, Model, NamedInput, Ports};
pub use crate::engine::noise::Noise;
pub use crate::engine::param::{OneOrEach, Param};
pub use crate::engine::parameter::Parameter;
pub use crate::engine::phase::Phase;
pub use crate::engine::population::{Population, Unit};
pub use crate::engine::random::{Draws, Key, Streams};
pub use crate::engine::registry::Registry;
pub use crate::engine::runtime::{ByModel, ModelState, RuntimeModel, Values};
pub use crate::engine::saved::{Packed, SavedUnit};
pub use crate::engine::signals::{Inlet, Inputs, Outputs, Signals};
pub use crate::engine::systems::Systems;
pub use crate::engine::time::{Clock, Millis, Steps};
pub use crate::engine::variable::Variable;
pub use crate::models::neurons::ddc::{Controllers, Ddc, DdcNeuron, DdcNeurons};
pub use crate::network::end_variables::{End, EndVariables};
pub use crate::network::synapses::{Arrival, Synapses};
pub use crate::syntax::{FilePath, Invalid};
