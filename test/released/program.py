"""A user's program against the Python API of 0.1.0. It prints its results as JSON."""

import json
import math
from pathlib import Path

from apc_ros import (
    Controller,
    ControllerSettings,
    InputError,
    JointGroup,
    Loop,
    Observer,
    ObserverSettings,
    Settings,
)
from apc_ros.plants import Plant


class Mass(Plant):
    initial_state = (0.0, 0.0)

    def derivative(self, t, x, u):
        return (x[1], (u - 1.0) / 0.3)


def advance(x, u):
    return [value + 0.001 * rate for value, rate in zip(x, Mass().derivative(0, x, u), strict=True)]


def one_axis():
    limits = {"sample_period": 0.001, "u_max": 2.0, "u_rate_max": 25.0}
    loop, controller = Loop(Settings(**limits)), Controller(ControllerSettings(**limits))
    observer = Observer(ObserverSettings(sample_period=0.001))
    x, rows = [0.3, 0.0], []
    for _ in range(1000):
        u = loop.step(x[0])
        rows.append([u, controller.step(x), *observer.step(x[0])])
        x = advance(x, u)
    return rows[::100]


def two_joints():
    """A step on one joint and a sine on the other, with a live change."""
    group = JointGroup.from_file(Path(__file__).with_name("tuned.yaml"), {"timeout": 0.2})
    states, rows = [[0.0, 0.0], [0.0, 0.0]], []
    for k in range(2000):
        if k == 1000:
            group.set({f"{group.names[1]}.u_max": 5})
        targets = [0.3, 0.1 * (1.0 - math.cos(0.002 * k))]
        torques = group.step([x[0] for x in states], targets, dt=0.001, efforts=[1.0, 1.0])
        states = list(map(advance, states, torques))
        rows.append([*group.references, *(x[0] for x in states), *torques])
    return rows[::100]


def stopping():
    group = JointGroup({"joints": ["a"], "sample_period": 0.01, "u_max": 5, "u_rate_max": 50})
    commands = [group.step([0.0], [0.2]) for _ in range(20)]
    group.stop("asked")
    commands += [group.step([0.0]) for _ in range(20)]
    fault = group.fault
    group.reset()
    try:
        group.set({"u_max": -1})
    except InputError:
        return {"commands": commands, "faults": [fault, group.fault]}


if __name__ == "__main__":
    print(json.dumps({"one_axis": one_axis(), "two_joints": two_joints(), **stopping()}))
