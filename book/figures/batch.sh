#!/usr/bin/env bash
# Redraws the figures of switching-plant.md and spike-timing.md. NEUROLOOP is the binary.
set -euo pipefail

book=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT

# run SCENARIO [ARGUMENT]...
run() { "${NEUROLOOP:-neuroloop}" run "$book/../scenarios/$1.ron" --out "$scratch" --force "${@:2}"; }
# keep FIGURE NAME
keep() { cp "$scratch/figures/$1.svg" "$book/src/figures/$2.svg"; }

run switching_noise "$@"
keep first_trials switching-noise

run switching_loss "$@"
keep ratio_distribution switching-loss

run spike_timing "$@"
keep sweep spike-timing

run spike_timing --set trials=1 --set 'sweep.input SD.values=[0.0, 0.3, 3.0]' "$@"
keep spikes_first_trials spike-timing-rasters
