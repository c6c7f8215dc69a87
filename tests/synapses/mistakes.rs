//! Wrong synapses. `§` marks the line and the column that the error must point at.

use super::*;
use crate::equations::mistakes::assert_refused;
use crate::support::finished::Run;

fn network(group: &str) -> String {
    format!(
        r#"sources: {{"graded": (size: 2, model: Constant()), "pre": (size: 2, model: Poisson())}},
        neurons: {{"post": (size: 2, model: Lif()), "rates": (size: 2, model: RateUnit()), "ddc": (size: 2, model: Ddc())}},
        synapses: {{"s": (rule: AllToAll, plasticity: M(), {group})}}"#
    )
}

#[test]
fn a_wrong_definition_is_refused_at_its_place() {
    for (fields, words) in [
        (r#"on_pre: "w += §v_psot""#, "the nearest is `v_post`"),
        (r#"on_pre: "w += §v_pre""#, "unknown name `v_pre`"),
        (r#"on_post: "w §+= v""#, "`1` and `volt`"),
        (r#"on_post: "§send = 1""#, "`send`"),
        (r#"on_pre: "§i = 1""#, "cannot be assigned to"),
        (r#"on_step: "§v_post += mV""#, "cannot be assigned to"),
        (r#"equations: "a = b : 1; b = §a : 1""#, "circular"),
        (r#"equations: "§j : 1""#, "has a meaning already"),
        (r#"equations: "§w = 1 : 1""#, "the synapse's weight"),
        (r#"parameters: {"w": "1"}"#, "the group's `weight`"),
        (r#"equations: "a : 1 (§input)""#, "no meaning in a synapse"),
        (r#"§threshold: "True""#, "unknown field"),
        (
            r#"equations: "§da/dt = -a**2/ms : 1 (event-driven)""#,
            "must be linear",
        ),
        (
            r#"equations: "§da/dt = v_post/mV/ms : 1 (event-driven)""#,
            "`v_post` changes in every step",
        ),
        (
            r#"equations: "db/dt = 1/ms : 1; §da/dt = b/ms : 1 (event-driven)""#,
            "`b` changes in every step",
        ),
        (
            r#"equations: "§da/dt = a**2/ms : 1 (clock-driven)", method: Exact"#,
            "`Exact` does not fit",
        ),
        (
            r#"equations: "§g_post = w : 1 (summed)""#,
            "no `g_post` to sum into",
        ),
        (
            r#"equations: "§v_post = w : 1 (summed)""#,
            "dimension `volt`",
        ),
        (
            r#"equations: "§y_post = w : 1 (summed)""#,
            "To feed an input",
        ),
        (r#"equations: "send = §rand() : 1 (summed)""#, "cannot draw"),
        (
            r#"equations: "send = w : 1 (summed)", on_pre: "§send = 1""#,
            "an arrival cannot set it",
        ),
        (
            r#"equations: "a : 1", initial: {"a": "1/i"}"#,
            "is not finite",
        ),
    ] {
        let network = network(r#"from: "pre", to: "post""#);
        assert_refused(&format!("Synapse({fields})"), &network, words);
    }
}

#[test]
fn a_rule_that_does_not_fit_its_group_is_refused() {
    let coupling = r#"equations: "x_post = w*x_pre : 1 (summed)""#;
    for (fields, group, words) in [
        (
            r#"on_pre: "§w += 1""#,
            r#"from: "graded", to: "post""#,
            "source does not spike",
        ),
        (
            r#"on_post: "§w += 1""#,
            r#"from: "pre", to: "rates""#,
            "target does not spike",
        ),
        (
            r#"on_pre: "w += feedback_post""#,
            r#"from: "pre", to: "ddc""#,
            "components",
        ),
        (
            coupling,
            r#"from: "rates", to: "rates", delay: 1.0"#,
            "would have no effect",
        ),
        (
            coupling,
            r#"from: "rates", to: "rates", reliability: 0.5"#,
            "would have no effect",
        ),
    ] {
        assert_refused(&format!("Synapse({fields})"), &network(group), words);
    }
}

#[test]
fn a_weight_that_would_arrive_twice_is_noted() {
    let is_noted = |on_pre: &str, target: &str| {
        let scenario = with_synapse(&format!(r#"Synapse(on_pre: "{on_pre}")"#), &[]);
        let scenario = scenario.with(&format!(r#"models.Probe.equations="{target}""#));
        let notes = Run::of(&scenario.unwrap()).summary.notes;
        let words = "\"s\" delivers its weight twice: `on_pre` changes `g`";
        notes.iter().any(|note| note.starts_with(words))
    };
    let with_input = "g : 1; current : 1 (input)";
    assert!(is_noted("g += w", with_input));
    assert!(is_noted("g_post += 2*w", with_input));
    assert!(!is_noted("g += w; send = 0", with_input));
    assert!(!is_noted("g += 1", with_input));
    assert!(!is_noted("g += w", "g : 1"));
}

#[test]
fn dopamine_stdp_says_what_its_target_lacks() {
    let error = with_synapse("Synapse()", &[]).with("synapses.s.plasticity=DopamineStdp()");
    let error = error.unwrap_err().to_string();
    assert!(error.contains("unknown name `dopamine_post`"), "{error}");
}
