//! The inner loops of three benchmark networks with nothing around them: what this machine allows.
//!
//! They hold no threshold, no noise, no delays and no recording, and do not use the simulator.

use std::hint::black_box;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use neuroloop::prelude::{LANES, Lanes, vectorised};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// `count` places below `bound`, in sorted rows of this `length`.
fn places(count: usize, length: usize, bound: u16) -> Vec<u16> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut places = Vec::from_iter((0..count).map(|_| random.random_range(0..bound)));
    places.chunks_mut(length).for_each(<[u16]>::sort_unstable);
    places
}

/// One step of CUBA's potentials and currents.
fn integrate(criterion: &mut Criterion) {
    const NEURONS: usize = 4000;
    let [mut v, mut fast, mut slow] = [(); 3].map(|()| vec![Lanes::ONE; NEURONS / LANES]);
    // Currents that decayed would end as denormal numbers.
    let [kept, drift, gain, other_gain, decay] = black_box([0.99, 0.1, 0.01, 0.02, 1.0]);
    let mut group = criterion.benchmark_group("bare");
    group.throughput(Throughput::Elements(NEURONS as u64));
    group.bench_function("integrate", |bencher| {
        bencher.iter(|| {
            let blocks = v.iter_mut().zip(&mut fast).zip(&mut slow);
            vectorised(
                #[inline(always)]
                move || {
                    for ((v, fast), slow) in blocks {
                        *v = *v * kept + drift + *fast * gain + *slow * other_gain;
                        (*fast, *slow) = (*fast * decay, *slow * decay);
                    }
                },
            );
        })
    });
}

/// Brunel's spikes, with their targets in the fastest cache.
fn scatter(criterion: &mut Criterion) {
    const TARGETS: usize = 2048;
    let targets = places(60_000, TARGETS / 10, TARGETS as u16);
    let (mut inputs, weight) = ([0.0; TARGETS], black_box(0.1));
    let mut group = criterion.benchmark_group("bare");
    group.throughput(Throughput::Elements(targets.len() as u64));
    group.bench_function("scatter", |bencher| {
        bencher.iter(|| {
            for target in &targets {
                inputs[usize::from(*target) % TARGETS] += weight;
            }
            black_box(&mut inputs);
        })
    });
}

/// One step of the scalar network's 20 graded inputs for each plant.
fn gather(criterion: &mut Criterion) {
    const UNITS: usize = 10_000;
    const DEGREE: usize = 20;
    let sources = places(UNITS * DEGREE, 1, UNITS as u16);
    let weights = vec![Lanes::ONE; sources.len() / LANES];
    // Any 16-bit place lies within these, so none is checked.
    let values: Box<[f64; 1 << 16]> = black_box(vec![1.0; 1 << 16].try_into().unwrap());
    let mut totals = vec![Lanes::ZERO; UNITS / LANES];
    let mut group = criterion.benchmark_group("bare");
    group.throughput(Throughput::Elements(sources.len() as u64));
    group.bench_function("gather", |bencher| {
        bencher.iter(|| {
            let rows = sources.as_chunks::<LANES>().0.chunks(DEGREE);
            let (blocks, values) = (
                totals.iter_mut().zip(rows.zip(weights.chunks(DEGREE))),
                &*values,
            );
            vectorised(
                #[inline(always)]
                move || {
                    for (total, (columns, weights)) in blocks {
                        let mut sum = Lanes::ZERO;
                        for (column, weights) in columns.iter().zip(weights) {
                            sum +=
                                *weights * Lanes::from_fn(|lane| values[usize::from(column[lane])]);
                        }
                        *total = sum;
                    }
                },
            );
        })
    });
}

criterion_group!(benches, integrate, scatter, gather);
criterion_main!(benches);
