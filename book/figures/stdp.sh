#!/usr/bin/env bash
# Redraws the figures of stdp.md and stdp-networks.md. NEUROLOOP is the binary.
set -euo pipefail

book=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT

# Runs scenarios/stdp_STUDY.ron, and keeps each FIGURE:NAME as stdp-NAME.svg.
draw() {
    local study=$1
    shift
    "${NEUROLOOP:-neuroloop}" run "$book/../scenarios/stdp_$study.ron" --out "$scratch/$study" --threads 1
    for figure in "$@"; do
        cp "$scratch/$study/figures/${figure%:*}.svg" "$book/src/figures/stdp-${figure#*:}.svg"
    done
}

draw loop pairing:loop
draw delay pairing:delay pairing-measures:delay-measures
draw effort pairing:effort
draw relays pairing:relays
draw plant pairing:plant
draw two_loops pairing:two-loops
draw delay_change pairing:delay-change lag:delay-change-lag
draw classic pairing:classic
draw synapses loop-weights:synapses
draw network loop-weights:network-weights spike-timing:network spike-timing-by-lag:network-by-lag
