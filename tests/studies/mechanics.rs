//! The pendulum and the cart-pole, against closed forms and scipy.

use std::f64::consts::{PI, TAU};

use neuroloop::{Error, Scenario, Simulation, Threads};

use crate::support::*;

const G: f64 = 9.81;

/// One `plant` under a constant `input`, sampled until so many seconds.
fn fields(plant: &str, input: f64, dt: f64, seconds: f64) -> String {
    format!(
        r#"dt: {dt:?}, duration: {:?},
        plants: {{"p": (size: 1, model: {plant})}},
        sources: {{"s": (size: 1, model: WhiteNoise(mean: {input:?}, sd: 0.0))}},
        synapses: {{"push": (from: "s", to: "p", rule: OneToOne)}},
        record: {{"x": (from: "p", variable: "x"), "y": (from: "p", variable: "y")}}"#,
        1000.0 * seconds + dt
    )
}

fn motion(plant: &str, input: f64, dt: f64, seconds: f64) -> Vec<Vec<f64>> {
    let recordings = simulate(&scenario(&fields(plant, input, dt, seconds)));
    recordings["x"].rows().map(<[f64]>::to_vec).collect()
}

#[track_caller]
fn assert_ends_at(motion: &[Vec<f64>], expected: &[f64], tolerance: f64) {
    for (value, expected) in motion[motion.len() - 1].iter().zip(expected) {
        assert_close(*value, *expected, tolerance);
    }
}

/// The expected states are from scipy's DOP853 on Lagrange's equations, at a tolerance of 1e-12.
#[test]
fn forced_and_damped_motion_agrees_with_scipy_whatever_the_step() {
    let pendulum = "Pendulum(mass: 0.5, length: 0.7, damping: 0.1, angle: 0.5, spin: -1.0)";
    let cart = "CartPole(cart_mass: 0.8, pole_mass: 0.3, length: 0.6, damping: 0.02, \
        friction: 0.4, angle: 0.5, spin: -1.0, position: 0.2, velocity: 0.3)";
    for (dt, tolerance) in [(1.0, 1e-7), (20.0, 1e-4), (250.0, 1e-4)] {
        let expected = [13.8460321679, 9.7058176827];
        assert_ends_at(&motion(pendulum, 1.5, dt, 2.0), &expected, tolerance);
        let expected = [2.8150752234, -7.4159115952, 2.5573498769, 0.8770531841];
        assert_ends_at(&motion(cart, 1.5, dt, 2.0), &expected, tolerance);
    }
}

#[test]
fn without_friction_energy_and_momentum_are_kept() {
    let energy = |x: &[f64]| x[1] * x[1] / 2.0 + G * x[0].cos();
    for x in motion("Pendulum(angle: 1.0)", 0.0, 10.0, 20.0) {
        assert_close(energy(&x), G * 1f64.cos(), 1e-5);
    }
    for mass in [0.1, 1.0, 30.0] {
        let cart = format!("CartPole(pole_mass: {mass:?}, length: 1.0, angle: 1.0)");
        for x in motion(&cart, 0.0, 10.0, 10.0) {
            let (across, down) = (x[3] + x[1] * x[0].cos(), x[1] * x[0].sin());
            let kinetic = (x[3].powi(2) + mass * (across.powi(2) + down.powi(2))) / 2.0;
            assert_close(kinetic / mass + G * x[0].cos(), G * 1f64.cos(), 1e-4);
            assert_close(x[3] / mass + across, 0.0, 1e-5);
        }
    }
}

#[test]
fn small_swings_have_the_period_and_small_tilts_the_growth_of_the_linearisation() {
    let plants = [
        ("Pendulum(length: 2.0", G / 2.0),
        ("CartPole(pole_mass: 0.5, length: 2.0", G * 1.5 / 2.0),
    ];
    for (plant, squared_rate) in plants {
        let hanging = motion(&format!("{plant}, angle: {})", PI + 1e-4), 0.0, 10.0, 6.0);
        let upright = motion(&format!("{plant}, angle: 1e-12)"), 0.0, 10.0, 6.0);
        for (step, (hanging, upright)) in hanging.iter().zip(upright).enumerate() {
            let phase = squared_rate.sqrt() * step as f64 / 100.0;
            assert_close((hanging[0] - PI) / 1e-4, phase.cos(), 1e-6);
            assert_close(upright[0] / 1e-12 / phase.cosh(), 1.0, 1e-6);
        }
    }
}

#[test]
fn singular_parameters_give_their_limits() {
    let weightless = motion("Pendulum(gravity: 0.0, mass: 2.0)", 3.0, 10.0, 2.0);
    assert_ends_at(&weightless, &[3.0, 3.0], 1e-12);
    // The spin decays in 1 ms, a twentieth of a step.
    let stiff = "Pendulum(gravity: 0.0, damping: 1000.0, spin: 5.0)";
    assert_ends_at(&motion(stiff, 0.0, 20.0, 0.1), &[0.005, 0.0], 1e-12);
    let massless = motion("CartPole(pole_mass: 0.0, angle: 1.0)", 3.0, 10.0, 2.0);
    assert_close(massless[200][2], 6.0, 1e-12);
    let anchored = motion("CartPole(cart_mass: 1e300, angle: 1.0)", 0.0, 10.0, 2.0);
    let free = motion("Pendulum(length: 0.5, angle: 1.0)", 0.0, 10.0, 2.0);
    assert_ends_at(&anchored, &free[200], 1e-6);
    assert_ends_at(&motion("CartPole()", 0.0, 10.0, 20.0), &[0.0; 4], 0.0);
}

#[test]
fn what_cannot_be_simulated_is_refused_or_diverges() {
    let outcome = |plant: &str, input: f64| {
        let scenario = Scenario::parse(&scenario_text(&fields(plant, input, 10.0, 1.0)))?;
        Simulation::new(&scenario, Threads::Exactly(1))?.finish()
    };
    for (plant, cause) in [
        ("Pendulum(length: 0.0)", "greater than 0"),
        ("CartPole(cart_mass: 0.0)", "greater than 0"),
        ("CartPole(pole_mass: 0.0, damping: 1.0)", "`pole_mass`"),
        ("Pendulum(length: 1e-300)", "shorten `dt`"),
        ("CartPole(friction: 1e300)", "shorten `dt`"),
    ] {
        let message = outcome(plant, 0.0).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
    for plant in ["Pendulum()", "CartPole()"] {
        assert!(matches!(outcome(plant, 1e300), Err(Error::Diverged(_))));
    }
}

#[test]
fn wrap_takes_whole_turns_off_the_output_only() {
    for (wrap, turns) in [(false, 0.0), (true, 2.0)] {
        let plant = format!("Pendulum(gravity: 0.0, spin: 10.0, wrap: {wrap})");
        let recordings = simulate(&scenario(&fields(&plant, 0.0, 10.0, 1.0)));
        assert_close(recordings["x"].row(100)[0], 10.0, 1e-12);
        assert_close(recordings["y"].row(100)[0], 10.0 - turns * TAU, 1e-12);
    }
}

#[test]
fn the_noises_have_their_sd_on_any_number_of_threads() {
    let scenario = scenario(
        r#"dt: 100.0, duration: 200.0,
        plants: {"p": (size: 5000, model: Pendulum(mass: 2.0, process_noise: 3.0, gravity: 0.0, observation_noise: 0.5))},
        record: {"x": (from: "p", variable: "x"), "y": (from: "p", variable: "y")}"#,
    );
    let recordings = simulate(&scenario);
    assert_same_bits(&recordings, &simulate_on(&scenario, 2));
    let spins = Vec::from_iter(recordings["x"].row(1).chunks(2).map(|x| x[1]));
    // Four standard errors of a variance from n samples are 4 √(2/n) of it.
    assert_close(mean_square(&spins) / 0.15f64.powi(2), 1.0, 0.08);
    assert_close(mean_square(recordings["y"].row(0)) / 0.25, 1.0, 0.057);
}
