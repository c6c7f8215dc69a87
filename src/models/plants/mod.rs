//! Plants: what neurons steer.

pub(crate) mod linear;
mod state_space;
mod switching;

use crate::Registry;

pub(super) fn register(registry: Registry) -> Registry {
    registry
        .with::<linear::Linear>()
        .with::<switching::Switching>()
}
