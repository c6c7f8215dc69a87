//! Random numbers drawn for a whole population at once, ahead of the kernel that uses them.

use std::marker::PhantomData;

use bevy_ecs::prelude::*;

use super::population::Population;
use super::random::{Draws, Key};
use super::time::{Clock, Steps};
use super::ziggurat::ZIGGURAT;
use crate::control::field::Field;
use crate::control::lanes::LANES;

/// This step's random numbers for each unit. `Owner` tells one model's from another's.
///
/// Insert it on the population, and add [`Noise::draw`] to [`Phase::Noise`](crate::Phase::Noise).
#[derive(Component, Debug)]
pub struct Noise<Owner: Send + Sync + 'static> {
    values: Field,
    /// The components that are drawn, each with its streams. The others stay 0.
    drawn: Vec<(usize, Key)>,
    normal: bool,
    first: usize,
    owner: PhantomData<Owner>,
}

impl<Owner: Send + Sync + 'static> Noise<Owner> {
    /// `width` numbers for each unit, normal with mean 0 and SD 1.
    pub fn normal(population: &Population, key: Key, width: usize) -> Self {
        Self {
            values: Field::zeros(population.indices.len(), width),
            drawn: (0..width).map(|i| (i, key.numbered(i as u64))).collect(),
            normal: true,
            first: population.indices.start,
            owner: PhantomData,
        }
    }

    /// `width` numbers for each unit, from 0 to below 1.
    pub fn uniform(population: &Population, key: Key, width: usize) -> Self {
        Self {
            normal: false,
            ..Self::normal(population, key, width)
        }
    }

    /// Draws only the components that are `needed`, and leaves the others at 0.
    #[must_use]
    pub fn only(mut self, needed: impl Fn(usize) -> bool) -> Self {
        self.drawn.retain(|(component, _)| needed(*component));
        self
    }

    /// The numbers.
    #[inline(always)]
    pub fn values(&self) -> &Field {
        &self.values
    }

    /// The system that draws them.
    pub fn draw(mut populations: Query<&mut Self>, clock: Res<Clock>) {
        let ziggurat = &*ZIGGURAT;
        for mut noise in &mut populations {
            if noise.normal {
                noise.fill(
                    clock.step(),
                    #[inline(always)]
                    |mut draws| ziggurat.sample(&mut draws),
                );
            } else {
                noise.fill(clock.step(), |mut draws| draws.uniform());
            }
        }
    }

    #[inline(always)]
    fn fill(&mut self, step: Steps, sample: impl Fn(Draws) -> f64) {
        let (units, width) = (self.values.units(), self.values.width());
        for &(component, key) in &self.drawn {
            let (key, first) = (key.at(step), self.first);
            let lanes = self.values.lanes_mut();
            for block in 0..units / LANES {
                for (lane, value) in lanes[block * width + component].0.iter_mut().enumerate() {
                    *value = sample(key.draws(first + block * LANES + lane));
                }
            }
            for slot in units - units % LANES..units {
                lanes[slot / LANES * width + component].0[slot % LANES] =
                    sample(key.draws(first + slot));
            }
        }
    }
}
