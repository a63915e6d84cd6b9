"""Two joints under gravity, 0.5·q̈ = u − 4·cos q − q̇, and a JointGroup tuned for them."""

import math

import numpy as np
from support import assert_within_limits

from apc_ros.plants.models.mujoco_model import load_robot
from apc_ros.plants.robot import RobotProcess
from apc_ros.plants.servo import ServoProcess
from benchmarks import rig as shared
from benchmarks.rig import Driver, quintic, tuned  # noqa: F401

STEP = math.tau / 2**14
INTERFACES = ["position", "velocity", "effort"]


def two_joints(rate=200, *flags):
    limits = ("--inertia", 0.4, 0.6, "--u-max", 20, "--rate-max", 500)
    return tuned(*limits, *flags, "--rate", rate, "--joints", "a", "b")


def two_motors(stiffness=180.0, damping=13.0):
    """The same joints, behind a PD of their own."""
    return two_joints(200, "--interface impedance --stiffness", stiffness, "--damping", damping)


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


class Servos(Driver):
    """Two first-order servos with a lag of 30 ms, behind a delay of four samples."""

    def __init__(self, interface, start=(0.0, 0.0), sag=0.0):
        process = ServoProcess(interface, start, lag=[0.03] * 2, dead_band=[0.0] * 2, sag=[sag] * 2)
        first = start if interface == "position" else [0.0, 0.0]
        super().__init__(process, bits=17, late=4, first=first)

    @property
    def q(self):
        """The process's own list, so that a test can move the joints."""
        return self.process.positions


class Robot(Driver):
    """A published robot in MuJoCo, which takes efforts a sample late."""

    def __init__(self, model, joints, start, rotor_inertia):
        process = RobotProcess(load_robot(model, joints), start, rotor_inertia=rotor_inertia)
        first = process.holding_efforts()
        super().__init__(process, bits=17, late=1, first=first, measures_efforts=True)


def two_servos(interface):
    driver = ("--rate", 500, "--delay", 0.008, "--lag", 0.03, "--encoder-bits", 17)
    return tuned("--interface", interface, *driver, "--u-max", 3, "--joints", "a", "b")


def rig_on(interface, **changes):
    """A rig with an untouched tuned file for that interface."""
    if interface == "effort":
        return Rig(**changes)
    return Rig(Servos(interface), values=two_servos(interface), **changes)


class Rig(shared.Rig):
    """The shared rig, by default with `Joints` and their file, to which `changes` are made."""

    def __init__(
        self, joints=None, *, values=None, settle=0.5, period=None, trajectories=False, **changes
    ):
        values = {**(values or two_joints()), **changes}
        super().__init__(
            joints or Joints(), values, settle=settle, period=period, trajectories=trajectories
        )

    def check_commands(self):
        settings = self.group.settings[0]
        assert_within_limits(self["u"], settings.u_max, settings.u_rate_max * self.dt)


def off_line(points, start, end):
    """The greatest distance of `points` from a straight segment."""
    span = np.subtract(end, start)
    shares = np.clip((points - start) @ span / (span @ span), 0.0, 1.0)
    return np.linalg.norm(points - start - shares[:, None] * span, axis=1).max()
