"""How far a position command has to lead its joint, learned while the joint follows."""

from math import inf

from apc_ros.law.transform import clamp

# A motion or a rest shows the lead once it has lasted this many response times.
SETTLING = 2.0
# A reversal keeps at least this share of the spread, since one reversal may show little friction.
_KEPT_SPREAD = 0.7


class Lead:
    """A joint stays where it is while its command leads it by `value`, give or take `spread`.

    `value` is the sag under its load, and `spread` its friction and backlash, both in rad or m.
    The spread is only known once the joint `has_reversed`.
    """

    def __init__(self) -> None:
        self.value = self.spread = 0.0
        self.has_reversed = False
        # The direction of the last lesson in motion, and of the last sample.
        self._learned_way = self._way = 0.0
        self._lasted = self._value_at_rest = 0.0
        self._rested_at = inf

    def interrupt(self) -> None:
        """Take a sample at which the joint neither moves with its reference nor rests on it."""
        self._lasted = 0.0

    def learn(self, lead: float, position: float, way: float, time: float, dt: float) -> bool:
        """Take the `lead` of a joint that follows, less what its speed explains.

        `way` is ±1 in motion and 0 at rest, and `time` is the response time. Returns whether the
        sample has counted.
        """
        self._lasted = self._lasted + dt if way == self._way else 0.0
        self._way = way
        if self._lasted < SETTLING * time:
            return False
        miss = lead - self.value
        if not way:
            self.value += miss - clamp(miss, self.spread)
            self._rested_at, self._value_at_rest = position, self.value
            return True
        if way == -self._learned_way:
            self.spread = max(0.5 * (way * miss + self.spread), _KEPT_SPREAD * self.spread)
            self.has_reversed = True
        self.value, self._learned_way = lead - way * self.spread, way
        return True

    def at(self, position: float, slope: float) -> float:
        """The lead for a joint that has been put at `position`.

        One learned in motion includes any error in the lag, so it may differ from the one at the
        last rest by no more than `slope` for each radian from there.
        """
        change = clamp(self.value - self._value_at_rest, slope * abs(position - self._rested_at))
        return self._value_at_rest + change
