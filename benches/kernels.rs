//! The time for each unit and step of networks in which one kernel does nearly all the work.

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use neuroloop::{Scenario, Simulation, Steps, Threads};

const UNITS: u64 = 4096;
/// A multiple of every `learn_every` below, so that each sample holds the same work.
const STEPS: u64 = 50;

fn neurons(model: &str) -> String {
    format!(
        r#"neurons: {{"n": (size: {UNITS}, model: {model})}},
        sources: {{"s": (size: {UNITS}, model: WhiteNoise())}},
        synapses: {{"g": (from: "s", to: "n", rule: OneToOne)}}"#
    )
}

fn source(model: &str) -> String {
    format!(r#"sources: {{"s": (size: {UNITS}, model: {model})}}"#)
}

fn delivery(model: &str, group: &str) -> String {
    format!(
        r#"{}, plants: {{"p": (size: {UNITS}, model: Linear())}},
        synapses: {{"g": (from: "s", to: "p", rule: FixedIndegree(100), {group})}}"#,
        source(model)
    )
}

fn kernels(criterion: &mut Criterion) {
    let scalar =
        "Ddc(feedforward: 1, feedback: 0, horizon: Next(1.0), learn_every: 1.0, output: Graded())";
    let mixed = "weight: Normal(0.0, 1.0), delay: Choice([1.0, 2.0, 3.0])";
    let cases = [
        ("normal noise", source("WhiteNoise()")),
        ("poisson counts", source("Poisson(rate: 2000.0)")),
        ("ddc scalar", neurons(scalar)),
        ("ddc 4+4 taps", neurons("Ddc(warmup: 0.0)")),
        (
            "ddc find",
            neurons("Ddc(feedforward: 1, feedback: 0, horizon: Find(within: 32.0), warmup: 0.0)"),
        ),
        ("lif", neurons("Lif()")),
        (
            "spikes, shared weight",
            delivery("Poisson(rate: 100.0)", ""),
        ),
        (
            "spikes, own weights and delays",
            delivery("Poisson(rate: 100.0)", mixed),
        ),
        ("graded", delivery("Constant()", "weight: Normal(0.0, 1.0)")),
    ];
    let mut group = criterion.benchmark_group("kernels");
    group.throughput(Throughput::Elements(UNITS * STEPS));
    for (name, fields) in cases {
        let scenario =
            Scenario::parse(&format!("Scenario(version: 1, duration: 1.0, {fields})")).unwrap();
        let mut simulation = Simulation::new(&scenario, Threads::Exactly(1)).unwrap();
        group.bench_function(name, |bencher| {
            bencher.iter(|| simulation.advance(Steps(STEPS)).unwrap())
        });
    }
    group.finish();
}

criterion_group!(benches, kernels);
criterion_main!(benches);
