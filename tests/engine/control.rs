//! The neuron finds the controllers that theory predicts. The optima are those of the Riccati
//! equation, worked out independently with numpy.

use nalgebra::{Matrix2, Vector2};
use neuroloop::{Scenario, Simulation, Threads};

use crate::support::*;

/// For each of 2,000 independent copies: w at 24, w at 54, Σx² from 55 on, and Σx² in all.
fn switching_plant(noise: f64) -> Vec<[f64; 4]> {
    let noise = format!("neurons.controller.model.output.noise={noise:?}");
    let copies = [
        "neurons.controller.size=2000",
        "plants.plant.size=2000",
        &noise,
    ];
    let recordings = simulate(&example("switching_plant", &copies));
    let (w, x) = (&recordings["w"], &recordings["x"]);
    let loss = |copy: usize, from| x.rows().skip(from).map(|row| row[copy].powi(2)).sum();
    (0..2000)
        .map(|i| [w.row(24)[i], w.row(54)[i], loss(i, 55), loss(i, 0)])
        .collect()
}

#[test]
fn only_with_noise_does_the_neuron_follow_a_switching_plant() {
    let (silent, noisy) = (switching_plant(0.0), switching_plant(1e-3));
    for (copies, expected) in [(&silent, [-1.1, -1.1, 0.67]), (&noisy, [-1.1, -2.6, 0.045])] {
        for (column, expected) in expected.into_iter().enumerate() {
            let mut values = Vec::from_iter(copies.iter().map(|copy| copy[column]));
            values.sort_by(f64::total_cmp);
            // A median's rank has a standard error of √2000 / 2. The expected value is a median
            // of 2,000 too, which makes it √1000, and it is rounded to two digits.
            let (least, greatest) = (values[1000 - 95], values[1000 + 95]);
            let rounding = 0.007 * f64::abs(expected);
            let within = (least - rounding..=greatest + rounding).contains(&expected);
            assert!(within, "{expected} is not from {least} to {greatest}");
        }
    }
    let helped = silent
        .iter()
        .zip(&noisy)
        .filter(|(silent, noisy)| noisy[3] < silent[3]);
    // Two samples of 2,000 differ with a standard error of 0.008.
    assert_close(helped.count() as f64 / 2000.0, 0.93, 0.03);
}

/// `y_t = Σ a_i y_{t-i} + Σ b_i u_{t-i} + noise`, in observer form, for eight copies.
fn hidden_state(a: &[f64], b: &[f64], warmup: f64) -> Scenario {
    let order = b.len();
    let unit = |one: usize| Vec::from_iter((0..order).map(|i| f64::from(i == one)));
    let row = |i: usize| [&[*a.get(i).unwrap_or(&0.0)], &unit(i + 1)[1..]].concat();
    let plant = format!(
        "plants.plant=(size: 8, model: Linear(a: {:?}, b: {:?}, c: [{:?}], process_noise: {:?}))",
        Vec::from_iter((0..order).map(row)),
        Vec::from_iter(b.iter().map(|b| [b])),
        unit(0),
        Vec::from_iter(unit(0).iter().map(|one| 0.1 * one)),
    );
    let set = |field, value: String| format!("neurons.controller.model.{field}={value}");
    let taps = ["feedforward", "feedback"].map(|field| set(field, order.to_string()));
    let warmup = set("warmup", format!("{warmup:?}"));
    example(
        "hidden_state",
        &[
            &plant,
            "neurons.controller.size=8",
            &taps[0],
            &taps[1],
            &warmup,
        ],
    )
}

/// The mean of `y² + 0.1 u²` for each unit, from row `first` on.
fn costs(scenario: &Scenario, first: usize) -> Vec<f64> {
    let recordings = simulate(scenario);
    let power = |name: &str, unit: usize| {
        mean_square(&Vec::from_iter(
            recordings[name].rows().skip(first).map(|row| row[unit]),
        ))
    };
    (0..recordings["y"].shape()[1])
        .map(|unit| power("y", unit) + 0.1 * power("u", unit))
        .collect()
}

#[test]
fn the_neuron_reaches_the_optimum_of_five_plants_with_hidden_state() {
    let plants: [(&[f64], &[f64], f64, f64); 5] = [
        (&[1.1], &[1.0], 30.0, 0.01414),
        (&[1.7, -1.05], &[1.0, 0.3], 60.0, 0.01768),
        (&[0.95], &[0.0, 0.0, 0.0, 0.0, 1.0], 60.0, 0.04466),
        (&[1.2, -0.5], &[1.0, -1.6], 60.0, 0.04099),
        (&[2.2, -1.7, 0.48], &[0.5, 0.2, 0.1], 60.0, 0.02962),
    ];
    for (a, b, warmup, optimum) in plants {
        let ratios = Vec::from_iter(
            costs(&hidden_state(a, b, warmup), 10_000)
                .iter()
                .map(|cost| cost / optimum),
        );
        println!("{a:?}: {ratios:.3?}");
        // One copy's cost over 20,000 steps has a standard error of 1 to 2%.
        assert_close(median(ratios.clone()), 1.0, 0.025);
        ratios
            .iter()
            .for_each(|ratio| assert_close(*ratio, 1.0, 0.07));
    }
}

#[test]
fn a_horizon_of_one_step_cannot_steer_through_a_delay() {
    let delayed = hidden_state(&[0.95], &[0.0, 0.0, 0.0, 0.0, 1.0], 60.0);
    let short_sighted = delayed
        .with("neurons.controller.model.horizon=Next(1.0)")
        .unwrap();
    assert!(median(costs(&short_sighted, 10_000)) > 2.0 * 0.04466);
}

#[test]
fn local_controllers_nearly_reach_the_central_optimum_of_a_ring() {
    assert_close(
        mean(&costs(&example("coupled_ring", &[]), 2000)) / 0.013689,
        1.01,
        0.015,
    );
    let frozen = example(
        "coupled_ring",
        &["neurons.controllers.model.learn=false", "duration=500.0"],
    );
    assert!(mean(&costs(&frozen, 400)) > 1e6);
}

#[test]
fn a_channel_for_each_state_gives_the_riccati_gain() {
    let (a, b, effort) = (
        Matrix2::new(1.02, 0.3, -0.2, 0.9),
        Vector2::new(0.2, 1.0),
        0.5,
    );
    let gain_for = |p: &Matrix2<f64>| -(b.transpose() * p * a) / (effort + b.dot(&(p * b)));
    let mut p = Matrix2::identity();
    for _ in 0..1000 {
        p = Matrix2::identity() + a.transpose() * p * (a + b * gain_for(&p));
    }
    let scenario = scenario(
        r#"duration: 40000.0,
        neurons: {"n": (size: 8, model: Ddc(
            feedforward: 1, feedback: 0, horizon: Next(16.0), effort: 0.5, memory: 5000.0, output: Graded(noise: 0.5),
        ))},
        plants: {"p": (size: 8, model: Linear(a: [[1.02, 0.3], [-0.2, 0.9]], b: [[0.2], [1.0]], process_noise: 0.02))},
        loops: {"l": (through: ["n", "p"])}"#,
    );
    let mut simulation = Simulation::new(&scenario, Threads::Auto).unwrap();
    simulation.finish().unwrap();
    let gains = simulation.read("n", "feedforward").unwrap();
    assert_eq!(gains.shape(), [1, 8, 2]);
    for (tap, expected) in gain_for(&p).iter().enumerate() {
        assert_close(
            median(gains.values().iter().skip(tap).step_by(2).copied()),
            *expected,
            0.02,
        );
    }
}

#[test]
fn a_setpoint_is_held_and_a_graded_neuron_needs_no_tuning() {
    let recordings = simulate(&scenario(
        r#"duration: 4000.0,
        neurons: {"n": (size: 4, model: Ddc(setpoint: 2.0, output: Graded()))},
        plants: {"p": (size: 4, model: Linear(a: [[1.0]], process_noise: 0.1))},
        loops: {"l": (through: ["n", "p"])},
        record: {"y": (from: "n", variable: "y")}"#,
    ));
    let settled = from_row(&recordings["y"], 2000);
    assert_close(mean(settled), 2.0, 0.01);
    // No controller can get below the process noise and its own: 0.1² + 0.05².
    assert_close(variance(settled), 0.0125, 0.001);
}

#[test]
fn find_reports_the_delay_of_a_loop_and_none_when_it_is_cut() {
    let lags = |delay: f64, weight: f64| {
        let recordings = simulate(&scenario(&format!(
            r#"duration: 20001.0,
            neurons: {{"n": (size: 8, model: Ddc(feedforward: 1, feedback: 0, horizon: Find(within: 30.0), rule: Direct, effort: 20.0))}},
            sources: {{"s": (size: 8, model: OrnsteinUhlenbeck(sd: 3.0))}},
            synapses: {{
                "in": (from: "s", to: "n", rule: OneToOne),
                "back": (from: "n", to: "n", rule: OneToOne, weight: {weight:?}, delay: {delay:?}, tau: 8.0),
            }},
            record: {{"lag": (from: "n", variable: "lag", every: 20000.0)}}"#
        )));
        recordings["lag"].row(1).to_vec()
    };
    assert_eq!(lags(3.0, -3.0), [3.0; 8]);
    assert_eq!(lags(17.0, -3.0), [17.0; 8]);
    assert_eq!(lags(17.0, 0.0), [0.0; 8]);
}

/// The variance of the input, averaged over neurons, and the rate in Hz, from 10 s on.
fn variance_and_rate(scenario: &Scenario) -> (f64, f64) {
    let recordings = simulate_on(scenario, 2);
    let (y, neurons) = (&recordings["y"], recordings["y"].shape()[1]);
    let of_unit = |unit: usize| variance(&Vec::from_iter(y.rows().skip(1000).map(|row| row[unit])));
    let spikes = recordings["spikes"]
        .rows()
        .filter(|spike| spike[0] >= 10_000.0)
        .count();
    (
        mean(&Vec::from_iter((0..neurons).map(of_unit))),
        spikes as f64 / neurons as f64 / 10.0,
    )
}

#[test]
fn the_default_neuron_steadies_its_input() {
    let learning = example("spiking_network", &[]);
    let frozen = learning.with("neurons.cells.model.learn=false").unwrap();
    assert!(variance_and_rate(&learning).0 < 0.3 * variance_and_rate(&frozen).0);
}

#[test]
#[ignore = "needs shared data"]
fn learning_cuts_the_variance_in_the_worm_to_a_fifth() {
    let learning = load(shared("scenarios/worm.ron"), &[]);
    let (learned, rate) = variance_and_rate(&learning);
    let (frozen, _) = variance_and_rate(&learning.with("neurons.cells.model.learn=false").unwrap());
    println!("{learned} against {frozen}, at {rate} Hz");
    assert_close(learned / frozen, 0.20, 0.02);
    assert_close(rate, 62.0, 3.0);
}
