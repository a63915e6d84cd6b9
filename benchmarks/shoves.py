"""How far knocks and shoves move one effort joint, and a whole arm."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from apc_ros import JointGroup
from apc_ros.plants.gears import typical_gearing
from apc_ros.plants.models.mujoco_model import load_robot
from apc_ros.plants.robot import RobotProcess
from benchmarks.arms.rig import HOMES
from benchmarks.common import table
from benchmarks.model.rig import Rig
from benchmarks.rig import tuned

PERIOD, DELAY_SAMPLES, COUNT = 0.001, 2, math.tau / 2**17
# The nominal inertias, kg·m², and each one's motor, N·m.
MOTORS = {0.3: 20.0, 2.0: 100.0, 10.0: 330.0}
# The file is tuned for a range of inertias this wide.
RANGE = 3.0
# Half stretched out, rad.
UR_HOME = [0.0, -1.0, 1.2, -1.7, -1.5, 0.0]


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


def joints():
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


class PushedArm:
    """A robot with no friction, whose second joint is struck. A `rigid` one has no rotors."""

    def __init__(self, name, rigid):
        robot = load_robot(f"example-robot-data:{name}")
        self.u_max = np.array([joint.effort for joint in robot.joints])
        self.rotors = np.multiply(typical_gearing(self.u_max.tolist())["rotor_inertia"], not rigid)
        self.process = RobotProcess(
            robot, HOMES.get(name, UR_HOME), rotor_inertia=self.rotors.tolist()
        )
        self.push, self.outputs = 0.0 * self.u_max, self.process.outputs

    def advance(self, t, u, dt):
        self.process.advance(t, u + self.push, dt)


def strike(name, rate_max, blow, *, rigid=False):
    """The furthest that any joint goes, and whether the arm comes to rest."""
    arm = PushedArm(name, rigid)
    masses = "--rigid" if rigid else f"--rotor-inertia {' '.join(map(str, arm.rotors))}"
    driver = f"--rate 1000 --delay 0.002 --encoder-bits 17 --rate-max {rate_max}"
    holding = arm.process.holding_efforts()
    values = tuned(f"--model example-robot-data:{name} {driver} {masses}")
    rig = Rig(arm, values, bits=17, late=1, first=holding)
    rig.efforts = holding
    rig.run(0.5)
    arm.process.data.qvel[1] += blow.speed
    arm.push[1] = blow.share * arm.u_max[1]
    rig.run(min(blow.lasts, 1.0))
    arm.push[1] *= blow.lasts > 1.0
    rig.run(3.0)
    rests = np.ptp(rig["q"][-300:], axis=0).max() < 0.005
    return np.abs(rig["q"] - rig.home).max(), bool(rests)


def arms():
    brief, lasting = Blow(share=0.33, lasts=0.2), Blow(share=0.33)
    cases = {
        **{f"UR10, knock of {v} rad/s": ("ur10", 1000, Blow(v), False) for v in (0.5, 1.2, 3.0)},
        "UR10, 33% for 0.2 s": ("ur10", 1000, brief, False),
        "UR10, 33% for good": ("ur10", 1000, lasting, False),
        "Panda, 33% for 0.2 s": ("panda", 264, brief, False),
        "Rigid UR10, knock of 1.2 rad/s": ("ur10", 1000, Blow(1.2), True),
        "Rigid Panda, 33% for good": ("panda", 1000, lasting, True),
    }
    rows = []
    for title, (*case, rigid) in cases.items():
        travel, rests = strike(*case, rigid=rigid)
        rows.append([title, f"{travel:.2g}", "yes" if rests else "no"])
    table(["Arm and blow", "Travel, rad", "At rest"], rows)


if __name__ == "__main__":
    joints()
    arms()
