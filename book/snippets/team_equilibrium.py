"""Where the gain rule settles if the cells of scenarios/team.ron have exact covariances.

Each cell then plays its best answer to the others: it chooses one step's output to minimise its
cost over the horizon, given that all cells keep their gains. Limits on probabilities are ignored.
"""

import numpy as np

A = np.array([[0.9999875, 0.00099975], [-0.02499365, 0.99948763]])
SPIKE = 10 * np.array([4.999e-07, 0.0009997459])  # What one spike adds to the state.
C = np.diag([5.0, 1.0])
PROCESS_NOISE = np.diag([0.0, 0.03**2])
SPIKE_VARIANCE = 0.02 * (1 - 0.02)


def best_answer(gain: np.ndarray, cells: int, effort: float, horizon: int) -> np.ndarray:
    loop = A + cells * np.outer(SPIKE, gain)
    # How a later state depends on the cell's own output, and on the present state.
    on_output, on_state = SPIKE, loop - np.outer(SPIKE, gain)
    slope, curvature = np.zeros(2), effort
    for lag in range(1, horizon + 1):
        price = C.T @ C + (lag < horizon) * effort * np.outer(gain, gain)
        slope += on_output @ price @ on_state
        curvature += on_output @ price @ on_output
        on_output, on_state = loop @ on_output, loop @ on_state
    return -slope / curvature


def cost(gain: np.ndarray, cells: int) -> float:
    loop = A + cells * np.outer(SPIKE, gain)
    noise = PROCESS_NOISE + cells * SPIKE_VARIANCE * np.outer(SPIKE, SPIKE)
    covariance = np.linalg.solve(np.eye(4) - np.kron(loop, loop), noise.ravel()).reshape(2, 2)
    return float(np.trace(C @ covariance @ C.T))


print("cells effort horizon  gain on velocity    cost  frozen")
for cells, effort, horizon in [(64, 10.0, 40), *((2**power, 0.5, 15) for power in range(1, 8))]:
    gain = np.zeros(2)
    for _ in range(200):
        gain += 0.1 * (best_answer(gain, cells, effort, horizon) - gain)
    print(f"{cells:5} {effort:6} {horizon:7} {gain[1]:17.4f} {cost(gain, cells):7.4f} {cost(0 * gain, cells):7.3f}")
