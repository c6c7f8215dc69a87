//! Neuron models.

pub(crate) mod ddc;

use crate::Registry;

pub(super) fn register(registry: Registry) -> Registry {
    registry.with::<ddc::Ddc>()
}
