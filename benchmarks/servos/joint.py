"""One joint with mass on a position servo, whose driver may halt or jog it."""

import math
from dataclasses import dataclass

import numpy as np

from benchmarks.rig import Driver, Rig, quintic, tuned

INERTIA = 1.0  # kg·m²
WEIGHT = 15.0  # N·m, with the link level.
STRENGTH = 60.0  # N·m, the most that the motor gives.
_STICTION = 1.3  # Times the sliding friction, to break away.
_SUBSTEP = 0.001  # s, the period of the servo's own loop.


@dataclass
class Joint:
    """A PD servo of `hz` and `damping` ratio, against `friction` in N·m.

    `load` is an outside torque, and below `table` there is a stiff surface. While `jog` is set the
    joint has that velocity, whatever it is sent.
    """

    hz: float
    damping: float = 0.8
    friction: float = 1.0
    load: float = 0.0
    table: float = -math.inf
    jog: float | None = None
    q: float = 0.0
    v: float = 0.0
    effort: float = 0.0

    @property
    def stiffness(self):
        return INERTIA * (math.tau * self.hz) ** 2

    @property
    def contact(self):
        """The table's torque, N·m."""
        return 64000.0 * (self.table - self.q) - 128.0 * self.v if self.q < self.table else 0.0

    def outputs(self):
        return [self.q]

    def advance(self, t, u, dt):
        damper = 2.0 * self.damping * math.sqrt(self.stiffness * INERTIA)
        for _ in range(round(dt / _SUBSTEP)):
            effort = self.stiffness * (u[0] - self.q) - damper * self.v
            self.effort = max(-STRENGTH, min(effort, STRENGTH))
            net = self.effort + self.load + self.contact - WEIGHT * math.cos(self.q)
            free = self.v + _SUBSTEP * net / INERTIA
            grip = _SUBSTEP * self.friction * (1.0 if self.v else _STICTION) / INERTIA
            self.v = free - max(-grip, min(free, grip)) if self.jog is None else self.jog
            self.q += _SUBSTEP * self.v


class JointRig(Rig):
    """The joint hangs under a command of zero, and is taken over with an untouched file."""

    def __init__(self, joint, flags="", settle=1.0):
        joint.advance(0.0, [0.0], 3.0)
        values = tuned(
            "--interface position --rate 500 --encoder-bits 17 --u-max 2 --joints a", flags
        )
        super().__init__(Driver(joint, bits=17, late=1, first=[0.0]), values, settle=settle)
        self.joint = joint

    def move(self, end, seconds=1.2):
        return self.group.follow(*quintic(np.array(self.group.references), [end], seconds))

    def warm_up(self):
        for end in (0.4, -0.2):
            self.finish(self.move(end))
            self.run(0.3)
        self.forget()
        return self

    def jog(self, speed, seconds):
        self.joint.jog = speed
        self.run(seconds)
        self.joint.jog = None

    def take_load(self, torque, seconds):
        for load in np.linspace(0.0, torque, 2 + round(seconds / self.dt)).tolist():
            self.joint.load = load
            self.step()

    def keeps_limits(self):
        """Whether the logged commands keep to the limits of speed and acceleration."""
        file, speeds = self.group.settings[0], np.diff(self["u"], axis=0) / self.dt
        hardest = np.abs(np.diff(speeds, axis=0)).max() / self.dt
        return np.abs(speeds).max() < file.u_max + 1e-6 and hardest < file.u_rate_max + 1e-3
