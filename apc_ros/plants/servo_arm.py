"""An arm with mass and sticking friction, moved by position servos of limited force."""

import math
from collections.abc import Sequence

import numpy as np

from apc_ros.plants.robot import RobotProcess
from apc_ros.plants.servo_flaws import ServoFlaws

# The servos' own loop runs at least this often, s.
_LONGEST_STEP = 0.001


class ServoArmProcess:
    """Each servo gives stiffness·(u − q) − damping·q̇, up to `effort_max`, and may have `flaws`."""

    def __init__(
        self,
        arm: RobotProcess,
        *,
        stiffness: Sequence[float],
        damping: Sequence[float],
        effort_max: Sequence[float],
        flaws: ServoFlaws | None = None,
    ) -> None:
        self.arm, self._flaws = arm, flaws
        self._dry = arm.friction
        self._setpoint = self._reading = np.array(arm.outputs())
        self._setpoint_speed = np.zeros(len(stiffness))
        self._stiffness, self._damping = np.array(stiffness), np.array(damping)
        self._effort_max = np.array(effort_max)
        self._damped = self._feedforward = np.zeros(len(stiffness))

    @property
    def state(self) -> list[float]:
        return self.arm.state

    def outputs(self) -> list[float]:
        return self._reading.tolist() if self._flaws else self.arm.outputs()

    def output_derivatives(self) -> Sequence[Sequence[float]]:
        return self.arm.output_derivatives()

    def holding_efforts(self) -> list[float] | None:
        return None

    def advance(self, t: float, u: Sequence[float], dt: float) -> None:
        steps, most = math.ceil(dt / _LONGEST_STEP - 1e-9), self._effort_max
        for k in range(steps):
            q, v = np.reshape(self.arm.state, (2, -1))
            setpoint = np.asarray(u)
            if flaws := self._flaws:
                gap, speed = setpoint - self._setpoint, self._setpoint_speed
                self._setpoint_speed = flaws.setpoint_speed(gap, speed, dt / steps)
                setpoint = self._setpoint = self._setpoint + self._setpoint_speed * dt / steps
                self.arm.friction = flaws.friction(self._dry, self.arm.load, v)
            spring = self._stiffness * (setpoint - q) + self._feedforward
            wanted = spring - self._damping * v
            # A light wrist is only stable if the arm integrates the damping itself.
            free = np.abs(wanted) < most
            self.arm.damp(self._damping * free - self._damped)
            self._damped = self._damping * free
            efforts = np.where(free, spring, np.clip(wanted, -most, most))
            self.arm.advance(t + k * dt / steps, efforts.tolist(), dt / steps)
        if self._flaws:
            self._reading = self._flaws.reading(self._reading, np.array(self.arm.outputs()))


class ImpedanceProcess(ServoArmProcess):
    """The same servos, given efforts, positions and velocities. `efforts` are what they apply."""

    efforts: Sequence[float] = ()

    def holding_efforts(self) -> list[float]:
        self.efforts = self.arm.holding_efforts()
        return self.efforts

    def advance(self, t: float, u: Sequence[float], dt: float) -> None:
        efforts, positions, velocities = np.reshape(u, (3, -1))
        self._feedforward = efforts + self._damping * velocities
        super().advance(t, positions, dt)
        q, v = np.reshape(self.arm.state, (2, -1))
        wanted = self._feedforward + self._stiffness * (positions - q) - self._damping * v
        self.efforts = np.clip(wanted, -self._effort_max, self._effort_max).tolist()
