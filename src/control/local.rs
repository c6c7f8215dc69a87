//! `rule: Local`: each channel finds its own loops, at a cost that is linear in their number.
//!
//! Channels are taken to be uncorrelated, so each keeps only two rows of discounted sums. With ξ
//! for the part of the output that was chance, and lags h from 0:
//! `S[h] = Σ ξ(t-h) y(t)` and `A[h] = Σ y(t-h) y(t)`.
//!
//! A block's sums are each channel's S and A in turn, and then `Σ ξ²`.

use super::covariance::is_silent;
use super::gain::{self, Costs, LEAST_VARIANCE, Solution};
use super::gates::{Gates, Residuals};
use super::lanes::Lanes;
use super::memory::prefetch_item;
use super::shape::Shape;

/// The lags that are summed together, in vector registers.
const TOGETHER: usize = 6;

/// One block's pending samples.
pub(super) struct Samples<'a> {
    /// The rows of history that they span, oldest first.
    pub rows: &'a [&'a [Lanes]],
    /// Each sample's weight at the end of the batch, oldest first.
    pub weights: &'a [Lanes],
    /// What is left of the earlier sums at the end of the batch.
    pub kept: Lanes,
}

#[inline(always)]
pub(super) fn sums_per_channel(shape: &Shape) -> usize {
    2 * (shape.reach() + 1)
}

/// The scratch space for [`add`] with up to so many samples, and for [`solve`].
pub(super) fn scratch_len(shape: &Shape, samples: usize) -> usize {
    (2 * shape.reach() + 3 * samples).max(2 * shape.channels)
}

#[inline(always)]
pub(super) fn add(shape: &Shape, samples: &Samples, scratch: &mut [Lanes], sums: &mut [Lanes]) {
    let Samples {
        rows,
        weights,
        kept,
    } = *samples;
    let (lags, count) = (shape.reach(), weights.len());
    let (chance, scratch) = scratch.split_at_mut(lags + count);
    let (input, scratch) = scratch.split_at_mut(lags + count);
    let weighted = &mut scratch[..count];
    // An output is in the row after that of its input.
    for (chance, row) in chance.iter_mut().zip(&rows[1..]) {
        *chance = row[shape.chance_column()];
    }
    let mut s_uu = Lanes::ZERO;
    for (weight, chance) in weights.iter().zip(&chance[lags..]) {
        s_uu += *weight * *chance * *chance;
    }

    let (channels, shared) = sums.split_at_mut(shape.channels * sums_per_channel(shape));
    shared[0] = shared[0] * kept + s_uu;
    for (channel, sums) in channels
        .chunks_exact_mut(sums_per_channel(shape))
        .enumerate()
    {
        for (input, row) in input.iter_mut().zip(rows) {
            *input = row[channel];
        }
        for ((weighted, weight), input) in weighted.iter_mut().zip(weights).zip(&input[lags..]) {
            *weighted = *weight * *input;
        }
        if is_silent(weighted) {
            for sum in sums {
                // Adding 0 gives the bits that a neuron gets beside one that is not silent.
                *sum = *sum * kept + Lanes::ZERO;
            }
            continue;
        }
        let (with_output, with_itself) = sums.split_at_mut(lags + 1);
        let mut correlation = Correlation {
            weighted,
            kept,
            rows_to_fetch: rows.iter(),
            next_channel: channel + 1,
        };
        correlation.add(chance, with_output);
        correlation.add(input, with_itself);
    }
}

/// Multiplies one channel's samples with the past of a signal.
struct Correlation<'a> {
    weighted: &'a [Lanes],
    kept: Lanes,
    /// The rows lie far apart, so the next channel is fetched from a few of them at a time.
    rows_to_fetch: std::slice::Iter<'a, &'a [Lanes]>,
    next_channel: usize,
}

impl Correlation<'_> {
    /// Adds to the sums at lags from 0. The `signal` ends with the last sample.
    #[inline(always)]
    fn add(&mut self, signal: &[Lanes], sums: &mut [Lanes]) {
        let mut lag = 0;
        while lag < sums.len() {
            let (signal, sums) = (&signal[..signal.len() - lag], &mut sums[lag..]);
            lag += match sums.len() {
                TOGETHER.. => self.add_first::<TOGETHER>(signal, sums),
                3.. => self.add_first::<3>(signal, sums),
                _ => self.add_first::<1>(signal, sums),
            };
        }
    }

    #[inline(always)]
    fn add_first<const N: usize>(&mut self, signal: &[Lanes], sums: &mut [Lanes]) -> usize {
        for row in self.rows_to_fetch.by_ref().take(2 * N) {
            prefetch_item(row, self.next_channel);
        }
        for lag in 0..N {
            prefetch_item(sums, lag + 2 * TOGETHER);
        }
        let signal = &signal[signal.len() + 1 - N - self.weighted.len()..];
        let added = correlate::<N>(self.weighted, signal);
        for lag in 0..N {
            sums[lag] = sums[lag] * self.kept + added[N - 1 - lag];
        }
        N
    }
}

/// The sums of `weighted` times the `signal`, shifted by 0 to N - 1.
#[inline(always)]
fn correlate<const N: usize>(weighted: &[Lanes], signal: &[Lanes]) -> [Lanes; N] {
    let mut sums = [Lanes::ZERO; N];
    for (weighted, shifted) in weighted.iter().zip(signal.array_windows::<N>()) {
        for shift in 0..N {
            sums[shift] += *weighted * shifted[shift];
        }
    }
    sums
}

/// Tests the gates, and applies the rule. Only its denominator is shared among the channels.
#[inline(always)]
pub(super) fn solve<'a>(
    shape: &Shape,
    sums: &[Lanes],
    costs: Costs,
    mut gates: Gates,
    scratch: &'a mut [Lanes],
) -> Solution<'a> {
    let lags = shape.reach();
    let (gain, pulls) = scratch.split_at_mut(shape.channels);
    let (channels, shared) = sums.split_at(shape.channels * sums_per_channel(shape));
    let s_uu = shared[0];
    let excited = gain::is_excited(s_uu, s_uu);
    let mut curvature = Lanes::ZERO;
    for (channel, sums) in channels.chunks_exact(sums_per_channel(shape)).enumerate() {
        let (with_output, with_itself) = sums.split_at(lags + 1);
        let variance = with_itself[0];
        let inverse = variance.if_above(
            Lanes::splat(LEAST_VARIANCE),
            Lanes::ONE / variance,
            Lanes::ZERO,
        );
        let floor = gain::rounding_error(variance);
        let mut pull = Lanes::ZERO;
        for lag in 1..=lags {
            let mut k_h = with_itself[lag] * inverse;
            let target = Residuals {
                s_uh: with_output[lag] - with_output[0] * k_h,
                s_hh: variance - k_h * with_itself[lag],
                floor,
            };
            let open = gates.test(channel * lags + lag - 1, target, s_uu, excited);
            if let Some(pole) = costs.pole {
                k_h -= gain::power(pole, lag);
            }
            pull += open * target.s_uh * k_h;
            curvature += open * target.s_hh;
        }
        pulls[channel] = pull;
        gain[channel] = costs.mean_gain[channel] + with_output[0] * inverse;
    }

    let effort = costs.effort * s_uu;
    let inverse_total = Lanes::ONE / (curvature + effort);
    for (channel, (gain, pull)) in gain.iter_mut().zip(&*pulls).enumerate() {
        let k_u = *gain;
        *gain = (k_u * curvature - *pull + effort * costs.resting.tap(channel)) * inverse_total;
    }
    gain::rest_unless_steering(gain, curvature, costs.resting);
    Solution {
        usable: excited * gain::is_finite(gain),
        gain,
        lag: Lanes::ZERO,
        score: Lanes::ZERO,
    }
}
