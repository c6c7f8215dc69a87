//! The gain rule: from covariances to filters, for one block of controllers.
//!
//! With `C_zz = L D Lᵀ`, the regression of a variable on z is `L⁻ᵀ D⁻¹ w`, where `w = L⁻¹ c`.
//! The rule is linear in those regressions, so it is applied to the `w`, and only the result is
//! solved back.

use super::lanes::{Lanes, dot};
use super::shape::{Lookahead, Shape, triangle};

/// Scales the diagonal of `C_zz`, so that a redundant tap leaves a pivot above rounding error.
pub(super) const RIDGE: f64 = 1.0 + 1e-13;
/// A tap whose pivot is below this share of its variance adds nothing, and gets no gain.
const LEAST_PIVOT: f64 = 1e-14;
/// A tap whose pivot is below this has been silent for so long that its inverse would overflow.
pub(super) const LEAST_VARIANCE: f64 = 1e-280;
/// With less than this share of the output's variance unexplained by z, excitation is lost.
pub(super) const LEAST_EXCITATION: f64 = 1e-12;
/// A residual variance this small has faded in a long silence. Holding from here on keeps the
/// filters from being lost when products of two covariances underflow.
const FADED: f64 = 1e-130;
/// The chance, at each refresh, that `Find` reports a loop where there is none.
const FALSE_LOOP_CHANCE: f64 = 1e-4;

/// What the rule needs besides covariances.
#[derive(Clone, Copy)]
pub(super) struct Costs {
    pub effort: Lanes,
    /// The weight of the targets' whole residual variance. `None` is 1, the paper's rule.
    pub kappa: Option<Lanes>,
}

/// The outcome of a refresh, for each lane.
pub(super) struct Solution<'a> {
    pub gain: &'a [Lanes],
    /// 1 where the gain can be used, and 0 where the last one must be held.
    pub usable: Lanes,
    /// For `Find`: the best lag, in steps.
    pub lag: Lanes,
    /// For `Find`: the squared partial correlation at that lag, summed over channels.
    pub score: Lanes,
}

/// The scratch space that [`solve`] needs.
#[inline(always)]
pub(super) fn scratch_len(shape: &Shape) -> usize {
    triangle(shape.states()) + 7 * shape.states()
}

/// The score, times the effective number of samples, above which a lag stands out from chance.
///
/// Without a loop that product is χ² with one degree of freedom a channel. This bounds its
/// tail, with Bonferroni's correction over the lags.
pub(super) fn chance_level(shape: &Shape) -> f64 {
    let surprise = (shape.reach() as f64 / FALSE_LOOP_CHANCE).ln();
    let further = (shape.channels - 1) as f64;
    further + 2.0 * (further * surprise).sqrt() + 2.0 * surprise
}

/// Applies the rule to the stored covariances.
#[inline(always)]
pub(super) fn solve<'a>(
    shape: &Shape,
    covariance: &[Lanes],
    costs: Costs,
    scratch: &'a mut [Lanes],
) -> Solution<'a> {
    let states = shape.states();
    let (lower, scratch) = scratch.split_at_mut(triangle(states));
    let (inverse_pivots, scratch) = scratch.split_at_mut(states);
    let (output, scratch) = scratch.split_at_mut(states);
    let (output_scaled, scratch) = scratch.split_at_mut(states);
    let (target, scratch) = scratch.split_at_mut(states);
    let (pull, scratch) = scratch.split_at_mut(states);
    let (lag_pull, scratch) = scratch.split_at_mut(states);
    let gain = &mut scratch[..states];

    factor(covariance, lower, inverse_pivots, target);
    let (output_row, target_rows) = covariance[triangle(states)..].split_at(states + 1);
    solve_forward(lower, output_row, output);
    for i in 0..states {
        output_scaled[i] = output[i] * inverse_pivots[i];
    }
    let s_uu = output_row[states] - dot(output, output_scaled);
    let mut regression = Regression {
        lower,
        inverse_pivots,
        output_scaled,
        rows: target_rows,
        target,
        blend: costs.kappa.map(
            #[inline(always)]
            |kappa| [kappa, (Lanes::ONE - kappa) / s_uu],
        ),
    };

    pull.fill(Lanes::ZERO);
    let (mut curvature, mut lag, mut score) = (Lanes::ZERO, Lanes::ZERO, Lanes::ZERO);
    if let Lookahead::Find(lags) = shape.lookahead {
        score = -Lanes::ONE;
        for step in 0..lags {
            lag_pull.fill(Lanes::ZERO);
            let (mut lag_curvature, mut lag_score) = (Lanes::ZERO, Lanes::ZERO);
            for channel in 0..shape.channels {
                let term = regression.add(step * shape.channels + channel, Lanes::ONE, lag_pull);
                lag_curvature += term.curvature;
                let explained = term.s_uh * term.s_uh / (s_uu * term.s_hh);
                lag_score += term.s_hh.if_above(term.floor, explained, Lanes::ZERO);
            }
            for i in 0..states {
                pull[i] = lag_score.if_above(score, lag_pull[i], pull[i]);
            }
            curvature = lag_score.if_above(score, lag_curvature, curvature);
            lag = lag_score.if_above(score, Lanes::splat((step + 1) as f64), lag);
            score = lag_score.if_above(score, lag_score, score);
        }
    } else {
        for index in 0..shape.input_targets() {
            curvature += regression.add(index, Lanes::ONE, pull).curvature;
        }
        for index in shape.input_targets()..shape.targets() {
            curvature += regression.add(index, costs.effort, pull).curvature;
        }
    }

    let inverse_total = Lanes::ONE / (curvature + costs.effort * s_uu);
    for i in 0..states {
        gain[i] = (output[i] * curvature - pull[i]) * inverse_total * inverse_pivots[i];
    }
    let mut size = Lanes::ZERO;
    for i in (0..states).rev() {
        let solved = gain[i];
        size += solved.abs();
        for (gain, factor) in gain[..i].iter_mut().zip(&lower[triangle(i)..]) {
            *gain -= *factor * solved;
        }
    }
    let finite = Lanes::splat(f64::INFINITY).if_above(size, Lanes::ONE, Lanes::ZERO);
    let least = output_row[states] * LEAST_EXCITATION + FADED;
    Solution {
        gain,
        usable: s_uu.if_above(least, finite, Lanes::ZERO),
        lag,
        score,
    }
}

/// Factors `C_zz` as `L D Lᵀ`. A tap with no usable pivot gets an inverse pivot of zero, which
/// leaves it out of every regression.
#[inline(always)]
fn factor(
    covariance: &[Lanes],
    lower: &mut [Lanes],
    inverse_pivots: &mut [Lanes],
    solved: &mut [Lanes],
) {
    for i in 0..inverse_pivots.len() {
        let row = &covariance[triangle(i)..][..=i];
        solve_forward(lower, row, &mut solved[..i]);
        let mut pivot = row[i] * RIDGE;
        for j in 0..i {
            let factor = solved[j] * inverse_pivots[j];
            lower[triangle(i) + j] = factor;
            pivot -= factor * solved[j];
        }
        let least = row[i] * LEAST_PIVOT + LEAST_VARIANCE;
        inverse_pivots[i] = Lanes::ONE / pivot.if_above(least, pivot, Lanes::splat(f64::INFINITY));
    }
}

/// Solves `L solved = right`, for as many rows as `solved` has.
#[inline(always)]
fn solve_forward(lower: &[Lanes], right: &[Lanes], solved: &mut [Lanes]) {
    for i in 0..solved.len() {
        solved[i] = right[i] - dot(&lower[triangle(i)..][..i], &solved[..i]);
    }
}

/// Regresses the targets on z, one at a time.
struct Regression<'a> {
    lower: &'a [Lanes],
    inverse_pivots: &'a [Lanes],
    output_scaled: &'a [Lanes],
    rows: &'a [Lanes],
    target: &'a mut [Lanes],
    /// κ and `(1 - κ) / s_uu`, unless the rule is the paper's.
    blend: Option<[Lanes; 2]>,
}

/// One target's residual covariances, and its share of the rule's denominator.
struct Term {
    s_uh: Lanes,
    s_hh: Lanes,
    /// The residual variance that is only rounding error.
    floor: Lanes,
    curvature: Lanes,
}

impl Regression<'_> {
    /// Adds the share of target `index` in the rule's numerator to `pull`.
    #[inline(always)]
    fn add(&mut self, index: usize, weight: Lanes, pull: &mut [Lanes]) -> Term {
        let states = self.target.len();
        let row = &self.rows[index * (states + 2)..][..states + 2];
        solve_forward(self.lower, row, self.target);
        let s_uh = row[states] - dot(self.target, self.output_scaled);
        let mut s_hh = row[states + 1];
        let weighted = weight * s_uh;
        for ((pull, solved), inverse) in pull.iter_mut().zip(&*self.target).zip(self.inverse_pivots)
        {
            s_hh -= *solved * *inverse * *solved;
            *pull += weighted * *solved;
        }
        Term {
            s_uh,
            s_hh,
            floor: row[states + 1] * LEAST_EXCITATION + LEAST_VARIANCE,
            curvature: match self.blend {
                Some([kappa, certainty]) => weight * (kappa * s_hh + certainty * s_uh * s_uh),
                None => weight * s_hh,
            },
        }
    }
}
