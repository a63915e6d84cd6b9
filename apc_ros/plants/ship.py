"""Simulation III: a ship's rate of turn, driven by its rudder."""

from collections.abc import Sequence

from apc_ros.plants.base import Plant


class Ship(Plant):
    """ÿ + Φẏ + b₀(Mẏ + Ly) = b₀u."""

    initial_state = (1.2, 1.5)
    phi, b0, M, L = 0.2, 1.85, 0.12, 0.28

    def derivative(self, t: float, x: Sequence[float], u: float) -> Sequence[float]:
        y, rate = x
        return rate, self.b0 * (u - self.M * rate - self.L * y) - self.phi * rate
