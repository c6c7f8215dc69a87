//! The published networks, against the rates that Brian2 and NEST give.

use std::ops::RangeInclusive;

use crate::support::{example, simulate};

#[track_caller]
fn assert_rate(name: &str, (neurons, seconds): (f64, f64), expected: RangeInclusive<f64>) {
    let run = simulate(&example(
        name,
        &[&format!("duration={:?}", seconds * 1000.0)],
    ));
    let spikes: usize = run.values().map(|spikes| spikes.shape()[0]).sum();
    let rate = spikes as f64 / neurons / seconds;
    println!("{name}: {rate} Hz over {seconds} s");
    assert!(expected.contains(&rate), "{rate} Hz");
}

#[test]
fn the_first_second_of_cuba_has_its_rate() {
    assert_rate("bench_cuba", (4000.0, 1.0), 5.0..=6.3);
}

#[test]
#[ignore = "slow"]
fn cuba_has_its_rate() {
    assert_rate("bench_cuba", (4000.0, 10.0), 5.0..=6.3);
}

#[test]
#[ignore = "slow"]
fn brunel_has_its_rate() {
    assert_rate("bench_brunel", (12_500.0, 1.0), 36.0..=38.8);
}
