"""What the benchmarks share."""

import numpy as np

from apc_ros.parameters import files
from apc_ros.simulation.scenario import find_file


def panda_values(count=7, **changes):
    """The Panda scenario's loop at 1 kHz, with its seven joints repeated up to `count`."""
    values = files.load(find_file("arm"))
    names = [f"joint{i}" for i in range(count)]
    result = {name: value for name, value in values.items() if "." not in name}
    for i, name in enumerate(names):
        prefix = values["joints"][i % 7] + "."
        for key in filter(lambda key: key.startswith(prefix), values):
            if "position_" not in key:
                result[f"{name}.{key.removeprefix(prefix)}"] = values[key]
    return {**result, "joints": names, "sample_period": 0.001, **changes}


def wobble(samples, count):
    """Positions and targets of joints that follow a sine to within a little encoder noise."""
    t = 0.001 * np.arange(samples)[:, None]
    targets = 0.2 * (1.0 - np.cos(2.0 * t)) * np.ones(count)
    noise = np.random.default_rng(0).normal(0.0, 2e-5, targets.shape)
    return (targets + noise).tolist(), targets.tolist()


def table(columns, rows):
    for row in (columns, ["---"] * len(columns), *rows):
        print(f"| {' | '.join(row)} |", flush=True)
    print()
