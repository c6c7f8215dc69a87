//! The protocol itself, against closed forms.

use neuroloop::prelude::*;
use neuroloop::{Loader, Scenario, Simulation, Threads};

use crate::support::finished::Run;
use crate::support::{assert_close, example, project, scenario};

const SHORT: [&str; 3] = [
    "duration=30000.0",
    "experiment.pairs=2",
    "experiment.interval=200.0",
];

/// The covariances of the input y, the output u, and the input h that lies 10 steps ahead.
#[derive(Clone, Copy)]
struct Covariances {
    yy: f64,
    uu: f64,
    hh: f64,
    uy: f64,
    uh: f64,
    yh: f64,
}

impl Covariances {
    fn settled(scenario: &Scenario) -> Self {
        let mut simulation = Simulation::new(scenario, Threads::Exactly(1)).unwrap();
        simulation.finish().unwrap();
        let world = simulation.worlds().next().unwrap();
        let neuron = world.query::<&Controllers>().single(world).unwrap();
        let (y, u, h) = (0, 1, 11);
        let [yy, uu, hh, uy, uh, yh] = [(y, y), (u, u), (h, h), (u, y), (u, h), (y, h)]
            .map(|(row, column)| neuron.covariance(0, row, column).unwrap());
        Self {
            yy,
            uu,
            hh,
            uy,
            uh,
            yh,
        }
    }

    /// The paper's LQR solution, at an effort of 20.
    fn weight(self) -> f64 {
        let Self {
            yy,
            uu,
            hh,
            uy,
            uh,
            yh,
        } = self;
        (uy * hh - uh * yh) / (yy * hh - yh * yh + 20.0 * (uu * yy - uy * uy))
    }
}

#[test]
fn the_window_is_what_the_papers_solution_makes_of_the_pulses() {
    let scenario = example("stdp_loop", &SHORT);
    let settled = Covariances::settled(&scenario);
    let run = Run::of(&scenario);
    assert!(
        run.text("pairing.csv")
            .starts_with("delta_t_ms,relative_change\n-60.0,")
    );
    // Two pairs, each with the weight of one sample in the memory.
    let trace = |age: f64| f64::from(age >= 0.0) * (-age / 8.0).exp() * 2.0 / 50_000.0;
    let expected = |timing: f64| {
        let mut paired = settled;
        paired.uy += trace(-timing);
        paired.uh += trace(10.0 - timing);
        paired.weight() / settled.weight() - 1.0
    };
    let rows = run.rows("pairing.csv");
    assert_eq!(rows.len(), 141);
    for row in rows {
        // The closed form leaves out what is forgotten in the protocol: 600 ms of 50 s, or 1.2%.
        let tolerance = 0.02 * expected(0.0);
        assert_close(
            row.at("relative_change"),
            expected(row.at("delta_t_ms")),
            tolerance,
        );
    }
    assert!(expected(0.0) > 0.0 && expected(10.0) < 0.0);
    assert!(run.says("at Δt = 10 ms. The shortest loop takes 10 ms."));
}

/// The control for the protocol: the trough must come from the rule.
#[test]
fn a_users_hebbian_gain_rule_shows_no_trough() {
    fn regress(mut populations: Query<(&Population, &mut Controllers)>) {
        for (population, mut neurons) in populations.iter_mut().filter(|p| p.1.refresh_is_due()) {
            for slot in 0..population.indices().len() {
                let [yy, uy] = [0, 1].map(|row| neurons.covariance(slot, row, 0).unwrap());
                *neurons.gain_mut(slot, 0) = 0.5 * uy / yy;
            }
        }
    }
    let registry =
        Registry::default().with_plugin(|systems| _ = systems.add(Phase::Learn, regress));
    let overrides = ["neurons.post.model.rule=Custom", "duration=8000.0"];
    let loader = (SHORT.into_iter().chain(overrides)).fold(Loader::new(registry), Loader::set);
    let run = Run::of(&loader.load(project("scenarios/stdp_loop.ron")).unwrap());
    let rows = run.rows("pairing_windows.csv");
    let peak = rows[60].at("change");
    assert!(peak > 0.0);
    for row in rows {
        let timing = row.at("delta_t_ms");
        let expected = f64::from(timing <= 0.0) * (timing / 8.0).exp();
        assert_close(row.at("change") / peak, expected, 0.01);
    }
}

#[test]
fn classic_stdp_gives_back_its_own_window_beside_the_neurons() {
    let run = Run::of(&example(
        "stdp_classic",
        &["duration=20000.0", "experiment.pairs=2"],
    ));
    let name = "loop of 10 ms: classic";
    for row in run.select("pairing_windows.csv", &[("window", name)]) {
        let expected = match row.at("delta_t_ms") {
            timing @ ..=0.0 => 0.00025 * (timing / 10.0).exp(),
            timing => -0.000125 * (-timing / 20.0).exp(),
        };
        assert_close(row.at("change"), 2.0 * expected, 1e-11);
    }
    let classic = run.window(name);
    assert_eq!(
        (classic.at("peak_at_ms"), classic.at("trough_at_ms")),
        (0.0, 1.0)
    );
    assert_close(classic.at("peak_tau_before_ms"), 10.0, 1e-3);
    assert_close(classic.at("trough_tau_after_ms"), 20.0, 1e-3);
    // A geometric series, from 0 back to -60 ms.
    let area = classic.at("peak") * (1.0 - (-6.1_f64).exp()) / (1.0 - (-0.1_f64).exp());
    assert_close(classic.at("potentiation_area_ms"), area, 1e-8);
    assert_eq!(run.window("loop of 10 ms: post").at("trough_at_ms"), 10.0);
}

#[test]
fn copies_have_what_their_synapse_drew_and_what_events_have_set() {
    let run = Run::of(&scenario(
        r#"dt: 0.5, duration: 10.0,
        neurons: {"cell": (size: 2, model: Lif())},
        sources: {"once": (size: 2, model: Spikes(times: [0.0]))},
        synapses: {"cell": (from: "once", to: "cell", rule: AllToAll, weight: 0.5, delay: 0.0,
            plasticity: PairStdp(tau_plus: Uniform(2.0, 6.0)))},
        events: [Set(at: 5.0, target: "cell", part: "PairStdp", values: (potentiation: 0.02))],
        record: {"trace": (from: "cell", variable: "pre_trace")},
        experiment: Pairing(synapses: "cell", units: [3, 1], from: -2.0, to: 0.0, step: 0.5,
            pairs: 1, interval: 800.0)"#,
    ));
    let (_, traces) = crate::support::read_npy(&run.path("trace.npy"));
    let rows = run.rows("pairing_windows.csv");
    assert_eq!(rows.len(), 10);
    for row in rows {
        let trace = |step: usize| traces[4 * step + row.at("unit") as usize];
        let kept_each_step = trace(4) / trace(3);
        let expected = 0.02 * kept_each_step.powf(-row.at("delta_t_ms") / 0.5);
        assert_close(row.at("change"), expected, 1e-9);
    }
}

#[test]
fn threads_and_the_resolved_scenario_give_the_same_windows() {
    let overrides = [
        "duration=8000.0",
        "neurons.post.size=20",
        "sources.drive.size=20",
        "neurons.post.model.effort=Uniform(20.0, 200.0)",
        "experiment.units=[19]",
        r#"experiment.arms=[(name: "=<b>", set: {"synapses.return.delay": 3.0})]"#,
    ];
    let first = Run::of(&example("stdp_loop", &[&SHORT[..], &overrides].concat()));
    let again = Run::on(&Scenario::parse(&first.text("scenario.ron")).unwrap(), 2);
    assert_eq!(
        first.text("pairing_windows.csv"),
        again.text("pairing_windows.csv")
    );
    assert_eq!(first.window("'=<b>").at("trough_at_ms"), 3.0);
    assert!(!first.text("report.html").contains("=<b>"));
    // Copies that drew efforts of their own would differ where the pulses are too far apart to meet.
    let (rows, peak) = (first.rows("pairing.csv"), first.window("post").at("peak"));
    assert_close(rows[140].at("relative_change"), 0.0, 0.01 * peak);
}

#[test]
fn an_arm_that_diverges_is_reported_and_the_others_go_on() {
    let arms = r#"experiment.arms=[
        (name: "wild", set: {"plants.body.model.a": [[2.0]]}),
        (name: "tame", set: {"plants.body.model.a": [[0.5]]}),
    ]"#;
    let overrides = ["duration=8000.0", "experiment.units=[0]", arms];
    let run = Run::of(&example("stdp_plant", &[&SHORT[..], &overrides].concat()));
    assert!(run.says("\"wild\" has no window: it diverged"));
    assert_eq!(run.window("tame").at("shortest_loop_ms"), 10.0);
}
