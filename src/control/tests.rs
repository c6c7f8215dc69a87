use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::bank::{Bank, Observation, Tuning};
use super::field::{Field, PerUnit};
use super::gain::{self, Costs};
use super::lanes::Lanes;
use super::reference::Reference;
use super::shape::{Lookahead, Shape};

fn shape(channels: usize, feedforward: usize, feedback: usize, lookahead: Lookahead) -> Shape {
    Shape {
        channels,
        feedforward,
        feedback,
        lookahead,
        gated: false,
    }
}

#[test]
fn the_rule_gives_the_gains_that_numpy_gives() {
    #[derive(serde::Deserialize)]
    struct Case {
        states: usize,
        effort: f64,
        kappa: f64,
        target_weights: Vec<f64>,
        covariance: Vec<Vec<f64>>,
        gain: Vec<f64>,
    }
    let file: serde_json::Value = serde_json::from_str(include_str!("gain_rule.json")).unwrap();
    let cases: Vec<Case> = serde_json::from_value(file["cases"].clone()).unwrap();
    assert_eq!(cases.len(), 7);
    for case in cases {
        // Targets of weight 1 are inputs, and the others are later outputs.
        let inputs = case.target_weights.iter().filter(|q| **q == 1.0).count();
        let lags = case.target_weights.len() - inputs + 1;
        let channels = inputs / lags;
        let shape = shape(channels, 1, case.states - channels, Lookahead::Next(lags));
        assert_eq!(shape.targets(), case.target_weights.len());
        let entry = |(row, column): (usize, usize)| Lanes::splat(case.covariance[row][column]);
        let covariance: Vec<Lanes> = shape.pairs().map(entry).collect();
        let costs = Costs {
            effort: Lanes::splat(case.effort),
            kappa: (case.kappa < 1.0).then_some(Lanes::splat(case.kappa)),
        };
        let mut scratch = vec![Lanes::ZERO; gain::scratch_len(&shape)];
        let solution = gain::solve(&shape, &covariance, costs, &mut scratch);
        assert_eq!(solution.usable, Lanes::ONE);
        for (ours, expected) in solution.gain.iter().zip(&case.gain) {
            assert!((ours.0[3] - expected).abs() < 1e-9, "{ours:?} {expected}");
        }
    }
}

struct News {
    inputs: Field,
    outputs: Field,
    acted: Field,
}

impl News {
    fn new(units: usize, channels: usize) -> Self {
        Self {
            inputs: Field::zeros(units, channels),
            outputs: Field::zeros(units, 1),
            acted: Field::zeros(units, 1),
        }
    }
}

impl Observation for News {
    fn input(&self, block: usize, channel: usize) -> Lanes {
        self.inputs.block(block)[channel]
    }
    fn last_output(&self, block: usize) -> Lanes {
        self.outputs.lanes()[block]
    }
    fn acted(&self, block: usize) -> Lanes {
        self.acted.lanes()[block]
    }
}

/// Feeds both implementations the same signals, and compares every drive.
fn compare(shape: Shape, every: usize, center: bool, blend: Option<f64>) {
    const UNITS: usize = 11;
    let discount = PerUnit::from_fn(UNITS, |slot| 0.97 + 0.002 * slot as f64);
    let effort = PerUnit::from_fn(UNITS, |slot| 0.1 * slot as f64);
    let reference = |slot| {
        let mut reference = Reference::new(shape, discount.at(slot), effort.at(slot));
        (reference.center, reference.blend, reference.setpoint) = (center, blend, 0.3);
        reference
    };
    let mut references: Vec<Reference> = (0..UNITS).map(reference).collect();
    let tuning = Tuning {
        discount,
        effort,
        blend,
        center,
        setpoint: PerUnit::shared(0.3),
    };
    let mut bank = Bank::new(shape, tuning, Field::zeros(UNITS, shape.states()), every);
    let (mut news, mut drive) = (News::new(UNITS, shape.channels), Field::zeros(UNITS, 1));
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    for step in 0..400_usize {
        for slot in 0..UNITS {
            for channel in 0..shape.channels {
                let pushed = news.outputs.at(slot, 0) / (1 + channel) as f64;
                let input = news.inputs.at_mut(slot, channel);
                *input = 0.6 * *input + pushed + random.random::<f64>();
            }
        }
        let refresh = step >= 80 && step % every == 0;
        bank.observe(&news);
        if refresh {
            bank.add_pending(true);
        }
        bank.drive(&mut drive);
        for (slot, reference) in references.iter_mut().enumerate() {
            let input: Vec<f64> = news.inputs.unit(slot).collect();
            let (ours, expected) = (drive.at(slot, 0), reference.step(&input, refresh));
            assert!(
                (ours - expected).abs() < 1e-9,
                "{shape:?} every {every}, step {step}: {ours} against {expected}"
            );
            assert_eq!(bank.holds.at(slot, 0), reference.holds);
            let acted = !shape.gated || random.random_bool(0.6);
            let output = expected.tanh() + random.random::<f64>();
            reference.emit(output, acted);
            *news.outputs.at_mut(slot, 0) = output;
            *news.acted.at_mut(slot, 0) = f64::from(acted);
        }
    }
    assert!(bank.gain.unit(0).any(|tap| tap.abs() > 0.01));
}

#[test]
fn the_fast_path_follows_the_reference() {
    let shapes = [
        shape(1, 1, 0, Lookahead::Next(1)),
        shape(1, 4, 4, Lookahead::Next(4)),
        shape(3, 2, 1, Lookahead::Next(2)),
        shape(2, 3, 0, Lookahead::At(5)),
        shape(1, 1, 3, Lookahead::At(1)),
        shape(2, 2, 2, Lookahead::Find(6)),
        Shape {
            gated: true,
            ..shape(2, 2, 1, Lookahead::Next(2))
        },
    ];
    for shape in shapes {
        compare(shape, 1, false, None);
        compare(shape, 7, true, Some(30.0));
        compare(shape, 100, false, Some(10.0));
    }
}

/// Closes `y' = 0.8 y + u` with a controller whose channels are `y` times `copies`.
fn steer(copies: &[f64], noise: impl Fn(usize) -> f64, steps: usize) -> Bank {
    let shape = shape(copies.len(), 1, 0, Lookahead::Next(1));
    let tuning = Tuning {
        discount: PerUnit::shared(0.9),
        effort: PerUnit::shared(0.0),
        blend: None,
        center: false,
        setpoint: PerUnit::shared(0.0),
    };
    let mut bank = Bank::new(shape, tuning, Field::zeros(1, copies.len()), 1);
    let (mut news, mut drive) = (News::new(1, copies.len()), Field::zeros(1, 1));
    let mut random = Xoshiro256PlusPlus::seed_from_u64(2);
    let mut y = 1.0;
    for step in 0..steps {
        news.inputs = Field::from_fn(1, copies.len(), |_, channel| y * copies[channel]);
        bank.observe(&news);
        bank.add_pending(step >= 5);
        bank.drive(&mut drive);
        let u = drive.at(0, 0) + noise(step) * (random.random::<f64>() - 0.5);
        *news.outputs.at_mut(0, 0) = u;
        y = 0.8 * y + u;
    }
    bank
}

#[test]
fn a_silent_or_redundant_channel_does_not_stop_the_others() {
    for copies in [[0.0, 1.0], [1.0, 0.0], [1.0, 1.0], [1.0, -3.0]] {
        let bank = steer(&copies, |_| 1.0, 200);
        let total: f64 = bank.gain.unit(0).zip(copies).map(|(k, c)| k * c).sum();
        assert!((total + 0.8).abs() < 1e-6, "{copies:?}: {total}");
        assert_eq!(bank.holds.at(0, 0), 0.0);
    }
}

#[test]
fn a_long_silence_holds_the_gain_and_leaves_no_denormals() {
    let bank = steer(&[1.0], |step| f64::from(step < 50), 20_000);
    assert!((bank.gain.at(0, 0) + 0.8).abs() < 1e-6);
    assert!(bank.holds.at(0, 0) > 10_000.0);
    assert_eq!(bank.covariance(0, 0, 0), Some(0.0));
}

#[test]
fn learning_resumes_after_the_covariances_overflow() {
    let bank = steer(&[1.0], |step| if step == 0 { 1e160 } else { 1.0 }, 20_000);
    assert!((bank.gain.at(0, 0) + 0.8).abs() < 1e-6);
}
