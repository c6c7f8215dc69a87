//! The state and the step of linear plants, switching or not.

use super::episodes::{self, StateVector};
use super::matrix::{Entry, Matrix};
use super::noise::{self, ObservationNoise, ProcessNoise};
use crate::prelude::*;

pub(super) fn add_systems(systems: &mut Systems) {
    episodes::add_systems::<PlantState>(systems);
    noise::add_systems(systems);
    systems
        .add_each(Phase::Sense, observe)
        .add_each(Phase::Advance, advance);
}

pub(super) fn variables() -> Vec<Variable> {
    let state = Variable::field::<PlantState>("x", |state| &mut state.x);
    let mut variables = vec![state.about("", "Its state").vector()];
    variables.extend(episodes::variables());
    variables
}

#[derive(Component)]
pub(super) struct PlantState {
    pub x: Field,
    pub mode: Field,
    /// Room for one block's state and input.
    pub scratch: Vec<Lanes>,
}

impl Packed for PlantState {
    const KEY: Option<&str> = Some("PlantState");

    fn visit(&mut self, visitor: &mut dyn StateVisitor) {
        visitor.field(&mut self.x);
        visitor.field(&mut self.mode);
    }
}

impl StateVector for PlantState {
    fn x(&mut self) -> &mut Field {
        &mut self.x
    }
}

pub(super) struct Matrices {
    pub a: Matrix,
    pub b: Matrix,
    pub c: Option<Matrix>,
}

#[derive(Component)]
pub(super) struct Dynamics {
    pub modes: Vec<Matrices>,
    /// Of the noise on each state.
    pub process_sd: Vec<PerUnit>,
    /// Of the noise on each output.
    pub observation_sd: Vec<PerUnit>,
}

impl Dynamics {
    /// What `value` gives under each lane's own mode.
    #[inline(always)]
    fn in_mode(&self, mode: &Lanes, value: impl Fn(&Matrices) -> Lanes) -> Lanes {
        let mut result = value(&self.modes[0]);
        for index in 1..self.modes.len() {
            let number = Lanes::splat(index as f64);
            result = mode.if_at_least(number, value(&self.modes[index]), result);
        }
        result
    }

    /// A, B and C of the only mode, if it has one state, one input and one output. The loops over those take
    /// longer than the arithmetic, so such a plant does without them.
    #[inline(always)]
    fn scalar(&self) -> Option<(&Entry, &Entry, Option<&Entry>)> {
        match &self.modes[..] {
            [Matrices { a, b, c }] if self.observation_sd.len() == 1 => {
                Some((a.only()?, b.only()?, c.as_ref().and_then(Matrix::only)))
            }
            _ => None,
        }
    }

    #[inline(always)]
    fn observe(&self, state: &PlantState, noise: Option<&ObservationNoise>, y: &mut Field) {
        let (states, outputs) = (state.x.width(), y.width());
        let (x, y) = (state.x.lanes(), y.lanes_mut());
        if let (Some((_, _, Some(c))), 1) = (self.scalar(), outputs) {
            for (block, (y, x)) in y.iter_mut().zip(x).enumerate() {
                *y = Lanes::ZERO + c.block(block) * *x;
            }
        } else {
            let blocks = x.chunks_exact(states).zip(y.chunks_exact_mut(outputs));
            for (block, (x, y)) in blocks.enumerate() {
                for (output, y) in y[..self.observation_sd.len()].iter_mut().enumerate() {
                    *y = self.in_mode(
                        &state.mode.lanes()[block],
                        #[inline(always)]
                        |matrices| match &matrices.c {
                            Some(c) => c.row_times(output, x, block),
                            None => x[output],
                        },
                    );
                }
            }
        }
        let Some(ObservationNoise(noise)) = noise else {
            return;
        };
        for (output, sd) in self.observation_sd.iter().enumerate() {
            if sd.as_shared() != Some(0.0) {
                for (block, y) in y.chunks_exact_mut(outputs).enumerate() {
                    y[output] += sd.block(block) * noise.values().block(block)[states + output];
                }
            }
        }
    }

    #[inline(always)]
    fn advance(&self, state: &mut PlantState, inputs: &Inputs, noise: &Field) {
        let states = state.x.width();
        if let (Some((a, b, _)), [inlet]) = (self.scalar(), inputs.inlets()) {
            let sd = self.process_sd[0].blocks();
            let given = (inlet.values().lanes().iter()).zip(noise.lanes());
            for (block, (x, (input, noise))) in
                state.x.lanes_mut().iter_mut().zip(given).enumerate()
            {
                *x = (a.block(block) * *x + b.block(block) * *input + sd(block) * *noise).flushed();
            }
            return;
        }
        let (before, input) = state.scratch.split_at_mut(states);
        for (block, x) in state.x.lanes_mut().chunks_exact_mut(states).enumerate() {
            for (before, x) in before.iter_mut().zip(&*x) {
                *before = *x;
            }
            for (channel, input) in input.iter_mut().enumerate() {
                *input = inputs.block(block, channel);
            }
            for (row, x) in x.iter_mut().enumerate() {
                let moved = self.in_mode(
                    &state.mode.lanes()[block],
                    #[inline(always)]
                    |m| m.a.row_times(row, before, block) + m.b.row_times(row, input, block),
                );
                *x =
                    (moved + self.process_sd[row].block(block) * noise.block(block)[row]).flushed();
            }
        }
    }
}

fn observe(
    (dynamics, state, noise, outputs): (
        &Dynamics,
        &PlantState,
        Option<&ObservationNoise>,
        &mut Outputs,
    ),
    _: &Clock,
) {
    let y = outputs.values_mut();
    vectorised(
        #[inline(always)]
        || dynamics.observe(state, noise, y),
    );
}

fn advance(
    (dynamics, state, inputs, ProcessNoise(noise)): (
        &Dynamics,
        &mut PlantState,
        &Inputs,
        &ProcessNoise,
    ),
    _: &Clock,
) {
    vectorised(
        #[inline(always)]
        || dynamics.advance(state, inputs, noise.values()),
    );
}
