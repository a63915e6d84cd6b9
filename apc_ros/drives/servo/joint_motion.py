"""How a joint is moving, judged over its servo's response time."""

from math import isfinite, nan

from apc_ros.parameters.settings import Settings

# A servo has answered its command after this many response times.
SETTLING = 2.0
# A joint that stays within this share of windup_max, or within an encoder's flicker, is at rest.
_STILL = 0.01
# Two speeds are alike within this share.
ALIKE = 0.25


class JointMotion:
    """`speed` is the joint's, and `travel` its last step.

    It `rests` if it stays within `still` of one place, and has kept its speed for `steady` seconds.
    `time` is the servo's response time, s.
    """

    def __init__(self, settings: Settings) -> None:
        self.time = settings.lag + settings.loop_delay + settings.sample_period
        self.configure(settings)
        self.restart(nan)

    @property
    def rests(self) -> bool:
        return self._rested > SETTLING * self.time

    def configure(self, settings: Settings) -> None:
        self.still = max(_STILL * settings.windup_max, 1.5 * settings.rest_band)

    def restart(self, position: float) -> None:
        self.position = self._filtered = self._place = position
        self.speed = self.travel = self._rested = self.steady = self._steady_speed = 0.0

    def add(self, position: float, velocity: float, dt: float) -> None:
        """Take a reading, and the driver's `velocity` or NaN.

        That velocity removes the filter's lag. The positions correct it, so a wrong one, such as
        the zero of a driver that measures none, does no lasting harm.
        """
        if not isfinite(position - self._filtered):
            self.restart(position)
            return
        measured, time = velocity if isfinite(velocity) else 0.0, self.time
        self.speed = measured + (position - self._filtered - measured * dt) / (dt + 0.5 * time)
        self._filtered += self.speed * dt
        self.travel, self.position = position - self.position, position
        self._rested, self.steady = self._rested + dt, self.steady + dt
        if abs(position - self._place) > self.still:
            self._place, self._rested = position, 0.0
        if abs(self.speed - self._steady_speed) > ALIKE * abs(self.speed) + self.still / time:
            self._steady_speed, self.steady = self.speed, 0.0
