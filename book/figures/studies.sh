#!/usr/bin/env bash
# Redraws the figures of hidden-state.md, adaptation.md, switching-controllers.md, layers.md and
# when-learning-helps.md.
source "$(dirname "$0")/common"

run hidden_state \
    --set 'record.feedforward=(from: "controller", variable: "feedforward", every: 100.0)' \
    --set 'record.feedback=(from: "controller", variable: "feedback", every: 100.0)'
keep feedforward hidden-state-feedforward
keep feedback hidden-state-feedback

run coupled_ring --set 'record.gain=(from: "controllers", variable: "feedforward", every: 20.0)'
keep gain coupled-ring-gain

run adapting_to_loop
keep feedforward adapting-to-loop-feedforward
keep feedback adapting-to-loop-feedback

run adapting_to_input
keep feedforward adapting-to-input-feedforward

run piecewise_bank
keep first_trials piecewise-bank-first-trials

run pendulum_bank
keep first_trials pendulum-bank-first-trials
keep distributions pendulum-bank-distributions

run cart_pole_bank
keep distributions cart-pole-bank-distributions

run layers
keep first_trials layers-first-trials

run reciprocal_pairs
keep ratio_map reciprocal-pairs-ratio-map
keep rate_map reciprocal-pairs-rate-map
