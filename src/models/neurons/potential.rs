//! The membrane potential of a neuron whose step is a formula: its passes, its threshold, its reset
//! and its refractory period.
//!
//! The pass that integrates also lets the traces decay, notes where v has reached the threshold,
//! and notices what is not finite. A second pass is needed only for jumps, or if something has
//! changed v or the threshold in between.

use pulp::{Simd, WithSimd};

use super::groups::{Borrowed, Coefficient, GROUP_UNITS, Marks};
use super::input::Input;
use super::membrane::fires;
use crate::control::instructions;
use crate::control::vectors::Vectors;
use crate::prelude::*;

/// What moves v in one pass.
pub(super) trait Motion {
    /// Whether it comes before delivery, and is the last to need the traces as they are.
    const INTEGRATES: bool = true;

    /// The next `v` of the units from the slot `first` on, and any other state that it has moved.
    /// Without one that is -0, which the compiler need not add.
    fn step<S: Simd, const K: usize>(
        &mut self,
        first: usize,
        v: Vectors<S, K>,
        inlets: &[Inlet],
    ) -> [Vectors<S, K>; 2];
}

/// Adds the jumps.
impl Motion for &Input {
    const INTEGRATES: bool = false;

    #[inline(always)]
    fn step<S: Simd, const K: usize>(
        &mut self,
        first: usize,
        v: Vectors<S, K>,
        inlets: &[Inlet],
    ) -> [Vectors<S, K>; 2] {
        [v + self.at(v, inlets, first), v.all(-0.0)]
    }
}

/// Integrates, and then adds the jumps.
impl<M: Motion> Motion for (M, &[f64]) {
    const INTEGRATES: bool = false;

    #[inline(always)]
    fn step<S: Simd, const K: usize>(
        &mut self,
        first: usize,
        v: Vectors<S, K>,
        inlets: &[Inlet],
    ) -> [Vectors<S, K>; 2] {
        let [v, other] = self.0.step(first, v, inlets);
        [v + (v.load(self.1, first) + 0.0), other]
    }
}

/// When a neuron fires, and what follows.
pub(super) struct Firing {
    threshold: Coefficient,
    reset: PerUnit,
    refractory_steps: PerUnit,
    jumps: Input,
    /// Whether it has not yet been used, so that no pass has compared v with this threshold.
    is_new: bool,
}

impl Firing {
    /// `reset` must be below `threshold`.
    pub(super) fn new(threshold: PerUnit, reset: PerUnit, refractory_steps: PerUnit) -> Self {
        Self {
            threshold: threshold.into(),
            reset,
            refractory_steps,
            jumps: Input::default(),
            is_new: true,
        }
    }

    /// Groups on channel 0 without a `tau` move v at once.
    pub(super) fn taking_jumps(mut self, population: &Builder) -> Self {
        self.jumps = Input::jumps(population);
        self
    }
}

pub(super) struct Potential {
    v: Field,
    /// A neuron is refractory while `elapsed` is below this.
    free_from: Field,
    elapsed: f64,
    /// From this count on, none is.
    all_free_from: f64,
    /// The groups in which the last pass found a v at threshold.
    reached: Marks,
    /// Whether anything but a pass may have changed the state since it was integrated.
    is_touched: bool,
    /// Whether a pass may have left a state that is not finite.
    has_overflowed: bool,
    fired: Vec<u32>,
}

impl Potential {
    pub(super) fn new(v: Field) -> Self {
        Self {
            free_from: Field::zeros(v.units(), 1),
            elapsed: 0.0,
            all_free_from: 0.0,
            reached: Marks::new(v.blocks()),
            is_touched: true,
            has_overflowed: false,
            fired: Vec::with_capacity(v.units()),
            v,
        }
    }

    /// v, to read or to change.
    pub(super) fn v(&mut self) -> &mut Field {
        self.touch();
        &mut self.v
    }

    /// Call it when any other state of the neurons may be changed from outside.
    pub(super) fn touch(&mut self) {
        self.is_touched = true;
    }

    /// Whether a state may not be finite.
    pub(super) fn is_suspect(&self) -> bool {
        self.is_touched || self.has_overflowed
    }

    /// Shows the steps of refractory period that are left.
    pub(super) fn visit_wait(&mut self, visitor: &mut dyn StateVisitor) {
        let elapsed = Lanes::splat(std::mem::take(&mut self.elapsed));
        for lanes in self.free_from.lanes_mut() {
            *lanes = (*lanes - elapsed).at_least(Lanes::ZERO);
        }
        visitor.field(&mut self.free_from);
        let waits = self.free_from.lanes().iter().flat_map(|lanes| lanes.0);
        self.all_free_from = waits.fold(0.0, f64::max);
    }

    /// Appends the slots of the refractory neurons.
    pub(super) fn list_refractory(&self, slots: &mut Vec<u32>) {
        let is_held = |slot: &u32| self.free_from.at(*slot as usize, 0) > self.elapsed;
        slots.extend((0..self.v.units() as u32).filter(is_held));
    }

    /// Moves the neurons that are not refractory through a step.
    #[inline]
    pub(super) fn integrate(
        &mut self,
        motion: impl Motion,
        firing: &Firing,
        inlets: &mut [Inlet],
        clock: &Clock,
    ) {
        self.move_by(motion, firing, inlets);
        if Self::flushes_at(clock) {
            self.v.flush_negligible();
            self.touch();
        }
    }

    /// Whether [`integrate`](Self::integrate) clears v of vanishingly small values in this step.
    #[inline]
    pub(super) fn flushes_at(clock: &Clock) -> bool {
        clock.step().0.is_multiple_of(64)
    }

    /// The pass of [`integrate`](Self::integrate) alone.
    #[inline]
    pub(super) fn move_by(&mut self, motion: impl Motion, firing: &Firing, inlets: &mut [Inlet]) {
        (self.is_touched, self.has_overflowed) = (false, false);
        self.pass(motion, firing, inlets);
    }

    /// Integrates by a `motion` that takes no input, and fires, if possible in one pass.
    #[inline]
    pub(super) fn move_and_fire(
        &mut self,
        motion: impl Motion,
        firing: &mut Firing,
        inputs: &mut Inputs,
    ) -> &[u32] {
        let Some(jumps) = firing.jumps.whole(inputs.inlets()) else {
            self.move_by(motion, firing, &mut []);
            return self.fire(firing, inputs);
        };
        self.move_by((motion, jumps), firing, &mut []);
        self.reset(firing)
    }

    /// Adds the jumps, and resets the neurons that fire, whose slots it returns.
    pub(super) fn fire(&mut self, firing: &mut Firing, inputs: &mut Inputs) -> &[u32] {
        if std::mem::take(&mut firing.is_new) {
            self.touch();
            let mut held = Vec::new();
            self.list_refractory(&mut held);
            for slot in held.into_iter().map(|slot| slot as usize) {
                *self.v.at_mut(slot, 0) = firing.reset.at(slot);
            }
        }
        if self.is_touched || !firing.jumps.is_absent() {
            self.pass(&firing.jumps, firing, inputs.inlets_mut());
        }
        self.reset(firing)
    }

    /// Resets those that the last pass has left at threshold, and returns their slots.
    fn reset(&mut self, firing: &Firing) -> &[u32] {
        self.fired.clear();
        let Self {
            v,
            free_from,
            all_free_from,
            reached,
            fired,
            elapsed,
            ..
        } = self;
        let end = |slot| *elapsed + 1.0 + firing.refractory_steps.at(slot);
        vectorised(
            #[inline(always)]
            || {
                reached.for_each(
                    #[inline(always)]
                    |block| {
                        let (first, mut found) = (block * LANES, 0_u32);
                        let thresholds = firing.threshold.of_group(first);
                        for (index, (v, threshold)) in
                            v.lanes()[block..].iter().zip(thresholds).enumerate()
                        {
                            found |= u32::from(v.mask_at_least(*threshold)) << (index * LANES);
                        }
                        while found != 0 {
                            let place = found.trailing_zeros() as usize;
                            found &= found - 1;
                            let (slot, threshold) =
                                (first + place, thresholds[place / LANES].0[place % LANES]);
                            if fires(v.flat()[slot], threshold) {
                                // Spare lanes are reset too, so that they stay finite.
                                v.flat_mut()[slot] = firing.reset.at(slot);
                                free_from.flat_mut()[slot] = end(slot);
                                *all_free_from = all_free_from.max(end(slot));
                                fired.extend((slot < v.units()).then_some(slot as u32));
                            }
                        }
                    },
                );
            },
        );
        self.elapsed += 1.0;
        &self.fired
    }

    #[inline]
    fn pass<M: Motion>(&mut self, motion: M, firing: &Firing, inlets: &mut [Inlet]) {
        let is_finite = instructions::chosen().dispatch(Pass {
            motion,
            v: self.v.flat_mut(),
            free_from: Some(self.free_from.flat()).filter(|_| self.all_free_from > self.elapsed),
            elapsed: self.elapsed,
            threshold: firing.threshold.values(),
            inlets,
            reached: self.reached.cleared(),
        });
        self.has_overflowed |= !is_finite;
    }
}

struct Pass<'a, M> {
    motion: M,
    v: &'a mut [f64],
    /// Missing if no neuron is refractory.
    free_from: Option<&'a [f64]>,
    elapsed: f64,
    threshold: Borrowed<'a>,
    inlets: &'a mut [Inlet],
    reached: &'a mut [u8],
}

/// It gives whether all states are finite.
impl<M: Motion> WithSimd for Pass<'_, M> {
    type Output = bool;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> bool {
        let (mut pass, mut first, mut sum) = (self, 0, Vectors::<S, 1>::splat(simd, 0.0));
        while first + Vectors::<S, 4>::ROWS <= pass.v.len() {
            sum = sum + pass.over(Vectors::<S, 4>::splat(simd, 0.0), first);
            first += Vectors::<S, 4>::ROWS;
        }
        while first < pass.v.len() {
            sum = sum + pass.over(sum, first);
            first += Vectors::<S, 1>::ROWS;
        }
        sum.total().is_finite()
    }
}

impl<M: Motion> Pass<'_, M> {
    /// Moves as many units as are in `like`, from the slot `first` on. Returns the sum of their states.
    #[inline(always)]
    fn over<S: Simd, const K: usize>(
        &mut self,
        like: Vectors<S, K>,
        first: usize,
    ) -> Vectors<S, 1> {
        let [mut v, other] = self
            .motion
            .step(first, like.load(self.v, first), self.inlets);
        if let Some(free_from) = self.free_from {
            v = (v.all(self.elapsed)).if_less(v.load(free_from, first), v.load(self.v, first), v);
        }
        v.store(self.v, first);
        self.reached[first / GROUP_UNITS] |= u8::from(v.any_at_least(self.threshold.at(v, first)));
        if M::INTEGRATES {
            for inlet in &mut *self.inlets {
                if inlet.tau().is_some() && inlet.values().width() == 1 {
                    let (values, decay) = inlet.take_over_decay();
                    let values = bytemuck::cast_slice_mut(values);
                    (v.load(values, first) * decay).store(values, first);
                }
            }
        }
        (v + other).summed()
    }
}
