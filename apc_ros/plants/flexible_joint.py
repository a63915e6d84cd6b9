"""Simulation I: a single link behind an elastic joint."""

from collections.abc import Sequence
from math import cos, sin

from apc_ros.plants.base import Plant


class FlexibleJoint(Plant):
    """The link's angle and its first three derivatives, with f(x) as the paper prints it."""

    initial_state = (0.5, 0.0, 0.0, 0.0)
    F1, F2, J1, J2, K, N = 0.1, 0.15, 0.15, 0.2, 0.4, 2.0
    m, d = 0.8, 0.6

    def derivative(self, t: float, x: Sequence[float], u: float) -> Sequence[float]:
        x1, x2, x3, x4 = x
        F1, F2, J1, J2, K, N = self.F1, self.F2, self.J1, self.J2, self.K, self.N
        MGD = self.m * 9.81 * self.d
        a = K / (J2 * N)
        drift = (
            a * (K / (J1 * N) - K / J2) * x1
            - a * (F2 / J2 + F1 * N / J1) * x2
            - (a * (1.0 + F1 * F2 * N / (J1 * K)) + K / J2) * x3
            - (F1 / J1 + F2 / J2) * x4
            + MGD / J2 * (x3 * sin(x1) + x2 * x2 * cos(x1))
            - a * MGD / J2 * (cos(x1) - F1 * J2 * N / (J1 * K) * x2 * sin(x1))
        )
        return x2, x3, x4, drift + a / J1 * u
