"""Give random position servos loads, halts and jogs, and count false faults, runs and jumps."""

import argparse
import logging
import math
from typing import NamedTuple

import numpy as np

from benchmarks.common import table
from benchmarks.servos.joint import WEIGHT, Joint, JointRig

EVENTS = ("load", "not running", "halt", "jog")
# A hand-back must cause no jump from this long into a halt, and after a jog, s.
_HALT, _AFTER_JOG = 0.5, 0.3
# A joint has run if it is this much further off than it would be under a command that stays, rad.
RUN = 0.1
# A gap of more than this between the command and the ones that would hold the joint is a jump, rad.
JUMP = 0.02


class Outcome(NamedTuple):
    """`distance` is the run of a servo that obeys, or the gap at a hand-back, rad."""

    event: str
    false_fault: str
    distance: float
    keeps_limits: bool

    @property
    def is_right(self):
        most = JUMP if self.event in ("halt", "jog") else RUN
        return self.keeps_limits and not self.false_fault and self.distance < most


def trial(seed):
    """Half of the joints have made two moves, and half are moving when the event comes."""
    random, event = np.random.default_rng(seed), EVENTS[seed % len(EVENTS)]
    joint = Joint(3.0 * 4.0 ** random.random(), random.uniform(0.4, 1.2), random.uniform(0.0, 4.0))
    rig = JointRig(joint)
    if random.random() < 0.5:
        rig.warm_up()
    if random.random() < 0.5:
        rig.move(joint.q + random.choice([-0.5, 0.5]), 1.5)
        rig.run(random.uniform(0.2, 1.2))
    rig.forget()
    false_fault = rig.group.fault
    if event == "load":
        torque = random.uniform(-30.0, 30.0)
        rig.take_load(torque, random.choice([0.0, 0.3, 1.5]))
        rig.run(2.5)
        distance = np.abs(rig["q"] - rig["reference"]).max() - abs(torque) / joint.stiffness
        false_fault = rig.group.fault
    elif event == "not running":
        braking = abs(joint.v) * 2.0 * joint.damping / (math.tau * joint.hz)
        rig.group.note_driver(running=False)
        distance = np.abs(rig.run(2.0)["q"] - rig["q"][0]).max() - braking
        false_fault = rig.group.fault
    else:
        if event == "jog":
            rig.jog(random.choice([-1.0, 1.0]) * random.uniform(0.1, 1.0), random.uniform(0.1, 1.0))
        rig.jog(0.0, (_HALT if event == "halt" else _AFTER_JOG) + random.exponential(0.1))
        holding = joint.q + WEIGHT * math.cos(joint.q) / joint.stiffness
        distance = abs(rig["u"][-1, 0] - holding) - joint.friction / joint.stiffness
        rig.run(0.5)
    return Outcome(event, false_fault, max(distance, 0.0), rig.keeps_limits())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=400)
    logging.disable(logging.WARNING)
    outcomes = [trial(seed) for seed in range(parser.parse_args().seeds)]
    for seed, outcome in enumerate(outcomes):
        if not outcome.is_right:
            print(seed, outcome)
    rows = []
    for event in EVENTS:
        own = [each for each in outcomes if each.event == event]
        counts = len(own), sum(bool(each.false_fault) for each in own)
        distances = 1e3 * np.percentile([each.distance for each in own], [50, 100])
        misses = sum(not each.is_right for each in own)
        rows.append([event, *map(str, (*counts, misses)), *(f"{x:.1f}" for x in distances)])
    table(["Event", "Runs", "False faults", "Misses", "Median, mrad", "Largest, mrad"], rows)


if __name__ == "__main__":
    main()
