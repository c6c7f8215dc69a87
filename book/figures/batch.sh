#!/usr/bin/env bash
# Redraws the figures of switching-plant.md and spike-timing.md.
source "$(dirname "$0")/common"

run switching_noise
keep first_trials switching-noise

run switching_loss
keep ratio_distribution switching-loss

run spike_timing
keep sweep spike-timing

run spike_timing --set trials=1 --set 'sweep.input SD.values=[0.0, 0.3, 3.0]'
keep spikes_first_trials spike-timing-rasters
