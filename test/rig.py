"""Two joints under gravity, 0.5·q̈ = u − 4·cos q − q̇, and a JointGroup tuned for them."""

import contextlib
import functools
import io
import math
import tempfile
from collections import deque
from pathlib import Path

import numpy as np
from support import assert_within_limits

from apc_ros import JointGroup
from apc_ros.cli.main import main
from apc_ros.parameters import files
from apc_ros.plants.models.mujoco_model import load_robot
from apc_ros.plants.robot import RobotProcess
from apc_ros.plants.servo import ServoProcess

STEP = math.tau / 2**14
INTERFACES = ["position", "velocity", "effort"]


@functools.cache
def tuned(*arguments):
    """The untouched file that `apc tune` writes."""
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        path = Path(folder) / "tuned.yaml"
        assert main(["tune", *map(str, arguments), "--out", str(path)]) == 0
        return files.load(path)


def two_joints(rate=200):
    limits = ("--inertia", 0.4, 0.6, "--u-max", 20, "--rate-max", 500)
    return tuned(*limits, "--rate", rate, "--joints", "a", "b")


class Joints:
    """A command takes effect a sample later. A `blocked` joint does not move."""

    def __init__(self, start=(0.0, 0.0), *, gravity=4.0, viscous=1.0, dry=0.0, sign=1.0):
        self.q, self.v = list(start), [0.0] * len(start)
        self.gravity, self.viscous, self.dry, self.sign = gravity, viscous, dry, sign
        self.efforts = [sign * gravity * math.cos(q) for q in start]
        self.blocked = set()
        self.push = [0.0] * len(start)

    def read(self):
        return [STEP * round(q / STEP) for q in self.q]

    def advance(self, commands, dt):
        for i, u in enumerate(self.efforts):
            q, v = self.q[i], self.v[i]
            for _ in range(0 if i in self.blocked else 2):
                force = self.sign * u + self.push[i] - self.gravity * math.cos(q) - self.viscous * v
                free = v + dt * force
                last, v = v, math.copysign(max(abs(free) - dt * self.dry, 0.0), free)
                q += 0.25 * dt * (v + last)
            self.q[i], self.v[i] = q, 0.0 if i in self.blocked else v
        self.efforts = list(commands)


class Servos:
    """Two first-order servos with a lag of 30 ms, behind a delay of four samples."""

    def __init__(self, interface, start=(0.0, 0.0), sag=0.0):
        self.process = ServoProcess(
            interface, start, lag=[0.03] * 2, dead_band=[0.0] * 2, sag=[sag] * 2
        )
        self.q, self.efforts = self.process.positions, None
        self._sent = deque([list(start) if interface == "position" else [0.0, 0.0]] * 4)

    def read(self):
        return [STEP / 8 * round(8 * q / STEP) for q in self.q]

    def advance(self, commands, dt):
        self._sent.append(commands)
        self.process.advance(0.0, self._sent.popleft(), dt)


class Robot:
    """A published robot in MuJoCo, which takes efforts a sample late."""

    def __init__(self, model, joints, start, rotor_inertia):
        self.process = RobotProcess(load_robot(model, joints), start, rotor_inertia=rotor_inertia)
        self.q, self.efforts = self.process.outputs(), self.process.holding_efforts()

    read = Servos.read

    def advance(self, commands, dt):
        self.process.advance(0.0, self.efforts, dt)
        self.q, self.efforts = self.process.outputs(), commands


def two_servos(interface):
    driver = ("--rate", 500, "--delay", 0.008, "--lag", 0.03, "--encoder-bits", 17)
    return tuned("--interface", interface, *driver, "--u-max", 3, "--joints", "a", "b")


def rig_on(interface, **changes):
    """A rig with an untouched tuned file for that interface."""
    if interface == "effort":
        return Rig(**changes)
    return Rig(Servos(interface), values=two_servos(interface), **changes)


class Rig:
    """`log` has a row a sample for each of q, reference, target and u."""

    def __init__(self, joints=None, *, values=None, settle=0.5, period=None, **changes):
        self.joints = joints or Joints()
        self.group = JointGroup({**(values or two_joints()), **changes})
        self.dt = period or self.group.settings[0].sample_period
        self._rows = []
        self.run(settle)
        self.forget()

    t = 0.0

    def forget(self):
        """Start the clock and the log again, from the last sample."""
        self.t, self._rows = 0.0, self._rows[-1:]

    def __getitem__(self, name):
        return np.array([row[("q", "reference", "target", "u").index(name)] for row in self._rows])

    def step(self, targets=None, readings=None, dt=None):
        group, joints = self.group, self.joints
        readings = joints.read() if readings is None else readings
        commands = group.step(readings, targets, dt=dt or self.dt, efforts=joints.efforts)
        self._rows.append((list(joints.q), group.references, group.targets, commands))
        joints.advance(commands, self.dt)
        self.t += self.dt

    def run(self, seconds, targets=None, readings=None):
        """`targets` and `readings` are lists, or functions of the time."""
        for _ in range(round(seconds / self.dt)):
            self.step(*(each(self.t) if callable(each) else each for each in (targets, readings)))
        return self

    def finish(self, goal, seconds=20.0):
        until = self.t + seconds
        while goal.status == "active" or self.group.moving:
            assert self.t < until, goal
            self.step()
        return goal

    def rates(self):
        """The reference's velocities and accelerations."""
        velocities = np.diff(self["reference"], axis=0) / self.dt
        return velocities, np.diff(velocities, axis=0, prepend=0.0) / self.dt

    def check_commands(self):
        settings = self.group.settings[0]
        assert_within_limits(self["u"], settings.u_max, settings.u_rate_max * self.dt)


def quintic(start, end, seconds, spacing=0.1):
    """A rest-to-rest move's times, positions, velocities and accelerations."""
    times = np.linspace(0.0, seconds, round(seconds / spacing) + 1)
    x, span = (times / seconds)[:, None], np.subtract(end, start)
    return (
        times,
        start + span * x**3 * (10 - 15 * x + 6 * x * x),
        span * 30 * x**2 * (1 - x) ** 2 / seconds,
        span * 60 * x * (1 - x) * (1 - 2 * x) / seconds**2,
    )


def off_line(points, start, end):
    """The greatest distance of `points` from a straight segment."""
    span = np.subtract(end, start)
    shares = np.clip((points - start) @ span / (span @ span), 0.0, 1.0)
    return np.linalg.norm(points - start - shares[:, None] * span, axis=1).max()
