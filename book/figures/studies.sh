#!/usr/bin/env bash
# Redraws the figures of hidden-state.md, adaptation.md, switching-controllers.md, layers.md and
# when-learning-helps.md. NEUROLOOP is the binary.
set -euo pipefail

book=$(cd "$(dirname "$0")/.." && pwd)
out=$(mktemp -d)
trap 'rm -r "$out"' EXIT

# Runs a scenario, with any further arguments.
run() {
    study=$1
    shift
    "${NEUROLOOP:-neuroloop}" run "$book/../scenarios/$study.ron" --out "$out/$study" --quiet "$@"
}

# Copies some figures of the last run into the book.
keep() {
    for figure in "$@"; do
        cp "$out/$study/figures/$figure.svg" "$book/src/figures/${study//_/-}-${figure//_/-}.svg"
    done
}

run hidden_state \
    --set 'record.feedforward=(from: "controller", variable: "feedforward", every: 100.0)' \
    --set 'record.feedback=(from: "controller", variable: "feedback", every: 100.0)'
keep feedforward feedback

run coupled_ring --set 'record.gain=(from: "controllers", variable: "feedforward", every: 20.0)'
keep gain

run adapting_to_loop
keep feedforward feedback

run adapting_to_input
keep feedforward

run piecewise_bank
keep first_trials

run pendulum_bank
keep first_trials distributions

run cart_pole_bank
keep distributions

run layers
keep first_trials

run reciprocal_pairs
keep ratio_map rate_map
