//! Spiking neurons that share one body.

use neuroloop::Scenario;

use super::{arms, assert_all_in};
use crate::support::*;

/// From scipy's `solve_discrete_lyapunov`: the cost that 64 frozen cells leave, alone and with the
/// Riccati controller.
const FROZEN_COST: f64 = 2.051;
const RICCATI_COST: f64 = 0.005082;

/// `team.ron` as one run of so many cells a side, with `settings` of their model.
fn team(cells: usize, settings: &[&str], overrides: &[&str]) -> Scenario {
    let mut all = Vec::from_iter(["trials=None", "sweep=None", "measures=None"].map(String::from));
    for side in ["push", "pull"] {
        all.push(format!("neurons.{side}.size={cells}"));
        all.extend((settings.iter()).map(|setting| format!("neurons.{side}.model.{setting}")));
    }
    let all = all.iter().map(String::as_str);
    example(
        "team",
        &Vec::from_iter(all.chain(overrides.iter().copied())),
    )
}

/// The mean of y², summed over both outputs, from a time in s on.
fn cost(run: &Recordings, from: usize) -> f64 {
    2.0 * mean_square(from_row(&run["y"], 100 * from))
}

/// The pushing cells' gains on velocity, at the end.
fn gains(run: &Recordings) -> Vec<f64> {
    let last = run["gain"].rows().last().unwrap();
    last.chunks(2).map(|gain| gain[1]).collect()
}

#[test]
fn a_cell_takes_credit_for_its_team_unless_it_learns_from_chance() {
    // The rule's fixed point for 64 cells at this effort and horizon, from book/snippets/team_equilibrium.py.
    const EQUILIBRIUM: f64 = -0.0232;
    let over_equilibrium = |learn_from| {
        let run = simulate(&team(
            32,
            &["effort=10.0", "horizon=Next(40.0)", learn_from],
            &["duration=41000.0"],
        ));
        mean(&gains(&run)) / EQUILIBRIUM
    };
    // The mean of 32 gains has a standard error of 12%.
    assert_close(over_equilibrium("learn_from=Chance"), 1.0, 0.4);
    assert!(over_equilibrium("learn_from=Output") > 2.0);
}

#[test]
fn a_team_survives_the_switch_of_its_body_only_if_it_restarts() {
    let switch = r#"events=[Set(at: 25000.0, target: "body", values: (b: [[-4.999e-07], [-0.0009997459]]))]"#;
    let run = |restart| simulate(&team(16, &[restart], &["duration=60000.0", switch]));
    let restarting = run("restart_above=6.0");
    assert!(mean(&gains(&restarting)) > 0.0);
    assert!(cost(&restarting, 45) < FROZEN_COST / 20.0);
    assert!(cost(&run("restart_above=None"), 45) > FROZEN_COST);
}

#[test]
#[ignore = "simulates minutes"]
fn a_larger_team_leaves_less() {
    let sizes = [
        "trials=2",
        "sweep.cells_on_each_side.values=[2, 8]",
        r#"sweep.cells_on_each_side.with={"neurons.pull.size": [2, 8]}"#,
    ];
    let [small, large] = arms("team_size", &sizes, "over_the_twin");
    assert_all_in(&small, ..0.2);
    // At the rule's fixed point, four times the cells leave 0.4 of the cost.
    for (small, large) in small.iter().zip(large) {
        assert!(large < 0.6 * small, "{large} and {small}");
    }
}

#[test]
#[ignore = "simulates minutes"]
fn the_team_holds_its_cost_and_recovers_it_after_the_switch() {
    let run = finished::Run::of(&example(
        "team",
        &[
            "seed=4242",
            "trials=3",
            "sweep=None",
            "record={}",
            "duration=180000.0",
        ],
    ));
    assert!(median(run.values("cost_100_to_120_s")) < 0.035);
    assert!(median(run.values("cost_160_to_180_s")) < 0.06);
    assert_all_in(&run.values("highest_pushing_gain"), ..0.0);
    assert_all_in(&run.values("lowest_pulling_gain"), 0.0..);
}

#[test]
#[ignore = "simulates minutes"]
fn lesioned_and_delayed_teams_lie_between_the_riccati_controller_and_the_frozen_twin() {
    let shorter = [
        "trials=1",
        "duration=90000.0",
        r#"measures={"half": MeanSquare(from: "body", variable: "y", start: 60000.0)}"#,
    ];
    let [team, frozen, riccati, lesion, delay] =
        arms("team", &shorter, "half").map(|half| 2.0 * half[0]);
    // The free body rings for seconds, so 30 s give its cost only to within a factor of two or so.
    assert_all_in(&[frozen / FROZEN_COST], 0.3..3.0);
    assert_close(riccati / RICCATI_COST, 1.0, 0.15);
    assert_all_in(&[lesion, delay], team..frozen / 10.0);
    assert_all_in(&[team], riccati..frozen / 30.0);
}

#[test]
fn the_team_that_new_writes_balances_its_pendulum_with_no_synapse_among_its_cells() {
    let folder = tempfile::tempdir().unwrap();
    assert_eq!(neuroloop(folder.path(), &["new", "first"]).code, Some(0));
    let path = folder.path().join("first.ron");
    let text = std::fs::read_to_string(&path).unwrap();
    let mut from_cells = text
        .lines()
        .filter(|line| line.contains(r#"from: "cells", to:"#));
    assert!(from_cells.all(|line| line.contains(r#"to: "pole""#)));
    let falls_after_15_s = |learn| {
        let resets = r#"record={"resets": (from: "pole", variable: "resets")}"#;
        let run = simulate(&load(&path, &[learn, resets]));
        let resets = run["resets"].values();
        resets[resets.len() - 1] - resets[1500]
    };
    assert_eq!(falls_after_15_s("neurons.cells.model.learn=true"), 0.0);
    assert!(falls_after_15_s("neurons.cells.model.learn=false") > 10.0);
}

#[test]
fn most_teams_balance_the_pendulum_but_only_if_they_learn_from_chance() {
    let shorter = ["trials=7", "duration=30000.0"];
    let [team, frozen, from_output] = arms("pendulum_team", &shorter, "time_since_the_last_fall");
    assert!(median(team) > 20_000.0);
    assert_all_in(&[median(frozen), median(from_output)], ..2000.0);
}

#[test]
#[ignore = "simulates minutes"]
fn most_teams_keep_the_pole_up_and_the_cart_on_its_track() {
    let standing = |overrides: &[&str]| {
        let overrides = [&["sweep=None", "trials=5"], overrides].concat();
        let [trials] = arms("cart_pole_team", &overrides, "time_since_the_last_fall");
        median(trials)
    };
    assert!(standing(&["duration=400000.0"]) > 100_000.0);
    let frozen = [
        "duration=40000.0",
        "neurons.push.model.learn=false",
        "neurons.pull.model.learn=false",
    ];
    assert!(standing(&frozen) < 5000.0);
}
