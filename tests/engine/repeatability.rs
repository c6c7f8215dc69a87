//! The same seed gives the same bytes.

use neuroloop::{Scenario, Simulation, Steps, Threads};

use crate::support::*;

fn mixed(overrides: &[&str]) -> Scenario {
    load(project("tests/engine/mixed.ron"), overrides)
}

#[test]
fn any_number_of_threads_gives_the_same_bytes() {
    // With no delay, shards must exchange after acting, or before delivering too.
    for overrides in [
        &[][..],
        &["synapses.crosstalk.delay=0.0"],
        &["synapses.sensed.delay=0.0"],
    ] {
        let scenario = mixed(overrides);
        let alone = simulate(&scenario);
        assert!(alone["spikes"].shape()[0] > 300);
        for threads in [2, 3, 7] {
            assert_same_bits(&alone, &simulate_on(&scenario, threads));
        }
        assert_ne!(alone, simulate(&scenario.with("seed=8").unwrap()));
    }
}

#[test]
fn stepping_in_pieces_gives_the_same_bytes() {
    let mut simulation = Simulation::new(&mixed(&[]), Threads::Exactly(2)).unwrap();
    (0..30).for_each(|steps| simulation.advance(Steps(steps)).unwrap());
    assert_same_bits(&simulate(&mixed(&[])), &simulation.finish().unwrap());
}

#[test]
fn recorders_and_unconnected_populations_change_nothing_else() {
    let groups = [
        "input",
        "self",
        "recurrent",
        "apart",
        "crosstalk",
        "sensed",
        "local.0",
    ];
    let recorders = groups.map(|group| {
        format!(
            r#"record.{}=(from: "{group}", variable: "weight")"#,
            &group[..4]
        )
    });
    let mut overrides = Vec::from_iter(recorders.iter().map(String::as_str));
    overrides.extend([
        "neurons.aside=(size: 9, model: Ddc())",
        "sources.a=(size: 3, model: WhiteNoise())",
    ]);
    assert_same_bits(&simulate(&mixed(&[])), &simulate(&mixed(&overrides)));
}

#[test]
fn the_resolved_scenario_repeats_the_run_and_resolves_to_itself() {
    let original = mixed(&["neurons.gated.model.rule.samples=5.0"]);
    let resolved = Scenario::parse(&original.to_string()).unwrap();
    assert!(original.to_string().contains("rule: Blended(samples: 5.0)"));
    assert_eq!(resolved.to_string(), original.to_string());
    assert_same_bits(&simulate(&original), &simulate(&resolved));
}

#[test]
fn every_number_of_threads_names_the_same_divergence() {
    let unstable = mixed(&["plants.sites.model.a=[[Uniform(5.0, 50.0)]]"]);
    let outcome = |threads| {
        let mut simulation = Simulation::new(&unstable, Threads::Exactly(threads)).unwrap();
        (
            simulation.finish().unwrap_err().to_string(),
            simulation.take_recordings(),
        )
    };
    let (message, recordings) = outcome(1);
    for (other_message, other_recordings) in [2, 3].map(outcome) {
        assert_eq!(message, other_message);
        assert_same_bits(&recordings, &other_recordings);
    }
}
