"""A plant in the loop of a tuned file, and the ten moves that it is given."""

import itertools
import math

import mujoco
import numpy as np

from benchmarks import rig as shared
from benchmarks.rig import Driver, quintic, quintic_at, tuned  # noqa: F401

SPEED_SHARE = 0.45
SPACING = 0.1
_SHORTEST, _PAUSE = 0.8, 0.3
# A move ends within this of home, rad, and within this many seconds at the joint's top speed.
_REACH, _REACH_TIME = 0.6, 0.25


def make_heavier(model, seed, share=0.2, spread=0.15):
    """Scale each body's mass and inertia by 1 + share, give or take `spread`."""
    factors = 1.0 + share + spread * np.random.default_rng(seed).uniform(-1, 1, model.nbody)
    model.body_mass *= factors
    model.body_inertia *= factors[:, None]
    mujoco.mj_setConst(model, mujoco.MjData(model))


class Move:
    """A rest-to-rest quintic of all joints."""

    def __init__(self, start, end, top_speeds):
        self.start, self.end, self.way = start, end, end - start
        least = max(_SHORTEST, np.max(1.875 * np.abs(self.way) / (SPEED_SHARE * top_speeds)))
        self.seconds = SPACING * math.ceil(least / SPACING - 1e-9)

    def at(self, t):
        return quintic_at(self.start, self.end, self.seconds, t)[0]

    def waypoints(self):
        return quintic(self.start, self.end, self.seconds, SPACING)

    def distance(self, points):
        """How far each of `points` is from the move's line."""
        shares = np.clip((points - self.start) @ self.way / (self.way @ self.way), 0.0, 1.0)
        return np.abs(points - self.start - shares[:, None] * self.way).max(axis=1)


class Rig(shared.Rig):
    """The shared rig around a `plant`, with the moves. The keywords are those of `Driver`."""

    def __init__(self, plant, values, *, bits, late, first, trajectories=False):
        driver = Driver(plant, bits=bits, late=late, first=first)
        super().__init__(driver, values, trajectories=trajectories)
        self.plant, self.home = plant, np.array(plant.outputs())
        self.positions, self.commands = self.log["q"], self.log["u"]

    @property
    def efforts(self):
        """What the driver reports, which only matters at a start."""
        return self.joints.efforts

    @efforts.setter
    def efforts(self, efforts):
        self.joints.efforts = efforts

    def run(self, seconds, readings=None):
        """Returns the positions of that time."""
        start = len(self.log["q"])
        super().run(seconds, readings=readings)
        return np.array(self.log["q"][start:])

    def moves(self, seed=0, count=10):
        settings = self.group.settings
        top = np.array([each.velocity_max for each in settings])
        ends = np.array([(each.position_min + 0.1, each.position_max - 0.1) for each in settings])
        offsets = np.random.default_rng(seed).uniform(-1.0, 1.0, (count - 1, len(top)))
        goals = np.clip(self.home + np.minimum(_REACH, _REACH_TIME * top) * offsets, *ends.T)
        return [Move(*pair, top) for pair in itertools.pairwise([self.home, *goals, self.home])]

    def follow(self, move, *, early=None, stream=False):
        """The errors against the move, through the pause after it.

        With `early`, the move itself is the command, sent that many seconds early.
        """
        times = self.dt * np.arange(1, round((move.seconds + _PAUSE) / self.dt) + 1)
        if early is None and not stream:
            self.group.follow(*move.waypoints())
        for t in times:
            if early is not None:
                self.step(command=move.at(t + early).tolist())
            else:
                self.step(targets=move.at(t).tolist() if stream else None)
        return np.array(self.positions[-len(times) :]) - move.at(times[:, None])
