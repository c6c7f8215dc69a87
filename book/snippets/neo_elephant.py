"""Takes a run into Neo and Elephant: python neo_elephant.py DIR"""

# ANCHOR: load
import json
import sys
from pathlib import Path

import neo
import numpy as np
import quantities as pq


def load_segment(folder):
    """The spikes and the scalar variables of a run, as a neo.Segment."""
    run = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    segment = neo.Segment(name=run["name"])
    for name, about in run["recordings"].items():
        data = np.load(folder / f"{name}.npy")
        if about["variable"] == "spikes":
            size = run["populations"][about["from"]]["size"]
            for unit in about["units"] or range(size):
                segment.spiketrains.append(neo.SpikeTrain(
                    data[data[:, 1] == unit, 0], units="ms",
                    t_stop=run["steps"] * run["dt"], recorder=name, unit=unit,
                ))
        elif data.ndim == 2:
            segment.analogsignals.append(neo.AnalogSignal(
                data, units=about["unit"] or "dimensionless",
                sampling_period=about["every"] * pq.ms, name=name,
            ))
    return segment
# ANCHOR_END: load


# ANCHOR: analyse
from elephant.statistics import cv, isi, mean_firing_rate

segment = load_segment(Path(sys.argv[1]))
for train in segment.spiketrains:
    rate = float(mean_firing_rate(train).rescale("Hz"))
    variation = float(cv(isi(train))) if len(train) > 2 else float("nan")
    label = "{recorder} {unit}".format(**train.annotations)
    print(f"{label}: {rate:.2f} Hz, CV {variation:.2f}")
for signal in segment.analogsignals:
    print(f"{signal.name}: {signal.shape[1]} units, {signal.duration.rescale('ms')}")
# ANCHOR_END: analyse
