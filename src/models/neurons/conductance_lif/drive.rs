//! Where the step of a `ConductanceLif` population finds its inputs.

use pulp::Simd;

use super::step::{Course, Dynamics};
use crate::control::vectors::Vectors;
use crate::models::neurons::groups::Borrowed;
use crate::prelude::*;

pub(super) trait Drive {
    /// Shows `visit` each input of as many units as are in `like`, from the slot `first` on: its
    /// value, its reversal potential unless it is a current, and its course.
    fn each<S: Simd, const K: usize>(
        &mut self,
        like: Vectors<S, K>,
        first: usize,
        inlets: &[Inlet],
        visit: impl FnMut(Vectors<S, K>, Option<Vectors<S, K>>, &Course),
    );
}

/// Any inputs.
impl Drive for &Dynamics {
    #[inline(always)]
    fn each<S: Simd, const K: usize>(
        &mut self,
        like: Vectors<S, K>,
        first: usize,
        inlets: &[Inlet],
        mut visit: impl FnMut(Vectors<S, K>, Option<Vectors<S, K>>, &Course),
    ) {
        for course in &self.courses {
            let value = course.term.at(like, inlets, first);
            match self.reversals.get(course.term.channel) {
                Some(reversal) => visit(value, Some(reversal.at(like, first)), course),
                None => visit(value, None, course),
            }
        }
    }
}

/// The usual two conductances with a trace each, which it lets decay as it reads them. Finding them
/// once for all units saves a fifth of a step.
pub(super) struct TwoTraces<'a>([Trace<'a>; 2]);

struct Trace<'a> {
    values: &'a mut [f64],
    decay: f64,
    reversal: Borrowed<'a>,
    course: Course,
}

impl<'a> TwoTraces<'a> {
    /// `None` unless the `inlets` are just those.
    #[inline]
    pub(super) fn new(cells: &'a Dynamics, inlets: &'a mut [Inlet]) -> Option<Self> {
        let is_trace = |course: &Course| course.term.tau.is_some() && course.term.channel < 2;
        let ([first, second], [a, b]) = (inlets, &cells.courses[..]) else {
            return None;
        };
        let trace = |inlet: &'a mut Inlet, course: &Course| {
            let (values, decay) = inlet.take_over_decay();
            Trace {
                values: bytemuck::cast_slice_mut(values),
                decay,
                reversal: cells.reversals[course.term.channel].values(),
                course: *course,
            }
        };
        let are_narrow = first.values().width() == 1 && second.values().width() == 1;
        (are_narrow && is_trace(a) && is_trace(b))
            .then(|| Self([trace(first, a), trace(second, b)]))
    }
}

impl Drive for TwoTraces<'_> {
    #[inline(always)]
    fn each<S: Simd, const K: usize>(
        &mut self,
        like: Vectors<S, K>,
        first: usize,
        _: &[Inlet],
        mut visit: impl FnMut(Vectors<S, K>, Option<Vectors<S, K>>, &Course),
    ) {
        let mut read = std::convert::identity(
            #[inline(always)]
            |trace: &mut Trace| {
                let value = like.load(trace.values, first);
                (value * trace.decay).store(trace.values, first);
                visit(value, Some(trace.reversal.at(like, first)), &trace.course);
            },
        );
        read(&mut self.0[0]);
        read(&mut self.0[1]);
    }
}
