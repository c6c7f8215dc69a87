"""The benchmark networks in NEST."""

import time

import nest

from job import serve


def start(threads):
    nest.verbosity = nest.VerbosityLevel.ERROR
    nest.set(resolution=0.1, local_num_threads=threads, rng_seed=1)


def connect(sources, targets, rule, weight, delay):
    nest.Connect(sources, targets, rule, {"synapse_model": "static_synapse_hpc", "weight": weight, "delay": delay})


def finish(cells, duration):
    spikes = nest.Create("spike_recorder")
    nest.Connect(cells, spikes)
    # Preparing builds the connection tables, which is not simulation.
    with nest.RunManager():
        started = time.perf_counter()
        nest.Run(duration)
        seconds = time.perf_counter() - started
    return {"simulate_seconds": seconds, "rate_hz": spikes.n_events / len(cells) / (duration / 1000)}


def cuba(threads):
    start(threads)
    # With C_m equal to tau_m, a pA is a mV.
    parameters = dict(C_m=20.0, tau_m=20.0, E_L=-49.0, V_th=-50.0, V_reset=-60.0, t_ref=5.0)
    cells = nest.Create("iaf_psc_exp", 4000, dict(parameters, tau_syn_ex=5.0, tau_syn_in=10.0))
    cells.V_m = nest.random.uniform(-60.0, -50.0)
    for sources, weight in [(cells[:3200], 1.62), (cells[3200:], -9.0)]:
        connect(sources, cells, {"rule": "pairwise_bernoulli", "p": 0.02}, weight, 0.1)
    return finish(cells, 10_000.0)


def brunel(threads):
    start(threads)
    parameters = dict(tau_m=20.0, E_L=0.0, V_th=20.0, V_reset=10.0, t_ref=2.0, V_m=0.0)
    cells = nest.Create("iaf_psc_delta", 12_500, parameters)
    # Any delay is the same for stationary noise, and this one keeps NEST's least delay at 1.5 ms.
    connect(nest.Create("poisson_generator", params={"rate": 20_000.0}), cells, "all_to_all", 0.1, 1.5)
    for sources, degree, weight in [(cells[:10_000], 1000, 0.1), (cells[10_000:], 250, -0.5)]:
        connect(sources, cells, {"rule": "fixed_indegree", "indegree": degree}, weight, 1.5)
    return finish(cells, 1000.0)


if __name__ == "__main__":
    serve({"bench_cuba": cuba, "bench_brunel": brunel})
