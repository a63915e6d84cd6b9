"""Time steps: the ones callers give, and the ones read from a driver's stamps."""

from math import inf

from apc_ros.errors import InputError

# Every state has settled long before this, and products with it cannot overflow.
_LONGEST_STEP = 1e9
# A stamp up to this many periods old is a late sample. An older one means the clock stepped back.
_REORDER_PERIODS = 10
_PAUSE = 0.5
# Time that was taken in advance is paid back by steps of this many periods, and no shorter.
_SHORTEST_STEP = 0.98
# Jitter does not put a stamp this many periods early.
LEAP_PERIODS = 3.0
# A clock that is being set leaps at no more than this many samples in a row.
_MOST_LEAPS = 5
# Seconds a second: a driver's clock falls behind ours more slowly than this.
_DRIFT = 0.02


def checked_step(dt: float) -> float:
    if not 0.0 < dt < inf:
        raise InputError(f"dt must be a positive, finite number of seconds, got {dt!r}")
    return float(dt) if dt < _LONGEST_STEP else _LONGEST_STEP


def longest_gap(period: float) -> float:
    """After a longer silence than this, estimates and targets are too old to continue from."""
    return max(_PAUSE, _REORDER_PERIODS * period)


class StampClock:
    """Turns a driver's stamps into time steps, whatever the stamps do."""

    def __init__(self, period: float) -> None:
        self._period = period
        self._stamp = 0
        self._borrowed = 0.0
        # How far the promptest recent stamp was ahead of its arrival, s.
        self._lead, self._leaps = -inf, 0

    @property
    def ahead(self) -> float:
        """How far the sum of our steps is ahead of the last stamp, s, because stamps repeated."""
        return min(self._borrowed, longest_gap(self._period))

    def step(self, stamp: int, *, moved: bool, arrival: float | None = None) -> float | None:
        """The time since the last sample, given this one's stamp in ns.

        Returns None for a sample to drop (a copy, or a late one), and infinity when the clock
        stepped back. `moved` says whether the positions differ from the last sample's.
        `arrival` is our own steady clock, in s, and tells a clock that stepped on from a gap.
        """
        period = self._period
        if not stamp or not self._stamp:
            self._stamp = stamp
            self._lead = -inf if arrival is None else stamp * 1e-9 - arrival
            return period
        dt = (stamp - self._stamp) * 1e-9
        if dt == 0.0:
            if not moved:
                return None
            # A clock coarser than the samples: take a period now, and off the next step.
            self._borrowed += period
            return period
        if -_REORDER_PERIODS * period <= dt < 0.0:
            return None
        self._stamp = stamp
        borrowed, self._borrowed = self._borrowed, 0.0
        if arrival is not None:
            dt = self._without_leap(dt, stamp * 1e-9 - arrival)
        if dt < 0.0:
            return inf
        if borrowed:
            # What this step is too short to repay is still owed, or time would run ahead.
            step = max(dt - borrowed, _SHORTEST_STEP * period)
            owed = borrowed - (dt - step)
            if owed > 1e-9:
                self._borrowed = min(owed, longest_gap(period))
            dt = step
        return period if abs(dt - period) < 2e-9 else dt

    def _without_leap(self, dt: float, lead: float) -> float:
        """A sample can arrive late, but never early. If it seems to, its clock has stepped on."""
        leap = lead - self._lead
        self._lead = lead if dt < 0.0 else max(lead, self._lead - _DRIFT * min(dt, _PAUSE))
        # Stamps that leap at every sample are those of a simulator that outruns our clock.
        self._leaps = self._leaps + 1 if min(leap, dt) > LEAP_PERIODS * self._period else 0
        if 0 < self._leaps <= _MOST_LEAPS:
            return self._period if dt - leap < LEAP_PERIODS * self._period else dt - leap
        return dt
