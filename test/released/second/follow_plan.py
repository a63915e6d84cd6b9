"""A user's program against the second release. It follows a plan on each interface."""

import json
from pathlib import Path

from apc_ros import JointGroup, Tolerances
from apc_ros.plants.servo import ServoProcess

HERE = Path(__file__).parent
INTERFACES = ("effort", "velocity", "position")


class Masses:
    def __init__(self):
        self.positions, self.velocities = [0.1, -0.2], [0.0, 0.0]

    def advance(self, t, efforts, dt):
        for i, effort in enumerate(efforts):
            self.velocities[i] += dt * (effort - 1.0) / 0.5
            self.positions[i] += dt * self.velocities[i]


def start(interface):
    group = JointGroup.from_file(HERE / f"{interface}.yaml")
    servos = {"lag": [0.03] * 2, "dead_band": [0.0] * 2, "sag": [0.0] * 2}
    plant = Masses() if interface == "effort" else ServoProcess(interface, [0.1, -0.2], **servos)
    run(group, plant, 100)
    goal = group.follow(
        [0.5, 1.0, 1.6],
        [[0.2, -0.1], [0.4, 0.0], [0.5, -0.1]],
        [[0.3, 0.2], [0.3, 0.0], [0.0, 0.0]],
        tolerances=Tolerances(path={"a": 0.1}),
    )
    return group, plant, goal


def run(group, plant, samples):
    rows = []
    for _ in range(samples):
        commands = group.step(plant.positions, efforts=[1.0, 1.0])
        plant.advance(0.0, commands, 0.002)
        rows.append([*group.references, *plant.positions, *commands])
    return rows[::50]


def results(interface):
    group, plant, goal = start(interface)
    rows = run(group, plant, 400) + run(group, plant, 600)
    return {"rows": rows, "status": goal.status}


if __name__ == "__main__":
    print(json.dumps({each: results(each) for each in INTERFACES}))
