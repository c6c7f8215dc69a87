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

import table
from unrivalled import CASES, busy_cores

HERE = Path(__file__).parent
# For each network: its peers, and how far each measure may differ from ours, as a share.
# Every side draws its own wiring and noise. CUBA's rate varies by 5% (SD) between wirings.
NETWORKS = {
    "bench_cuba": (["brian2", "annarchy", "nest"], {"rate_hz": 0.2}),
    "bench_coba": (["brian2", "annarchy"], {"rate_hz": 0.2}),
    "bench_izhikevich": (["brian2", "annarchy"], {"rate_hz": 0.1}),
    "bench_adex": (["brian2", "annarchy"], {"rate_hz": 0.1}),
    "bench_glm": (["brian2", "annarchy"], {"rate_hz": 0.05}),
    "bench_hh": (["brian2"], {"rate_hz": 0.15}),
    "bench_stdp": (["brian2"], {"rate_hz": 0.1}),
    "inhibitory_plasticity": (["brian2"], {"rate_hz": 0.15}),
    "bench_gap": (["brian2"], {"rate_hz": 0.05}),
    "bench_depression": (["brian2"], {"rate_hz": 0.05}),
    "bench_brunel": (["brian2", "nest"], {"rate_hz": 0.04}),
    "bench_ddc_scalar": (["brian2", "numba"], {"mean_gain": 0.02}),
    "bench_ddc_spiking": (["numba"], {"rate_hz": 0.02, "variance": 0.05}),
}
# These keep what they compile.
COMPILED = ["brian2", "annarchy"]


def run(command):
    """The command's output, the seconds from command to result, and its peak memory in bytes."""
    started = time.perf_counter()
    with tempfile.TemporaryFile("w+") as errors:
        process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors, text=True)
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        if status != 0:
            errors.seek(0)
            sys.exit(f"{' '.join(map(str, command))} failed:\n{output}{errors.read()}")
    return output, time.perf_counter() - started, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def peer(name, network, threads):
    output, total, _ = run([sys.executable, HERE / f"with_{name}.py", network, str(threads)])
    return dict(json.loads(output.splitlines()[-1]), total_seconds=total)


def ours(network, threads, overrides=()):
    with tempfile.TemporaryDirectory() as name:
        folder, scenario = Path(name), HERE.parents[1] / "scenarios" / f"{network}.ron"
        settings = [f"--set={override}" for override in overrides]
        settings += ["--threads", str(threads)] if threads else []
        _, total, peak = run([os.environ["NEUROLOOP"], "run", scenario, "--out", folder, *settings])
        summary = json.loads((folder / "summary.json").read_text())
        result = {"simulate_seconds": summary["simulate_seconds"], "total_seconds": total}
        result.update(build_seconds=summary["build_seconds"], peak_bytes=peak)
        if overrides or network not in NETWORKS:
            return result
        if network == "bench_ddc_scalar":
            return dict(result, mean_gain=np.load(folder / "w.npy")[-1].mean())
        if network == "bench_ddc_spiking":
            result["variance"] = np.load(folder / "y.npy")[30:50].var(axis=0).mean()
        neurons = [p for p in summary["populations"].values() if p["model"] not in ("Poisson", "OrnsteinUhlenbeck")]
        return dict(result, rate_hz=np.average([p["rate_hz"] for p in neurons], weights=[p["size"] for p in neurons]))


def compare(network, rounds):
    """The network's row of the table."""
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

    row = table.Row(f"`{network}`", runs["neuroloop"])
    for side in runs:
        reference, results = runs["neuroloop"][1][0], runs[side][1] + runs[side][2]
        close = all(abs(r[key] / reference[key] - 1) <= share for r in results for key, share in tolerances.items())
        row.agrees &= close
        if side in peers:
            row.peers[side] = least(side, "simulate_seconds")
        cells = [network, side, *(f"{least(side, 'simulate_seconds', [n]):.2f} s" for n in (1, 2))]
        cells.append(", ".join(f"{key} {results[0][key]:.3g}" for key in tolerances) + ("" if close else " DISAGREES"))
        print(", ".join(cells), file=sys.stderr, flush=True)
    return row


def measure(case, rounds):
    """The row of a case that has no peer."""
    with busy_cores(case.busy):
        # On busy cores, the second run is with the default.
        asked = {n: None if case.busy and n > 1 else n for n in case.threads}
        runs = {n: [ours(case.scenario, asked[n], case.overrides) for _ in range(rounds)] for n in asked}
    return table.Row(case.label, runs, "total_seconds" if case.is_whole else "simulate_seconds")


def compile_peers(networks):
    for network in networks:
        for name in set(COMPILED).intersection(NETWORKS[network][0]):
            for threads in "12":
                run([sys.executable, HERE / f"with_{name}.py", network, threads, "--compile"])


def main():
    known = [*NETWORKS, *CASES]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", nargs="*", default=known, help=", ".join(known))
    parser.add_argument("--rounds", type=int, default=1, help="run everything so often, and take the least times")
    parser.add_argument("--out", type=Path, help="also write the table to this file, as it grows")
    parser.add_argument("--compile", action="store_true", help="only compile the peers' programs")
    arguments = parser.parse_args()
    if unknown := set(arguments.networks) - set(known):
        parser.error(f"unknown networks: {', '.join(sorted(unknown))}")
    # Brian2 then writes the same code each time, and need not compile it again.
    os.environ["PYTHONHASHSEED"] = "0"
    # ANNarchy looks for cmake and for Python there.
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    if arguments.compile:
        return compile_peers(name for name in arguments.networks if name in NETWORKS)
    rows, failures = [], []
    for name in arguments.networks:
        try:
            rows.append(compare(name, arguments.rounds) if name in NETWORKS else measure(CASES[name], arguments.rounds))
        except SystemExit as failure:
            failures.append(str(failure))
        if arguments.out:
            arguments.out.write_text(table.markdown(rows, arguments.rounds), encoding="utf-8")
    print(table.markdown(rows, arguments.rounds), end="")
    if not all(row.agrees for row in rows):
        failures.append("the simulators disagree")
    if failures:
        sys.exit("\n".join(failures))


if __name__ == "__main__":
    main()
