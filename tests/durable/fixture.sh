#!/bin/sh
# Writes the checkpoint fixture. Once a version is released, its fixture must never change.
# Usage, from the repository's root: NEUROLOOP=target/debug/neuroloop tests/durable/fixture.sh
set -eu
fixture=tests/durable/version_1
out=$(mktemp -d)
trap 'rm -r "$out"' EXIT
"${NEUROLOOP:-neuroloop}" run tests/durable/network.ron --until 60 --threads 1 --quiet --out "$out"
mkdir -p $fixture
cp "$out"/checkpoint.bin "$out"/scenario.ron "$out"/*.npy $fixture
