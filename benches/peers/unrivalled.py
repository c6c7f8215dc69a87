"""What is timed with no peer beside it: networks that none can run, and variants of the others."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass(frozen=True)
class Case:
    label: str
    scenario: str
    overrides: tuple[str, ...] = ()
    threads: tuple[int, ...] = (1, 2)
    # Whether its time is that from command to result.
    is_whole: bool = False
    # Whether another process keeps each core busy.
    busy: bool = False


@contextmanager
def busy_cores(are_busy: bool) -> Iterator[None]:
    count = (os.cpu_count() or 1) if are_busy else 0
    others = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(count)]
    try:
        yield
    finally:
        for other in others:
            other.kill()
            other.wait()


def failures(weights: dict[str, float]) -> tuple[str, ...]:
    """Stronger synapses keep the mean input."""
    return tuple(
        f"synapses.{name}.{setting}"
        for name, weight in weights.items()
        for setting in ["reliability=0.8", f"weight={weight / 0.8}"]
    )


WEIGHTS = {"ee": 0.1, "ei": 0.1, "ie": -0.5, "ii": -0.5}
RECORDERS = tuple(f'record.{name}=(from: "{name}", variable: "weight", units: [0, 1, 2])' for name in WEIGHTS)
EVENTS = ", ".join(f'Set(at: 500.0, target: "{name}", values: (weight: {weight}))' for name, weight in WEIGHTS.items())
CUBA_WEIGHTS = {"ee": 1.62, "ei": 1.62, "ie": -9.0, "ii": -9.0}
TRIALS = ("trials=100000", "record={}", 'measures={"loss": SumOfSquares(from: "plant", variable: "x")}')
MILLION = ("neurons.cells.size=1000000", "sources.drive.size=1000000", "duration=200", "neurons.cells.model.warmup=100")
EULER = ("neurons.exc.model.method=Euler", "neurons.inh.model.method=Euler")

CASES = {
    "euler": Case("`bench_coba` by Euler's method", "bench_coba", EULER),
    "first_step": Case("`bench_hh` for one step, whole command", "bench_hh", ("duration=0.1",), is_whole=True),
    "recorders": Case("`bench_brunel` with recorders on its groups", "bench_brunel", RECORDERS),
    "events": Case("`bench_brunel` with events on its groups", "bench_brunel", (f"events=[{EVENTS}]",)),
    "failures": Case("`bench_brunel` with reliability 0.8", "bench_brunel", failures(WEIGHTS)),
    "failures_cuba": Case("`bench_cuba` with reliability 0.8", "bench_cuba", failures(CUBA_WEIGHTS)),
    "busy_cuba": Case("`bench_cuba` on busy cores", "bench_cuba", busy=True),
    "busy_stdp": Case("`bench_stdp` on busy cores", "bench_stdp", busy=True),
    "busy_brunel": Case("`bench_brunel` on busy cores", "bench_brunel", busy=True),
    "bench_local": Case("`bench_local`", "bench_local"),
    **{
        f"local_{count}": Case(
            f"`bench_local` with {count} synapses a neuron",
            "bench_local",
            (f"synapses.recurrent.rule=FixedIndegree({count})",),
            (2,),
        )
        for count in (10, 990)
    },
    "stdp_loop": Case("`stdp_loop`, whole command", "stdp_loop", is_whole=True),
    "trials": Case("100,000 trials of `switching_plant`, whole command", "switching_plant", TRIALS, is_whole=True),
    "bench_microcircuit": Case("`large/bench_microcircuit`", "large/bench_microcircuit", threads=(2,)),
    "million": Case("`bench_ddc_spiking` with a million neurons, for 200 steps", "bench_ddc_spiking", MILLION, (2,)),
}
