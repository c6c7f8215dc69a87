//! Plants follow their equations.

use crate::support::*;

fn plant(model: &str, size: usize, duration: f64, record: [&str; 2]) -> [Vec<f64>; 2] {
    let recordings = simulate(&scenario(&format!(
        r#"duration: {duration:?},
        plants: {{"p": (size: {size}, model: {model})}},
        record: {{"0": (from: "p", variable: "{}"), "1": (from: "p", variable: "{}")}}"#,
        record[0], record[1]
    )));
    ["0", "1"].map(|name| recordings[name].values().to_vec())
}

#[test]
fn a_plant_with_several_inputs_and_outputs_follows_its_matrices() {
    let recordings = simulate(&scenario(
        r#"duration: 3.0,
        sources: {"s": (size: 1, model: Constant())},
        plants: {"p": (size: 1, model: Linear(
            a: [[1, 2], [3, 4]], b: [[1, 0, 2], [0, 0, 5]], c: [[1, 0], [1, -1], [0, 2]], initial: [1, -1],
        ))},
        synapses: {
            "first": (from: "s", to: "p", rule: OneToOne),
            "third": (from: "s", to: "p", rule: OneToOne, channel: 2, weight: 10, delay: 1),
        },
        record: {"x": (from: "p", variable: "x"), "y": (from: "p", variable: "y")}"#,
    ));
    assert_eq!(recordings["x"].values(), [1.0, -1.0, 0.0, -1.0, 19.0, 46.0]);
    assert_eq!(recordings["y"].row(2), [19.0, -27.0, 92.0]);
}

#[test]
fn process_noise_accumulates_and_observation_noise_does_not() {
    let [x, y] = plant(
        "Linear(a: [[0.6]], process_noise: 0.8, observation_noise: 2.0)",
        20_000,
        20.0,
        ["x", "y"],
    );
    let last = 19 * 20_000;
    // 0.8² / (1 - 0.6²), and that plus 2². The standard error is 1%.
    assert_close(variance(&x[last..]), 1.0, 0.04);
    assert_close(variance(&y[last..]), 5.0, 0.2);
}

#[test]
fn each_plant_draws_its_own_matrix() {
    let [x, _] = plant(
        "Linear(a: [[Uniform(0.2, 0.8)]], initial: 1.0)",
        10_000,
        2.0,
        ["x", "y"],
    );
    assert_close(mean(&x[10_000..]), 0.5, 0.007);
    assert_close(variance(&x[10_000..]), 0.03, 0.0011);
}

const MODES: &str = "modes: [(a: [[2.0]], b: [[0.0]]), (a: [[-0.5]], b: [[0.0]], c: [[10.0]])]";

#[test]
fn modes_switch_on_a_schedule_or_by_region() {
    let switching = |by| {
        plant(
            &format!("Switching({MODES}, by: {by}, initial: 1.0)"),
            1,
            6.0,
            ["y", "mode"],
        )
    };
    let [y, mode] = switching("Schedule([(2.0, 1), (4.0, 0)])");
    assert_eq!(mode, [0.0, 0.0, 1.0, 1.0, 0.0, 0.0]);
    assert_eq!(y, [1.0, 2.0, 40.0, -20.0, 1.0, 2.0]);
    let [y, mode] = switching("Regions([[(from: -2.0, below: 4.0)]])");
    assert_eq!(mode, [0.0, 0.0, 1.0, 0.0, 1.0, 0.0]);
    assert_eq!(y, [1.0, 2.0, 40.0, -2.0, -40.0, 2.0]);
}

#[test]
fn a_markov_chain_leaves_each_mode_with_its_probability() {
    let model = format!("Switching({MODES}, by: Markov([[0.9, 0.1], [0.3, 0.7]]), first_mode: 1)");
    let [mode, _] = plant(&model, 10_000, 12.0, ["mode", "y"]);
    for (step, row) in mode.chunks(10_000).enumerate() {
        assert_close(mean(row), 0.25 + 0.75 * 0.6_f64.powi(step as i32), 0.02);
    }
}
