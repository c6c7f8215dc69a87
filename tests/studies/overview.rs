//! The known optimum and the loop graph, as a run writes them.

use neuroloop::{Optimum, Scenario, Summary};

use crate::support::finished::Run;
use crate::support::*;

fn loop_graph(scenario: &Scenario) -> Option<String> {
    std::fs::read_to_string(Run::of(scenario).path("figures/loop_graph.svg")).ok()
}

fn written_optima(scenario: &Scenario, recording: &str) -> Vec<Optimum> {
    let summary = Summary::read(Run::of(scenario).folder.path()).unwrap();
    summary.recordings[recording].optimum.clone()
}

#[track_caller]
fn assert_optima(scenario: &Scenario, recording: &str, expected: &[(f64, &[f64])]) {
    let optima = written_optima(scenario, recording);
    assert_eq!(optima.len(), expected.len(), "{optima:?}");
    for (optimum, (from, taps)) in optima.iter().zip(expected) {
        assert_eq!((optimum.from, optimum.taps.len()), (*from, taps.len()));
        for (tap, expected) in optimum.taps.iter().zip(*taps) {
            assert_close(*tap, *expected, 1e-8);
        }
    }
}

/// A neuron with one tap on `x' = 0.9 x + u`. Its optimum is -0.9 / (1 + 0.5) = -0.6.
fn reflex(overrides: &[&str]) -> Scenario {
    let plain = scenario(
        r#"duration: 10.0,
        neurons: {"n": (size: 1, model: Ddc(feedforward: 1, feedback: 0, horizon: Next(1.0), effort: 0.5, output: Graded()))},
        plants: {"p": (size: 1, model: Linear(a: [[0.9]], process_noise: 0.1))},
        synapses: {"in": (from: "p", to: "n", rule: OneToOne), "out": (from: "n", to: "p", rule: OneToOne)},
        record: {"ff": (from: "n", variable: "feedforward")}"#,
    );
    (overrides.iter()).fold(plain, |scenario, set| scenario.with(set).unwrap())
}

#[test]
fn the_one_step_optimum_follows_events() {
    let paper = example("switching_plant", &[]);
    assert_optima(&paper, "w", &[(0.0, &[-1.1]), (25.0, &[-2.6])]);
    let changing = reflex(&[r#"events=[
        Set(at: 1.0, target: "n", values: (memory: 50.0)),
        Set(at: 2.0, target: "n", values: (effort: 2.0)),
        Set(at: 3.0, target: "out", values: (weight: -2.0)),
        Set(at: 4.0, target: "p", values: (observation_noise: 0.1)),
        Set(at: 5.0, target: "p", values: (observation_noise: 0.0)),
        Add(at: 6.0, target: "in", variable: "weight", amount: 1.0),
        Set(at: 7.0, target: "in", values: (weight: 0.5)),
        Set(at: 10.0, target: "n", values: (effort: 0.0)),
    ]"#]);
    let expected: [(f64, &[f64]); 7] = [
        (0.0, &[-0.6]),
        (2.0, &[-0.3]),
        (3.0, &[0.3]),
        (4.0, &[]),
        (5.0, &[0.3]),
        (6.0, &[]),
        (7.0, &[0.3]),
    ];
    assert_optima(&changing, "ff", &expected);
}

#[test]
fn the_optimum_follows_a_schedule_of_modes() {
    let scheduled = reflex(&[
        "plants.p.model=Switching(first_mode: 1, by: Schedule([(4.0, 0), (7.0, 1)]), \
        modes: [(a: [[0.9]], b: [[1.0]]), (a: [[0.3]], b: [[-1.0]])])",
    ]);
    let expected: [(f64, &[f64]); 3] = [(0.0, &[0.2]), (4.0, &[-0.6]), (7.0, &[0.2])];
    assert_optima(&scheduled, "ff", &expected);
}

/// The gains are from scipy's `solve_discrete_are`.
#[test]
fn a_longer_horizon_has_the_riccati_gain() {
    let hidden = example(
        "hidden_state",
        &[
            "duration=10.0",
            r#"record={"ff": (from: "controller", variable: "feedforward"), "fb": (from: "controller", variable: "feedback")}"#,
        ],
    );
    assert_optima(&hidden, "ff", &[(0.0, &[0.0112305058, -0.1758500804])]);
    assert_optima(&hidden, "fb", &[(0.0, &[-0.5627202573, 0.0])]);
    let two_channels = reflex(&[
        "plants.p.model=Linear(a: [[1.02, 0.3], [-0.2, 0.9]], b: [[0.2], [1.0]], process_noise: 0.1)",
        "neurons.n.model.horizon=Next(16.0)",
        "neurons.n.model.feedforward=2",
    ]);
    let taps = [-0.6213449826, 0.0, -0.8068912562, 0.0];
    assert_optima(&two_channels, "ff", &[(0.0, &taps)]);
}

#[test]
fn a_delay_is_bridged_by_predicting_the_state_from_past_outputs() {
    let delayed = reflex(&[
        "neurons.n.model.horizon=Next(8.0)",
        "neurons.n.model.effort=0.0",
        "neurons.n.model.feedback=3",
        "synapses.in.delay=2.0",
        "synapses.out.delay=1.0",
        r#"record.fb=(from: "n", variable: "feedback")"#,
    ]);
    assert_optima(&delayed, "ff", &[(0.0, &[-0.6561])]);
    assert_optima(&delayed, "fb", &[(0.0, &[-0.9, -0.81, -0.729])]);
}

#[test]
fn no_optimum_is_given_where_none_is_known() {
    assert_optima(&reflex(&[]), "ff", &[(0.0, &[-0.6])]);
    let longer = "neurons.n.model.horizon=Next(8.0)";
    let cases: &[&[&str]] = &[
        &["plants.p.model.a=[[Uniform(0.1, 0.9)]]"],
        &["plants.p.model.c=[[Uniform(0.1, 0.9)]]"],
        &["plants.p.model=Switching()"],
        &["plants.p.model=Pendulum()"],
        &["plants.p.model=Linear(a: [[0.9, 0.1], [0.0, 0.5]], b: [[1.0], [1.0]], c: [[1.0, 0.0]])"],
        &[
            "plants.p.model=Linear(a: [[0.9, 0.0], [0.0, 1.5]], b: [[1.0], [0.0]])",
            longer,
        ],
        &["plants.p.model.c=[[1.0], [2.0]]"],
        &["neurons.n.model.effort=Uniform(0.1, 0.9)"],
        &["neurons.n.model.output=Stochastic()"],
        &["neurons.n.model.output.max=1.0"],
        &["neurons.n.model.setpoint=1.0"],
        &["neurons.n.model.center=true"],
        &["neurons.n.model.region=[(from: 0.0)]"],
        &["neurons.n.model.horizon=At(3.0)"],
        &["synapses.in.tau=5.0"],
        &["synapses.in.reliability=0.5"],
        &["synapses.in.channel=1"],
        &["synapses.out.weight=0.0"],
        &["synapses.out.delay=1.0"],
        &["synapses.out.delay=1.0", longer],
        &["synapses.out.delay=100000.0", longer],
        &[r#"synapses.more=(from: "p", to: "p", rule: OneToOne)"#],
        &[r#"synapses.more=(from: "n", to: "n", rule: OneToOne)"#],
    ];
    for overrides in cases {
        let optima = written_optima(&reflex(overrides), "ff");
        assert!(optima.is_empty(), "{overrides:?}: {optima:?}");
    }
}

#[test]
fn the_loop_graph_shows_synapses_when_they_are_few_and_groups_otherwise() {
    let few = reflex(&["synapses.out.weight=-0.5", "synapses.out.delay=3.0"]);
    assert!(loop_graph(&few).unwrap().contains("0.5, 3 ms"));
    let many = loop_graph(&example("spiking_network", &["duration=1.0"])).unwrap();
    assert!(many.contains("cells (200)") && many.contains("4000, 1–3 ms"));
    assert_eq!(loop_graph(&reflex(&["synapses={}"])), None);
}
