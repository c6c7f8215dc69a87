#!/usr/bin/env bash
# Redraws the figures of first-run.md and network.md.
source "$(dirname "$0")/common"

run spiking_network
keep y first-y

run tour
keep x tour-x
