//! A pendulum on a cart that is pushed along a level track.

use serde::{Deserialize, Serialize};

use super::episodes;
use super::mechanism::{self, Motion, Shared};
use crate::prelude::*;

#[derive(Serialize, Deserialize)]
#[serde(default)]
pub(super) struct CartPole {
    cart_mass: Param,
    pole_mass: Param,
    length: Param,
    gravity: Param,
    damping: Param,
    friction: Param,
    process_noise: Param,
    observation_noise: Param,
    wrap: bool,
    angle: Param,
    spin: Param,
    position: Param,
    velocity: Param,
    reset_outside: Region,
}

impl Default for CartPole {
    fn default() -> Self {
        Self {
            cart_mass: 1.0.into(),
            pole_mass: 0.1.into(),
            length: 0.5.into(),
            gravity: 9.81.into(),
            damping: 0.0.into(),
            friction: 0.0.into(),
            process_noise: 0.0.into(),
            observation_noise: 0.0.into(),
            wrap: false,
            angle: 0.0.into(),
            spin: 0.0.into(),
            position: 0.0.into(),
            velocity: 0.0.into(),
            reset_outside: Region::default(),
        }
    }
}

impl CartPole {
    fn shared(&self) -> Shared<'_, 4> {
        Shared {
            initial: [
                ("angle", &self.angle),
                ("spin", &self.spin),
                ("position", &self.position),
                ("velocity", &self.velocity),
            ],
            process_noise: &self.process_noise,
            observation_noise: &self.observation_noise,
            wrap: self.wrap,
            reset_outside: &self.reset_outside,
        }
    }
}

impl Model for CartPole {
    const NAME: &str = "CartPole";
    const KIND: Kind = Kind::Plant;
    const RUNS_SIDE_BY_SIDE: bool = true;
    const ABOUT: &str = "A point mass on a light rod, hinged on a cart on a level track. Its \
        input is the force on the cart in N. Its outputs are the angle from upright, \
        the angular velocity in rad/s, the cart's position in m and its velocity in m/s. A \
        positive angle leans toward positive positions.";
    #[rustfmt::skip]
    const PARAMETERS: &[Parameter] = &[
        Parameter::new("cart_mass", "kg", "The cart's mass").positive(),
        Parameter::new("pole_mass", "kg", "The mass at the rod's end. At 0 the pole does not move the cart").non_negative(),
        Parameter::new("length", "m", "The rod's length").positive(),
        mechanism::GRAVITY,
        Parameter::new("damping", "N m s", "The viscous friction at the hinge. It needs a `pole_mass`").non_negative(),
        Parameter::new("friction", "N s/m", "The viscous friction on the cart").non_negative(),
        Parameter::new("process_noise", "N", "The SD of a random force on the cart, drawn anew at each step").non_negative(),
        mechanism::OBSERVATION_NOISE,
        mechanism::WRAP,
        mechanism::ANGLE,
        mechanism::SPIN,
        Parameter::new("position", "m", "The cart's first position").fixed(),
        Parameter::new("velocity", "m/s", "The cart's first velocity").fixed(),
        episodes::RESET_OUTSIDE,
    ];

    fn systems(systems: &mut Systems) {
        mechanism::add_systems::<Cart, 4>(systems);
    }

    fn variables() -> Vec<Variable> {
        let about = "As its outputs, without noise, and with an angle that counts whole turns";
        mechanism::variables(about)
    }

    fn ports(&self) -> Ports {
        self.shared().ports()
    }

    fn check(&mut self, _: &Context) -> Result<(), Invalid> {
        if self.pole_mass.as_number() == Some(0.0) && self.damping.as_number() != Some(0.0) {
            return Err(Invalid::new("damping", "needs a `pole_mass` above 0"));
        }
        self.shared().reset().check()
    }

    fn spawn(&self, population: &mut Builder) {
        self.shared().spawn(population);
    }

    fn tune(&self, population: &mut Builder) {
        let cart_mass = population.draw("cart_mass", &self.cart_mass);
        let pole_mass = population.draw("pole_mass", &self.pole_mass);
        let length = population.draw("length", &self.length);
        let gravity = population.draw("gravity", &self.gravity);
        let damping = population.draw("damping", &self.damping);
        let friction = population.draw("friction", &self.friction);
        let cart = |slot| Cart {
            cart_mass: cart_mass.at(slot),
            pole_mass: pole_mass.at(slot),
            length: length.at(slot),
            gravity: gravity.at(slot),
            drag: match damping.at(slot) {
                0.0 => 0.0,
                damping => damping / (pole_mass.at(slot) * length.at(slot).powi(2)),
            },
            friction: friction.at(slot),
        };
        self.shared().tune(population, cart);
    }

    fn bytes_per_unit(&self, _: &Clock, _: usize) -> f64 {
        192.0
    }
}

struct Cart {
    cart_mass: f64,
    pole_mass: f64,
    length: f64,
    gravity: f64,
    /// The rate at which the hinge would slow the pole on a fixed cart, per second.
    drag: f64,
    friction: f64,
}

impl Motion<4> for Cart {
    fn slope(&self, [angle, spin, _, velocity]: [f64; 4], force: f64) -> [f64; 4] {
        let (sin, cos) = angle.sin_cos();
        let on_fixed_cart = self.gravity / self.length * sin - self.drag * spin;
        let from_pole = self.pole_mass * self.length * (spin * spin * sin - on_fixed_cart * cos);
        let acceleration = (force - self.friction * velocity + from_pole)
            / (self.cart_mass + self.pole_mass * sin * sin);
        let turning = on_fixed_cart - acceleration * cos / self.length;
        [spin, turning, velocity, acceleration]
    }

    fn pace(&self, [_, spin, _, velocity]: [f64; 4], force: f64) -> f64 {
        // A light cart recoils, so the pole whips through the vertical faster than elsewhere.
        let recoil = 1.0 + self.pole_mass / self.cart_mass;
        let push = (force.abs() + self.friction * velocity.abs()) / self.cart_mass;
        let swinging = ((recoil * self.gravity + push) / self.length).sqrt();
        swinging + recoil * (self.drag + spin.abs()) + self.friction / self.cart_mass
    }
}
