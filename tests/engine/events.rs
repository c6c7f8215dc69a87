//! Events change parameters and state at their step.

use crate::support::*;

fn states(events: &str) -> Vec<f64> {
    let recordings = simulate_on(
        &scenario(&format!(
            r#"duration: 4.0,
            sources: {{"s": (size: 2, model: Constant())}},
            plants: {{"p": (size: 2, model: Linear(a: [[1.0]]))}},
            synapses: {{"g": (from: "s", to: "p", rule: OneToOne)}},
            events: [{events}],
            record: {{"x": (from: "p", variable: "x", units: [1])}}"#
        )),
        2,
    );
    recordings["x"].values().to_vec()
}

#[test]
fn events_reach_models_synapses_and_states() {
    let set = |at: f64, target, values| {
        format!(r#"Set(at: {at:?}, target: "{target}", values: ({values})),"#)
    };
    let add = |units| {
        format!(r#"Add(at: 2.0, target: "p", variable: "x", amount: 10.0, units: {units})"#)
    };
    assert_eq!(states(""), [0.0, 1.0, 2.0, 3.0]);
    assert_eq!(states(&set(1.0, "s", "value: 5.0")), [0.0, 1.0, 6.0, 11.0]);
    assert_eq!(
        states(&set(1.0, "g", "weight: -2.0")),
        [0.0, 1.0, -1.0, -3.0]
    );
    assert_eq!(
        states(&set(2.0, "g", "reliability: 0.0")),
        [0.0, 1.0, 2.0, 2.0]
    );
    assert_eq!(states(&set(1.0, "g", "tau: 1e300")), [0.0, 1.0, 3.0, 6.0]);
    assert_eq!(states(&add("[1]")), [0.0, 1.0, 12.0, 13.0]);
    assert_eq!(states(&add("[0]")), [0.0, 1.0, 2.0, 3.0]);
    // Listed out of order, and the later one keeps what the earlier one set.
    let both = set(2.0, "p", "b: [[3.0]]") + &set(1.0, "p", "a: [[2.0]]");
    assert_eq!(states(&both), [0.0, 1.0, 3.0, 9.0]);
}

#[test]
fn an_event_can_freeze_a_neuron_and_change_a_nested_parameter() {
    let events = r#"events=[Set(at: 3000.0, target: "controller", values: (learn: false, output: (noise: 0.0)))]"#;
    let record = r#"record={
        "k": (from: "controller", variable: "feedforward"),
        "drive": (from: "controller", variable: "drive"),
        "u": (from: "controller", variable: "u"),
    }"#;
    let recordings = simulate(&example(
        "hidden_state",
        &[events, record, "duration=4000.0"],
    ));
    let (k, drive, u) = (
        &recordings["k"],
        recordings["drive"].values(),
        recordings["u"].values(),
    );
    assert_ne!(k.row(2980), k.row(2999));
    assert_eq!(k.row(2999), k.row(3999));
    assert_ne!(drive[2999], u[2999]);
    assert_eq!(drive[3000..], u[3000..]);
}

#[test]
fn events_that_change_only_numbers_add_up_and_are_checked() {
    let events = r#"Set(at: 1.0, target: "p", values: (b: [[2.0]])),
        Set(2.0, "p", None, (a: [[3.0]])),
        Add(at: 2.0, target: "p", variable: "x", amount: Choice([1.0])),"#;
    assert_eq!(states(events), [0.0, 1.0, 4.0, 14.0]);
    let neuron = |last: &str| {
        let set = |(at, values)| format!(r#"Set(at: {at}, target: "n", values: ({values})),"#);
        let values = [
            "output: Stochastic()",
            "output: (rate: 20.0)",
            "effort: 2",
            last,
        ];
        let events = String::from_iter((1..).zip(values).map(set));
        neuroloop::Scenario::parse(&scenario_text(&format!(
            r#"duration: 9.0, neurons: {{"n": (size: 1, model: Ddc())}}, events: [{events}]"#
        )))
    };
    let resolved = neuron("memory: 30").unwrap().to_string();
    let again = neuroloop::Scenario::parse(&resolved).unwrap();
    assert_eq!(again.to_string(), resolved);
    for (values, message) in [
        ("effort: -1.0", "events.3.values.effort: must be 0 or more"),
        (
            "output: (rate: -1.0)",
            "events.3.values.output.rate: must be 0 or more",
        ),
        (
            "output: (rate: 2000.0)",
            "events.3.values.output.rate: must be at most one",
        ),
        ("warmup: 0.5", "events.3.values.warmup: "),
        ("memory: true", "events.3.values.memory: "),
        ("feedback: 2", "events.3.values.feedback: cannot change"),
    ] {
        let error = neuron(values).unwrap_err().to_string();
        assert!(error.starts_with(message), "{error}");
    }
}
