"""The benchmark networks in Brian2, as C++ standalone programs."""

import tempfile

import brian2 as b2
import numpy as np
from brian2 import Hz, ms, mV

from job import serve


def start(threads, dt):
    # Brian2's own default flags are -O3 -ffast-math -march=native.
    b2.set_device("cpp_standalone", build_on_run=False)
    b2.prefs.devices.cpp_standalone.openmp_threads = threads if threads > 1 else 0
    b2.defaultclock.dt = dt
    b2.seed(1)


def finish(objects, duration, measure):
    b2.Network(objects).run(duration, namespace={})
    with tempfile.TemporaryDirectory() as folder:
        b2.device.build(directory=folder, with_output=False)
        return {"simulate_seconds": b2.device._last_run_time, **measure()}


def cuba(threads):
    start(threads, 0.1 * ms)
    cells = b2.NeuronGroup(
        4000,
        """dv/dt = (-49*mV - v + exc + inh) / (20*ms) : volt (unless refractory)
        dexc/dt = -exc / (5*ms) : volt
        dinh/dt = -inh / (10*ms) : volt""",
        threshold="v > -50*mV",
        reset="v = -60*mV",
        refractory=5 * ms,
        method="exact",
    )
    cells.v = "-60*mV + rand() * 10*mV"
    groups = [
        b2.Synapses(cells[:3200], cells, on_pre="exc += 1.62*mV"),
        b2.Synapses(cells[3200:], cells, on_pre="inh -= 9*mV"),
    ]
    for group in groups:
        group.connect(p=0.02)
    spikes = b2.SpikeMonitor(cells)
    return finish([cells, spikes, *groups], 10_000 * ms, lambda: {"rate_hz": spikes.num_spikes / 4000 / 10})


def brunel(threads):
    start(threads, 0.1 * ms)
    cells = b2.NeuronGroup(
        12_500,
        "dv/dt = -v / (20*ms) : volt (unless refractory)",
        threshold="v > 20*mV",
        reset="v = 10*mV",
        refractory=2 * ms,
        method="exact",
    )
    random, groups = np.random.default_rng(1), []
    for sources, degree, weight in [(cells[:10_000], 1000, 0.1), (cells[10_000:], 250, -0.5)]:
        group = b2.Synapses(sources, cells, on_pre=f"v += {weight}*mV", delay=1.5 * ms)
        pre = random.integers(len(sources), size=12_500 * degree)
        # Sorted by source, a spike's synapses lie together in memory.
        order = np.argsort(pre, kind="stable")
        group.connect(i=pre[order], j=order // degree)
        groups.append(group)
    drive = b2.PoissonInput(cells, "v", N=1000, rate=20 * Hz, weight=0.1 * mV)
    spikes = b2.SpikeMonitor(cells)
    return finish([cells, drive, spikes, *groups], 1000 * ms, lambda: {"rate_hz": spikes.num_spikes / 12_500})


def ddc_scalar(threads):
    start(threads, 1 * ms)
    names = "x last_x u w crosstalk xx xu uu xn un nn".split()
    sites = b2.NeuronGroup(10_000, "\n".join(f"{name} : 1" for name in names))
    learn = sites.run_regularly(
        """xx = 0.999*xx + 0.001*last_x*last_x
        xu = 0.999*xu + 0.001*last_x*u
        uu = 0.999*uu + 0.001*u*u
        xn = 0.999*xn + 0.001*last_x*x
        un = 0.999*un + 0.001*u*x
        nn = 0.999*nn + 0.001*x*x
        w = int(t > 19.5*ms) * (xu*nn - un*xn) / (xx*nn - xn*xn + 0.1*(uu*xx - xu*xu) + 1e-300)
        u = w*x + 0.05*randn()
        last_x = x""",
        when="start",
    )
    advance = sites.run_regularly("x = 0.9*x + u + crosstalk + 0.1*randn()", when="end")
    group = b2.Synapses(sites, sites, "weight : 1 (constant)\ncrosstalk_post = weight*u_pre : 1 (summed)")
    group.connect(i=np.random.default_rng(1).integers(10_000, size=200_000), j=np.arange(200_000) // 20)
    group.weight = "0.02*randn()"
    return finish([sites, learn, advance, group], 10_000 * ms, lambda: {"mean_gain": np.mean(sites.w[:])})


if __name__ == "__main__":
    serve({"bench_cuba": cuba, "bench_brunel": brunel, "bench_ddc_scalar": ddc_scalar})
