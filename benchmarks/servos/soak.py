"""Count false faults over random plans, steps, streams and cancels, with noise and loss."""

import argparse
import dataclasses
import math

import numpy as np

from apc_ros import JointGroup
from benchmarks.common import table
from benchmarks.servos.rig import HOBBY, Rig, Servo

SERVOS = {
    "Positions": Servo("position", dead_band=0.0005, sag=0.002),
    "Velocities": Servo("velocity", dead_band=0.01, sag=0.02),
    "Hobby": HOBBY,
    "Hobby, as velocities": dataclasses.replace(HOBBY, interface="velocity", dead_band=0.05),
}
SECONDS = 30.0


def run(rig, seed):
    """The fault, if any, and how many goals ended each way."""
    rng = np.random.default_rng(seed)
    stated = rig.servo
    rig.servo = dataclasses.replace(stated, lag=stated.lag * 2.0 ** rng.uniform(-1.0, 1.0))
    world = rig.world(noise_std=stated.count * rng.choice([0.0, 0.3]), loss=0.05, seed=seed)
    rig.servo = stated
    group, goals = JointGroup(rig.values), []
    low, high = np.transpose([(p.position_min, p.position_max) for p in rig.settings])
    start = due = 0.0
    kind, here, way, span = "rest", rig.home, 0.0, 1.0
    while world.t < SECONDS and not group.fault:
        targets = None
        if world.t > max(due, 0.5):
            kind = rng.choice(["plan", "plan", "line", "step", "stream", "cancel", "rest"])
            here, span = np.array(group.references), rng.uniform(0.2, 2.0)
            way = np.clip(here + rng.uniform(-0.8, 0.8, len(here)), low + 0.05, high - 0.05) - here
            start, due = world.t, world.t + span * rng.uniform(0.3, 1.0) + rng.choice([0.0, 3.0])
            if kind in ("plan", "line"):
                still = None if kind == "line" else [np.zeros(len(here))]
                goals.append(group.follow([span], [here + way], still, still))
            elif kind == "step":
                targets = (here + way).tolist()
            elif kind == "cancel":
                group.cancel()
        if kind == "stream":
            x = min(math.floor(30.0 * (world.t - start)) / 30.0 / span, 1.0)
            targets = (here + way * 0.5 * (1.0 - math.cos(math.pi * x))).tolist()
        seen = [math.nan] * len(here) if world.lost else world.measured
        world.advance(group.step(seen, targets))
    backed_off = any(drive.gain_scale < 1.0 for drive in group.supervisor.drives)
    return group.fault, backed_off, sum(goal.status == "aborted" for goal in goals)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=5.0, help="simulated, for each servo")
    runs = round(parser.parse_args().minutes * 60.0 / SECONDS)
    rows = []
    for title, servo in SERVOS.items():
        rig = Rig("ur10", servo)
        faults, backed_off, aborted = zip(*(run(rig, seed) for seed in range(runs)), strict=True)
        for seed, fault in enumerate(faults):
            if fault:
                print(f"{title}, seed {seed}: {fault}")
        counts = (runs, sum(map(bool, faults)), sum(backed_off), sum(aborted))
        rows.append([title, *map(str, counts)])
    table(["Servo", "Runs", "Faults", "Backed off", "Goals aborted"], rows)


if __name__ == "__main__":
    main()
