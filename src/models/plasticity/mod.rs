//! Plasticity rules.

mod pair_stdp;

use crate::Registry;

pub(super) fn register(registry: Registry) -> Registry {
    registry.with::<pair_stdp::PairStdp>()
}
