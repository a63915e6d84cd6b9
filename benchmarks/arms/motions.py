"""What the arms are asked to do, a row a sample."""

from dataclasses import dataclass

import numpy as np

from apc_ros.tuning.axis import MOTION_AMPLITUDE, MOTION_FREQUENCY
from benchmarks.arms.rig import PERIOD
from benchmarks.rig import quintic_at

SPEED_SHARE = 0.45
_SHORTEST = 0.8
_PAUSE = 0.3
# A move ends within this of home, rad, and within this many seconds at the joint's top speed.
_REACH = 0.6
_REACH_TIME = 0.25


@dataclass
class Motion:
    position: np.ndarray
    velocity: np.ndarray
    acceleration: np.ndarray

    def samples(self):
        return zip(*(each.tolist() for each in vars(self).values()), strict=True)

    def __getitem__(self, rows):
        return Motion(*(each[rows] for each in vars(self).values()))


def join(motions):
    return Motion(*map(np.vstack, zip(*(vars(each).values() for each in motions), strict=True)))


def _times(seconds):
    return PERIOD * np.arange(round(seconds / PERIOD))[:, None]


def rest(pose, seconds):
    still = np.zeros((len(_times(seconds)), len(pose)))
    return Motion(pose + still, still, still)


def sine(arm, periods):
    """The tuner's standard motion, from rest at home."""
    a, w = MOTION_AMPLITUDE, MOTION_FREQUENCY
    phase = w * _times(periods * 2.0 * np.pi / w) * np.ones(len(arm.home))
    return Motion(
        arm.home + a * (1.0 - np.cos(phase)), a * w * np.sin(phase), a * w * w * np.cos(phase)
    )


def moves(arm, seed=0):
    """Ten rest-to-rest quintics of all joints, each with a pause. The last ends at home."""
    top = np.array([p.velocity_max for p in arm.settings])
    limits = np.array([(j.lower + 0.1, j.upper - 0.1) for j in arm.robot.joints])
    offsets = np.random.default_rng(seed).uniform(-1.0, 1.0, (9, len(top)))
    goals = np.clip(arm.home + np.minimum(_REACH, _REACH_TIME * top) * offsets, *limits.T)
    result = []
    for start, goal in zip([arm.home, *goals], [*goals, arm.home], strict=True):
        span = max(_SHORTEST, np.max(1.875 * np.abs(goal - start) / (SPEED_SHARE * top)))
        result.append(Motion(*quintic_at(start, goal, span, _times(span + _PAUSE))))
    return result
