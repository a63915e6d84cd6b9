"""Simulation III: a ship's rate of turn, driven by its rudder."""

from collections.abc import Sequence

from apc_ros.plants.base import Plant

PHI, B0, M, L = 0.2, 1.85, 0.12, 0.28


class Ship(Plant):
    """ÿ + Φẏ + b₀(Mẏ + Ly) = b₀u."""

    initial_state = (1.2, 1.5)

    def derivative(self, t: float, x: Sequence[float], u: float) -> Sequence[float]:
        y, rate = x
        return rate, B0 * (u - M * rate - L * y) - PHI * rate
