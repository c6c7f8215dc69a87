//! Trials that run as the units of one network give what they give one by one.

use neuroloop::prelude::*;
use neuroloop::{Loader, Scenario};
use serde::{Deserialize, Serialize};

use crate::support::finished::Run;
use crate::support::{scenario, scenario_text};

/// A plugin may look at any unit, so with one the trials run one by one.
fn one_by_one(registry: Registry, fields: &str) -> Scenario {
    let loader = Loader::new(registry.with_plugin(|_| {}));
    loader.parse(&scenario_text(fields)).unwrap()
}

/// Emits the size of its population, which a model that runs side by side must not do.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Census {
    /// Whether it adds a number that it draws from a single key.
    draws: bool,
}

impl Model for Census {
    const NAME: &str = "Census";
    const KIND: Kind = Kind::Source;
    const ABOUT: &str = "Its size.";
    const PARAMETERS: &[Parameter] = &[];
    const RUNS_SIDE_BY_SIDE: bool = true;

    fn systems(_: &mut Systems) {}

    fn ports(&self) -> Ports {
        Ports::graded(1)
    }

    fn spawn(&self, population: &mut Builder) {
        let own = population.population();
        let drawn = |slot| self.draws.then(|| own.key("own").draws(slot).uniform());
        let value = |slot, _| own.size() as f64 + drawn(slot).unwrap_or(0.0);
        let values = Field::from_fn(population.units(), 1, value);
        *population.get_mut::<Outputs>().unwrap().values_mut() = values;
    }
}

fn with_census(fields: &str) -> Scenario {
    let loader = Loader::new(Registry::default().with::<Census>());
    loader.parse(&scenario_text(fields)).unwrap()
}

/// Runs the trials both ways, and gives the run of those that were `together`, or not.
fn compare(fields: &str, measures: &str, together: bool) -> Run {
    let sources = match fields.contains("sources: {") {
        true => fields.to_owned(),
        false => format!("{fields}, sources: {{}}"),
    };
    let fields = sources.replace(
        "sources: {",
        r#"sources: {"census": (size: 1, model: Census()),"#,
    );
    let text =
        |more: &str| format!("trials: 11, trial: 4, {fields}, measures: {{{measures}, {more}}}");
    let sizes = Run::of(&with_census(&text(
        r#""size": Max(from: "census", variable: "y")"#,
    )));
    assert_eq!(sizes.values("size")[0] > 1.0, together, "{fields}");
    let expected = Run::of(&one_by_one(Registry::default().with::<Census>(), &text("")));
    for threads in [1, 3] {
        let found = Run::on(&with_census(&text("")), threads);
        assert_eq!(
            found.text("trials.csv"),
            expected.text("trials.csv"),
            "{fields}"
        );
    }
    expected
}

fn assert_all_differ(mut values: Vec<f64>) {
    values.sort_by(f64::total_cmp);
    assert!(
        values.windows(2).all(|pair| pair[0] < pair[1]),
        "{values:?}"
    );
}

#[test]
fn every_neuron_and_source_draws_what_it_draws_alone() {
    let neurons = [
        "Lif(current: Uniform(20.0, 30.0), refractory: 2.0)",
        "ConductanceLif(current: Uniform(60.0, 90.0))",
        "Izhikevich(current: Uniform(8.0, 12.0))",
        "AdEx(current: Uniform(900.0, 1500.0))",
        "Glm(rate: 200.0, feedback: [Normal(-1.0, 0.1)])",
        "Ddc(warmup: 20.0, learn_every: 5.0, output: Stochastic(rate: 200.0))",
        "Ddc(warmup: 20.0, output: IntegrateAndFire(rate: Uniform(100.0, 200.0)))",
    ];
    let sources = [
        "WhiteNoise(sd: Uniform(0.5, 1.0))",
        "OrnsteinUhlenbeck(frozen: true, mean: Uniform(0.0, 1.0))",
        "PinkNoise()",
        "Sine(amplitude: Uniform(0.5, 1.0))",
        "Constant(value: Uniform(0.5, 1.0))",
        "Step()",
        "Ramp()",
    ];
    for (neuron, source) in neurons.iter().zip(sources) {
        let fields = format!(
            r#"dt: 0.5, duration: 120.0,
            neurons: {{"n": (size: 1, model: {neuron})}}, sources: {{"s": (size: 1, model: {source})}},
            plants: {{"p": (size: 1, model: Linear(process_noise: 0.1))}},
            synapses: {{
                "in": (from: "s", to: "n", rule: OneToOne, weight: 0.1, tau: 2.0),
                "back": (from: "n", to: "n", rule: OneToOne, weight: -0.5, delay: 3.0, tau: 5.0),
                "out": (from: "n", to: "p", rule: OneToOne),
            }}"#
        );
        let measures = r#""x": Variance(from: "p", variable: "x"), "s": Mean(from: "s", variable: "y"),
            "rate": Rate(from: "n", units: [0], start: 10.0)"#;
        let run = compare(&fields, measures, true);
        assert!(
            run.values("rate").iter().all(|rate| *rate > 0.0),
            "{neuron}"
        );
        assert_all_differ(run.values("x"));
    }
}

fn loop_with(plant: &str, more: &str) -> String {
    format!(
        r#"duration: 80.0, plants: {{"p": (size: 1, model: {plant})}},
        neurons: {{"n": (size: 1, model: Ddc(warmup: 10.0, output: Graded(noise: 0.1, min: -1.0, max: 1.0)))}},
        loops: {{"l": (through: ["n", "p"])}}{more}"#
    )
}

#[test]
fn plants_events_sweeps_and_baselines_meet_it() {
    let more = r#", events: [
            Set(at: 20.0, target: "n", values: (effort: Uniform(0.1, 1.0))),
            Set(at: 30.0, target: "n", values: (effort: Uniform(0.1, 1.0))),
            Add(at: 40.0, target: "p", variable: "x", amount: Normal(0.0, 0.1)),
        ],
        sweep: {"memory": (path: "neurons.n.model.memory", values: [20.0, 200.0])}"#;
    let measures = r#""x": SumOfSquares(from: "p", variable: "x", component: 0, every: 2.0),
        "w": Final(from: "n", variable: "feedforward"),
        "gain": Ratio(of: "x", baseline: {"neurons.n.model.learn": false})"#;
    for plant in [
        "Linear(a: [[Uniform(0.5, 0.9)]], observation_noise: 0.1, initial: Normal(0.0, 1.0))",
        "Switching(by: Markov([[0.8, 0.2], [0.2, 0.8]]))",
        "Pendulum(angle: Normal(0.0, 0.1))",
        "CartPole(angle: Normal(0.0, 0.1))",
    ] {
        assert_all_differ(compare(&loop_with(plant, more), measures, true).values("gain"));
    }
    let episodes = r#"duration: 50.0, plants: {"p": (size: 1, model: Linear(
        a: [[1.5]], initial: Uniform(0.1, 0.2), reset_outside: [(weights: [1.0], below: 1.0)]))}"#;
    let run = compare(episodes, r#""x": Final(from: "p", variable: "x")"#, true);
    assert_all_differ(run.values("x"));
}

#[test]
fn what_cannot_run_side_by_side_runs_one_by_one() {
    let add = |rest| format!(r#", events: [Add(at: 5.0, target: "p", variable: "x", {rest})]"#);
    let group =
        |rest| format!(r#", synapses: {{"g": (from: "n", to: "p", rule: OneToOne, {rest})}}"#);
    for fields in [
        loop_with(r#"Linear(a: [[Expr("0.9 / N")]])"#, ""),
        loop_with("Linear(a: [[Values([0.5])]])", ""),
        loop_with(r#"Linear(), initial: {"x": Normal(0.0, 1.0)}"#, ""),
        loop_with(
            "Linear()",
            r#", events: [Set(at: 5.0, target: "p", values: (a: [[Expr("0.5 + i")]]))]"#,
        ),
        loop_with("Linear()", &add("amount: 1.0, units: [0]")),
        loop_with("Linear()", &add(r#"amount: Expr("N")"#)),
        loop_with("Linear()", &group("weight: Uniform(0.0, 0.1)")),
        loop_with("Linear()", &group("delay: Choice([1.0, 4.0])")),
        loop_with("Linear()", &group("reliability: 0.5")),
    ] {
        compare(&fields, r#""x": Mean(from: "p", variable: "x")"#, false);
    }
}

#[test]
fn a_model_that_draws_from_one_key_is_noticed() {
    let fields = r#"duration: 2.0, trials: 9, sources: {"s": (size: 1, model: Census(draws: true))},
        measures: {"y": Max(from: "s", variable: "y")}"#;
    let expected = Run::of(&one_by_one(Registry::default().with::<Census>(), fields));
    assert_eq!(
        Run::of(&with_census(fields)).values("y"),
        expected.values("y")
    );
}

#[test]
fn a_trial_that_diverges_leaves_the_others_whole() {
    let fields = r#"duration: 20.0, trials: 12, measures: {"x": Final(from: "p", variable: "x")},
        plants: {"p": (size: 1, model: Linear(a: [[Choice([0.5, 1e100])]], initial: 1.0))}"#;
    let rows = Run::of(&scenario(fields)).rows("trials.csv");
    let (diverged, whole): (Vec<_>, Vec<_>) = rows.iter().partition(|row| row.get("x").is_none());
    assert!(!diverged.is_empty() && !whole.is_empty());
    assert!(whole.iter().all(|row| row.at("x") == 0.5_f64.powi(19)));
    // The fourth product overflows.
    assert!(diverged.iter().all(|row| row.at("diverged_at_ms") == 3.0));
}
