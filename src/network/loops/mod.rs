//! Cycles in the wiring.
