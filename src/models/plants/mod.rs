//! Plants: what neurons steer.

mod cart_pole;
mod dynamics;
mod episodes;
mod external;
pub(crate) mod linear;
mod matrix;
mod mechanism;
mod noise;
mod pendulum;
mod state_space;
mod switching;

use crate::Registry;

pub(super) fn register(registry: Registry) -> Registry {
    registry
        .with::<linear::Linear>()
        .with::<switching::Switching>()
        .with::<external::External>()
        .with::<pendulum::Pendulum>()
        .with::<cart_pole::CartPole>()
}
