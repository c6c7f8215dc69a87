//! What is sent at step s with a delay of d steps arrives at s + d, whatever carries it.

use crate::support::*;

const PULSE: &str = "Step(at: 0.3, until: 0.4)";
const SPIKE: &str = "Spikes(times: [0.3])";

/// The steps at which each of three neurons has input from a source of three, and the input.
fn arrivals(source: &str, group: &str, extra: &str, threads: usize) -> Vec<Vec<(usize, f64)>> {
    let scenario = scenario(&format!(
        r#"dt: 0.1, duration: 30.0,
        neurons: {{"n": (size: 3, model: Ddc(learn: false))}},
        sources: {{"s": (size: 3, model: {source})}},
        synapses: {{"g": (from: "s", to: "n", {group})}},
        record: {{"y": (from: "n", variable: "y")}}, {extra}"#
    ));
    let y = &simulate_on(&scenario, threads)["y"];
    let of_unit = |unit: usize| {
        y.rows()
            .map(|row| row[unit])
            .enumerate()
            .filter(|(_, y)| *y != 0.0)
            .collect()
    };
    (0..3).map(of_unit).collect()
}

#[test]
fn every_kernel_delivers_at_exactly_the_delay() {
    let tracked = r#"events: [Set(at: 0.0, target: "g", values: (reliability: 1.0))]"#;
    for delay in [0, 1, 2, 3, 4, 7, 8, 63, 64, 65, 255, 256, 296] {
        for (rule, total) in [("OneToOne", 2.0), ("AllToAll", 6.0)] {
            let group = format!(
                "rule: {rule}, weight: 2.0, delay: {}.{}",
                delay / 10,
                delay % 10
            );
            for (source, extra, threads) in [
                (SPIKE, "", 1),
                (PULSE, "", 1),
                (SPIKE, "", 2),
                (PULSE, "", 3),
                (SPIKE, tracked, 2),
                (PULSE, tracked, 1),
            ] {
                let expected = vec![vec![(3 + delay, total)]; 3];
                assert_eq!(
                    arrivals(source, &group, extra, threads),
                    expected,
                    "{source} {group} {extra}"
                );
            }
        }
    }
}

#[test]
fn each_synapse_keeps_its_own_delay_and_weight() {
    // Many delays among few synapses are searched, and a few among many are tabulated.
    for delays in [[0, 1, 2, 17, 100, 290], [1, 2, 1, 2, 1, 2]] {
        let edge = |i: usize| {
            format!(
                "({}, {}, {}.0, {:?})",
                i % 3,
                i / 2,
                i + 1,
                delays[i] as f64 / 10.0
            )
        };
        let group = format!(
            "rule: Edges([{}])",
            Vec::from_iter((0..6).map(edge)).join(", ")
        );
        let onto = |target: usize| {
            [2 * target, 2 * target + 1]
                .map(|i| (3 + delays[i], i as f64 + 1.0))
                .to_vec()
        };
        for (source, threads) in [(SPIKE, 1), (PULSE, 1), (SPIKE, 3), (PULSE, 2)] {
            assert_eq!(arrivals(source, &group, "", threads), [0, 1, 2].map(onto));
        }
    }
}

#[test]
fn a_spike_takes_the_greatest_delay_there_is() {
    let recordings = simulate(&scenario(
        r#"duration: 1000002.0,
        sources: {"s": (size: 1, model: Spikes(times: [0.0]))},
        plants: {"p": (size: 1, model: Linear(a: [[0.0]]))},
        synapses: {"g": (from: "s", to: "p", rule: OneToOne, delay: 1000000.0)},
        record: {"x": (from: "p", variable: "x")}"#,
    ));
    assert_eq!(
        recordings["x"].values().iter().position(|x| *x != 0.0),
        Some(1_000_001)
    );
}

#[test]
fn a_neuron_hears_another_one_step_later_by_default() {
    let recordings = simulate(&scenario(
        r#"duration: 200.0,
        neurons: {"a": (size: 1, model: Ddc(output: Stochastic(rate: 300.0))), "b": (size: 1, model: Ddc())},
        synapses: {"g": (from: "a", to: "b", rule: OneToOne)},
        record: {"u": (from: "a", variable: "u"), "y": (from: "b", variable: "y")}"#,
    ));
    let (u, y) = (recordings["u"].values(), recordings["y"].values());
    assert!(u.contains(&1.0));
    assert_eq!(u[..199], y[1..]);
}

#[test]
fn a_spike_in_flight_keeps_the_delay_that_it_left_with() {
    let source = "Spikes(times: [0.0, 0.9, 1.0, 2.0])";
    let changes = r#"events: [Set(at: 1.0, target: "g", values: (delay: 0.2)), Set(at: 2.0, target: "g", values: (delay: 9.0))]"#;
    for threads in [1, 3] {
        let heard = arrivals(
            source,
            "rule: Ring(offsets: [1]), delay: 1.5",
            changes,
            threads,
        );
        assert_eq!(heard[0], [(12, 1.0), (15, 1.0), (24, 1.0), (110, 1.0)]);
    }
}

#[test]
fn a_trace_decays_exponentially_and_counts_every_spike() {
    let heard = arrivals(
        "Spikes(times: [0.3, 0.3])",
        "rule: OneToOne, weight: -1.5, tau: 4.0",
        "",
        1,
    );
    assert_eq!(heard[1].len(), 297);
    for (step, y) in &heard[1] {
        assert_close(*y, -3.0 * (-0.1 * (step - 3) as f64 / 4.0).exp(), 1e-12);
    }
}

#[test]
fn unreliable_synapses_pass_each_spike_with_their_probability() {
    let recordings = simulate(&scenario(
        r#"duration: 2000.0,
        neurons: {"n": (size: 50, model: Ddc(learn: false))},
        sources: {"s": (size: 10, model: Spikes(times: [0.0, 1.0, 1.0, 1.0], repeat: 2.0))},
        synapses: {"g": (from: "s", to: "n", rule: AllToAll, reliability: 0.3)},
        record: {"y": (from: "n", variable: "y")}"#,
    ));
    for (phase, spikes) in [(0, 10.0), (1, 30.0)] {
        let y = Vec::from_iter(
            recordings["y"]
                .rows()
                .skip(phase)
                .step_by(2)
                .flatten()
                .copied(),
        );
        let binomial: f64 = spikes * 0.3 * 0.7;
        assert_close(mean(&y), 0.3 * spikes, 4.0 * (binomial / 5e4).sqrt());
        assert_close(
            variance(&y),
            binomial,
            4.0 * binomial * (2.0_f64 / 5e4).sqrt(),
        );
    }
}

#[test]
fn synapses_can_end_on_chosen_channels_or_each_on_its_own() {
    let recordings = simulate_on(
        &scenario(
            r#"duration: 1.0,
            neurons: {"n": (size: 2, model: Ddc())},
            sources: {"s": (size: 3, model: Constant(value: 1.0))},
            plants: {"p": (size: 2, model: Linear(a: [[0.0, 0.0], [0.0, 0.0]], b: [[0.0], [0.0]], initial: [7.0, 8.0]))},
            synapses: {
                "both": (from: "p", to: "n", rule: OneToOne, channel: 1),
                "second": (from: "p", to: "n", rule: AllToAll, output: 1),
                "each": (from: "s", to: "n", rule: Edges([(0, 0, 1.0), (1, 1, 2.0), (2, 1, 3.0)]), channel: Each),
            },
            record: {"y": (from: "n", variable: "y")}"#,
        ),
        2,
    );
    assert_eq!(recordings["y"].shape(), [1, 2, 5]);
    assert_eq!(
        recordings["y"].values(),
        [16.0, 7.0, 8.0, 1.0, 0.0, 16.0, 7.0, 8.0, 2.0, 3.0]
    );
}

/// Large groups are tiled, bundled or listed with wide places. A recorded group is none of these.
#[test]
fn every_layout_of_a_large_group_adds_up_its_own_synapses() {
    let delays = "delay: Choice([0.0, 1.0, 2.0])";
    let (spikes, graded) = ("Poisson(rate: 700.0)", "WhiteNoise()");
    for (source, sources, targets, group) in [
        (spikes, 30, 6000, "FixedIndegree(4), weight: 0.3".to_owned()),
        (
            spikes,
            30,
            6000,
            format!("FixedIndegree(4), weight: Normal(0.0, 1.0), {delays}"),
        ),
        (
            spikes,
            3000,
            66_000,
            "FixedIndegree(1), weight: Normal(0.0, 1.0)".to_owned(),
        ),
        (
            spikes,
            500,
            300,
            format!("FixedIndegree(5), weight: Normal(0.0, 1.0), {delays}"),
        ),
        (
            graded,
            30,
            6000,
            format!("FixedIndegree(4), weight: Normal(0.0, 1.0), {delays}"),
        ),
        (
            graded,
            66_000,
            100,
            "FixedIndegree(20), weight: Normal(0.0, 1.0)".to_owned(),
        ),
    ] {
        let run = |recorders: &str, threads| {
            let text = format!(
                r#"duration: 4.0,
                neurons: {{"n": (size: {targets}, model: Lif())}},
                sources: {{"s": (size: {sources}, model: {source})}},
                synapses: {{"g": (from: "s", to: "n", rule: {group})}},
                record: {{"y": (from: "n", variable: "y"), "sent": (from: "s", variable: "y"), {recorders}}}"#
            );
            simulate_on(&scenario(&text), threads)
        };
        let facts = ["source", "target", "weight", "delay"];
        let recorders =
            facts.map(|fact| format!(r#"{fact:?}: (from: "g", variable: {fact:?}, every: 4.0)"#));
        let listed = run(&recorders.join(", "), 1);
        let [from, to, weight, delay] = facts.map(|fact| listed[fact].row(0));
        let mut expected = vec![0.0; targets];
        for synapse in 0..from.len() {
            let sent = listed["sent"].row(3 - delay[synapse] as usize)[from[synapse] as usize];
            expected[to[synapse] as usize] += weight[synapse] * sent;
        }
        assert!(expected.iter().any(|input| *input != 0.0));
        for (input, expected) in listed["y"].row(3).iter().zip(expected) {
            assert_close(*input, expected, 1e-12);
        }
        for threads in [1, 3] {
            assert!(
                run("", threads)["y"].values() == listed["y"].values(),
                "{group}"
            );
        }
    }
}
