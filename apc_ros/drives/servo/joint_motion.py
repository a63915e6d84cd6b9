"""How a joint is moving, judged over its servo's response time."""

from math import isfinite, nan

# Two speeds are alike within this share.
_ALIKE = 0.25


class JointMotion:
    """`speed` is the joint's, and `travel` its last step.

    It has stayed within `still` of one place for `rested` seconds, and kept its speed for `steady`.
    """

    def __init__(self) -> None:
        self.still = 0.0
        self.restart(nan)

    def restart(self, position: float) -> None:
        self.position = self._filtered = self._place = position
        self.speed = self.travel = self.rested = self.steady = self._steady_speed = 0.0

    def add(self, position: float, velocity: float, time: float, dt: float) -> None:
        """Take a reading, and the driver's `velocity` or NaN.

        That velocity removes the filter's lag. The positions correct it, so a wrong one, such as
        the zero of a driver that measures none, does no lasting harm.
        """
        if not isfinite(position - self._filtered):
            self.restart(position)
            return
        measured = velocity if isfinite(velocity) else 0.0
        self.speed = measured + (position - self._filtered - measured * dt) / (dt + 0.5 * time)
        self._filtered += self.speed * dt
        self.travel, self.position = position - self.position, position
        self.rested, self.steady = self.rested + dt, self.steady + dt
        if abs(position - self._place) > self.still:
            self._place, self.rested = position, 0.0
        if abs(self.speed - self._steady_speed) > _ALIKE * abs(self.speed) + self.still / time:
            self._steady_speed, self.steady = self.speed, 0.0
