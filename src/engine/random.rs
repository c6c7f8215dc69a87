//! Random numbers in the course of a run.

use super::time::Steps;
pub use crate::random::{Draws, Key};

impl Key {
    /// An independent family for each step.
    #[inline]
    pub fn at(self, step: Steps) -> Self {
        self.numbered(step.0)
    }
}

/// A random stream for each unit of a population. Unlike a [`Key`], it also serves a population whose
/// units are [trials side by side](super::model::Model::RUNS_SIDE_BY_SIDE).
#[derive(Clone, Debug)]
pub struct Streams(pub(super) Family);

#[derive(Clone, Debug)]
pub(super) enum Family {
    OfUnits(Key),
    /// Each unit is unit 0 of a trial.
    OfTrials(Vec<Key>),
}

impl From<Key> for Streams {
    #[inline]
    fn from(key: Key) -> Self {
        Self(Family::OfUnits(key))
    }
}

impl Streams {
    /// The streams of the families that `derive` makes of its own, as in `|key| key.at(step)`.
    #[inline]
    #[must_use]
    pub fn derived(&self, derive: impl Fn(Key) -> Key) -> Self {
        Self(match &self.0 {
            Family::OfUnits(key) => Family::OfUnits(derive(*key)),
            Family::OfTrials(keys) => Family::OfTrials(keys.iter().copied().map(derive).collect()),
        })
    }

    /// The stream of the unit with this index in its population.
    #[inline]
    pub fn draws(&self, index: usize) -> Draws {
        match &self.0 {
            Family::OfUnits(key) => key.draws(index),
            Family::OfTrials(keys) => keys[index].draws(0),
        }
    }
}
