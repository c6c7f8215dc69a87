//! Weights and windows in networks that nobody stimulates.

use crate::support::finished::{Run, column};
use crate::support::{assert_close, example, mean, mean_square, scenario, variance};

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

/// An override that repeats `edges` for eight circuits, whose ends have these `sizes`.
fn eight_times(group: &str, sizes: (u32, u32), edges: &[(u32, u32)]) -> String {
    let shifted = |copy| {
        edges
            .iter()
            .map(move |(from, to)| (from + copy * sizes.0, to + copy * sizes.1))
    };
    format!(
        "synapses.{group}.rule=Edges({:?})",
        Vec::from_iter((0..8).flat_map(shifted))
    )
}

#[test]
fn weights_grow_on_the_loop_and_on_what_predicts_it() {
    let drive = Vec::from_iter([0, 1, 2, 0, 3, 4, 5, 6].into_iter().zip(0..));
    let overrides = [
        "duration=80000.0",
        "neurons.post.size=8",
        "neurons.cells.size=64",
        "sources.drive.size=56",
        &eight_times("drive", (7, 8), &drive),
        &eight_times("out", (1, 8), &[(0, 0), (0, 1), (0, 2)]),
        &eight_times("in", (8, 1), &Vec::from_iter((0..8).map(|cell| (cell, 0)))),
    ];
    let run = Run::of(&example("stdp_synapses", &overrides));
    assert_eq!(column(&run.rows("loop_lags.csv"), "lag_ms"), [8.0; 8]);
    let rows = run.rows("loop_weights.csv");
    // The mean strength of some cells' synapses, in standard errors.
    let score = |cells: std::ops::Range<usize>, shortest_loop| {
        let chosen = rows.chunks(8).flat_map(|circuit| &circuit[cells.clone()]);
        assert!(
            chosen
                .clone()
                .all(|row| row.get("shortest_loop_ms") == shortest_loop)
        );
        let strengths = Vec::from_iter(chosen.map(|row| row.at("strength")));
        mean(&strengths) / (variance(&strengths) / (strengths.len() - 1) as f64).sqrt()
    };
    assert!(score(0..3, Some(8.0)) < -4.0);
    assert!(score(3..4, None) < -3.0);
    assert_close(score(4..8, None), 0.0, 4.0);

    let cut = ["duration=20000.0", "synapses.out.weight=0.0"];
    let cut = Run::of(&example("stdp_synapses", &cut));
    let neuron = &cut.rows("loop_lags.csv")[0];
    assert_eq!(
        (neuron.get("lag_ms"), neuron.get("shortest_loop_ms")),
        (None, None)
    );
}

#[test]
fn in_a_running_network_depression_ends_at_the_learned_lag() {
    let overrides = ["duration=60000.0", "experiment.duration=30000.0"];
    let run = Run::of(&example("stdp_network", &overrides));
    // The mean change over some timings, in SD of the shuffles.
    let score = |grouping, class, timings: std::ops::RangeInclusive<f64>| {
        let mut rows = run.select(
            "spike_timing.csv",
            &[("grouping", grouping), ("class", class)],
        );
        rows.retain(|row| timings.contains(&row.at("delta_t_ms")));
        let chance = mean_square(&column(&rows, "shuffled_sd")) / rows.len() as f64;
        (mean(&column(&rows, "change_per_pair")) - mean(&column(&rows, "shuffled_mean")))
            / chance.sqrt()
    };
    for class in ["up to 4 ms", "over 4 to 8 ms", "over 8 to 12 ms"] {
        assert!(score("shortest loop", class, -4.0..=0.0) > 4.0);
        // Also on longer loops, since a neuron steers one lag for all of its synapses.
        assert!(score("shortest loop", class, 1.0..=4.0) < -4.0);
    }
    assert_close(score("learned lag", "up to 4 ms", 5.0..=12.0), 0.0, 4.0);
    assert!(score("learned lag", "over 8 to 12 ms", 5.0..=12.0) < -4.0);
    assert_close(
        score("learned lag", "over 8 to 12 ms", 13.0..=20.0),
        0.0,
        4.0,
    );

    // No neuron can hear an answer sooner than the graph allows.
    let mut neurons = run.rows("loop_lags.csv");
    neurons.retain(|row| row.get("lag_ms").is_some());
    let [lags, loops] = ["lag_ms", "shortest_loop_ms"].map(|name| column(&neurons, name));
    let pairs = || lags.iter().zip(&loops);
    assert!(pairs().all(|(lag, shortest)| lag >= shortest));
    // With the neurons shuffled, the correlation would have an SD of 1 / sqrt(n - 1).
    let products = Vec::from_iter(pairs().map(|(lag, shortest)| lag * shortest));
    let covariance = mean(&products) - mean(&lags) * mean(&loops);
    let correlation = covariance / (variance(&lags) * variance(&loops)).sqrt();
    assert!(correlation * (lags.len() as f64 - 1.0).sqrt() > 3.0);

    let mut rows = run.rows("loop_weights.csv");
    let reciprocal =
        Vec::from_iter(rows.extract_if(.., |row| row.get("shortest_loop_ms") == Some(4.0)));
    let [short, rest] = [reciprocal, rows].map(|rows| column(&rows, "strength"));
    let error = [&short, &rest].map(|values| variance(values) / values.len() as f64);
    assert!(mean(&short) - mean(&rest) < -4.0 * (error[0] + error[1]).sqrt());
}
