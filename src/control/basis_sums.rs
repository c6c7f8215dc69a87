//! Adds a batch to the covariances between the states of Laguerre filter banks and the targets.
//!
//! These are most of the covariances, and none is a shift of another. But a state follows from the
//! state before it, so its sum with a target follows from its sum with the target a step later, by
//! the bank's own recursion. Only the furthest lag, and the bank's input, are summed in full.

use std::ops::Range;

use super::covariance::Batch;
use super::laguerre::Laguerre;
use super::lanes::Lanes;
use super::products::{Factors, TOGETHER};
use super::shape::{Shape, triangle};

/// One signal, as the targets at consecutive rows of a sample's window.
struct Series {
    column: usize,
    rows: Range<usize>,
    first_target: usize,
    /// From the target at one row to that at the next.
    stride: usize,
}

pub(super) fn scratch_len(shape: &Shape, samples: usize) -> usize {
    2 * samples + 2 * (shape.window() + TOGETHER) + shape.states()
}

/// The weights must fall by `discount` from each sample to the one before it. Rounding errors grow
/// by up to its inverse at each lag.
#[inline(always)]
pub(super) fn add(
    shape: &Shape,
    basis: &Laguerre,
    batch: &Batch,
    discount: Lanes,
    scratch: &mut [Lanes],
    covariance: &mut [Lanes],
) {
    let (samples, signals, states) = (batch.weights.len(), shape.signals(), shape.states());
    let (first_weight, last_weight) = (batch.weights[0], batch.weights[samples - 1]);
    let (target, scratch) = scratch.split_at_mut(samples + shape.window() + TOGETHER);
    let (with_input, scratch) = scratch.split_at_mut(shape.window() + TOGETHER);
    let (weighted, scratch) = scratch.split_at_mut(samples);
    let (oldest, newest) = (batch.rows, &batch.rows[(samples - 1) * signals..]);
    let inverse_discount = Lanes::ONE / discount;
    for series in (0..=shape.channels).map(|signal| series(shape, signal)) {
        let Some(furthest) = series.rows.len().checked_sub(1) else {
            continue;
        };
        let column = batch.rows[series.rows.start * signals + series.column..].iter();
        for (target, value) in target.iter_mut().zip(column.step_by(signals)) {
            *target = *value;
        }
        for signal in 0..=shape.channels {
            let first = signal * shape.feedforward;
            let functions = match signal < shape.channels {
                true => first..first + shape.feedforward,
                false => first..states,
            };
            let columns =
                shape.basis_column() + functions.start..shape.basis_column() + functions.end;
            let (oldest, newest) = (&oldest[columns.clone()], &newest[columns.clone()]);
            let sums = &mut scratch[..functions.len()];
            for (sample, weighted) in weighted.iter_mut().enumerate() {
                *weighted = batch.weights[sample] * target[furthest + sample];
            }
            for (sums, first) in sums.chunks_mut(TOGETHER).zip(columns.step_by(TOGETHER)) {
                let firsts = std::array::from_fn(|state| first + state.min(sums.len() - 1));
                let states = Factors {
                    values: batch.rows,
                    firsts: &firsts,
                    stride: signals,
                };
                states.sum(weighted, batch, sums);
            }
            // The oldest sample has no state before it in the batch, so it is added apart.
            weigh(batch, signal, signals, weighted);
            for lag in (0..furthest).step_by(TOGETHER) {
                let later = Factors {
                    values: target,
                    firsts: &std::array::from_fn(|shift| lag + 1 + shift),
                    stride: 1,
                };
                later.sum(&weighted[1..], batch, &mut with_input[lag..][..TOGETHER]);
            }
            let row = |lag| {
                triangle(states + 1)
                    + (series.first_target + lag * series.stride) * (states + 2)
                    + first
            };
            for (entry, sum) in covariance[row(furthest)..].iter_mut().zip(&*sums) {
                *entry = *entry * batch.kept + *sum;
            }
            for lag in (0..furthest).rev() {
                let (leaving, entering) = (
                    last_weight * target[samples + lag],
                    first_weight * target[lag],
                );
                let mut passed = basis.first_input(with_input[lag]);
                let entries = &mut covariance[row(lag)..][..sums.len()];
                for (state, (sum, entry)) in sums.iter_mut().zip(entries).enumerate() {
                    let before = (*sum - leaving * newest[state]) * inverse_discount;
                    *sum = basis.next_state(before, &mut passed) + entering * oldest[state];
                    *entry = *entry * batch.kept + *sum;
                }
            }
        }
    }
}

/// The targets on a channel, or after the last channel the later outputs.
#[inline(always)]
fn series(shape: &Shape, signal: usize) -> Series {
    match signal < shape.channels {
        true => Series {
            column: signal,
            rows: shape.first_lag()..shape.reach() + 1,
            first_target: signal,
            stride: shape.channels,
        },
        false => Series {
            column: shape.later_output_column(),
            rows: 2..2 + shape.targets() - shape.input_targets(),
            first_target: shape.input_targets(),
            stride: 1,
        },
    }
}

#[inline(always)]
fn weigh(batch: &Batch, column: usize, signals: usize, weighted: &mut [Lanes]) {
    for (sample, (weighted, weight)) in weighted.iter_mut().zip(batch.weights).enumerate() {
        *weighted = *weight * batch.rows[sample * signals + column];
    }
}
