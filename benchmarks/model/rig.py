"""A plant in the loop of a tuned file, and the ten moves that it is given."""

import contextlib
import functools
import io
import itertools
import math
import tempfile
from collections import deque

import mujoco
import numpy as np

from apc_ros import JointGroup
from apc_ros.cli.main import main as apc
from apc_ros.parameters import files

SPEED_SHARE = 0.45
SPACING = 0.1
_SHORTEST, _PAUSE = 0.8, 0.3
# A move ends within this of home, rad, and within this many seconds at the joint's top speed.
_REACH, _REACH_TIME = 0.6, 0.25


@functools.cache
def tuned(flags):
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        if apc(["tune", *flags.split(), "--out", f"{folder}/arm.yaml"]):
            raise SystemExit(1)
        return files.load(f"{folder}/arm.yaml")


def make_heavier(model, seed, share=0.2, spread=0.15):
    """Scale each body's mass and inertia by 1 + share, give or take `spread`."""
    factors = 1.0 + share + spread * np.random.default_rng(seed).uniform(-1, 1, model.nbody)
    model.body_mass *= factors
    model.body_inertia *= factors[:, None]
    mujoco.mj_setConst(model, mujoco.MjData(model))


class Move:
    """A rest-to-rest quintic of all joints."""

    def __init__(self, start, end, top_speeds):
        self.start, self.way = start, end - start
        least = max(_SHORTEST, np.max(1.875 * np.abs(self.way) / (SPEED_SHARE * top_speeds)))
        self.seconds = SPACING * math.ceil(least / SPACING - 1e-9)

    def at(self, t):
        x = np.clip(t / self.seconds, 0.0, 1.0)
        return self.start + self.way * x**3 * (10 - 15 * x + 6 * x * x)

    def waypoints(self):
        times = np.linspace(0.0, self.seconds, round(self.seconds / SPACING) + 1)
        x, rate = times[:, None] / self.seconds, self.way / self.seconds
        accelerations = rate / self.seconds * 60 * x * (1 - x) * (1 - 2 * x)
        return times, self.at(times[:, None]), rate * 30 * (x * (1 - x)) ** 2, accelerations

    def distance(self, points):
        """How far each of `points` is from the move's line."""
        shares = np.clip((points - self.start) @ self.way / (self.way @ self.way), 0.0, 1.0)
        return np.abs(points - self.start - shares[:, None] * self.way).max(axis=1)


class Rig:
    """`plant` has `outputs` and `advance`. Commands are `late` samples late."""

    def __init__(self, plant, values, *, bits, late, first):
        self.plant, self.group = plant, JointGroup(values)
        self.dt, self._count = self.group.settings[0].sample_period, math.tau / 2**bits
        self._queue = deque([list(first)] * late)
        self.home = np.array(plant.outputs())
        self.efforts = None
        self.positions, self.commands = [], []

    def read(self):
        return [self._count * round(q / self._count) for q in self.plant.outputs()]

    def step(self, readings=None, command=None, targets=None):
        command = command or self.group.step(readings or self.read(), targets, efforts=self.efforts)
        self.positions.append(self.plant.outputs())
        self.commands.append(command)
        self._queue.append(command)
        self.plant.advance(0.0, self._queue.popleft(), self.dt)

    def run(self, seconds, readings=None):
        """Returns the positions."""
        count = round(seconds / self.dt)
        for _ in range(count):
            self.step(readings)
        return np.array(self.positions[-count:])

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
