//! The systems of neurons, plants and sources, in the phases that the built-in ones use.

use super::state::{Kept, State};
use crate::prelude::*;

pub(super) fn add(kind: Kind, systems: &mut Systems) {
    match kind {
        Kind::Neuron => (systems.add_each(Phase::Sense, integrate)).add_each(Phase::Act, fire),
        _ => (systems.add_each(Phase::Sense, emit)).add_each(Phase::Advance, advance),
    };
}

/// The state of a population's own model, which comes before its parts.
#[inline]
fn own<'a>(states: &'a mut ByModel<Kept>, kinds: &[Kind]) -> Option<&'a mut State> {
    let first = states.iter_mut().next().map(Kept::state);
    first.filter(|state| kinds.contains(&state.kind))
}

/// The inputs still hold the last step's values. Row 0 holds the initial state.
fn integrate(
    (states, population, inputs): (&mut ByModel<Kept>, &Population, &Inputs),
    clock: &Clock,
) {
    if let Some(state) = own(states, &[Kind::Neuron])
        && population.has_past(clock)
    {
        state.advance(clock.step(), clock, inputs);
    }
}

fn fire((states, inputs, outputs): (&mut ByModel<Kept>, &mut Inputs, &mut Outputs), clock: &Clock) {
    if let Some(state) = own(states, &[Kind::Neuron]) {
        state.receive(clock.step(), inputs);
        state.emit(clock, inputs);
        state.write_outputs(outputs);
    }
}

fn emit((states, inputs, outputs): (&mut ByModel<Kept>, &Inputs, &mut Outputs), clock: &Clock) {
    if let Some(state) = own(states, &[Kind::Plant, Kind::Source]) {
        state.emit(clock, inputs);
        state.write_outputs(outputs);
    }
}

fn advance((states, inputs): (&mut ByModel<Kept>, &mut Inputs), clock: &Clock) {
    if let Some(state) = own(states, &[Kind::Plant, Kind::Source]) {
        let next = Steps(clock.step().0 + 1);
        state.receive(next, inputs);
        state.advance(next, clock, inputs);
    }
}
