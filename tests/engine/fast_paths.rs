//! A choice that is made for speed changes no byte.

use std::collections::HashSet;
use std::process::Command;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use neuroloop::prelude::*;
use neuroloop::{Loader, Scenario, Simulation, Threads};
use tempfile::tempdir;

use crate::durable::common::files;
use crate::support::*;

/// Populations of 45 have a whole group of blocks, a whole block more, and a part of one.
const MIXED: &str = r#"dt: 0.5, duration: 100.0,
    neurons: {
        "lif": (size: 45, model: Lif(current: Uniform(10.0, 30.0), refractory: 2.0)),
        "coba": (size: 45, model: ConductanceLif(current: Uniform(10.0, 30.0), refractory: 2.0)),
        "adex": (size: 45, model: AdEx(current: Uniform(700.0, 1500.0), refractory: 1.0)),
        "izh": (size: 45, model: Izhikevich(current: Uniform(4.0, 12.0))),
        "glm": (size: 45, model: Glm(rate: 80.0, feedback: [-1.0], link: Softplus)),
        "ddc": (size: 45, model: Ddc(warmup: 20.0, learn_every: 5.0)),
        "hh": (size: 45, model: HodgkinHuxley()),
    },
    sources: {
        "dense": (size: 45, model: Poisson(rate: 3000.0)),
        "sparse": (size: 45, model: Poisson(rate: 100.0)),
        "noise": (size: 45, model: PinkNoise()),
    },
    synapses: {
        "a": (from: "dense", to: "lif", rule: OneToOne, weight: 0.2, delay: 1.5, tau: 2.0),
        "b": (from: "sparse", to: "coba", rule: Bernoulli(0.5), weight: Uniform(0.0, 3.0), tau: 5.0, reliability: 0.7),
        "c": (from: "lif", to: "adex", rule: FixedIndegree(9), weight: Normal(0.0, 50.0), tau: 5.0),
        "d": (from: "coba", to: "izh", rule: FixedOutdegree(9), weight: 0.5, plasticity: PairStdp()),
        "e": (from: "noise", to: "glm", rule: FixedIndegree(9), weight: 0.3, reliability: 0.7),
        "f": (from: "noise", to: "ddc", rule: OneToOne),
    },
    record: {
        "lif": (from: "lif", variable: "v"), "coba": (from: "coba", variable: "v"),
        "adex": (from: "adex", variable: "w"), "izh": (from: "izh", variable: "v"),
        "glm": (from: "glm", variable: "drive"), "ddc": (from: "ddc", variable: "feedforward"),
        "hh": (from: "hh", variable: "v"), "d": (from: "d", variable: "weight", every: 20.0),
    }"#;

/// With one weight, "dense" is counted in a matrix of bits in the steps in which no source spikes
/// twice. With a weight for each synapse, the runs of "sparse" are short enough to be padded to lines.
const CROWDED: &str = r#"duration: 60.0,
    sources: {"many": (size: 600, model: Poisson(rate: 40.0))},
    neurons: {"cells": (size: 700, model: Lif())},
    synapses: {
        "dense": (from: "many", to: "cells", rule: FixedIndegree(200), weight: 0.1, delay: Choice([1.0, 2.0])),
        "sparse": (from: "many", to: "cells", rule: FixedIndegree(14), weight: -0.3),
    },
    record: {"y": (from: "cells", variable: "y")}"#;

#[test]
fn one_weight_for_all_sums_as_the_same_weight_for_each() {
    for reliability in [1.0, 0.7] {
        let shared = scenario(CROWDED);
        let shared = shared
            .with(&format!("synapses.dense.reliability={reliability}"))
            .unwrap();
        let each = shared.with("synapses.dense.weight=Choice([0.1])").unwrap();
        let each = each.with("synapses.sparse.weight=Choice([-0.3])").unwrap();
        let expected = simulate(&shared);
        // The sources fire some 1,400 spikes, so a tenth is over three standard errors.
        let input = 0.04 * (200.0 * 0.1 * reliability - 14.0 * 0.3);
        assert_close(mean(from_row(&expected["y"], 2)), input, 0.1 * input);
        for threads in 1..=3 {
            assert_same_bits(&simulate_on(&shared, threads), &expected);
            assert_same_bits(&simulate_on(&each, threads), &expected);
        }
    }
}

#[test]
fn every_instruction_set_gives_the_same_bytes() {
    let folder = tempdir().unwrap();
    let mixed = folder.path().join("mixed.ron");
    let text = MIXED.replace("dt: 0.5, duration: 100.0", "dt: 0.05, duration: 40.0");
    std::fs::write(&mixed, scenario_text(&text)).unwrap();
    let crowded = folder.path().join("crowded.ron");
    std::fs::write(&crowded, scenario_text(CROWDED)).unwrap();
    let released = project("tests/released/0.1.0/inputs/models.ron");
    for (number, (scenario, recorders)) in
        [(mixed, 8), (released, 8), (crowded, 1)].iter().enumerate()
    {
        let run = |set: &str| {
            let out = folder.path().join(format!("{set}{number}"));
            let mut command = Command::new(env!("CARGO_BIN_EXE_neuroloop"));
            command
                .arg("run")
                .arg(scenario)
                .args(["--quiet", "--out"])
                .arg(&out);
            (command.env("NEUROLOOP_SIMD", set).output().unwrap(), out)
        };
        let (refusal, _) = run("abacus");
        assert_eq!(refusal.status.code(), Some(2));
        let refusal = String::from_utf8(refusal.stderr).unwrap();
        let (_, sets) = refusal.split_once("instruction sets: ").expect(&refusal);
        let results = Vec::from_iter(sets.trim().split(", ").map(|set| {
            let (output, out) = run(set);
            assert!(output.status.success(), "{output:?}");
            files(&out, &[".npy"])
        }));
        assert!(results[0].len() >= *recorders);
        assert!(results.iter().all(|other| *other == results[0]), "{sets}");
    }
}

#[test]
fn a_look_at_a_neuron_changes_nothing_and_nor_do_threads() {
    let quiet = MIXED.replace(r#""hh": (size: 45, model: HodgkinHuxley()),"#, "");
    let (network, _) = quiet.split_once("record:").unwrap();
    let spikes = ["lif", "coba", "adex", "izh", "glm"]
        .map(|name| format!(r#""{name}": (from: "{name}", variable: "spikes"),"#));
    let spikes = spikes.concat();
    let expected = simulate(&scenario(&format!("{network} record: {{{spikes}}}")));
    assert!(expected.values().all(|spikes| spikes.values().len() > 90));
    let looks = ["lif", "coba", "adex", "izh"]
        .map(|name| format!(r#""v_{name}": (from: "{name}", variable: "v"),"#));
    let watched = scenario(&format!(
        "{network} record: {{{spikes} {}}}",
        looks.concat()
    ));
    assert_same_bits(&expected, &simulate_on(&watched, 3));
}

fn with_plugin(fields: &str, plugin: impl Fn(&mut Systems) + Send + Sync + 'static) -> Scenario {
    let loader = Loader::new(Registry::default().with_plugin(plugin));
    loader.parse(&scenario_text(fields)).unwrap()
}

#[test]
fn a_tracked_group_delivers_what_it_would_list() {
    let sources = [
        "Poisson(rate: 900.0)",
        "Poisson(rate: 200.0)",
        "WhiteNoise()",
    ];
    let groups = [
        "rule: OneToOne, delay: 2.0",
        "rule: FixedIndegree(11), delay: 2.0",
        "rule: Bernoulli(0.4), delay: Choice([0.0, 3.0]), weight: Normal(0.0, 1.0)",
        "rule: FixedIndegree(19), weight: Normal(0.0, 1.0)",
    ];
    for (source, group) in sources
        .iter()
        .flat_map(|source| groups.map(|group| (source, group)))
    {
        let fields = format!(
            r#"duration: 60.0, sources: {{"s": (size: 21, model: {source})}}, plants: {{"p": (size: 21, model: Linear())}},
            synapses: {{"g": (from: "s", to: "p", {group})}},
            events: [
                Set(at: 5.0, target: "g", values: (weight: 0.3)),
                Set(at: 10.0, target: "g", values: (reliability: 0.6)),
                Add(at: 15.0, target: "g", variable: "weight", amount: 2.0, units: [3]),
                Set(at: 20.0, target: "g", values: (delay: 6.0)),
                Set(at: 30.0, target: "g", values: (weight: Normal(0.0, 1.0), delay: 1.0)),
                Set(at: 45.0, target: "g", values: (reliability: 1.0)),
            ],
            record: {{"x": (from: "p", variable: "x")}}"#
        );
        let seen = Arc::new(Mutex::new(0));
        let counter = Arc::clone(&seen);
        let listed = with_plugin(&fields, move |systems| {
            let seen = Arc::clone(&counter);
            systems.add(Phase::Check, move |groups: Query<&Synapses>| {
                *seen.lock().unwrap() += groups.single().unwrap().arrivals().len();
            });
        });
        let expected = simulate(&listed);
        assert!(*seen.lock().unwrap() > 100, "{source}, {group}");
        assert_same_bits(&expected, &simulate_on(&scenario(&fields), 2));
    }
}

#[test]
fn many_delays_are_delivered_as_they_are_listed_through_bursts_and_restores() {
    let fields = r#"duration: 700.0, sources: {"s": (size: 300, model: Poisson(rate: 15.0))},
        plants: {"p": (size: 200, model: Linear())},
        synapses: {"g": (from: "s", to: "p", rule: FixedIndegree(150), weight: Normal(0.0, 1.0), delay: Uniform(2.0, 40.0))},
        events: [
            Set(at: 100.0, target: "s", values: (rate: 900.0)),
            Set(at: 110.0, target: "s", values: (rate: 15.0)),
            Set(at: 450.0, target: "g", values: (reliability: 0.6)),
            Set(at: 600.0, target: "g", values: (delay: 6.0)),
        ],
        record: {"x": (from: "p", variable: "x")}"#;
    let listed = with_plugin(fields, |systems| {
        systems.add(Phase::Check, |_: Query<&Synapses>| {});
    });
    let expected = simulate(&listed);
    assert_same_bits(&expected, &simulate_on(&scenario(fields), 2));

    // The restore comes at the step that is next anyway, and brings other spikes in flight.
    let driven = r#"duration: 90.0, neurons: {"n": (size: 300, model: Lif(current: Uniform(16.0, 30.0)))},
        synapses: {"g": (from: "n", to: "n", rule: FixedIndegree(150), weight: Normal(0.0, 0.1), delay: Uniform(2.0, 40.0))},
        record: {"v": (from: "n", variable: "v")}"#;
    let start = || Simulation::new(&scenario(driven), Threads::Exactly(1)).unwrap();
    let (mut straight, mut restored) = (start(), start());
    restored.write("n", "v", &[-52.0; 300]).unwrap();
    for simulation in [&mut straight, &mut restored] {
        simulation.advance(Steps(50)).unwrap();
        simulation.take_recordings();
    }
    restored.restore(&straight.snapshot().unwrap()).unwrap();
    assert_same_bits(&straight.finish().unwrap(), &restored.finish().unwrap());
}

#[test]
fn shards_that_wait_for_each_other_come_to_share_a_thread() {
    let fields = r#"duration: 300.0,
        neurons: {"n": (size: 4000, model: Lif(current: 30.0, initial: Uniform(-65.0, -50.0)))},
        sources: {"s": (size: 40, model: Poisson(rate: 50.0))},
        synapses: {
            "in": (from: "s", to: "n", rule: FixedIndegree(1), delay: 0.0),
            "back": (from: "n", to: "n", rule: FixedIndegree(3), delay: 2.0),
        },
        record: {"spikes": (from: "n", variable: "spikes")}"#;
    let threads = Arc::new(Mutex::new(HashSet::new()));
    let seen = Arc::clone(&threads);
    // The second shard is held up as by another process, while it has a thread of its own.
    let slowed = with_plugin(fields, move |systems| {
        let (seen, first) = (Arc::clone(&seen), std::thread::current().id());
        let hold_up = move |population: &Population, _: &Clock| {
            if population.name() == "n" && population.indices().start > 0 {
                let is_shared = std::thread::current().id() == first;
                seen.lock().unwrap().insert(is_shared);
                std::thread::sleep(Duration::from_millis(if is_shared { 0 } else { 10 }));
            }
        };
        systems.add_each(Phase::Act, hold_up);
    });
    let mut simulation = Simulation::new(&slowed, Threads::AtMost(2)).unwrap();
    assert_same_bits(&simulation.finish().unwrap(), &simulate(&scenario(fields)));
    assert_eq!(*threads.lock().unwrap(), HashSet::from([false, true]));
}

#[test]
fn few_neurons_merit_a_second_thread_if_their_synapses_are_much_work() {
    let threads = |size: usize, source: &str, rule: &str| {
        let fields = format!(
            r#"dt: 1.0, duration: 1.0, neurons: {{"n": (size: {size}, model: Lif())}},
            sources: {{"s": (size: 200, model: {source})}},
            synapses: {{"g": (from: "s", to: "n", rule: AllToAll, weight: 0.1, {rule})}}"#
        );
        let simulation = Simulation::new(&scenario(&fields), Threads::AtMost(2));
        simulation.unwrap().threads()
    };
    assert_eq!(threads(200, "Poisson()", ""), 1);
    assert_eq!(threads(200, "Poisson()", "plasticity: PairStdp()"), 2);
    assert_eq!(threads(200, "Sine()", ""), 2);
    assert_eq!(threads(20, "Sine()", ""), 1);
}

#[derive(Component)]
struct Level(f64);

#[test]
fn a_function_of_components_follows_them_as_they_come_move_and_go() {
    let fields = r#"duration: 40.0, sources: {"s": (size: 1, model: Constant(value: -1.0))},
        record: {"y": (from: "s", variable: "y")}"#;
    let scenario = with_plugin(fields, |systems| {
        let change =
            |mut commands: Commands, all: Query<Entity, With<Outputs>>, clock: Res<Clock>| {
                let mut population = commands.entity(all.single().unwrap());
                match clock.step().0 {
                    10 => _ = population.insert(Level(0.0)),
                    30 => _ = population.remove::<Level>(),
                    _ => {}
                }
            };
        let count = |(level, outputs): (&mut Level, &mut Outputs), _: &Clock| {
            level.0 += 1.0;
            *outputs.values_mut().at_mut(0, 0) = level.0;
        };
        systems
            .add(Phase::Events, change)
            .add_each(Phase::Sense, count);
    });
    let expected = (0..40).map(|step| {
        if (10..30).contains(&step) {
            f64::from(step - 9)
        } else {
            -1.0
        }
    });
    assert_eq!(simulate(&scenario)["y"].values(), Vec::from_iter(expected));
}
