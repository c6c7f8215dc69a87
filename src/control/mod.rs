//! The mathematics of the controller, with no ECS: vectors of units, covariances, the gain rule.

pub(crate) mod bank;
mod basis_sums;
mod covariance;
pub(crate) mod field;
mod gain;
mod gates;
pub(crate) mod instructions;
pub(crate) mod laguerre;
pub(crate) mod lanes;
mod local;
pub(crate) mod memory;
mod products;
pub(crate) mod region;
pub(crate) mod shape;
pub(crate) mod vectors;

#[cfg(test)]
mod reference;
#[cfg(test)]
mod tests;
