//! Synapses with weights of their own, bundled so that a few fill one cache line.
//!
//! A spike reaches only a few synapses for each delay. As whole bundles, all that are due in a step
//! make one list, which is fetched at a steady pace and delivered without a branch to mispredict.

use std::marker::PhantomData;

use super::places::Place;
use super::scatter::Due;
use crate::control::lanes::{LANES, Lanes};
use crate::control::memory::{self, prefetch_item};

/// A bundle is fetched from memory while so many before it are delivered.
const AHEAD: usize = 24;
/// So many of a run's bundles are listed at once, and the next run overwrites the surplus.
const LISTED_AT_ONCE: usize = 6;

pub(super) struct Bundles<P> {
    /// In each: the weights, and then their places in the inlet.
    bundles: Vec<Lanes>,
    /// The bundles that spikes have reached in this step. The upper half of each is their count.
    listed: Vec<u64>,
    place: PhantomData<P>,
}

impl<P: Place> Bundles<P> {
    /// The synapses in a bundle.
    pub(super) const SYNAPSES: usize = size_of::<Lanes>() / (size_of::<f64>() + size_of::<P>());

    /// So many bundles of synapses that change nothing, since adding -0 keeps every bit.
    pub(super) fn padding(count: usize) -> Self {
        let mut one = Self {
            bundles: vec![Lanes::ZERO],
            listed: Vec::with_capacity(count + LISTED_AT_ONCE),
            place: PhantomData,
        };
        // Places that differ do not wait for each other, and an inlet has at least a block.
        (0..Self::SYNAPSES).for_each(|index| one.put(index, index % LANES, -0.0));
        one.bundles = memory::filled(one.bundles[0], count);
        one
    }

    #[inline(always)]
    pub(super) fn put(&mut self, position: usize, place: usize, weight: f64) {
        let (bundle, index) = (position / Self::SYNAPSES, position % Self::SYNAPSES);
        let (weights, places) = self.bundles[bundle].0.split_at_mut(Self::SYNAPSES);
        weights[index] = weight;
        bytemuck::cast_slice_mut(places)[index] = P::of(place);
    }

    /// Lists the bundles of the runs that are `due`, and returns their number.
    #[inline(always)]
    fn list(&mut self, due: &[Due]) -> usize {
        let total: usize = due.iter().map(|run| (run.end - run.start) as usize).sum();
        if self.listed.len() < total + LISTED_AT_ONCE {
            self.listed.resize(total + LISTED_AT_ONCE, 0);
        }
        let (listed, mut end) = (&mut self.listed[..], 0);
        for run in due {
            let mut next = u64::from((run.amount as f32).to_bits()) << 32 | u64::from(run.start);
            let mut place = end;
            end += (run.end - run.start) as usize;
            while place < end {
                for entry in &mut listed[place..][..LISTED_AT_ONCE] {
                    *entry = next;
                    next += 1;
                }
                place += LISTED_AT_ONCE;
            }
        }
        total
    }

    /// Adds the spikes that are `due` to `inlet`.
    #[inline(never)]
    pub(super) fn deliver(&mut self, due: &[Due], inlet: &mut [f64]) {
        let total = self.list(due);
        let (bundles, due) = (&self.bundles[..], &self.listed[..total]);
        let bundle = |listed: u64| listed as u32 as usize;
        for (index, &listed) in due.iter().enumerate() {
            if let Some(&later) = due.get(index + AHEAD) {
                prefetch_item(bundles, bundle(later));
            }
            let spikes = f64::from(f32::from_bits((listed >> 32) as u32));
            let (weights, places) = bundles[bundle(listed)].0.split_at(Self::SYNAPSES);
            for (weight, place) in weights.iter().zip(bytemuck::cast_slice::<_, P>(places)) {
                inlet[place.get()] += weight * spikes;
            }
        }
    }
}
