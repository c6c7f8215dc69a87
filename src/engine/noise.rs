//! Random numbers drawn for a whole population at once, ahead of the kernel that uses them.

use super::population::Population;
use super::random::{Draws, Family, Key, Streams};
use super::time::Clock;
use crate::control::field::Field;
use crate::control::lanes::LANES;

/// A step's random numbers for each unit. They follow from the key, so they are not state.
#[derive(Clone, Debug)]
pub struct Noise {
    values: Field,
    /// The components that are drawn, each with its streams. The others stay 0.
    drawn: Vec<(usize, Streams)>,
    normal: bool,
    first: usize,
}

impl Noise {
    /// `width` numbers for each unit, normal with mean 0 and SD 1. The `streams` can be a [`Key`].
    pub fn normal(population: &Population, streams: impl Into<Streams>, width: usize) -> Self {
        let streams: Streams = streams.into();
        let of_component =
            |index: usize| (index, streams.derived(|key| key.numbered(index as u64)));
        Self {
            values: Field::zeros(population.indices.len(), width),
            drawn: (0..width).map(of_component).collect(),
            normal: true,
            first: population.indices.start,
        }
    }

    /// `width` numbers for each unit, from 0 to below 1.
    pub fn uniform(population: &Population, streams: impl Into<Streams>, width: usize) -> Self {
        Self {
            normal: false,
            ..Self::normal(population, streams, width)
        }
    }

    /// Draws only the components that are `needed`, and leaves the others at 0.
    #[must_use]
    pub fn only(mut self, needed: impl Fn(usize) -> bool) -> Self {
        self.drawn.retain(|(component, _)| needed(*component));
        self
    }

    /// Draws the numbers of the clock's step.
    #[inline]
    pub fn draw(&mut self, clock: &Clock) {
        let (units, width) = (self.values.units(), self.values.width());
        let one = |mut draws: Draws| match self.normal {
            true => draws.normal(),
            false => draws.uniform(),
        };
        for &(component, ref streams) in &self.drawn {
            let key: Key = match &streams.0 {
                Family::OfUnits(key) => key.at(clock.step()).starting_at(self.first),
                Family::OfTrials(keys) => {
                    for (slot, key) in keys[self.first..][..units].iter().enumerate() {
                        *self.values.at_mut(slot, component) = one(key.at(clock.step()).draws(0));
                    }
                    continue;
                }
            };
            let (whole, last) = self.values.lanes_mut().split_at_mut(units / LANES * width);
            match whole.get_mut(component..) {
                None | Some([]) => {}
                Some(blocks) if self.normal => key.fill_normal(blocks, width),
                Some(blocks) => key.fill_uniform(blocks, width),
            }
            for slot in units - units % LANES..units {
                last[component].0[slot % LANES] = one(key.draws(slot));
            }
        }
    }

    /// The numbers that were drawn last.
    #[inline(always)]
    pub fn values(&self) -> &Field {
        &self.values
    }
}
