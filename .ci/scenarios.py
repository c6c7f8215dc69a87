"""Runs scenarios, two at a time: scenarios.py BINARY SCENARIO..."""

import re
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path


def run(scenario):
    started = time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.argv[1], "run", scenario, "--out", folder, "--threads", "1", "--quiet"]
        # The benchmarks and the numbers of trials are sized for a release build.
        if Path(scenario).name.startswith("bench_"):
            command += ["--set", "duration=200.0"]
        if re.search(r"^\s*trials:", Path(scenario).read_text(), re.MULTILINE):
            command += ["--set", "trials=2"]
        done = subprocess.run(command).returncode == 0 and Path(folder, "report.html").exists()
    print(f"{scenario}: {'ok' if done else 'FAILED'} in {time.perf_counter() - started:.0f} s", flush=True)
    return done


with ThreadPoolExecutor(2) as pool:
    sys.exit(0 if all(list(pool.map(run, sys.argv[2:]))) else 1)
