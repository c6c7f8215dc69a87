//! A sine wave.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

use crate::prelude::*;

#[derive(Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Sine {
    amplitude: Param,
    frequency: Param,
    phase: Param,
    mean: Param,
}

impl Default for Sine {
    fn default() -> Self {
        Self {
            amplitude: 1.0.into(),
            frequency: 10.0.into(),
            phase: 0.0.into(),
            mean: 0.0.into(),
        }
    }
}

#[derive(Component)]
struct Wave {
    amplitude: PerUnit,
    cycles_per_step: PerUnit,
    phase: PerUnit,
    mean: PerUnit,
}

impl Model for Sine {
    const NAME: &str = "Sine";
    const KIND: Kind = Kind::Source;
    const RUNS_SIDE_BY_SIDE: bool = true;
    const ABOUT: &str = "The signal `mean + amplitude sin(2π frequency t + phase)`.";
    const PARAMETERS: &[Parameter] = &[
        Parameter::new("amplitude", "", "Half the distance from trough to peak"),
        Parameter::new("frequency", "Hz", "Cycles a second").non_negative(),
        Parameter::new("phase", "rad", "The phase at time 0"),
        Parameter::new("mean", "", "The level that it swings around"),
    ];

    fn systems(systems: &mut Systems) {
        systems.add(Phase::Sense, emit_waves);
    }

    fn ports(&self) -> Ports {
        Ports::graded(1)
    }

    fn bytes_per_unit(&self, _: &Clock, _: usize) -> f64 {
        super::drawn_bytes(&[&self.amplitude, &self.frequency, &self.phase, &self.mean])
    }

    fn tune(&self, population: &mut Builder) {
        let clock = population.clock();
        population.insert(Wave {
            amplitude: population.draw("amplitude", &self.amplitude),
            cycles_per_step: population
                .draw("frequency", &self.frequency)
                .map(|f| clock.per_step(f)),
            phase: population.draw("phase", &self.phase),
            mean: population.draw("mean", &self.mean),
        });
    }
}

fn emit_waves(mut sources: Query<(&Wave, &mut Outputs)>, clock: Res<Clock>) {
    for (wave, mut outputs) in &mut sources {
        let outputs = outputs.values_mut();
        for slot in 0..outputs.units() {
            let cycles = wave.cycles_per_step.at(slot) * clock.step().0 as f64;
            let sine = (TAU * cycles.fract() + wave.phase.at(slot)).sin();
            *outputs.at_mut(slot, 0) = wave.mean.at(slot) + wave.amplitude.at(slot) * sine;
        }
    }
}
