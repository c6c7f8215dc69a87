//! A linear state-space plant.

use serde::{Deserialize, Serialize};

use super::dynamics;
use super::episodes;
use super::state_space::{self, ModeRef, Rows, Vectors};
use crate::prelude::*;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Linear {
    pub a: Rows,
    pub b: Rows,
    pub c: Option<Rows>,
    pub process_noise: OneOrEach<Param>,
    pub observation_noise: OneOrEach<Param>,
    initial: OneOrEach<Param>,
    reset_outside: Region,
}

impl Default for Linear {
    fn default() -> Self {
        Self {
            a: vec![vec![0.9.into()]],
            b: vec![vec![1.0.into()]],
            c: None,
            process_noise: OneOrEach::default(),
            observation_noise: OneOrEach::default(),
            initial: OneOrEach::default(),
            reset_outside: Region::default(),
        }
    }
}

impl Linear {
    fn mode(&self) -> ModeRef<'_> {
        ModeRef {
            a: &self.a,
            b: &self.b,
            c: self.c.as_ref(),
        }
    }

    fn vectors(&self) -> Vectors<'_> {
        Vectors {
            initial: &self.initial,
            process_noise: &self.process_noise,
            observation_noise: &self.observation_noise,
            reset_outside: &self.reset_outside,
        }
    }
}

impl Model for Linear {
    const NAME: &str = "Linear";
    const KIND: Kind = Kind::Plant;
    const RUNS_SIDE_BY_SIDE: bool = true;
    const ABOUT: &str = "A linear system in discrete time: `y = C x + noise`, and then \
        `x = A x + B input + noise`. Matrices are lists of rows.";
    const PARAMETERS: &[Parameter] = &[
        Parameter::new("a", "", "A: a row and a column for each state"),
        Parameter::new("b", "", "B: a row for each state, a column for each input"),
        Parameter::new(
            "c",
            "",
            "C: a row for each output. Without it, the outputs are the states",
        ),
        state_space::PROCESS_NOISE,
        state_space::OBSERVATION_NOISE,
        state_space::INITIAL,
        episodes::RESET_OUTSIDE,
    ];

    fn systems(systems: &mut Systems) {
        dynamics::add_systems(systems);
    }

    fn variables() -> Vec<Variable> {
        dynamics::variables()
    }

    fn ports(&self) -> Ports {
        self.mode().ports(&self.reset_outside)
    }

    fn check(&mut self, _: &Context) -> Result<(), Invalid> {
        let mode = self.mode();
        mode.check(mode.sizes())?;
        self.vectors().check(mode.sizes())
    }

    fn check_change(&self, before: &Self) -> Result<(), Invalid> {
        self.mode().check(before.mode().sizes())
    }

    fn spawn(&self, population: &mut Builder) {
        self.vectors().spawn(population, self.a.len(), 0);
    }

    fn tune(&self, population: &mut Builder) {
        self.vectors().tune(population, &[self.mode()]);
    }

    fn bytes_per_unit(&self, _: &Clock, _: usize) -> f64 {
        self.mode().bytes_per_unit()
    }
}
