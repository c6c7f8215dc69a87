//! A pendulum that is turned at its pivot.

use serde::{Deserialize, Serialize};

use super::episodes;
use super::mechanism::{self, Motion, Shared};
use crate::prelude::*;

#[derive(Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Pendulum {
    mass: Param,
    length: Param,
    gravity: Param,
    damping: Param,
    process_noise: Param,
    observation_noise: Param,
    wrap: bool,
    angle: Param,
    spin: Param,
    reset_outside: Region,
}

impl Default for Pendulum {
    fn default() -> Self {
        Self {
            mass: 1.0.into(),
            length: 1.0.into(),
            gravity: 9.81.into(),
            damping: 0.0.into(),
            process_noise: 0.0.into(),
            observation_noise: 0.0.into(),
            wrap: false,
            angle: 0.0.into(),
            spin: 0.0.into(),
            reset_outside: Region::default(),
        }
    }
}

impl Pendulum {
    fn shared(&self) -> Shared<'_, 2> {
        Shared {
            initial: [("angle", &self.angle), ("spin", &self.spin)],
            process_noise: &self.process_noise,
            observation_noise: &self.observation_noise,
            wrap: self.wrap,
            reset_outside: &self.reset_outside,
        }
    }
}

impl Model for Pendulum {
    const NAME: &str = "Pendulum";
    const KIND: Kind = Kind::Plant;
    const RUNS_SIDE_BY_SIDE: bool = true;
    const ABOUT: &str = "A point mass on a light rod: `m l² θ'' = m g l sin θ - damping θ' + \
        torque`. Its input is the torque in N m. Its outputs are the angle θ from upright, and \
        θ' in rad/s.";
    #[rustfmt::skip]
    const PARAMETERS: &[Parameter] = &[
        Parameter::new("mass", "kg", "The mass at the rod's end").positive(),
        Parameter::new("length", "m", "The rod's length").positive(),
        mechanism::GRAVITY,
        Parameter::new("damping", "N m s", "The viscous friction at the pivot").non_negative(),
        Parameter::new("process_noise", "N m", "The SD of a random torque, drawn anew at each step").non_negative(),
        mechanism::OBSERVATION_NOISE,
        mechanism::WRAP,
        mechanism::ANGLE,
        mechanism::SPIN,
        episodes::RESET_OUTSIDE,
    ];

    fn systems(systems: &mut Systems) {
        mechanism::add_systems::<Swing, 2>(systems);
    }

    fn variables() -> Vec<Variable> {
        let about = "Its angle, which counts whole turns, and its angular velocity";
        mechanism::variables(about)
    }

    fn ports(&self) -> Ports {
        self.shared().ports()
    }

    fn check(&mut self, _: &Context) -> Result<(), Invalid> {
        self.shared().reset().check()
    }

    fn spawn(&self, population: &mut Builder) {
        self.shared().spawn(population);
    }

    fn tune(&self, population: &mut Builder) {
        let mass = population.draw("mass", &self.mass);
        let length = population.draw("length", &self.length);
        let gravity = population.draw("gravity", &self.gravity);
        let damping = population.draw("damping", &self.damping);
        let swing = |slot| {
            let inertia = mass.at(slot) * length.at(slot).powi(2);
            Swing {
                inertia,
                fall: gravity.at(slot) / length.at(slot),
                drag: damping.at(slot) / inertia,
            }
        };
        self.shared().tune(population, swing);
    }

    fn bytes_per_unit(&self, _: &Clock, _: usize) -> f64 {
        128.0
    }
}

struct Swing {
    inertia: f64,
    /// The angular acceleration from gravity when the rod is level.
    fall: f64,
    /// The rate at which friction slows it, per second.
    drag: f64,
}

impl Motion<2> for Swing {
    fn slope(&self, [angle, spin]: [f64; 2], torque: f64) -> [f64; 2] {
        let unforced = self.fall * angle.sin() - self.drag * spin;
        [spin, unforced + torque / self.inertia]
    }

    fn pace(&self, [_, spin]: [f64; 2], torque: f64) -> f64 {
        (self.fall + torque.abs() / self.inertia).sqrt() + self.drag + spin.abs()
    }
}
