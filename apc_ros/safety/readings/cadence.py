"""Tell stamps that say when a sample was taken from stamps that say when it arrived."""

from collections.abc import Sequence
from math import inf
from typing import Final

from apc_ros.timing import LEAP_PERIODS

# A step within this share of the period is as good as even.
_EVEN: Final = 0.03
# A step below this share is taken for an arrival, unless the motion has shown otherwise.
_BUNCHED: Final = 0.3
_MEMORY: Final = 0.05
_LONG_MEMORY: Final = 0.002
# One clock replaces the other once the motion is this much smoother by it.
_DECISIVE: Final = 0.6
# The even clock is pulled toward the stamps with this gain a sample, critically damped.
_PULL: Final = 0.005
_LONGEST: Final = 20.0
# A step within this share of the last one took as long, whatever its stamp says.
_LEAPT: Final = 0.75
# Steps this small are rest. The clock then stays within this many periods behind the stamps.
_STILL, _BEHIND = 1e-6, 0.5
# In periods, ahead of the stamps.
_MOST_AHEAD: Final = 3.0
# The motion alone tells of up to this many periods, if its step is this many times its roughness
# and is within this share of a whole multiple.
_MOST_LOST, _PLAIN, _WHOLE = 5.0, 10.0, 0.1


class Cadence:
    """Joints move smoothly by the true clock, so the motion says which of two that is.

    One is the stamps. The other counts whole periods, more than one where a sample was lost.
    """

    def __init__(self, period: float) -> None:
        self._period = period
        self.even = False
        self._by_stamps = self._by_count = self._for_count = 0.0
        self._judged = 0
        self._finest = inf
        self.restart()

    def restart(self) -> None:
        self._last: Sequence[float] = ()
        self._before: Sequence[float] = ()
        self._last_dt, self._last_count = self._period, 1.0
        self._late = self._correction = self._change = 0.0

    @property
    def behind(self) -> float:
        """How far the sum of our steps is behind the last stamp, s. It averages zero."""
        return self._late if self.even else 0.0

    def step(self, positions: Sequence[float], dt: float) -> float:
        """The time since the last sample, given `dt` between their stamps."""
        period, last, before, last_dt = self._period, self._last, self._before, self._last_dt
        self._last, self._before, self._last_dt = positions, last, dt
        slack = _EVEN * period
        if not self.even and abs(dt - period) < slack and abs(last_dt - period) < slack:
            self._last_count = 1.0
            return dt
        if not before:
            return dt
        now = then = 0.0
        for i, position in enumerate(positions):
            step, last_step = position - last[i], last[i] - before[i]
            if abs(last_step) + abs(step) > abs(then) + abs(now):  # The fastest joint tells most.
                now, then = step, last_step
        if now != now or not abs(now) + abs(then) < 1e3:
            return period if self.even else dt

        if 1e-12 < abs(now - then) < self._finest:  # An encoder's step.
            self._finest = abs(now - then)

        is_one_step = abs(now - then) < _LEAPT * abs(then) and self._last_count == 1.0
        if dt > LEAP_PERIODS * last_dt >= period and is_one_step and not self.even:
            self._last_dt = (
                period  # The joints made one usual step, so it was the clock that leapt.
            )
            return period

        self._late += min(dt, _LONGEST * period) - period
        late = self._late if self.even else dt - period
        count, usual = 1.0, then / self._last_count
        if late > 0.5 * period and abs(usual) > 3.0 * max(self._by_count, self._finest):
            count = max(1.0, min(float(round(now / usual)), 1.0 + round(late / period)))
        # A stamp can be too early to show a lost sample, but a whole multiple of a step does. A
        # wrong count would look right ever after, so this rests on a single step and a true clock.
        # The speed must be steady and no mere creep, since a start multiplies each step too.
        trusted = self.even and self._last_count == 1.0 and late > -_MOST_AHEAD * period
        roughness = max(self._by_count, self._change, self._finest, _STILL)
        if trusted and abs(usual) > _PLAIN * roughness:
            steps = float(round(now / usual))
            if 1.0 < steps <= _MOST_LOST and abs(now / usual - steps) < _WHOLE * steps:
                count = steps
        self._last_count = count
        by_stamps = abs(now * last_dt - then * dt) * 2.0 / (dt + last_dt)
        by_count = self._change = abs(now - count * usual) * 2.0 / (1.0 + count)
        # A stop or a knock is rough by any clock, and must not outweigh the rest.
        most = 20.0 * max(self._by_stamps, self._by_count) or by_stamps + by_count
        self._by_stamps += _MEMORY * (min(by_stamps, most) - self._by_stamps)
        self._by_count += _MEMORY * (min(by_count, most) - self._by_count)
        self._judged = min(self._judged + 1, 100)
        # While the steps are no larger than their noise, either clock can win by chance.
        noise = max(min(self._by_stamps, self._by_count), 0.7 * self._finest)
        clear = self._judged > 8 and abs(usual) > 2.0 * noise
        if clear:
            self._for_count += _LONG_MEMORY * (self._by_stamps - self._by_count - self._for_count)

        if not self.even:
            self._late = self._correction = 0.0
            smoother = self._by_count < _DECISIVE * self._by_stamps
            self.even = clear and smoother and self._for_count > 0.0
            if dt < _BUNCHED * period and self._for_count >= 0.0:
                self.even = True
                return period
            return dt
        smoother = self._by_stamps < _DECISIVE * self._by_count
        self.even = not (clear and smoother and self._for_count < 0.0)
        self._correction += 4.0 * _PULL * (_PULL * self._late - self._correction)
        extra = (count - 1.0) * period + max(self._correction, -0.75 * period)
        if abs(now) + abs(then) < _STILL and self._late > _BEHIND * period:
            # At rest no motion shows a lost sample, and none is disturbed by catching up at once.
            extra = self._late - _BEHIND * period
        self._late -= extra
        return period + extra
