//! The mathematics of the controller, with no ECS: vectors of units, covariances, the gain rule.

pub(crate) mod bank;
mod covariance;
pub(crate) mod field;
mod gain;
pub(crate) mod lanes;
pub(crate) mod memory;
pub(crate) mod region;
pub(crate) mod shape;

#[cfg(test)]
mod reference;
#[cfg(test)]
mod tests;
