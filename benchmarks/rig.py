"""What the tests and the benchmarks run their loops on."""

import argparse
import functools
import math
from collections import deque

import numpy as np

from apc_ros import JointGroup, tune
from apc_ros.cli.tune import add_arguments


@functools.cache
def tuned(*flags):
    """The parameters that `apc tune` gives for these flags. A string may hold several.

    No file is written, unless they have an `--out`.
    """
    words = [word for each in flags for word in (each.split() if isinstance(each, str) else [each])]
    parser = argparse.ArgumentParser()
    add_arguments(parser)
    parser.set_defaults(out=None)
    return tune(**vars(parser.parse_args(list(map(str, words))))).parameters


def quintic_at(start, end, seconds, t):
    """A rest-to-rest move's position, velocity and acceleration at a time, or a column of times."""
    x, span = np.clip(t / seconds, 0.0, 1.0), np.subtract(end, start)
    return (
        start + span * x**3 * (10 - 15 * x + 6 * x * x),
        span * 30 * x**2 * (1 - x) ** 2 / seconds,
        span * 60 * x * (1 - x) * (1 - 2 * x) / seconds**2,
    )


def quintic(start, end, seconds, spacing=0.1):
    """That move as a plan: its times, positions, velocities and accelerations."""
    times = np.linspace(0.0, seconds, round(seconds / spacing) + 1)
    return times, *quintic_at(start, end, seconds, times[:, None])


class Driver:
    """Encoders with `bits` to a turn, and a delay of `late` samples, around a simulated `process`.

    The process has `outputs` and `advance`, and gets `first` until a command reaches it. `efforts`
    is what the driver reports. If it `measures_efforts`, that is the command in force.
    """

    def __init__(self, process, *, bits, late, first, measures_efforts=False):
        self.process, self.resolution = process, math.tau / 2**bits
        self.efforts = list(first)[: len(self.q)] if measures_efforts else None
        self._measures_efforts = measures_efforts
        self._sent = deque([list(first)] * late)

    @property
    def q(self):
        return self.process.outputs()

    def read(self, positions=None):
        """What the encoders make of `positions`, by default the true ones."""
        step = self.resolution
        return [step * round(q / step) for q in (self.q if positions is None else positions)]

    def advance(self, commands, dt):
        self._sent.append(commands)
        self.process.advance(0.0, self._sent.popleft(), dt)
        if self._measures_efforts:
            self.efforts = getattr(self.process, "efforts", self._sent[0])


class Rig:
    """A `JointGroup` in a loop with `joints`, which have `q`, `efforts`, `read` and `advance`.

    The log has a row a sample for each of q, reference, target and u: `rig["q"]` is an array. It
    starts after `settle` seconds. `period` is the driver's, by default the same as the file's.
    """

    def __init__(self, joints, values, *, settle=0.0, period=None, trajectories=False):
        self.joints, self.group = joints, JointGroup(values, trajectories=trajectories)
        self.t, self.dt = 0.0, period or self.group.settings[0].sample_period
        self.log = {"q": [], "reference": [], "target": [], "u": []}
        self.run(settle)
        self.forget()

    def __getitem__(self, name):
        return np.array(self.log[name])

    def forget(self):
        """Start the clock and the log again, from the last sample."""
        self.t = 0.0
        for rows in self.log.values():
            del rows[:-1]

    def read(self):
        return self.joints.read()

    def step(self, targets=None, readings=None, dt=None, command=None):
        """The group is given `readings` and `dt` in place of the truth. A `command` bypasses it."""
        group, joints, log = self.group, self.joints, self.log
        if command is None:
            readings = self.read() if readings is None else readings
            group.step(readings, targets, dt=dt or self.dt, efforts=joints.efforts)
            command = group.command.flat
        log["q"].append(list(joints.q))
        log["reference"].append(group.references)
        log["target"].append(group.targets)
        log["u"].append(command[: len(group.names)])
        joints.advance(command, self.dt)
        self.t += self.dt

    def run(self, seconds, targets=None, readings=None):
        """`targets` and `readings` are lists, or functions of the time."""
        for _ in range(round(seconds / self.dt)):
            self.step(
                targets(self.t) if callable(targets) else targets,
                readings(self.t) if callable(readings) else readings,
            )
        return self

    def finish(self, goal, seconds=20.0):
        """Run until the goal has ended and the references rest, which must take under `seconds`."""
        until = self.t + seconds
        while goal.status == "active" or self.group.moving:
            assert self.t < until, goal
            self.step()
        return goal

    def rates(self):
        """The reference's velocities and accelerations."""
        velocities = np.diff(self["reference"], axis=0) / self.dt
        return velocities, np.diff(velocities, axis=0, prepend=0.0) / self.dt
