#!/usr/bin/env python3
"""Measures how neuroloop's time and memory scale. Build it first: cargo build --release."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).parents[1]
BINARY = os.environ.get("NEUROLOOP", ROOT / "target/release/neuroloop")


def run(scenario, threads, *overrides):
    """The run's summary, with its whole time and its peak memory in MB."""
    with tempfile.TemporaryDirectory() as folder:
        command = [BINARY, "run", ROOT / f"scenarios/{scenario}.ron", "--out", folder, "--quiet"]
        command += ["--threads", str(threads), *(f"--set={override}" for override in overrides)]
        started = time.perf_counter()
        _, status, usage = os.wait4(subprocess.Popen(command).pid, 0)
        if status != 0:
            sys.exit(f"{scenario} failed")
        summary = json.loads(Path(folder, "summary.json").read_text())
        return dict(summary, seconds=time.perf_counter() - started, megabytes=usage.ru_maxrss / 1000)


def spiking(neurons, duration):
    sizes = [f"{population}.size={neurons}" for population in ("neurons.cells", "sources.drive")]
    return run("bench_ddc_spiking", 2, *sizes, f"duration={duration}", "neurons.cells.model.warmup=100")


def row(measure, value):
    print(f"| {measure} | {value} |", flush=True)


def main():
    print("| Measure | Result |\n|---|---|")
    small = [min(run("coupled_ring", threads, "duration=200000", "record={}")["simulate_seconds"] for _ in range(3)) for threads in (1, 2)]
    row("30 neurons and 30 plants, with 1 and with 2 threads allowed", "{:.2f} s and {:.2f} s".format(*small))
    alone = run("switching_plant", 1, "duration=5000000", "record={}")
    row("One scalar neuron with its plant", f"{5 / alone['simulate_seconds']:.2f} million steps a second")
    measure = 'measures={"loss": SumOfSquares(from: "plant", variable: "x")}'
    few, many = (run("switching_plant", 2, f"trials={trials}", "record={}", measure) for trials in (10_000, 100_000))
    row("100,000 trials of `switching_plant`", f"{many['seconds']:.1f} s in {many['megabytes']:.0f} MB; 10,000 take {few['megabytes']:.0f} MB")
    for neurons, duration in [(10_000, 1000), (10_000, 10_000), (100_000, 1000), (1_000_000, 200)]:
        done = spiking(neurons, duration)
        each = 1e9 * done["simulate_seconds"] / neurons / duration
        row(
            f"{neurons:,} spiking DD-DC neurons with 100 synapses each, for {duration:,} steps",
            f"{each:.0f} ns for each neuron and step; {done['megabytes']:,.0f} MB; built in {done['build_seconds']:.2f} s",
        )


if __name__ == "__main__":
    main()
