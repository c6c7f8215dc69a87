"""The DD-DC benchmark networks as hand-written, threaded numba loops."""

import time

import numba
import numpy as np
from numba import njit, prange

from job import serve

NEURONS = 10_000
kernel = njit(parallel=True, fastmath=True, error_model="numpy")
inlined = njit(fastmath=True, error_model="numpy", inline="always")


def timed(threads, simulate, steps, *network):
    """Compiles on a short run, and then times the real one."""
    numba.set_num_threads(threads)
    simulate(1, *network)
    started = time.perf_counter()
    result = simulate(steps, *network)
    return time.perf_counter() - started, result


@kernel
def simulate_scalar(steps, sources, weights):
    x, last_x, u, w = np.zeros(NEURONS), np.zeros(NEURONS), np.zeros(NEURONS), np.zeros(NEURONS)
    covariances = np.zeros((NEURONS, 6))
    for step in range(steps):
        for i in prange(NEURONS):
            c, before, output, now = covariances[i], last_x[i], u[i], x[i]
            xx = c[0] = 0.999 * c[0] + 0.001 * before * before
            xu = c[1] = 0.999 * c[1] + 0.001 * before * output
            uu = c[2] = 0.999 * c[2] + 0.001 * output * output
            xn = c[3] = 0.999 * c[3] + 0.001 * before * now
            un = c[4] = 0.999 * c[4] + 0.001 * output * now
            nn = c[5] = 0.999 * c[5] + 0.001 * now * now
            excitation = uu * xx - xu * xu
            if step >= 20 and excitation > 1e-12 * uu * xx:
                w[i] = (xu * nn - un * xn) / (xx * nn - xn * xn + 0.1 * excitation)
            u[i] = w[i] * now + 0.05 * np.random.standard_normal()
            last_x[i] = now
        for i in prange(NEURONS):
            total = u[i]
            for k in range(20):
                total += weights[i, k] * u[sources[i, k]]
            x[i] = 0.9 * x[i] + total + 0.1 * np.random.standard_normal()
    return w


def ddc_scalar(threads):
    random = np.random.default_rng(1)
    sources = random.integers(NEURONS, size=(NEURONS, 20), dtype=np.uint32)
    seconds, gains = timed(threads, simulate_scalar, 10_000, sources, random.normal(0, 0.02, (NEURONS, 20)))
    return {"simulate_seconds": seconds, "mean_gain": gains.mean()}


# A sample is 8 states, the output, 4 later inputs and 3 later outputs.
STATES, SAMPLE = 8, 16
EFFORT, DISCOUNT, SLOTS, SHARES = 10.0, 1 - 1 / 5000, 8, 2


@inlined
def refresh(cross, squares, kappa, gain, lower, solved):
    """The gain rule, by Cholesky. `cross` holds the covariances of [z, u] with the whole sample."""
    for i in range(STATES):
        for j in range(i + 1):
            total = cross[i, j] * (1 + 1e-13 if i == j else 1.0)
            for k in range(j):
                total -= lower[i, k] * lower[j, k]
            if i == j and total <= 0:
                return
            lower[i, j] = 1 / np.sqrt(total) if i == j else total * lower[j, j]
    for i in range(STATES):
        for h in range(SAMPLE - STATES):
            total = cross[i, STATES + h]
            for k in range(i):
                total -= lower[i, k] * solved[k, h]
            solved[i, h] = total * lower[i, i]
    s_uu = cross[STATES, STATES]
    for i in range(STATES):
        s_uu -= solved[i, 0] ** 2
    if s_uu <= 1e-12 * cross[STATES, STATES]:
        return
    curvature = 0.0
    gain[:] = 0.0
    for h in range(1, SAMPLE - STATES):
        s_uh, s_hh, q = cross[STATES, STATES + h], squares[h], 1.0 if h <= 4 else EFFORT
        for i in range(STATES):
            s_uh -= solved[i, 0] * solved[i, h]
            s_hh -= solved[i, h] ** 2
        curvature += q * (kappa * s_hh + (1 - kappa) * s_uh**2 / s_uu)
        for i in range(STATES):
            gain[i] -= q * s_uh * solved[i, h]
    for i in range(STATES - 1, -1, -1):
        total = (gain[i] + curvature * solved[i, 0]) / (curvature + EFFORT * s_uu)
        for k in range(i + 1, STATES):
            total -= lower[k, i] * gain[k]
        gain[i] = total * lower[i, i]


@kernel
def simulate_spiking(steps, starts, targets, delays, weights):
    """Each share of the neurons is one thread's, and has its own table of incoming synapses."""
    ys, us = np.zeros((NEURONS, 8)), np.zeros((NEURONS, 8))
    cross, squares = np.zeros((NEURONS, STATES + 1, SAMPLE)), np.zeros((NEURONS, 8))
    gains, means = np.zeros((NEURONS, STATES)), np.zeros((NEURONS, 2))
    drive, trace, due = 0.75 * np.random.randn(NEURONS), np.zeros(NEURONS), np.zeros((SLOTS, NEURONS))
    fired, counts = np.zeros((2, SHARES, NEURONS), np.uint32), np.zeros((2, SHARES), np.int64)
    recorded, spikes = np.zeros((steps // 100 + 1, NEURONS)), 0
    decay = np.exp(-1 / 50)
    kick = 0.75 * np.sqrt(1 - decay**2)
    for step in range(steps):
        now, rate = step % 2, max(1 - DISCOUNT, 1 / (step + 1))
        kappa = min(1.0, 30 * (1 - DISCOUNT) / (1 - DISCOUNT ** max(step - 7, 1)))
        for share in prange(SHARES):
            for other in range(SHARES):
                for source in fired[1 - now, other, : counts[1 - now, other]]:
                    for k in range(starts[share, source], starts[share, source + 1]):
                        due[(step - 1 + delays[k]) & (SLOTS - 1), targets[k]] += weights[k]
            v, lower, solved = np.empty(SAMPLE), np.empty((STATES, STATES)), np.empty((STATES, 8))
            arrivals, count = due[step & (SLOTS - 1)], 0
            for i in range(share * NEURONS // SHARES, (share + 1) * NEURONS // SHARES):
                drive[i] = decay * drive[i] + kick * np.random.standard_normal()
                trace[i] = decay * trace[i] + arrivals[i]
                arrivals[i] = 0.0
                y = drive[i] + trace[i]
                if step % 100 == 0:
                    recorded[step // 100, i] = y
                means[i, 0] += rate * (y - means[i, 0])
                ys[i, step & 7] = y - means[i, 0]
                if step >= 8:
                    for k in range(4):
                        v[k], v[4 + k] = ys[i, (step - 4 - k) & 7], us[i, (step - 5 - k) & 7]
                        v[9 + k] = ys[i, (step - 3 + k) & 7]
                    v[8] = us[i, (step - 4) & 7]
                    for k in range(3):
                        v[13 + k] = us[i, (step - 3 + k) & 7]
                    for row in range(STATES + 1):
                        weighted = (1 - DISCOUNT) * v[row]
                        for column in range(SAMPLE):
                            cross[i, row, column] = DISCOUNT * cross[i, row, column] + weighted * v[column]
                    for h in range(8):
                        squares[i, h] = DISCOUNT * squares[i, h] + (1 - DISCOUNT) * v[STATES + h] ** 2
                if step >= 1000 and step % 50 == 0:
                    refresh(cross[i], squares[i], kappa, gains[i], lower, solved)
                chance = 0.05
                for k in range(4):
                    chance += gains[i, k] * ys[i, (step - k) & 7] + gains[i, 4 + k] * us[i, (step - 1 - k) & 7]
                u = 1.0 if np.random.random() < chance else 0.0
                means[i, 1] += rate * (u - means[i, 1])
                us[i, step & 7] = u - means[i, 1]
                fired[now, share, count] = i
                count += int(u)
            counts[now, share] = count
        for share in range(SHARES):
            spikes += counts[now, share]
    return recorded, spikes


def ddc_spiking(threads):
    random, cells = np.random.default_rng(1), np.arange(NEURONS)
    sources = np.concatenate([random.integers(NEURONS, size=100 * NEURONS), cells])
    targets = np.concatenate([np.repeat(cells, 100), cells])
    delays = np.concatenate([random.integers(1, 6, size=100 * NEURONS), np.full(NEURONS, 3)])
    weights = np.concatenate([random.normal(0, 0.03, 100 * NEURONS), np.full(NEURONS, -1.0)])
    rows = targets * SHARES // NEURONS * (NEURONS + 1) + sources
    order = np.argsort(rows, kind="stable")
    starts = np.searchsorted(rows[order], np.arange(SHARES * (NEURONS + 1))).reshape(SHARES, -1)
    network = starts, targets[order].astype(np.uint32), delays[order].astype(np.uint8), weights[order]
    seconds, (y, spikes) = timed(threads, simulate_spiking, 5000, *network)
    return {"simulate_seconds": seconds, "rate_hz": spikes / NEURONS / 5, "variance": y[30:50].var(axis=0).mean()}


if __name__ == "__main__":
    serve({"bench_ddc_scalar": ddc_scalar, "bench_ddc_spiking": ddc_spiking})
