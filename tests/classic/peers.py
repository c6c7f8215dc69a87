"""The networks of peers.rs in Brian2 and NEST: peers.py FUNCTION JSON.

The answer is the last line of the output. Each difference of convention has a comment.
"""

import json
import sys

DT = 0.1
DURATION = 300.0
REFRACTORY = 2.0


def brian2_cells(b2, name, size, taus):
    lif = "dv/dt = (-65 - v + {}) / (20 * ms) : 1 (unless refractory)"
    currents = (lif.format("14 + exc + inh"), -65, -50, "v = -65", "exact")
    equations, initial, threshold, reset, method = {
        "currents": currents,
        "plastic": currents,
        "jumps": (lif.format("17"), -65, -50, "v = -65", "exact"),
        "conductances": (lif.format("14 - exc * v + inh * (-80 - v)"), -65, -50, "v = -65", "rk4"),
        "izhikevich": (
            """dv/dt = (0.04 * v**2 + 5 * v + 140 - u + 8) / ms : 1
            du/dt = 0.02 * (0.2 * v - u) / ms : 1""",
            -65, 30, "v = -65; u += 8", "euler",
        ),
        "adex": (
            """dv/dt = (30 * (-70.6 - v + 2 * exp((v + 50.4) / 2)) - u + 800 + exc + inh) / (281 * ms) : 1 (unless refractory)
            du/dt = (4 * (v + 70.6) - u) / (144 * ms) : 1""",
            -70.6, 0, "v = -70.6; u += 80.5", "euler",
        ),
    }[name]
    for trace, tau in zip(["exc", "inh"], taus):
        if tau and method == "euler":
            # Our traces decay exactly. At this time constant, Euler's do too.
            tau = DT / -b2.expm1(-DT / tau)
        if tau:
            equations += f"\nd{trace}/dt = -{trace} / ({float(tau)!r} * ms) : 1"
    # Brian2 counts the step of the spike as refractory.
    refractory = False if name == "izhikevich" else (REFRACTORY + DT) * b2.ms
    cells = b2.NeuronGroup(
        size, equations, threshold=f"v >= {threshold}", reset=reset, refractory=refractory, method=method
    )
    cells.v = initial
    if name == "izhikevich":
        cells.u = 0.2 * initial
    return cells


def brian2_group(b2, source, cells, ring, synapse, trace, plastic):
    weight, tau = synapse
    model, on_pre, on_post = "w : 1", f"{trace if tau else 'v'}_post += w", None
    if plastic:
        model += "\ndx/dt = -x / (20 * ms) : 1 (event-driven)\ndy/dt = -y / (20 * ms) : 1 (event-driven)"
        on_pre += "\nx += 1\nw = clip(w - 0.03 * 30 * y, 0, 30)"
        on_post = "y += 1\nw = clip(w + 0.02 * 30 * x, 0, 30)"
    group = b2.Synapses(source, cells, model, on_pre=on_pre, on_post=on_post)
    sources, targets, delays = zip(*sorted(ring, key=lambda edge: edge[1]))
    group.connect(i=list(sources), j=list(targets))
    group.w = weight
    if not tau:
        # Brian2 adds a jump after testing the threshold. Moved before it, the pathway sees each
        # spike a step later, which comes off the delay.
        group.pre.when = "before_thresholds"
        delays = [max(delay - DT, 0) for delay in delays]
    group.delay = list(delays) * b2.ms
    return group


def brian2_network(name, synapses, rings, inputs):
    import brian2 as b2

    b2.prefs.codegen.target = "numpy"
    b2.defaultclock.dt = DT * b2.ms
    cells = brian2_cells(b2, name, len(inputs), [tau for _, tau in synapses])
    # Brian2 stamps a spike with the start of its step, and we with the end.
    units, times = zip(*[(unit, time - DT) for unit, train in enumerate(inputs) for time in train])
    source = b2.SpikeGeneratorGroup(len(inputs), list(units), list(times) * b2.ms)
    groups = [
        brian2_group(b2, source, cells, rings[0], synapses[0], "exc", False),
        brian2_group(b2, cells, cells, rings[1], synapses[0], "exc", name == "plastic"),
        brian2_group(b2, cells, cells, rings[2], synapses[1], "inh", False),
    ]
    monitor = b2.SpikeMonitor(cells)
    b2.Network(cells, source, monitor, *groups).run(DURATION * b2.ms, namespace={})
    trains = monitor.spike_trains()
    return {
        "spikes": [[round(time / DT) + 1 for time in trains[cell] / b2.ms] for cell in range(len(inputs))],
        "weights": list(groups[1].w[:]) if name == "plastic" else [],
    }


def fresh_nest():
    import nest

    nest.ResetKernel()
    nest.resolution = DT
    return nest


def nest_network(name, synapses, rings, inputs):
    nest = fresh_nest()
    # With 20 pF and 20 ms the leak is 1 nS, so that pA are our mV, and nS our conductances.
    lif = {"C_m": 20.0, "E_L": -65.0, "V_m": -65.0, "V_reset": -65.0, "V_th": -50.0, "t_ref": REFRACTORY}
    taus = {"tau_syn_ex": synapses[0][1], "tau_syn_in": synapses[1][1]}
    model, parameters = {
        "currents": ("iaf_psc_exp", {**lif, **taus, "tau_m": 20.0, "I_e": 14.0}),
        "jumps": ("iaf_psc_delta", {**lif, "tau_m": 20.0, "I_e": 17.0}),
        "conductances": ("iaf_cond_exp", {**lif, **taus, "g_L": 1.0, "E_ex": 0.0, "E_in": -80.0, "I_e": 14.0}),
        "izhikevich": ("izhikevich", {"V_m": -65.0, "U_m": -13.0, "I_e": 8.0, "consistent_integration": True}),
    }[name]
    cells = nest.Create(model, len(inputs), parameters)
    sources = nest.Create("spike_generator", len(inputs), [{"spike_times": train} for train in inputs])
    # NEST tells an inhibitory conductance by its sign, and we by its channel.
    weights = [synapses[0][0], synapses[0][0], -abs(synapses[1][0])]
    for origin, ring, weight in zip([sources, cells, cells], rings, weights):
        for source, target, delay in ring:
            nest.Connect(origin[source], cells[target], syn_spec={"weight": weight, "delay": delay})
    recorders = nest.Create("spike_recorder", len(inputs))
    nest.Connect(cells, recorders, "one_to_one")
    nest.Simulate(DURATION)
    spikes = [[round(time / DT) for time in recorder.events["times"]] for recorder in recorders]
    return {"spikes": spikes, "weights": []}


def nest_stdp(pre, post, mu, delay):
    nest = fresh_nest()
    parrots = nest.Create("parrot_neuron", 2, {"tau_minus": 20.0})
    trains = [{"spike_times": [time - 1.0 for time in train]} for train in (pre, post)]
    nest.Connect(nest.Create("spike_generator", 2, trains), parrots, "one_to_one", {"delay": 1.0})
    rule = {"lambda": 0.1, "alpha": 1.2, "mu_plus": mu, "mu_minus": mu, "tau_plus": 20.0, "Wmax": 1.0}
    # A parrot does not repeat what arrives on port 1.
    synapse = {"synapse_model": "stdp_synapse", "weight": 0.5, "delay": delay, "receptor_type": 1}
    nest.Connect(parrots[0], parrots[1], syn_spec={**synapse, **rule})
    nest.Simulate(100.0)
    return nest.GetConnections(parrots[0], parrots[1]).weight


if __name__ == "__main__":
    function = {f.__name__: f for f in (brian2_network, nest_network, nest_stdp)}[sys.argv[1]]
    print("\n" + json.dumps(function(**json.loads(sys.argv[2]))))
