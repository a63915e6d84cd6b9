"""How far knocks and shoves move one effort joint, against the least that physics allows."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from apc_ros import JointGroup
from benchmarks.common import table
from benchmarks.rig import tuned

PERIOD, DELAY_SAMPLES, COUNT = 0.001, 2, math.tau / 2**17
# The nominal inertias, kg·m², and each one's motor, N·m.
MOTORS = {0.3: 20.0, 2.0: 100.0, 10.0: 330.0}
# The file is tuned for a range of inertias this wide.
RANGE = 3.0


class Blow(NamedTuple):
    """A sudden `speed`, rad/s, or a `share` of the motor's strength that `lasts` for seconds."""

    speed: float = 0.0
    share: float = 0.0
    lasts: float = math.inf


BLOWS = [
    *(Blow(speed=speed) for speed in (0.5, 1.2, 3.0)),
    *(Blow(share=share, lasts=lasts) for share in (0.1, 0.33, 0.6) for lasts in (0.2, math.inf)),
]


class Case(NamedTuple):
    """`friction` is a share of the motor, and `climb` the seconds that it needs to full effort."""

    nominal: float
    is_heavy: bool
    friction: float
    climb: float
    blow: Blow

    @property
    def u_max(self):
        return MOTORS[self.nominal]

    def next_speed(self, speed, effort, t):
        inertia = self.nominal * math.sqrt(RANGE) ** (1 if self.is_heavy else -1)
        effort += self.u_max * self.blow.share * (0.0 <= t < self.blow.lasts)
        speed += PERIOD * effort / inertia
        grip = PERIOD * self.friction * self.u_max / inertia
        return speed - max(-grip, min(grip, speed))


CASES = [
    Case(*each)
    for each in itertools.product(MOTORS, (False, True), (0.0, 0.03), (0.02, 0.1, 0.33), BLOWS)
]


def least_travel(case):
    """The command ramps against the blow at the rate limit, from the next sample on."""
    speed, travel = case.blow.speed, 0.0
    for k in itertools.count():
        ramp = min(max(k - DELAY_SAMPLES, 0) * PERIOD / case.climb, 1.0)
        speed = case.next_speed(speed, -case.u_max * ramp, k * PERIOD)
        if speed <= 0.0:
            return travel
        travel += PERIOD * speed


def run(case, seconds=6.0):
    """The furthest travel, whether the joint has come to rest, and its group."""
    ends = (case.nominal / math.sqrt(RANGE), case.nominal * math.sqrt(RANGE))
    limits = ("--u-max", case.u_max, "--rate-max", case.u_max / case.climb)
    driver = ("--rate", 1000, "--delay", DELAY_SAMPLES * PERIOD, "--encoder-bits", 17)
    group = JointGroup(tuned("--inertia", *ends, *limits, *driver, "--joints", "a"))
    position = speed = furthest = still_for = 0.0
    sent = [0.0] * DELAY_SAMPLES
    for k in range(-500, round(seconds / PERIOD)):
        sent += group.step([COUNT * round(position / COUNT)], efforts=[0.0])
        speed = case.next_speed(speed + case.blow.speed * (k == 0), sent.pop(0), k * PERIOD)
        position += PERIOD * speed
        furthest = max(furthest, abs(position))
        still_for = still_for + PERIOD if k > 0 and abs(speed) < 0.02 else 0.0
        if still_for > 0.5:
            return furthest, True, group
    return furthest, False, group


def main():
    travel, rests, groups = zip(*map(run, CASES), strict=True)
    travel, least = np.array(travel), np.array([least_travel(case) for case in CASES])
    ratios = (travel / np.maximum(least, 1e-9))[least > 0.01]
    rows = {
        "Not at rest in 6 s": rests.count(False),
        "Over 3.5 times the least, plus 30 mrad": int((travel > 3.5 * least + 0.03).sum()),
        "Travel / least, where that is over 10 mrad: median": f"{np.median(ratios):.2f}",
        "The same, at worst": f"{ratios.max():.2f}",
        "Largest travel elsewhere, mrad": f"{1e3 * travel[least <= 0.01].max():.0f}",
        "Faults": sum(bool(group.fault) for group in groups),
    }
    table([f"{len(CASES)} runs", ""], [[name, str(value)] for name, value in rows.items()])


if __name__ == "__main__":
    main()
