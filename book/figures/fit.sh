#!/usr/bin/env bash
# Redraws the figures of fitting.md, which includes its commands from this file.
# NEUROLOOP_SHARED is the folder that holds data/.
source "$(dirname "$0")/common"

data=$(cd "${NEUROLOOP_SHARED:-$book/../../shared}/data" && pwd)
binary=$(realpath "$(command -v "${NEUROLOOP:-neuroloop}")")
neuroloop() { "$binary" "$@"; }

cd "$scratch"
ln -s "$data" data

# ANCHOR: h1
neuroloop fit --stimulus data/h1/c1p8.mat:stim --spikes data/h1/c1p8.mat:rho \
    --dt 2 --lags 100 --trial-length 10000 --out h1
# ANCHOR_END: h1

# ANCHOR: cortex
c=data/cortex
neuroloop fit \
    --condition '482 pA, SD 165' --stimulus $c/04-0.voltage:2 --spike-times $c/04-{0..3}.spiketimes:1 \
    --condition '162 pA, SD 164' --stimulus $c/05-0.voltage:2 --spike-times $c/05-{0..3}.spiketimes:1 \
    --condition '480 pA, SD 42' --stimulus $c/06-0.voltage:2 --spike-times $c/06-{0..3}.spiketimes:1 \
    --condition '481 pA, constant' --spike-times $c/09-{0..3}.spiketimes:1 \
    --time-unit samples --stimulus-dt 0.2 --dt 1 --lags 50 \
    --from 120 --until 6680 --trial-length 1640 --out cortex
# ANCHOR_END: cortex

# ANCHOR: control
neuroloop fit --stimulus $c/04-0.voltage:2 \
    --condition even --spike-times $c/04-{0,2}.spiketimes:1 \
    --condition odd --spike-times $c/04-{1,3}.spiketimes:1 \
    --time-unit samples --stimulus-dt 0.2 --dt 1 --lags 50 \
    --from 120 --until 6680 --trial-length 820 --out control
# ANCHOR_END: control

# ANCHOR: salamander
neuroloop fit --spikes 'data/salamander/bint_fishmovie32_100.mat:bint(:,52,:)' \
    --dt 20 --lags 15 --out salamander
# ANCHOR_END: salamander

for name in h1 cortex salamander; do
    cp "$name/figures/filters.svg" "$book/src/figures/fit-$name.svg"
done
