//! The parameters that linear plants share, switching or not.

use serde::{Deserialize, Serialize};

use super::dynamics::{Dynamics, Matrices, PlantState};
use super::episodes::{self, Reset};
use super::matrix::Matrix;
use super::noise::{self, ProcessNoise};
use crate::prelude::*;

const MOST_DIMENSIONS: usize = 1024;

/// A matrix as it is written: a list of rows.
pub(crate) type Rows = Vec<Vec<Param>>;

/// `x' = A x + B input` and `y = C x`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Mode {
    pub a: Rows,
    pub b: Rows,
    pub c: Option<Rows>,
}

/// A [`Mode`], wherever its matrices are kept.
#[derive(Clone, Copy)]
pub(super) struct ModeRef<'a> {
    pub a: &'a Rows,
    pub b: &'a Rows,
    pub c: Option<&'a Rows>,
}

#[derive(Clone, Copy)]
pub(super) struct Sizes {
    pub states: usize,
    inputs: usize,
    outputs: usize,
}

impl Mode {
    pub(super) fn borrowed(&self) -> ModeRef<'_> {
        ModeRef {
            a: &self.a,
            b: &self.b,
            c: self.c.as_ref(),
        }
    }
}

impl ModeRef<'_> {
    pub(super) fn sizes(&self) -> Sizes {
        Sizes {
            states: self.a.len(),
            inputs: self.b.first().map_or(0, Vec::len),
            outputs: self.c.unwrap_or(self.a).len(),
        }
    }

    pub(super) fn ports(&self, reset_outside: &Region) -> Ports {
        let Sizes {
            inputs, outputs, ..
        } = self.sizes();
        Ports::graded(outputs + episodes::marks(reset_outside)).inputs(inputs)
    }

    pub(super) fn bytes_per_unit(&self) -> f64 {
        let entries = self
            .a
            .iter()
            .chain(self.b)
            .chain(self.c.into_iter().flatten())
            .flatten();
        let drawn = entries.filter(|entry| entry.as_number().is_none()).count();
        let Sizes {
            states,
            inputs,
            outputs,
        } = self.sizes();
        8.0 * (drawn + 4 * (states + inputs + outputs)) as f64
    }

    /// Checks that the matrices have these `sizes`.
    pub(super) fn check(&self, sizes: Sizes) -> Result<(), Invalid> {
        let Sizes {
            states,
            inputs,
            outputs,
        } = sizes;
        for (name, size) in [("a", states), ("b", inputs), ("c", outputs)] {
            if !(1..=MOST_DIMENSIONS).contains(&size) {
                return Err(Invalid::new(
                    name,
                    format!("must have 1 to {MOST_DIMENSIONS} rows and columns"),
                ));
            }
        }
        let matrices = [
            ("a", self.a, states, states),
            ("b", self.b, states, inputs),
            ("c", self.c.unwrap_or(self.a), outputs, states),
        ];
        for (name, matrix, rows, columns) in matrices {
            if matrix.len() != rows || matrix.iter().any(|row| row.len() != columns) {
                let cause = format!(
                    "must have {rows} rows of {columns} numbers, since the plant has {states} \
                     states, {inputs} inputs and {outputs} outputs"
                );
                return Err(Invalid::new(name, cause));
            }
        }
        Ok(())
    }

    fn draw(&self, population: &Builder, prefix: &str) -> Matrices {
        let draw = |name, rows| Matrix::draw(population, rows, format_args!("{prefix}{name}"));
        Matrices {
            a: draw("a", self.a),
            b: draw("b", self.b),
            c: self.c.map(|c| draw("c", c)),
        }
    }
}

/// The values for each state or output that every linear plant has.
pub(super) struct Vectors<'a> {
    pub initial: &'a OneOrEach<Param>,
    pub process_noise: &'a OneOrEach<Param>,
    pub observation_noise: &'a OneOrEach<Param>,
    pub reset_outside: &'a Region,
}

pub(super) const INITIAL: Parameter = Parameter::new(
    "initial",
    "",
    "The first state: one value, or one for each state",
)
.fixed();
pub(super) const PROCESS_NOISE: Parameter = Parameter::new(
    "process_noise",
    "",
    "The SD of the noise added to each state at each step",
)
.non_negative();
pub(super) const OBSERVATION_NOISE: Parameter = Parameter::new(
    "observation_noise",
    "",
    "The SD of the noise added to each output",
)
.non_negative();

fn draw_each(
    population: &Builder,
    name: &str,
    values: &OneOrEach<Param>,
    count: usize,
) -> Vec<PerUnit> {
    let values = (0..count).filter_map(|index| Some((index, values.get(index)?)));
    values
        .map(|(index, value)| population.draw_item(format_args!("{name}.{index}"), value))
        .collect()
}

impl Vectors<'_> {
    pub(super) fn check(&self, sizes: Sizes) -> Result<(), Invalid> {
        let Sizes {
            states, outputs, ..
        } = sizes;
        let vectors = [
            (INITIAL.name, self.initial, states, "state"),
            (PROCESS_NOISE.name, self.process_noise, states, "state"),
            (
                OBSERVATION_NOISE.name,
                self.observation_noise,
                outputs,
                "output",
            ),
        ];
        vectors
            .into_iter()
            .try_for_each(|(name, values, count, thing)| {
                values
                    .check(count, thing)
                    .map_err(|cause| Invalid::new(name, cause))
            })?;
        self.reset(states).check()
    }

    fn reset(&self, states: usize) -> Reset {
        Reset {
            outside: self.reset_outside.clone(),
            initial: (0..states)
                .filter_map(|state| self.initial.get(state).cloned())
                .collect(),
        }
    }

    pub(super) fn spawn(&self, population: &mut Builder, states: usize, mode: usize) {
        let initial = draw_each(population, INITIAL.name, self.initial, states);
        population.insert_state(PlantState {
            x: Field::from_fn(population.units(), states, |slot, state| {
                initial[state].at(slot)
            }),
            mode: Field::from_fn(population.units(), 1, |_, _| mode as f64),
            scratch: vec![Lanes::ZERO; states + population.channels()],
        });
    }

    pub(super) fn tune(&self, population: &mut Builder, modes: &[ModeRef]) {
        let Sizes {
            states, outputs, ..
        } = modes[0].sizes();
        let process = draw_each(population, PROCESS_NOISE.name, self.process_noise, states);
        let observation = draw_each(
            population,
            OBSERVATION_NOISE.name,
            self.observation_noise,
            outputs,
        );
        population.insert(ProcessNoise(noise::normal(population, 0, &process)));
        noise::tune_observation(population, states, &observation);
        let draw = |(index, mode): (usize, &ModeRef)| match modes.len() {
            1 => mode.draw(population, ""),
            _ => mode.draw(population, &format!("modes.{index}.")),
        };
        let modes = modes.iter().enumerate().map(draw).collect();
        population.insert(Dynamics {
            modes,
            process_sd: process,
            observation_sd: observation,
        });
        self.reset(states).tune(population);
    }
}
