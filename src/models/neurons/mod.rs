//! Neuron models.

pub(crate) mod ddc;
mod lif;

use crate::Registry;

pub(super) fn register(registry: Registry) -> Registry {
    registry.with::<ddc::Ddc>().with::<lif::Lif>()
}
