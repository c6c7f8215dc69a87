//! Adds a bank's pending samples to its covariances, and refreshes its gains.

use super::{Bank, SCALAR};
use crate::control::covariance::Batch;
use crate::control::gain::{self, Costs};
use crate::control::lanes::{Lanes, vectorised};
use crate::control::memory::prefetch;
use crate::control::shape::{Lookahead, Shape};

impl Bank {
    /// Brings the covariances up to date, and the gains too if `refresh` is set.
    pub(crate) fn add_pending(&mut self, refresh: bool) {
        let samples = std::mem::take(&mut self.pending) as usize;
        self.find_recent(self.shape.window() + samples - 1);
        if self.shape == SCALAR && samples == 1 && refresh {
            return vectorised(
                #[inline(always)]
                || match self.tuning.blend {
                    // Saying so takes the blend out of the loop.
                    None => self.learn_scalar(None),
                    blend => self.learn_scalar(blend),
                },
            );
        }
        vectorised(
            #[inline(always)]
            || {
                let (shape, mut scratch) = (self.shape, std::mem::take(&mut self.scratch));
                for block in 0..self.gain.blocks() {
                    if samples > 0 {
                        self.add_batch(block, samples, &mut scratch);
                    }
                    if refresh {
                        let known = Knowledge {
                            covariance: self.covariance.block_mut(block),
                            samples: self.samples.block_mut(block),
                            gain: self.gain.block_mut(block),
                            lag: &mut self.lag.lanes_mut()[block],
                            holds: &mut self.holds.lanes_mut()[block],
                        };
                        let effort = self.tuning.effort.block(block);
                        known.refresh(&shape, (effort, self.tuning.blend), &mut scratch);
                    }
                }
                self.scratch = scratch;
            },
        );
    }

    #[inline(always)]
    fn add_batch(&mut self, block: usize, samples: usize, scratch: &mut [Lanes]) {
        let (shape, signals) = (&self.shape, self.shape.signals());
        let (rows, scratch) = scratch.split_at_mut(self.recent.len() * signals);
        let (weights, scratch) = scratch.split_at_mut(samples);
        for (copy, &row) in rows.chunks_exact_mut(signals).zip(&self.recent) {
            for (copy, value) in copy.iter_mut().zip(self.history[row].block(block)) {
                *copy = *value;
            }
        }

        // These rows lie far apart, where the CPU would not think to look ahead.
        if block + 1 < self.gain.blocks() {
            for &row in &self.recent {
                prefetch(self.history[row].block(block + 1), 4);
            }
        }

        let discount = self.tuning.discount.block(block);
        let (mut kept, mut sum, mut squares) = (Lanes::ONE, Lanes::ZERO, Lanes::ZERO);
        for (sample, weight) in weights.iter_mut().enumerate().rev() {
            let (mut share, mut next) = (kept, kept * discount);
            if shape.gated {
                // A sample from outside the region is not learned, and ages nothing.
                let acted = rows[sample * signals + shape.gate()];
                (share, next) = (kept * acted, acted.if_above(Lanes::ZERO, next, kept));
            }
            *weight = share * (Lanes::ONE - discount);
            sum += share;
            squares += share * share;
            kept = next;
        }
        let counts = self.samples.block_mut(block);
        counts[0] = counts[0] * kept + sum;
        counts[1] = counts[1] * kept * kept + squares;

        let batch = Batch {
            rows,
            weights,
            kept,
        };
        let covariance = self.covariance.block_mut(block);
        // A chain subtracts the sample before the batch, which the first batch never added.
        let first = self.rows < (shape.rows_to_first_sample() + samples) as u64;
        if shape.gated || first || samples < 3 {
            self.plan.add_each(&batch, scratch, covariance);
        } else {
            self.plan.add_chained(&batch, discount, scratch, covariance);
        }
    }

    #[inline(always)]
    fn learn_scalar(&mut self, blend: Option<f64>) {
        let blocks = self.gain.blocks();
        let row = |age: usize| &self.history[self.recent[age]].lanes().as_chunks::<2>().0[..blocks];
        let (earlier, later) = (row(0), row(1));
        let covariances = &mut self.covariance.lanes_mut().as_chunks_mut::<6>().0[..blocks];
        let samples = &mut self.samples.lanes_mut().as_chunks_mut::<2>().0[..blocks];
        let [gains, lags, holds] = [&mut self.gain, &mut self.lag, &mut self.holds]
            .map(|field| &mut field.lanes_mut()[..blocks]);
        let (discount, effort) = (self.tuning.discount.blocks(), self.tuning.effort.blocks());
        let mut scratch = [Lanes::ZERO; 8];
        for block in 0..blocks {
            let ([z, _], [target, u]) = (earlier[block], later[block]);
            let (entries, counts, discount) = (
                &mut covariances[block],
                &mut samples[block],
                discount(block),
            );
            let weight = Lanes::ONE - discount;
            let (weighted_z, weighted_target) = (weight * z, weight * target);
            entries[0] = entries[0] * discount + weighted_z * z;
            entries[1] = entries[1] * discount + weighted_z * u;
            entries[2] = entries[2] * discount + weight * u * u;
            entries[3] = entries[3] * discount + weighted_z * target;
            entries[4] = entries[4] * discount + weighted_target * u;
            entries[5] = entries[5] * discount + weighted_target * target;
            counts[0] = counts[0] * discount + 1.0;
            counts[1] = counts[1] * discount * discount + 1.0;
            let known = Knowledge {
                covariance: entries,
                samples: counts,
                gain: std::slice::from_mut(&mut gains[block]),
                lag: &mut lags[block],
                holds: &mut holds[block],
            };
            known.refresh(&SCALAR, (effort(block), blend), &mut scratch);
        }
    }
}

/// One block's share of the bank's fields.
struct Knowledge<'a> {
    covariance: &'a mut [Lanes],
    samples: &'a mut [Lanes],
    gain: &'a mut [Lanes],
    lag: &'a mut Lanes,
    holds: &'a mut Lanes,
}

impl Knowledge<'_> {
    #[inline(always)]
    fn refresh(self, shape: &Shape, (effort, blend): (Lanes, Option<f64>), scratch: &mut [Lanes]) {
        let counts = &*self.samples;
        let kappa = blend.map(
            #[inline(always)]
            |blend| (Lanes::splat(blend) / counts[0]).at_most(Lanes::ONE),
        );
        let solution = gain::solve(shape, self.covariance, Costs { effort, kappa }, scratch);
        let usable = solution.usable;
        for (gain, new) in self.gain.iter_mut().zip(solution.gain) {
            *gain = usable.if_above(Lanes::ZERO, *new, *gain);
        }
        if let Lookahead::Find(_) = shape.lookahead {
            let freedom = counts[0] * counts[0] / counts[1] - shape.states() as f64;
            let chance = Lanes::splat(gain::chance_level(shape));
            let found = (solution.score * freedom).if_above(chance, solution.lag, Lanes::ZERO);
            *self.lag = usable.if_above(Lanes::ZERO, found, *self.lag);
        }
        let held = Lanes::ONE - usable;
        if held.any() {
            *self.holds += held;
            self.forget_overflow();
        }
    }

    /// An overflowed covariance would never decay, and hold the gain for ever.
    #[inline(always)]
    fn forget_overflow(self) {
        let mut size = Lanes::ZERO;
        for entry in self.covariance.iter() {
            size += entry.abs();
        }
        let limit = Lanes::splat(f64::INFINITY);
        if limit.if_above(size, Lanes::ZERO, Lanes::ONE).any() {
            for entry in self.covariance.iter_mut().chain(self.samples) {
                *entry = limit.if_above(size, *entry, Lanes::ZERO);
            }
        }
    }
}
