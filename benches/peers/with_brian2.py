"""The benchmark networks in Brian2, as C++ standalone programs."""

import brian2 as b2
import numpy as np
from brian2 import Hz, ms, mV, nS, pA, pF

from job import SCENARIOS, build_folder, only_compiles, serve


def start(threads, dt):
    # Brian2's own default flags are -O3 -ffast-math -march=native.
    b2.set_device("cpp_standalone", build_on_run=False)
    b2.prefs.devices.cpp_standalone.openmp_threads = threads if threads > 1 else 0
    b2.defaultclock.dt = dt
    b2.seed(1)


def finish(objects, duration, measure, namespace=None):
    b2.Network(objects).run(duration, namespace=namespace or {})
    b2.prefs.devices.cpp_standalone.extra_make_args_unix = ["-j2"]
    b2.device.build(directory=str(build_folder()), run=not only_compiles(), with_output=False)
    return {} if only_compiles() else {"simulate_seconds": b2.device._last_run_time, **measure()}


def sparse(cells, excitation, inhibition, duration, *others, namespace=None):
    """Runs 3,200 excitatory and 800 inhibitory cells, of which 2% of the pairs are joined."""
    groups = [b2.Synapses(cells[:3200], cells, on_pre=excitation), b2.Synapses(cells[3200:], cells, on_pre=inhibition)]
    for group in groups:
        group.connect(p=0.02)
    spikes = b2.SpikeMonitor(cells)
    objects = [cells, spikes, *groups, *others]
    return finish(objects, duration, lambda: {"rate_hz": spikes.num_spikes / 4000 / duration / Hz}, namespace)


def equations_of(scenario):
    """The text of the scenario's first model."""
    return (SCENARIOS / f"{scenario}.ron").read_text().split('equations: "')[1].split('"')[0]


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
    return sparse(cells, "exc += 1.62*mV", "inh -= 9*mV", 10_000 * ms)


def coba(threads):
    start(threads, 0.1 * ms)
    cells = b2.NeuronGroup(
        4000,
        """dv/dt = (-40*mV - v - ge*v + gi*(-80*mV - v)) / (20*ms) : volt (unless refractory)
        dge/dt = -ge / (5*ms) : 1
        dgi/dt = -gi / (10*ms) : 1""",
        threshold="v > -50*mV",
        reset="v = -60*mV",
        refractory=5 * ms,
        method="euler",
    )
    cells.v = "(-55 + 5*randn())*mV"
    return sparse(cells, "ge += 0.6", "gi += 6.7", 10_000 * ms)


def izhikevich(threads):
    start(threads, 0.1 * ms)
    cells = b2.NeuronGroup(
        4000,
        """dv/dt = (0.04*v*v + 5*v + 140 - u + drive) / ms : 1
        du/dt = a * (0.2*v - u) / ms : 1
        a : 1 (constant)
        d : 1 (constant)
        drive : 1 (constant)""",
        threshold="v >= 30",
        reset="v = -65; u += d",
        method="euler",
    )
    random, is_excitatory = np.random.default_rng(1), np.arange(4000) < 3200
    cells.v, cells.u = -65, -13
    cells.a, cells.d = np.where(is_excitatory, 0.02, 0.1), np.where(is_excitatory, 8, 2)
    cells.drive = np.where(is_excitatory, random.uniform(3, 7, 4000), random.uniform(2, 5, 4000))
    return sparse(cells, "v += 0.2", "v -= 1", 10_000 * ms)


def adex(threads):
    start(threads, 0.1 * ms)
    cells = b2.NeuronGroup(
        4000,
        """dv/dt = (30*nS*(-70.6*mV - v + 2*mV*exp((v + 50.4*mV) / (2*mV))) - w + drive + exc + inh)
                   / (281*pF) : volt (unless refractory)
        dw/dt = (4*nS*(v + 70.6*mV) - w) / (144*ms) : amp
        dexc/dt = -exc / (5*ms) : amp
        dinh/dt = -inh / (10*ms) : amp
        drive : amp (constant)""",
        threshold="v >= 0*mV",
        reset="v = -70.6*mV; w += 80.5*pA",
        refractory=2 * ms,
        method="euler",
    )
    cells.v, cells.drive = -70.6 * mV, np.random.default_rng(1).uniform(600, 1000, 4000) * pA
    return sparse(cells, "exc += 15*pA", "inh -= 60*pA", 10_000 * ms)


def glm(threads):
    start(threads, 1 * ms)
    names = "chance exc inh s1 s2 s3 s4".split()
    cells = b2.NeuronGroup(4000, "\n".join(f"{name} : 1" for name in names), threshold="rand() < chance", reset="s1 = 1")
    filters = cells.run_regularly(
        f"""chance = 1 - exp(-0.01 * exp(exc + inh - 4*s1 - 2*s2 - s3 - 0.5*s4))
        exc *= {np.exp(-1 / 5)}
        inh *= {np.exp(-1 / 10)}
        s4 = s3; s3 = s2; s2 = s1; s1 = 0""",
        when="start",
    )
    return sparse(cells, "exc += 0.1", "inh -= 0.3", 20_000 * ms, filters)


def hodgkin_huxley(threads):
    start(threads, 0.1 * ms)
    names = {"leak": 10 * nS, "sodium": 20000 * nS, "potassium": 6000 * nS, "capacitance": 200 * pF}
    equations = equations_of("bench_hh")
    cells = b2.NeuronGroup(4000, equations, threshold="v > -20*mV", refractory=3 * ms, method="exponential_euler")
    cells.v, cells.ge, cells.gi = "(-65 + 5*randn())*mV", "(40 + 15*randn())*nS", "(200 + 120*randn())*nS"
    return sparse(cells, "ge += 6*nS", "gi += 67*nS", 1000 * ms, namespace=names)


def stdp(threads):
    start(threads, 0.1 * ms)
    cells = b2.NeuronGroup(
        1000,
        """dv/dt = (-65*mV - v + exc) / (20*ms) : volt (unless refractory)
        dexc/dt = -exc / (5*ms) : volt""",
        threshold="v > -50*mV",
        reset="v = -65*mV",
        refractory=2 * ms,
        method="exact",
    )
    cells.v = -65 * mV
    inputs = b2.PoissonGroup(2000, 10 * Hz)
    group = b2.Synapses(
        inputs,
        cells,
        """w : 1
        dearly/dt = -early / (20*ms) : 1 (event-driven)
        dlate/dt = -late / (20*ms) : 1 (event-driven)""",
        on_pre="exc += w*mV; early += 1; w = clip(w - 0.0063*late, 0, 0.6)",
        on_post="late += 1; w = clip(w + 0.006*early, 0, 0.6)",
        delay=1 * ms,
    )
    group.connect(p=0.5)
    group.w = "0.6*rand()"
    spikes = b2.SpikeMonitor(cells)
    return finish([cells, inputs, group, spikes], 5000 * ms, lambda: {"rate_hz": spikes.num_spikes / 1000 / 5})


def inhibitory_plasticity(threads):
    start(threads, 0.1 * ms)
    equations = equations_of("inhibitory_plasticity")
    cells = b2.NeuronGroup(2500, equations, threshold="v > -50*mV", reset="v = -60*mV", refractory=5 * ms, method="euler")
    cells.v = "-60*mV + rand() * 10*mV"
    exc, inh = cells[:2000], cells[2000:]
    groups = [
        b2.Synapses(exc, cells, on_pre="ge += 0.3*nS"),
        b2.Synapses(inh, inh, on_pre="gi += 3*nS"),
        b2.Synapses(
            inh,
            exc,
            """w : 1
            dearly/dt = -early / (20*ms) : 1 (event-driven)
            dlate/dt = -late / (20*ms) : 1 (event-driven)""",
            on_pre="gi += w*nS; early += 1; w = clip(w + 0.01*(late - 0.2), 0, 100)",
            on_post="late += 1; w = clip(w + 0.01*early, 0, 100)",
        ),
    ]
    for group in groups:
        group.connect(p=0.08)
    spikes = b2.SpikeMonitor(cells)
    objects, names = [cells, spikes, *groups], {"current": 200 * pA}
    return finish(objects, 10_000 * ms, lambda: {"rate_hz": spikes.num_spikes / 2500 / 10}, names)


def gap_junctions(threads):
    start(threads, 0.1 * ms)
    equations = equations_of("bench_gap") + "drive : volt (constant)"
    cells = b2.NeuronGroup(2000, equations, threshold="v > 20*mV", reset="v = 0*mV", method="exact")
    cells.v, cells.drive = "rand() * 20*mV", "25*mV + rand() * 10*mV"
    group = b2.Synapses(cells, cells, "gap_post = 0.001 * (v_pre - v_post) : volt (summed)")
    group.connect(p=0.1)
    spikes = b2.SpikeMonitor(cells)
    return finish([cells, group, spikes], 500 * ms, lambda: {"rate_hz": spikes.num_spikes / 2000 / 0.5})


def depression(threads):
    start(threads, 0.1 * ms)
    equations = equations_of("bench_depression") + "drive : volt (constant)"
    cells = b2.NeuronGroup(2000, equations, threshold="v > 20*mV", reset="v = 0*mV", refractory=2 * ms, method="exact")
    cells.v, cells.drive = "rand() * 20*mV", "20*mV + rand() * 4*mV"
    group = b2.Synapses(
        cells,
        cells,
        "dspent/dt = -spent / (200*ms) : 1 (event-driven)",
        on_pre="g += 0.1*mV * (1 - spent); spent += 0.3 * (1 - spent)",
    )
    group.connect(p=0.1)
    group.delay = "rand() * 9.9*ms"
    spikes = b2.SpikeMonitor(cells)
    return finish([cells, group, spikes], 2000 * ms, lambda: {"rate_hz": spikes.num_spikes / 2000 / 2})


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
    serve(
        {
            "bench_cuba": cuba,
            "bench_coba": coba,
            "bench_izhikevich": izhikevich,
            "bench_adex": adex,
            "bench_glm": glm,
            "bench_hh": hodgkin_huxley,
            "bench_brunel": brunel,
            "bench_stdp": stdp,
            "inhibitory_plasticity": inhibitory_plasticity,
            "bench_gap": gap_junctions,
            "bench_depression": depression,
            "bench_ddc_scalar": ddc_scalar,
        }
    )
