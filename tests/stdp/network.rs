//! Weights and windows in networks that nobody stimulates.

use crate::Run;
use crate::support::{assert_close, scenario};

#[test]
fn the_regression_recovers_a_known_rule_on_any_number_of_threads() {
    let scenario = scenario(
        r#"duration: 10.0,
        neurons: {"cells": (size: 16, model: Ddc(learn: false, feedforward: 1, feedback: 0))},
        synapses: {"ring": (from: "cells", to: "cells", rule: Ring(offsets: [1]), weight: 0.5,
            delay: 3.0, plasticity: PairStdp(
                potentiation: 2e-5, depression: 1e-5, tau_plus: 2.0, tau_minus: 3.0))},
        experiment: SpikeTiming(synapses: "ring", duration: 4000.0, within: 30.0)"#,
    );
    let run = Run::of(&scenario);
    let rows = run.select("spike_timing.csv", &[("class", "over 40 ms")]);
    assert_eq!(rows.len(), 61);
    for row in rows {
        let expected = match row.at("delta_t_ms") {
            timing @ ..=0.0 => 2e-5 * (timing / 2.0).exp(),
            timing => -1e-5 * (-timing / 3.0).exp(),
        };
        // Only the pairs beyond 30 ms are left out, and each of them brings less than this.
        assert_close(
            row.at("change_per_pair"),
            expected,
            1e-5 * (-10.0_f64).exp(),
        );
        // The standard error of the mean of 20 shuffles, five times.
        assert_close(
            row.at("shuffled_mean"),
            0.0,
            5.0 * row.at("shuffled_sd") / 20.0_f64.sqrt(),
        );
    }
    let loops = run.rows("loop_weights.csv");
    assert!(loops.len() == 16 && loops.iter().all(|row| row.at("shortest_loop_ms") == 48.0));
    assert_eq!(
        run.text("spike_timing.csv"),
        Run::on(&scenario, 2).text("spike_timing.csv")
    );
}
