"""Whether a driver's rate is the one that the loop was tuned for."""

from typing import Final

from apc_ros.safety.faults import Event, Fault

# The rate is judged over this many periods, and at least this many samples.
_PERIODS: Final = 20
_SAMPLES: Final = 4
# How many times slower, or faster, is refused. Once running, a busy computer gets more room.
_SLOWER: Final = 1.75
_SLOWER_RUNNING: Final = 3.0
_FASTER: Final = 2.5
# A driver may lose samples while it starts, for this long, s.
_STARTING: Final = 1.0


class RateCheck:
    """`confirmed` once most windows have had about the right rate. `fault` names both rates."""

    def __init__(self, period: float) -> None:
        self._period = period
        self.restart()

    def restart(self) -> None:
        self.confirmed = False
        self.fault: Event | None = None
        # The windows with a wrong rate, and how long they have lasted, stalls aside.
        self._strikes, self._wrong_for = 0, 0.0
        self._count, self._total, self._longest = -1, 0.0, 0.0

    @property
    def doubtful(self) -> bool:
        """Whether the rate since the start has been too far off for the law to act."""
        due = self._period * max(self._count, 1)
        rushed = self._count >= 2 and self._total * _FASTER < due
        return bool(self._strikes) or rushed or self._total > _SLOWER * due

    def add(self, dt: float, *, can_wait: bool = False) -> None:
        """A loop that has sent no command yet `can_wait` for a starting driver to find its rate."""
        self._count += 1
        if not self._count:  # The first sample follows nothing.
            return
        self._total += dt
        if dt > self._longest:
            self._longest = dt
        if self._total >= _PERIODS * self._period and self._count >= _SAMPLES:
            self._judge(can_wait)

    def _judge(self, can_wait: bool) -> None:
        period = self._period
        # One stall is not a rate, and neither are the short steps within a bunch.
        mean, usual = self._total / self._count, (self._total - self._longest) / (self._count - 1)
        lasted = max(usual * self._count, _PERIODS * period)
        self._count, self._total, self._longest = 0, 0.0, 0.0
        slow = usual > (_SLOWER_RUNNING if self.confirmed else _SLOWER) * period
        if not slow and (self.confirmed or mean * _FASTER > period):
            self._strikes = 0 if self.confirmed else max(self._strikes - 1, 0)
            self.confirmed = not self._strikes
            return
        self._strikes, self._wrong_for = self._strikes + 1, self._wrong_for + lasted
        is_starting = can_wait and self._wrong_for < _STARTING
        if self._strikes >= (4 if self.confirmed else 2) and not is_starting:
            rate = 1.0 / (usual if slow else mean)
            self.fault = Fault.WRONG_RATE.event(rate=rate, period=period, expected=1.0 / period)
