"""Simulation II: the roll of a delta wing."""

from collections.abc import Sequence
from math import cos

from apc_ros.plants.base import Plant


class WingRock(Plant):
    """The state is roll angle, roll rate, and the internal state z. The gain lies in [1, 3]."""

    initial_state = (1.0, 0.0, 0.0)
    disturbance = 0.25  # Its amplitude, rad/s².

    def derivative(self, t: float, x: Sequence[float], u: float) -> Sequence[float]:
        angle, rate, z = x
        square = angle * angle
        drift = -angle * (0.008 + 0.01 * square) - rate * (0.03 + 0.4 * abs(rate) + 0.06 * square)
        disturbance = self.disturbance * cos(6.0 * t)
        return rate, drift + disturbance + (2.0 + cos(z * angle)) * u, square * angle - 2.0 * z
