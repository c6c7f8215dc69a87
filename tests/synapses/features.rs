//! Where written synapses meet the other features.

use neuroloop::contract::{Contract, Example};
use neuroloop::{Millis, Registry, Simulation, Steps, Threads};

use super::*;
use crate::support::finished::{Run, column};
use crate::support::*;

const TRACE: &str = r#"Synapse(
    parameters: {"tau": "4*ms"}, equations: "da/dt = -a/tau : 1 (event-driven)", on_pre: "a += 1",
)"#;

#[test]
fn a_rule_with_all_that_could_depend_on_a_thread_keeps_the_contract() {
    let rule = r#"Synapse(
        parameters: {"tau": "5*ms"},
        equations: "
            da/dt = -a/tau : 1 (event-driven)
            db/dt = -b/(2*ms) : 1 (event-driven)
            dc/dt = (v_post/mV - c)/tau + xi/sqrt(tau) : 1 (clock-driven)
            last : second
            mixed = a + b*c + y_pre : 1
        ",
        on_pre: "a += 1; send *= 1 + rand(); last = t; v_post += 0.1*b*mV",
        on_post: "b += 1; w += 0.01*(a - w)*(t - last < ms)",
        initial: {"c": "randn() + j", "a": Uniform(0.0, 1.0)},
    )"#;
    let contract = Contract::new(Registry::default()).define("M", rule);
    let example = Example::new("M(tau: Uniform(3.0, 9.0))").lasting(Steps(100), Millis(0.1));
    contract.unwrap().example(example).check("M").unwrap();
}

#[test]
fn an_event_changes_a_trace_or_its_time_constant_from_then_on() {
    let base = changed(
        &with_synapse(TRACE, &[("s", "a")]),
        &["sources.pre.model.times=[2.0]"],
    );
    let set = r#"events=[Set(at: 6.0, target: "s", part: "S", values: (tau: 1.0))]"#;
    let shape = |s: f64| (-s.min(4.0) / 4.0 - (s - 4.0).max(0.0)).exp();
    let recordings = simulate(&changed(&base, &[set]));
    assert_follows(&recordings["a"], |t| summed(&[2.0], t, shape), 1e-14);

    let add = r#"events=[Add(at: 6.0, target: "s", variable: "a", amount: 1.0)]"#;
    let expected = |t| summed(&[2.0, 6.0], t, |s| (-s / 4.0).exp());
    assert_follows(&simulate(&changed(&base, &[add]))["a"], expected, 1e-14);
}

#[test]
fn synapses_that_shared_a_trace_part_when_one_is_changed() {
    let changes = [
        "neurons.post.size=2",
        r#"events=[Add(at: 6.0, target: "s", variable: "a", amount: 1.0, units: [1])]"#,
    ];
    let recordings = simulate(&changed(&with_synapse(TRACE, &[("s", "a")]), &changes));
    let trace = |spikes: &[f64]| summed(spikes, 15.0, |s| (-s / 4.0).exp());
    let row = recordings["a"].row(150);
    assert_close(row[0], trace(&ARRIVALS), 1e-14);
    assert_close(row[1], trace(&ARRIVALS) + trace(&[6.0]), 1e-14);
}

#[test]
fn a_change_of_delay_loses_no_arrival() {
    let changes = [
        "neurons.post.size=3",
        r#"synapses.s.delay=Expr("1 + 2*j")"#,
        r#"events=[Set(at: 10.5, target: "s", values: (delay: 2.0))]"#,
    ];
    let recordings = simulate(&changed(&with_synapse(TRACE, &[("s", "a")]), &changes));
    for (found, delay) in recordings["a"].row(190).iter().zip([1.0, 3.0, 5.0]) {
        let arrivals = [2.0 + delay, 10.0 + delay, 13.0];
        assert_close(*found, summed(&arrivals, 19.0, |s| (-s / 4.0).exp()), 1e-14);
    }
}

#[test]
fn initial_values_and_parameters_can_differ_between_synapses() {
    let changes = [
        "neurons.post.size=2",
        r#"synapses.s.initial={"a": Expr("3 + j")}"#,
        r#"synapses.s.plasticity.tau=Expr("1 + j")"#,
    ];
    let recordings = simulate(&changed(&with_synapse(TRACE, &[("s", "a")]), &changes));
    assert_close(recordings["a"].row(10)[0], 3.0 * (-1.0_f64).exp(), 1e-14);
    assert_close(recordings["a"].row(10)[1], 4.0 * (-0.5_f64).exp(), 1e-14);
}

#[test]
fn a_sweep_varies_a_parameter_and_measures_a_trace() {
    let batch = [
        r#"sweep={"tau": (path: "synapses.s.plasticity.tau", values: [1.0, 8.0])}"#,
        r#"measures={"a": At(from: "s", variable: "a", time: 6.0)}"#,
    ];
    let run = Run::of(&changed(&with_synapse(TRACE, &[]), &[batch[1], batch[0]]));
    let found = column(&run.measure("a"), "mean");
    assert_close(found[0], (-4.0_f64).exp(), 1e-9);
    assert_close(found[1], (-0.5_f64).exp(), 1e-9);
}

#[test]
fn another_scenario_goes_on_from_the_traces() {
    let base = with_synapse(TRACE, &[("s", "a")]);
    let first = Run::of(&base);
    let start = format!("start_from={:?}", first.folder.path());
    let next = simulate(&changed(&base, &[&start, "sources.pre.model.times=[50.0]"]));
    let expected = |t| summed(&ARRIVALS, t + 20.0, |s| (-s / 4.0).exp());
    assert_follows(&next["a"], expected, 1e-14);
}

#[test]
fn a_trace_can_be_written_between_steps() {
    let scenario = with_synapse(TRACE, &[("s", "a")]);
    let mut simulation = Simulation::new(&scenario, Threads::Exactly(1)).unwrap();
    simulation.advance(Steps(40)).unwrap();
    simulation.write("s", "a", &[5.0]).unwrap();
    assert_eq!(simulation.read("s", "a").unwrap().values(), [5.0]);
    simulation.advance(Steps(40)).unwrap();
    let later = simulation.read("s", "a").unwrap().values()[0];
    assert_close(later, 5.0 * (-1.0_f64).exp(), 1e-14);
}

#[test]
fn a_value_that_stops_being_finite_ends_the_run() {
    for (fields, variable) in [
        (r#"on_pre: "w = w/(w - 2)""#, "`weight`"),
        (r#"equations: "a : 1", on_post: "a = log(a)""#, "`a`"),
        (r#"on_pre: "send = w/(w - 2)""#, "`v`"),
        (r#"on_pre: "g_post += w/(w - 2)""#, "`g`"),
    ] {
        let scenario = with_synapse(&format!("Synapse({fields})"), &[]);
        let scenario = changed(&scenario, &[r#"models.Probe.on_step="v += current*mV""#]);
        let error = Simulation::new(&scenario, Threads::Exactly(1)).and_then(|mut it| it.finish());
        let error = error.unwrap_err();
        assert!(
            error.exit_code() == 3 && error.to_string().contains(variable),
            "{fields}: {error}"
        );
    }
}

#[test]
fn a_difference_between_the_ends_is_summed_for_each_target() {
    // The cells hold 1, 2, 4 and 8 mV. The first has no synapse, and the next two have like ones.
    let edges = "Edges([(0, 1), (3, 1), (0, 2), (3, 2), (1, 3)])";
    let differences = [
        0.0,
        (1.0 - 2.0) + (8.0 - 2.0),
        (1.0 - 4.0) + (8.0 - 4.0),
        2.0 - 8.0,
    ];
    for (sum, factor) in [
        ("w * (v_pre - v_post)", 0.5),
        ("w * (v_post - v_pre)", -0.5),
        ("3 * (v_pre - v_post)", 3.0),
        ("2*w * v_pre - v_post", 1.0),
    ] {
        let scenario = scenario(&format!(
            r#"dt: 1.0, duration: 3.0,
            models: {{
                "Cell": Neuron(equations: "v : volt; gap : volt", initial: {{"v": "2**i * mV"}}),
                "S": Synapse(equations: "gap_post = {sum} : volt (summed)"),
            }},
            neurons: {{"n": (size: 4, model: Cell())}},
            synapses: {{"s": (from: "n", to: "n", rule: {edges}, weight: 0.5, plasticity: S())}},
            record: {{"gap": (from: "n", variable: "gap")}}"#
        ));
        for threads in [1, 3] {
            let recordings = simulate_on(&scenario, threads);
            let last = recordings["gap"].rows().next_back().unwrap();
            assert_eq!(last, differences.map(|it| factor * it), "{sum}");
        }
    }
}

#[test]
fn short_runs_of_many_delays_share_their_traces_as_each_synapse_would_keep_them() {
    let network = |tau: &str| {
        simulate(&scenario(&format!(
            r#"dt: 0.1, duration: 50.0, sources: {{"pre": (size: 12, model: Poisson(rate: 200.0))}},
            models: {{"S": Synapse(
                parameters: {{"tau": "4*ms"}}, equations: "da/dt = -a/tau : 1 (event-driven)",
                on_pre: "a += 1; send *= a",
            )}},
            neurons: {{"post": (size: 30, model: Lif())}},
            synapses: {{"s": (
                from: "pre", to: "post", rule: Bernoulli(0.6), weight: 0.1, delay: Uniform(0.1, 1.0),
                plasticity: S(tau: {tau}),
            )}},
            record: {{"y": (from: "post", variable: "y")}}"#
        )))
    };
    // A drawn parameter keeps a trace for each synapse.
    let [shared, each] = ["4.0", "Choice([4.0, 4.0])"].map(network);
    assert!(shared["y"].values().iter().any(|input| *input > 0.2));
    for (shared, each) in shared["y"].values().iter().zip(each["y"].values()) {
        assert_close(*shared, *each, 1e-13);
    }
}
