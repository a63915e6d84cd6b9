"""An arm with mass and sticking friction, moved by position servos of limited force."""

import math
from collections.abc import Sequence

import numpy as np

from apc_ros.plants.robot import RobotProcess

# The servos' own loop runs at least this often, s.
_LONGEST_STEP = 0.001


class ServoArmProcess:
    """Each servo gives stiffness·(u − q) − damping·q̇, up to `effort_max`."""

    def __init__(
        self,
        arm: RobotProcess,
        *,
        stiffness: Sequence[float],
        damping: Sequence[float],
        effort_max: Sequence[float],
    ) -> None:
        self.arm = arm
        self._stiffness, self._damping = np.array(stiffness), np.array(damping)
        self._effort_max = np.array(effort_max)
        self._damped = np.zeros(len(stiffness))

    @property
    def state(self) -> list[float]:
        return self.arm.state

    def outputs(self) -> list[float]:
        return self.arm.outputs()

    def output_derivatives(self) -> Sequence[Sequence[float]]:
        return self.arm.output_derivatives()

    def holding_efforts(self) -> None:
        return None

    def advance(self, t: float, u: Sequence[float], dt: float) -> None:
        steps, most = math.ceil(dt / _LONGEST_STEP - 1e-9), self._effort_max
        for k in range(steps):
            q, v = np.reshape(self.arm.state, (2, -1))
            spring = self._stiffness * (u - q)
            wanted = spring - self._damping * v
            # A light wrist is only stable if the arm integrates the damping itself.
            free = np.abs(wanted) < most
            self.arm.damp(self._damping * free - self._damped)
            self._damped = self._damping * free
            efforts = np.where(free, spring, np.clip(wanted, -most, most))
            self.arm.advance(t + k * dt / steps, efforts.tolist(), dt / steps)
