//! Adds what synapse groups bring `into` a variable.

use super::columns::UNTIL;
use super::definition::Definition;
use super::state::Table;
use crate::equations::Flag;
use crate::prelude::*;

/// One inlet that feeds a variable.
pub(super) struct Arrivals {
    column: usize,
    /// Its place among the named inlets.
    inlet: usize,
    /// Whether refractory units drop them.
    spare_refractory: bool,
}

impl Arrivals {
    /// Those of a model whose variables start at the column `first`.
    pub(super) fn all(definition: &Definition, first: usize, inputs: &Inputs) -> Vec<Self> {
        let of_inlet = |(inlet, values): (usize, &Inlet)| {
            let index = definition.variable(values.name()?)?;
            Some(Self {
                column: first + index,
                inlet,
                spare_refractory: definition.variables[index].has(Flag::UnlessRefractory),
            })
        };
        inputs
            .named()
            .iter()
            .enumerate()
            .filter_map(of_inlet)
            .collect()
    }

    /// Whether a group brings several outputs to the one variable.
    pub(super) fn is_ambiguous(&self, inputs: &Inputs) -> bool {
        inputs.named()[self.inlet].values().width() > 1
    }

    /// Moves them from `inputs` to the variable, at `step`.
    #[inline]
    pub(super) fn add(&self, table: &mut Table, step: Steps, inputs: &mut Inputs) {
        let (arrived, _) = inputs.named_mut()[self.inlet].take_over_decay();
        let [until, values] = table.two_fields(UNTIL, self.column);
        let (until, values) = (until.lanes(), values.lanes_mut());
        let (now, spares) = (Lanes::splat(step.0 as f64), self.spare_refractory);
        let has_overflowed = vectorised(
            #[inline(always)]
            move || {
                let mut totals = [Lanes::ZERO; 2];
                for ((value, arrived), until) in values.iter_mut().zip(arrived).zip(until) {
                    let mut sum = *value + std::mem::take(arrived);
                    if spares {
                        sum = until.if_at_least(now, *value, sum);
                    }
                    // Two sums in turn, so that no block waits for the last.
                    (*value, totals) = (sum, [totals[1], totals[0] + sum]);
                }
                ((totals[0] + totals[1]) * 0.0).any()
            },
        );
        table.is_suspect |= has_overflowed;
    }
}
