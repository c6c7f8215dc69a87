"""Reads a run of scenario.ron with other people's libraries: python readers.py READER DIR"""

import sys
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal


def read_with_numpy(run):
    arrays = {path.stem: np.load(path) for path in run.glob("*.npy")}
    assert all(array.dtype == np.float64 for array in arrays.values())
    assert arrays["v"].shape == (500, 6)
    assert arrays["x"].shape == (1000, 3, 2)
    assert arrays["silence"].shape == (0, 2)
    times, units = arrays["firing"].T
    assert_array_equal(np.lexsort((units, times)), np.arange(len(times)))
    for unit in range(6):
        intervals = np.diff(times[units == unit])
        assert len(intervals) >= 8
        # The crossing and the end of the refractory time are each rounded to a step.
        assert_allclose(intervals, 5 + 20 * np.log(11), atol=0.2)


def read_with_pandas(run):
    import pandas as pd

    def table(name, columns):
        frame = pd.read_csv(run / "export" / f"{name}.csv")
        assert list(frame.columns) == columns, frame.columns
        return frame

    for name, every, keys in [("v", 1.0, ["unit"]), ("x", 0.5, ["unit", "component"])]:
        array = np.load(run / f"{name}.npy")
        frame = table(name, ["time_ms", *keys, "value"])
        wide = frame.pivot(index="time_ms", columns=keys, values="value")
        assert_array_equal(wide.index, every * np.arange(len(array)))
        # Older versions of pandas do not round the last digits correctly.
        assert_allclose(wide.to_numpy().reshape(array.shape), array, rtol=1e-12, atol=1e-15)
    for name in ["firing", "silence"]:
        frame = table(name, ["time_ms", "unit"])
        assert_allclose(frame.to_numpy(float), np.load(run / f"{name}.npy"), rtol=1e-14)


def read_with_libsonata(run):
    import libsonata

    reader = libsonata.SpikeReader(str(run / "export" / "spikes.h5"))
    assert sorted(reader.get_population_names()) == ["cells", "silent"]
    cells = reader["cells"]
    assert (cells.sorting, cells.time_units) == ("by_time", "ms")
    spikes = [(int(unit), time) for time, unit in np.load(run / "firing.npy")]
    assert spikes and cells.get() == spikes
    assert cells.get(node_ids=[4], tstart=100.05) == [
        (unit, time) for unit, time in spikes if unit == 4 and time > 100.05
    ]
    assert reader["silent"].get() == []


globals()[f"read_with_{sys.argv[1]}"](Path(sys.argv[2]))
