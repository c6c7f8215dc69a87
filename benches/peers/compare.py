"""Runs neuroloop and its peers on the same networks, checks that they agree, and prints ratios."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

HERE = Path(__file__).parent
# For each network: its peers, and how far each measure may differ from ours, as a share.
# Every side draws its own wiring and noise. CUBA's rate varies by 5% (SD) between wirings.
NETWORKS = {
    "bench_ddc_spiking": (["numba"], {"rate_hz": 0.02, "variance": 0.05}),
    "bench_ddc_scalar": (["brian2", "numba"], {"mean_gain": 0.02}),
    "bench_cuba": (["brian2", "nest"], {"rate_hz": 0.2}),
    "bench_brunel": (["brian2", "nest"], {"rate_hz": 0.04}),
}


def run(command):
    """The command's output, and the seconds from command to result."""
    started = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode != 0:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stdout}{done.stderr}")
    return done.stdout, time.perf_counter() - started


def peer(name, network, threads):
    output, total = run([sys.executable, HERE / f"with_{name}.py", network, str(threads)])
    return dict(json.loads(output.splitlines()[-1]), total_seconds=total)


def ours(network, threads):
    with tempfile.TemporaryDirectory() as name:
        folder, scenario = Path(name), HERE.parents[1] / "scenarios" / f"{network}.ron"
        _, total = run([os.environ["NEUROLOOP"], "run", scenario, "--out", folder, "--threads", str(threads)])
        summary = json.loads((folder / "summary.json").read_text())
        result = {"simulate_seconds": summary["simulate_seconds"], "total_seconds": total}
        if network == "bench_ddc_scalar":
            return dict(result, mean_gain=np.load(folder / "w.npy")[-1].mean())
        if network == "bench_ddc_spiking":
            result["variance"] = np.load(folder / "y.npy")[30:50].var(axis=0).mean()
        neurons = [p for p in summary["populations"].values() if p["model"] in ("Lif", "Ddc")]
        return dict(result, rate_hz=np.average([p["rate_hz"] for p in neurons], weights=[p["size"] for p in neurons]))


def compare(network, rounds):
    """Prints a row for each side, and returns whether all agree."""
    peers, tolerances = NETWORKS[network]
    runs = {side: {1: [], 2: []} for side in ["neuroloop", *peers]}
    # The sides take turns, so that a slow spell of the machine does not fall on one of them.
    for _ in range(rounds):
        for threads in (1, 2):
            for side, by_threads in runs.items():
                result = ours(network, threads) if side == "neuroloop" else peer(side, network, threads)
                by_threads[threads].append(result)

    def least(side, key, counts=(1, 2)):
        return min(result[key] for threads in counts for result in runs[side][threads])

    agree = True
    for side in runs:
        reference, results = runs["neuroloop"][1][0], runs[side][1] + runs[side][2]
        close = all(abs(r[key] / reference[key] - 1) <= share for r in results for key, share in tolerances.items())
        agree &= close
        cells = [network, side, *(f"{least(side, 'simulate_seconds', [n]):.2f}" for n in (1, 2))]
        cells.append(f"{least(side, 'simulate_seconds') / least('neuroloop', 'simulate_seconds'):.1f}")
        cells.append(f"{least(side, 'total_seconds'):.2f}")
        cells.append(", ".join(f"{key} {results[0][key]:.3g}" for key in tolerances) + ("" if close else " DISAGREES"))
        print("| " + " | ".join(cells) + " |", flush=True)
    return agree


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", nargs="*", default=list(NETWORKS), help=", ".join(NETWORKS))
    parser.add_argument("--rounds", type=int, default=1, help="run everything so often, and take the least times")
    arguments = parser.parse_args()
    if unknown := set(arguments.networks) - set(NETWORKS):
        parser.error(f"unknown networks: {', '.join(sorted(unknown))}")
    print("| Network | Simulator | 1 thread (s) | 2 threads (s) | Best, over ours | Command to result (s) | Result |")
    print("|---|---|--:|--:|--:|--:|---|")
    if not all([compare(network, arguments.rounds) for network in arguments.networks]):
        sys.exit("the simulators disagree")


if __name__ == "__main__":
    main()
