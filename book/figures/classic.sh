#!/usr/bin/env bash
# Redraws the figures of classic-models.md.
source "$(dirname "$0")/common"

for update in Additive Multiplicative; do
    run song_stdp --set "synapses.excitation.plasticity.update=$update"
    keep weight_final "classic-${update,,}"
done
