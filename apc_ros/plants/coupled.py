"""Our example for the paper's MIMO remark, which gives none."""

from collections.abc import Sequence
from math import cos, sin

from apc_ros.plants.base import Plant


class Coupled(Plant):
    """Two pendulums joined by a spring, where each input drives both.

    The gain matrix is not symmetric. Its symmetric part has a diagonal of at least 1.5 and
    off-diagonal entries of at most 0.7, so it is positive definite everywhere.
    """

    axes = 2
    initial_state = (1.0, 0.0, -0.5, 0.0)

    def derivative(self, t: float, x: Sequence[float], u: Sequence[float]) -> Sequence[float]:
        a, a_rate, b, b_rate = x
        spring = 0.5 * (b - a)
        coupling = cos(a - b)
        a_drive = (2.0 + 0.5 * cos(b)) * u[0] + 0.9 * coupling * u[1]
        b_drive = 0.5 * coupling * u[0] + (2.0 + 0.5 * sin(a)) * u[1]
        return (
            a_rate,
            a_drive + spring - sin(a) - 0.1 * a_rate + 0.2 * cos(3.0 * t),
            b_rate,
            b_drive - spring - sin(b) - 0.1 * b_rate,
        )
