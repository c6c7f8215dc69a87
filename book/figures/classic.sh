#!/usr/bin/env bash
# Redraws the figures of classic-models.md. NEUROLOOP is the binary.
set -euo pipefail

book=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT

for update in Additive Multiplicative; do
    "${NEUROLOOP:-neuroloop}" run "$book/../scenarios/song_stdp.ron" --threads 1 \
        --set "synapses.excitation.plasticity.update=$update" --out "$scratch/$update"
    name=$(tr '[:upper:]' '[:lower:]' <<<"$update")
    cp "$scratch/$update/figures/weight_final.svg" "$book/src/figures/classic-$name.svg"
done
