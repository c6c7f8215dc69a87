//! Adds a bank's pending samples to its covariances, and refreshes its gains.

use super::{Bank, DEFAULT, SCALAR};
use crate::control::basis_sums;
use crate::control::covariance::Batch;
use crate::control::gain::{self, Costs, Resting};
use crate::control::gates::Gates;
use crate::control::lanes::{LANES, Lanes, vectorised};
use crate::control::local;
use crate::control::memory::Upcoming;
use crate::control::shape::{Lookahead, Options, Shape};

/// With less than this left of a sample after the horizon, a basis's recursion loses digits.
const LEAST_KEPT_OVER_HORIZON: f64 = 1e-3;

impl Bank {
    /// Brings the covariances up to date, and the gains too if `refresh` is set.
    pub(crate) fn add_pending(&mut self, refresh: bool) {
        let samples = std::mem::take(&mut self.pending) as usize;
        self.find_recent(self.shape.window() + samples - 1);
        if self.shape == SCALAR && samples == 1 && refresh && self.tuning.is_plain() {
            return vectorised(
                #[inline(always)]
                || match self.tuning.blend {
                    // Saying so takes the blend out of the loop.
                    None => self.learn_scalar(None),
                    blend => self.learn_scalar(blend),
                },
            );
        }
        self.list_row_lines();
        let mut scratch = std::mem::take(&mut self.scratch);
        for block in 0..self.gain.blocks() {
            if samples > 0 {
                self.add(block, samples, &mut scratch);
            }
            if refresh {
                self.refresh(block, &mut scratch);
            }
        }
        self.scratch = scratch;
    }

    /// The recent rows lie far apart, where the CPU would not think to look ahead.
    fn list_row_lines(&mut self) {
        /// It does notice that a longer row goes on.
        const MOST_LINES: usize = 4;
        self.row_lines.clear();
        if self.gain.blocks() > 1 && !self.shape.options.local {
            for &row in &self.recent {
                let lines = self.history[row].block(0).iter().take(MOST_LINES);
                (self.row_lines).extend(lines.map(|line| std::ptr::from_ref(line).addr()));
            }
        }
    }

    fn add(&mut self, block: usize, samples: usize, scratch: &mut [Lanes]) {
        let (weights, scratch) = scratch.split_at_mut(samples);
        vectorised(
            #[inline(always)]
            || {
                let kept = self.weigh(block, weights);
                match self.shape.options.local {
                    true => self.add_local(block, weights, kept, scratch),
                    false => self.add_batch(block, weights, kept, scratch),
                }
            },
        );
    }

    /// Gives each pending sample its weight, and counts it. Returns the share of the earlier
    /// covariances that is left after the last.
    #[inline(always)]
    fn weigh(&mut self, block: usize, weights: &mut [Lanes]) -> Lanes {
        let (shape, options) = (&self.shape, self.shape.options);
        let discount = self.tuning.discount.block(block);
        let (mut kept, mut sum, mut squares) = (Lanes::ONE, Lanes::ZERO, Lanes::ZERO);
        for (sample, weight) in weights.iter_mut().enumerate().rev() {
            let (mut share, mut next) = (kept, kept * discount);
            if options.region || options.breaks {
                // A sample from outside the region, or across a break, is not learned and ages
                // nothing.
                let row = |row: usize| self.history[self.recent[sample + row]].block(block);
                let mut counts = Lanes::ONE;
                if options.region {
                    counts = row(shape.taps())[shape.acted_column()];
                }
                if options.breaks {
                    counts *= row(shape.window() - 1)[shape.whole_column()];
                }
                (share, next) = (kept * counts, counts.if_above(Lanes::ZERO, next, kept));
            }
            *weight = share * (Lanes::ONE - discount);
            sum += share;
            squares += share * share;
            kept = next;
        }
        let counts = self.samples.block_mut(block);
        counts[0] = counts[0] * kept + sum;
        counts[1] = counts[1] * kept * kept + squares;
        if options.chance {
            let share = sum.if_above(Lanes::ZERO, sum / counts[0], Lanes::ZERO);
            let gain = self.gain.block(block);
            for (mean, gain) in self.mean_gain.block_mut(block).iter_mut().zip(gain) {
                *mean += (*gain - *mean) * share;
            }
        }
        kept
    }

    #[inline(always)]
    fn add_batch(&mut self, block: usize, weights: &[Lanes], kept: Lanes, scratch: &mut [Lanes]) {
        let (shape, signals) = (&self.shape, self.shape.signals());
        let (rows, scratch) = scratch.split_at_mut(self.recent.len() * signals);
        match signals {
            // Saying so takes the inner loop out of the commonest case.
            2 => self.copy_recent(block, 2, rows),
            _ => self.copy_recent(block, signals, rows),
        }
        let batch = Batch {
            rows,
            weights,
            kept,
            upcoming: Upcoming::new(&self.row_lines, (block + 1) * signals * size_of::<Lanes>()),
            units: LANES.min(self.gain.units() - block * LANES),
        };
        let covariance = self.covariance.block_mut(block);
        // A chain subtracts the sample before the batch, which the first batch never added.
        let first = self.rows < (shape.rows_to_first_sample() + weights.len()) as u64;
        let discount = self.tuning.discount.block(block);
        let mut is_chained = Lanes::ONE;
        if shape.options.region || shape.options.breaks || first || weights.len() < 3 {
            is_chained = Lanes::ZERO;
        } else if shape.options.laguerre {
            let least = Lanes::splat(LEAST_KEPT_OVER_HORIZON);
            is_chained =
                gain::power(discount, shape.reach()).if_above(least, Lanes::ONE, Lanes::ZERO);
        }
        // Where the lanes differ, both ways are taken, so that no unit's sums depend on another's.
        let (some_are, some_are_not) = (is_chained.any(), (Lanes::ONE - is_chained).any());
        let mut in_full = (some_are && some_are_not).then(|| covariance.to_vec());
        if some_are_not {
            self.plan.add_each(
                &batch,
                scratch,
                in_full.as_deref_mut().unwrap_or(covariance),
            );
        }
        if some_are {
            self.plan.add_chained(&batch, discount, scratch, covariance);
            if let Some(basis) = &self.tuning.basis {
                basis_sums::add(shape, basis, &batch, discount, scratch, covariance);
            }
        }
        for (entry, in_full) in covariance.iter_mut().zip(in_full.unwrap_or_default()) {
            *entry = is_chained.if_above(Lanes::ZERO, *entry, in_full);
        }
        while batch.upcoming.fetch_one() {}
    }

    #[inline(always)]
    fn copy_recent(&self, block: usize, signals: usize, rows: &mut [Lanes]) {
        for (copy, &row) in rows.chunks_exact_mut(signals).zip(&self.recent) {
            let values = &self.history[row].lanes()[block * signals..][..signals];
            for (copy, value) in copy.iter_mut().zip(values) {
                *copy = *value;
            }
        }
    }

    #[inline(always)]
    fn add_local(&mut self, block: usize, weights: &[Lanes], kept: Lanes, scratch: &mut [Lanes]) {
        let rows = self
            .recent
            .iter()
            .map(|&row| self.history[row].block(block));
        let samples = local::Samples {
            rows: &Vec::from_iter(rows),
            weights,
            kept,
        };
        local::add(
            &self.shape,
            &samples,
            scratch,
            self.covariance.block_mut(block),
        );
    }

    fn refresh(&mut self, block: usize, scratch: &mut [Lanes]) {
        let shape = self.shape;
        if shape == DEFAULT {
            return vectorised(
                #[inline(always)]
                || self.refresh_as(&DEFAULT, block, scratch),
            );
        }
        if (shape.channels, shape.feedforward, shape.feedback) != (1, 1, 0) || shape.options.local {
            return vectorised(
                #[inline(always)]
                || self.refresh_as(&shape, block, scratch),
            );
        }
        // Saying so takes the loops over the state out of the loop over the lags.
        vectorised(
            #[inline(always)]
            || {
                let one_tap = Shape {
                    channels: 1,
                    feedforward: 1,
                    feedback: 0,
                    options: Options {
                        local: false,
                        ..shape.options
                    },
                    ..shape
                };
                self.refresh_as(&one_tap, block, scratch);
            },
        );
    }

    #[inline(always)]
    fn refresh_as(&mut self, shape: &Shape, block: usize, scratch: &mut [Lanes]) {
        let is_ready = match shape.options.restarts {
            true => self.set_alarm(block),
            false => Lanes::ONE,
        };
        let (samples, tuning) = (self.samples.block_mut(block), &self.tuning);
        let costs = Costs {
            effort: tuning.effort.block(block),
            kappa: kappa(tuning.blend, samples[0]),
            pole: tuning.pole.as_ref().map(|pole| pole.block(block)),
            resting: Resting {
                taps: &tuning.resting,
                block,
            },
            mean_gain: self.mean_gain.block(block),
            hold_gates: tuning.hold_gates,
        };
        let state = BlockState {
            covariance: self.covariance.block_mut(block),
            samples,
            gain: self.gain.block_mut(block),
            gates: self.gates.block_mut(block),
            lag: &mut self.lag.lanes_mut()[block],
            holds: &mut self.holds.lanes_mut()[block],
        };
        state.refresh(shape, costs, is_ready, scratch);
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
        let mut scratch = [Lanes::ZERO; 10];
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
            let costs = Costs {
                effort: effort(block),
                kappa: kappa(blend, counts[0]),
                ..Costs::default()
            };
            let state = BlockState {
                covariance: entries,
                samples: counts,
                gain: std::slice::from_mut(&mut gains[block]),
                gates: &mut [],
                lag: &mut lags[block],
                holds: &mut holds[block],
            };
            state.refresh(&SCALAR, costs, Lanes::ONE, &mut scratch);
        }
    }
}

#[inline(always)]
fn kappa(blend: Option<f64>, samples: Lanes) -> Option<Lanes> {
    blend.map(
        #[inline(always)]
        |blend| (Lanes::splat(blend) / samples).at_most(Lanes::ONE),
    )
}

/// One block's share of the bank's fields.
struct BlockState<'a> {
    covariance: &'a mut [Lanes],
    samples: &'a mut [Lanes],
    gain: &'a mut [Lanes],
    gates: &'a mut [Lanes],
    lag: &'a mut Lanes,
    holds: &'a mut Lanes,
}

impl BlockState<'_> {
    /// Sets the gain of the controllers that are `ready`.
    #[inline(always)]
    fn refresh(self, shape: &Shape, costs: Costs, ready: Lanes, scratch: &mut [Lanes]) {
        let counts = &*self.samples;
        let gates = Gates {
            open: self.gates,
            held: costs.hold_gates,
            samples: match shape.lookahead {
                Lookahead::Loops(_) => counts[0] * counts[0] / counts[1],
                _ => Lanes::ZERO,
            },
        };
        let solution = match shape.options.local {
            true => local::solve(shape, self.covariance, costs, gates, scratch),
            false => gain::solve(shape, self.covariance, costs, gates, scratch),
        };
        let usable = solution.usable * ready;
        for (gain, new) in self.gain.iter_mut().zip(solution.gain) {
            *gain = usable.if_above(Lanes::ZERO, *new, *gain);
        }
        if let Lookahead::Find(_) = shape.lookahead {
            let freedom = counts[0] * counts[0] / counts[1] - shape.states() as f64;
            let chance = Lanes::splat(gain::chance_level(shape));
            let found = (solution.score * freedom).if_above(chance, solution.lag, Lanes::ZERO);
            *self.lag = usable.if_above(Lanes::ZERO, found, *self.lag);
        }
        let held = ready - usable;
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
