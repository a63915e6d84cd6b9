"""How far a position command has to lead its joint, learned while the joint follows."""

from math import copysign

from apc_ros.drives.servo.joint_motion import SETTLING
from apc_ros.law.transform import clamp


class Lead:
    """A joint stays where it is while its command leads it by `value`, give or take `spread`.

    `value` is the sag under its load, and `spread` its friction and backlash, both in rad or m.
    The spread is at least the `friction` that an arm model has found.
    """

    def __init__(self) -> None:
        self.value = self.spread = self.friction = 0.0
        self._has_reversed = False
        # The direction of the last lesson in motion, and of the last sample.
        self._learned_way = self._way = 0.0
        self._lasted = self._breakaway = self._sliding = 0.0

    def is_known(self, way: float) -> bool:
        """Whether the joint has been seen to move in this direction, which is ±1."""
        return self._has_reversed or way == self._learned_way

    def interrupt(self) -> None:
        """Take a sample at which the joint neither moves with its reference nor rests on it."""
        self._lasted = 0.0

    def learn(self, lead: float, speed: float, time: float, dt: float) -> bool:
        """Take the `lead` of a joint that follows, less what its `speed` explains.

        `time` is the response time. That may be wrong by as much again, so a quick joint shows
        little, and the value moves no further than it must. Returns whether the sample counted.
        """
        way, doubt = copysign(1.0, speed) if speed else 0.0, abs(speed) * time
        if way != self._way or not self._lasted:
            self._way, self._lasted, self._breakaway = way, 0.0, lead - way * doubt
        self._lasted += dt
        if self._lasted < SETTLING * time:
            return False
        if way and way == -self._learned_way:
            self.spread, self._has_reversed = 0.5 * way * (self._breakaway - self._sliding), True
        self.spread = max(self.spread, self.friction)
        miss = lead - self.value - way * self.spread
        self.value += miss - clamp(miss, doubt if way else self.spread)
        if way:
            self._learned_way, self._sliding = way, self.value + way * self.spread
        return True
