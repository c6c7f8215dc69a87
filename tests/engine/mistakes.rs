//! A mistake in a scenario is refused, with its line, its field and what is allowed.

use neuroloop::{Error, Loader, Simulation, Threads};

const VALID: &str = r#"Scenario(
    version: 1,
    dt: 0.1,
    duration: 10.0,
    neurons: {"cells": (size: 4, model: Ddc(
        effort: 1.0,
        output: Graded(noise: 0.1),
    ))},
    plants: {"sites": (size: 4, model: Linear(a: [[0.5]]))},
    loops: {"l": (through: ["cells", "sites"])},
    synapses: {"g": (from: "cells", to: "cells", rule: AllToAll, delay: 0.3)},
    events: [Set(at: 1.0, target: "sites", values: (b: [[2.0]]))],
    record: {"r": (from: "cells", variable: "u")},
)"#;

fn refusal(loader: &Loader, text: &str) -> String {
    match loader
        .parse(text)
        .and_then(|scenario| Simulation::new(&scenario, Threads::Auto)?.finish())
    {
        Err(Error::Input(message)) => message,
        other => panic!("{:?} for {text}", other.map(drop)),
    }
}

#[test]
fn each_mistake_is_shown_on_its_line() {
    #[rustfmt::skip]
    let mistakes = [
        ("effort", "efort", 6, "neurons.cells.model.efort: unknown field `efort`; the nearest is `effort`; allowed: feedforward,"),
        ("Ddc(", "DDC(", 5, "unknown neuron model `DDC`; the nearest is `Ddc`"),
        ("Ddc(", "Linear(", 5, "`Linear` is a plant model, and a neuron model belongs here"),
        ("Graded", "Grade", 7, "the nearest is `Graded`"),
        ("noise: 0.1", "noise: -0.1", 7, "output.noise: must be 0 or more, not -0.1"),
        ("noise: 0.1", "noise: Normal(0.0, 5.0)", 7, "the value drawn for unit"),
        ("noise: 0.1", "noise: Uniform(2.0, 1.0)", 7, "`low` must not exceed `high`"),
        ("noise: 0.1", "noise: Gauss(1.0, 1.0)", 7, "allowed: Normal, Uniform, Choice"),
        ("noise: 0.1", "noise: \"loud\"", 7, "expected a number, Normal(mean, sd)"),
        ("effort: 1.0", "effort: NaN", 6, "`NaN` is not a finite number"),
        ("effort: 1.0", "effort: 1e999", 6, "not a finite number"),
        ("effort: 1.0", "effort: 1.0, effort: 2.0", 6, "duplicate field: `effort`"),
        ("effort: 1.0,", "effort: 1.0", 7, "not valid RON"),
        ("effort: 1.0", "memory: 0.1", 6, "memory: must be longer than a step"),
        ("effort: 1.0", "horizon: Next(0.0)", 6, "horizon: must be at least one step"),
        ("effort: 1.0", "feedforward: 0", 6, "must be from 1 to 4096"),
        ("effort: 1.0", "feedforward: 1.5", 6, "expected a whole number"),
        ("effort: 1.0", "initial: [1.0]", 6, "a list of 8, one for each tap"),
        ("effort: 1.0", "center: true, setpoint: 1.0", 6, "setpoint: has no effect"),
        ("version: 1", "version: 2, novelty: 1", 2, "reads version 1, not 2"),
        ("dt: 0.1", "dt: 0.0", 3, "dt: must be from"),
        ("duration: 10.0,", "", 1, "the field `duration` is missing"),
        ("delay: 0.3", "delay: 0.25", 11, "the nearest that are: 0.2 ms and 0.3 ms"),
        ("delay: 0.3", "delay: Choice([0.3, 0.35])", 11, "0.3 ms and 0.4 ms"),
        ("delay: 0.3", "delay: 0.0", 11, "must be at least 0.1 ms"),
        ("delay: 0.3", "tau: 0.0", 11, "tau: must be greater than 0"),
        ("delay: 0.3", "reliability: 1.5", 11, "must be from 0 to 1"),
        ("AllToAll", "Bernoulli(1.5)", 11, "synapses.g.rule"),
        ("to: \"cells\"", "to: \"cell\"", 11, "unknown population `cell`; the nearest is `cells`"),
        ("\"sites\": (size: 4", "\"cells\": (size: 4", 9, "duplicate name"),
        ("\"sites\": (size: 4", "\"sites\": (size: 3", 10, "from \"cells\" to \"sites\""),
        ("\"sites\": (size: 4", "\"sites\": (size: 0", 9, "size: must be from 1 to"),
        ("[[0.5]]", "[[0.5, 1.0]]", 9, "a: must have 1 rows of 1 numbers"),
        ("b: [[2.0]]", "d: 1.0", 12, "events.0.values.d: unknown field"),
        ("b: [[2.0]]", "b: [[2.0, 1.0]]", 12, "must have 1 rows of 1 numbers"),
        ("b: [[2.0]]", "initial: 1.0", 12, "cannot change during a run"),
        ("\"u\"", "\"feedforwrd\"", 13, "the nearest is `feedforward`"),
        ("\"u\"", "\"spikes\"", 13, "unknown variable `spikes`"),
        ("\"u\"", "\"u\", units: [4]", 13, "must be from 0 to 3"),
        ("\"r\"", "\"../r\"", 13, "a recorder's name is a file's name"),
    ];
    for (right, wrong, line, expected) in mistakes {
        let text = VALID.replacen(right, wrong, 1);
        let message = refusal(&Loader::default(), &text);
        assert!(message.contains(expected), "{wrong}: {message}");
        assert!(
            message.contains(&format!("--> scenario:{line}:")),
            "{wrong}: {message}"
        );
        assert!(
            message.contains(text.lines().nth(line - 1).unwrap()),
            "{wrong}: {message}"
        );
    }
}

#[test]
fn a_wrong_override_is_named() {
    for (assignment, expected) in [
        ("duration", "expected PATH=VALUE"),
        ("neurons.cell.size=2", "the nearest is `cells`"),
        ("neurons.cells.model.efort=2", "the nearest is `effort`"),
        (
            "neurons.cells.model.effort=-2",
            "--> --set neurons.cells.model.effort:1:1",
        ),
        ("events.3.at=1.0", "not a number from 0 to 0"),
        ("dt.x=1", "has no part `x`"),
        ("seed=(", "not valid RON"),
        ("=5", "expected PATH=VALUE"),
        ("start_from=out/a", r#"--set 'start_from="out/a"'"#),
        (r#"neurons.cells.model="Ddc""#, "name, without quotes"),
    ] {
        let message = refusal(&Loader::default().set(assignment), VALID);
        assert!(message.contains(expected), "{assignment}: {message}");
    }
}

#[test]
fn comments_and_every_way_to_write_a_number_are_read() {
    let text = VALID.replace(
        "effort: 1.0",
        "/* effort: 3 */ effort /* é */ : Some(.5e1), // (\n feedback: 0x2, memory: 1_000",
    );
    let resolved = Loader::default()
        .parse(&format!("\u{feff}#![enable(implicit_some)]\n{text}"))
        .unwrap()
        .to_string();
    for expected in ["effort: 5.0", "feedback: 2", "memory: 1000.0"] {
        assert!(resolved.contains(expected), "{resolved}");
    }
}
