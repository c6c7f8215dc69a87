//! The DD-DC neuron's output stages, with fixed filters and a constant input of 1.

use neuroloop::Recording;

use crate::support::*;

fn output(gain: f64, settings: &str, size: usize) -> Recording {
    let mut recordings = simulate(&scenario(&format!(
        r#"duration: 4000.0,
        neurons: {{"n": (size: {size}, model: Ddc(
            feedforward: 1, feedback: 0, learn: false, center: false, initial: {gain:?}, {settings},
        ))}},
        sources: {{"s": (size: {size}, model: Constant())}},
        synapses: {{"g": (from: "s", to: "n", rule: OneToOne)}},
        record: {{"u": (from: "n", variable: "u")}}"#
    )));
    recordings.remove("u").unwrap()
}

#[test]
fn a_graded_output_has_its_noise_and_its_limits() {
    let u = output(
        3.0,
        "warmup: 2000.0, output: Graded(noise: 0.5, warmup_noise: 2.0)",
        20,
    );
    let (early, late) = u.values().split_at(40_000);
    assert_close(mean(late), 3.0, 0.01);
    assert_close(variance(early), 4.0, 0.12);
    assert_close(variance(late), 0.25, 0.0075);
    let u = output(0.0, "output: Graded(noise: 1.0, min: 0.0, max: 1.0)", 20);
    let share = |value| u.values().iter().filter(|u| **u == value).count() as f64 / 80_000.0;
    assert_close(share(0.0), 0.5, 0.007);
    assert_close(share(1.0), 0.158_655, 0.007);
}

#[test]
fn a_stochastic_output_fires_with_the_clamped_probability() {
    let rate = |gain, options| {
        mean(from_row(
            &output(
                gain,
                &format!("output: Stochastic(rate: 50.0, {options})"),
                100,
            ),
            2000,
        ))
    };
    assert_close(rate(0.15, ""), 0.2, 0.004);
    assert_eq!((rate(-1.0, ""), rate(5.0, "")), (0.0, 1.0));
    // An interval is the refractory period and a geometric wait.
    assert_close(
        rate(0.15, "refractory: 5.0"),
        1.0 / (5.0 + 1.0 / 0.2),
        0.002,
    );
    assert_close(rate(0.15, "homeostasis: 100.0"), 0.05, 0.001);
}

#[test]
fn integrate_and_fire_is_regular_without_noise() {
    let spikes = |gain, options| {
        let u = output(
            gain,
            &format!("output: IntegrateAndFire(rate: 125.0, noise: 0.0, {options})"),
            1,
        );
        Vec::from_iter((0..4000).filter(|step| u.values()[*step] == 1.0).take(3))
    };
    assert_eq!(spikes(0.125, ""), [3, 7, 11]);
    assert_eq!(spikes(0.875, "refractory: 2.0"), [0, 3, 6]);
    // With this leak, v settles at 0.25 / (1 - exp(-1/3)) = 0.88.
    assert!(spikes(0.125, "leak: 3.0").is_empty());
}

#[test]
fn a_neuron_outside_its_region_is_silent() {
    let total = |region| {
        output(
            2.0,
            &format!("region: {region}, output: Graded(noise: 0.0)"),
            1,
        )
        .values()[0]
    };
    assert_eq!(
        (total("[(from: 1.0)]"), total("[(below: 1.0)]")),
        (2.0, 0.0)
    );
}
