//! The step of a `ConductanceLif` population.
//!
//! It is solved exactly for each input's mean over that step, and corrected for its slope. That is
//! stable for any conductance, and its error falls with the fourth power of dt.

use pulp::Simd;
use serde::{Deserialize, Serialize};

use super::drive::Drive;
use crate::control::vectors::Vectors;
use crate::models::neurons::groups::{Borrowed, Coefficient, GROUP_UNITS};
use crate::models::neurons::input::Term;
use crate::models::neurons::membrane;
use crate::models::neurons::potential::Motion;
use crate::prelude::*;

/// From a rate of 0 to twice this one, the fits stand for their functions.
const MIDDLE: f64 = 0.25;
/// The Chebyshev fit of [`mean_of_decay`], which is right to the last bit or two.
const MEAN_OF_DECAY: [f64; 10] = [
    1.0,
    -0.499_999_999_999_984_85,
    0.166_666_666_665_663_82,
    -0.041_666_666_640_941_714,
    0.008_333_332_997_835_102,
    -0.001_388_886_371_702_152_8,
    0.000_198_401_172_767_617_2,
    -2.476_878_809_626_457_2e-5,
    2.698_859_292_121_797_2e-6,
    -2.198_570_384_008_369_2e-7,
];
/// That of [`lean`], in the square of the rate. It scales only a small correction.
const LEAN: [f64; 4] = [
    0.083_333_333_332_924_45,
    -0.001_157_407_355_059_839_2,
    2.411_160_626_562_774_8e-5,
    -5.514_379_179_293_581e-7,
];

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Method {
    Exponential,
    Euler,
}

#[derive(Component)]
pub(super) struct Dynamics {
    /// dt / tau.
    pub leak: Coefficient,
    /// Where v settles without input.
    pub level: Coefficient,
    /// By channel. The channel after these is a current.
    pub reversals: [Coefficient; 2],
    pub courses: Vec<Course>,
    pub method: Method,
}

/// What one input does during a step, as shares of its value at the start.
#[derive(Clone, Copy)]
pub(super) struct Course {
    pub term: Term,
    mean: f64,
    slope: f64,
}

impl Course {
    pub(super) fn all(population: &Builder) -> Vec<Self> {
        let clock = population.clock();
        let course = |term: Term| {
            let rate = (term.tau).map_or(0.0, |tau| membrane::rate_per_step(&clock, tau.0));
            Self {
                term,
                mean: mean_of_decay(rate),
                slope: -12.0 * mean_of_decay(rate) * rate * lean(rate),
            }
        };
        Term::all(population).map(course).collect()
    }
}

/// The mean of `exp(-rate t)` for t from 0 to 1.
fn mean_of_decay(rate: f64) -> f64 {
    match rate {
        0.0 => 1.0,
        _ => -libm::expm1(-rate) / rate,
    }
}

/// Times `rate`, this is how far the weight of `exp(-rate t)` lies from the middle of that interval.
/// It is right for a slow decay, and for a fast one.
fn lean(rate: f64) -> f64 {
    1.0 / (144.0 + 4.0 * rate * rate).sqrt()
}

/// How far v moves in a step, over `leak`, for a `pull` on it that `bends` during the step.
#[inline(always)]
fn moved<S: Simd, const K: usize>(
    rate: Vectors<S, K>,
    pull: Vectors<S, K>,
    bends: Vectors<S, K>,
) -> Vectors<S, K> {
    // Three short chains of operations take less time than a long one.
    let (square, mean) = (rate * rate, MEAN_OF_DECAY);
    let (mut even, mut odd) = (square * mean[8] + mean[6], square * mean[9] + mean[7]);
    let mut lean = rate.all(LEAN[3]);
    for power in [2, 1, 0] {
        even = (even * square + mean[2 * power]).abreast();
        odd = (odd * square + mean[2 * power + 1]).abreast();
        lean = (lean * square + LEAN[power]).abreast();
    }
    (pull + bends * lean) * (even + rate * odd)
}

/// As [`moved`], where some `rates` are beyond the fits. It replaces the `pulls`.
#[cold]
#[inline(never)]
fn move_beyond_fits([rates, pulls, bends]: &mut [[f64; GROUP_UNITS]; 3], units: usize) {
    for ((&rate, pull), &bends) in rates[..units].iter().zip(pulls).zip(&*bends) {
        let one = |value| Vectors::<_, 1>::splat(pulp::Scalar::new(), value);
        *pull = match (rate - MIDDLE).abs() < MIDDLE {
            true => moved(one(rate), one(*pull), one(bends)).total(),
            false => (*pull + bends * lean(rate)) * mean_of_decay(rate),
        };
    }
}

/// A step by the method `Exponential`, or else by Euler's.
pub(super) struct Step<'a, D, const IS_EXPONENTIAL: bool> {
    leak: Borrowed<'a>,
    level: Borrowed<'a>,
    drive: D,
}

impl Dynamics {
    #[inline(always)]
    pub(super) fn step<D, const IS_EXPONENTIAL: bool>(
        &self,
        drive: D,
    ) -> Step<'_, D, IS_EXPONENTIAL> {
        Step {
            leak: self.leak.values(),
            level: self.level.values(),
            drive,
        }
    }
}

impl<D: Drive> Motion for Step<'_, D, true> {
    #[inline(always)]
    fn step<S: Simd, const K: usize>(
        &mut self,
        first: usize,
        v: Vectors<S, K>,
        inlets: &[Inlet],
    ) -> [Vectors<S, K>; 2] {
        let (mut g, mut pull) = (v.all(1.0), self.level.at(v, first) - v);
        // Unlike 0, this changes no bit of the first term, so the compiler drops the first sum.
        let (mut g_slope, mut pull_slope) = (v.all(-0.0), v.all(-0.0));
        self.drive.each(
            v,
            first,
            inlets,
            #[inline(always)]
            |mut value, reversal, course| {
                if let Some(reversal) = reversal {
                    (g, g_slope) = (g + value * course.mean, g_slope + value * course.slope);
                    value = value * (reversal - v);
                }
                pull = pull + value * course.mean;
                pull_slope = pull_slope + value * course.slope;
            },
        );
        let leak = self.leak.at(v, first);
        let (rate, bends) = (leak * g, (g * pull_slope - g_slope * pull) * leak);
        let change = if (rate - MIDDLE).abs().any_at_least(v.all(MIDDLE)) {
            let mut stored = [[0.0; GROUP_UNITS]; 3];
            rate.store(&mut stored[0], 0);
            pull.store(&mut stored[1], 0);
            bends.store(&mut stored[2], 0);
            move_beyond_fits(&mut stored, Vectors::<S, K>::ROWS);
            v.load(&stored[1], 0)
        } else {
            moved(rate, pull, bends)
        };
        [v + change * leak, v.all(-0.0)]
    }
}

/// Euler's method takes every input to stay as it starts.
impl<D: Drive> Motion for Step<'_, D, false> {
    #[inline(always)]
    fn step<S: Simd, const K: usize>(
        &mut self,
        first: usize,
        v: Vectors<S, K>,
        inlets: &[Inlet],
    ) -> [Vectors<S, K>; 2] {
        let mut pull = self.level.at(v, first) - v;
        self.drive.each(
            v,
            first,
            inlets,
            #[inline(always)]
            |value, reversal, _| match reversal {
                Some(reversal) => pull = pull + value * (reversal - v),
                None => pull = pull + value,
            },
        );
        [v + pull * self.leak.at(v, first), v.all(-0.0)]
    }
}
