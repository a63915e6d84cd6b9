"""Reads a stream's signal at an even pace, and smooths it.

Nothing here depends on where the joints are, except at the start. A sender may still close a loop,
by sending the measured position plus a step, and the smoothing is what damps that.
"""

from collections.abc import Sequence
from math import exp, inf

from apc_ros.reference.plan import Plan
from apc_ros.reference.stream_signal import Piece, StreamSignal

# The smoothing filter's delay is this share of the time between samples, within these bounds, s.
_SMOOTHING = 0.6
_LEAST_SMOOTHING = 0.025
_MOST_SMOOTHING = 0.25
# It is also at least this share of a single point's look-ahead, which costs no lag.
_AHEAD_SMOOTHING = 0.55
# Uneven intervals would ripple the velocity, and add up to this much to the delay, s.
_JITTER_SMOOTHING = 0.03
# A chunk's corners are the sender's wish, so the delay for one is no longer than this, s.
_CHUNK_SMOOTHING = 0.04
# A late or uneven message is remembered for about this long, s.
_MEMORY = 2.0
# The next message is overdue after this many usual intervals.
_PATIENCE = 1.5
# A due time may stray from the expected one by an interval plus this, s, and continue the signal.
_JITTER = 0.05
# A point leaps if it moves this much further than three times as far as the one before it did.
_LEAP = 0.05
# The stream's speed is a mean over about this long, s.
_SPEED_TIME = 0.1
_STAGES = 3
# This near the signal's end the filter hurries, since its slow tail would only delay the result.
_SETTLED = 3e-4
# This near it, the filter has arrived.
_ARRIVED = 1e-6


class Stream:
    """`position` and `velocity` are the smoothed signal's, for each joint. `speed` is its fastest
    joint's recent mean. That, and every length in this file, is in units of length_scale.

    The signal is read ahead by the filter's delay, so that the result is on time. Where messages
    do not reach that far ahead, it is read `lag` seconds later.
    """

    def __init__(
        self,
        plan: Plan,
        elapsed: float,
        interval: float,
        position: Sequence[float],
        velocity: Sequence[float],
        scales: Sequence[float],
    ) -> None:
        """Start from the reference's state. `interval` is the time since the last message, s."""
        self._scales = scales
        self._signal = StreamSignal()
        self._interval = self._longest = interval
        self._delay = self._delay_for(plan, elapsed)
        self.now = self.lag = self._heard = self.speed = 0.0
        self._last_step = inf
        self._read_at = self._delay
        # The filter is filled as a steady motion would have left it.
        self._stages = [
            [x + v * self._delay * k / _STAGES for x, v in zip(position, velocity, strict=True)]
            for k in range(_STAGES, -1, -1)
        ]
        self.position, self.velocity = list(position), list(velocity)
        self._empty, self.is_settled = True, False

    @property
    def overdue(self) -> bool:
        """Whether the next message should have come by now."""
        return self.now - self._heard > max(_PATIENCE * self._interval, 1.25 * self._longest)

    @property
    def remaining(self) -> float:
        """How much of the signal is still to be read, s."""
        return self._signal.end - self._read_at

    def asked(self) -> list[float]:
        """The positions that are due now."""
        return self._signal.at(self.now)

    def unsmoothed(self) -> list[list[float]]:
        """The positions that the filter holds, through which its output has yet to go."""
        return self._stages

    def ahead(self, seconds: float) -> list[float]:
        """The signal, this long after the point that is being read."""
        return self._signal.at(self._read_at + seconds)

    def expected(self, due: float) -> list[float]:
        """The signal so far, `due` seconds from now."""
        return self._stages[0] if self._empty else self._signal.at(self.now + due)

    def add(
        self, plan: Plan, elapsed: float, shift: Sequence[float], velocity: Sequence[float] = ()
    ) -> None:
        """Take a message whose time zero was `elapsed` seconds ago. `shift` is added to it.

        `velocity` is the signal's at a single point that starts the stream, if that is known.
        """
        signal, zero = self._signal, self.now - elapsed
        first, end = zero + plan.first_due, zero + plan.course.end
        gap, self._heard = self.now - self._heard, self.now
        if not self._empty:
            self._interval += 0.2 * (gap - self._interval)
            self._longest = max(gap, self._longest * exp(-gap / _MEMORY))
            self._delay += 0.2 * (self._delay_for(plan, elapsed) - self._delay)
        interval = self._interval
        value = self._stages[0]

        start = self._read_at
        if not self._empty and self._continues(plan, shift, first - signal.first - gap):
            overlap = 0.0 if plan.spacing else 0.5 * interval
            start = max(start, min(signal.end, first - overlap))
        if start > end - 0.5 * interval and start <= self._read_at:
            # The reading has got ahead of this message, and goes back to give it time.
            start = self._read_at = end - max(interval, 1e-3)
            self.lag = self.now + self._delay - start
        elif not self._empty:
            value = signal.at(start)
        piece = Piece(plan, zero, shift, start)
        piece.attach(value, interval)
        if velocity:
            piece.curve(velocity)
        signal.append(piece)
        # More lag than it takes to bridge the longest interval only makes the arm late.
        self.lag = min(self.lag, max(self.now + self._delay + self._longest - end, 0.0) + interval)
        self._empty = False

    def advance(self, dt: float, pace: float) -> None:
        """Move on by `dt`, and read at `pace` times the usual rate."""
        signal = self._signal
        self.now += dt
        self.lag += dt * (1.0 - pace * (1.0 + self.lag / _MEMORY * (not self.overdue)))
        self._read_at = max(self._read_at, min(self.now + self._delay - self.lag, signal.end))
        self.lag = max(self.lag, self.now + self._delay - self._read_at)
        signal.forget(min(self._read_at, self.now))

        stages, gain = self._stages, dt / (dt + self._delay / _STAGES)
        stages[0] = signal.at(self._read_at)
        left = self._apart(stages[0], self.position) if self.remaining <= 0.0 else inf
        self.is_settled = left < _ARRIVED and self._apart(stages[0], stages[1]) < _ARRIVED
        if self.is_settled:
            gain = 1.0
        elif self.overdue and left < _SETTLED:
            gain = dt / (dt + _LEAST_SMOOTHING / _STAGES)
        speed = 0.0
        for i in range(len(self.position)):
            for k in range(1, _STAGES + 1):
                stages[k][i] += gain * (stages[k - 1][i] - stages[k][i])
            velocity = (stages[_STAGES][i] - self.position[i]) / dt
            self.position[i], self.velocity[i] = stages[_STAGES][i], velocity
            speed = max(speed, abs(velocity) / self._scales[i])
        self.speed += (speed - self.speed) * dt / (dt + _SPEED_TIME)

    def _apart(self, a: Sequence[float], b: Sequence[float]) -> float:
        return max([abs(a[i] - b[i]) / scale for i, scale in enumerate(self._scales)])

    def _continues(self, plan: Plan, shift: Sequence[float], stray: float) -> bool:
        """Whether a message, due `stray` seconds off the expected time, extends the signal.

        If not, the sender has changed its mind, and what it asked for earlier no longer holds.
        """
        end = [each + turns for each, turns in zip(plan.course.path.last, shift, strict=True)]
        step, before = self._apart(end, self._signal.at(inf)), self._last_step
        leaps = not plan.spacing and step > 3.0 * before + _LEAP + self._interval**2
        self._last_step = 0.0 if leaps else step
        return abs(stray) <= self._interval + _JITTER and not leaps

    def _delay_for(self, plan: Plan, elapsed: float) -> float:
        delay = max(_SMOOTHING * (plan.spacing or self._interval), _LEAST_SMOOTHING)
        if plan.spacing:
            return min(delay, _CHUNK_SMOOTHING)
        delay += min(2.0 * max(self._longest - self._interval, 0.0), _JITTER_SMOOTHING)
        return min(max(delay, _AHEAD_SMOOTHING * (plan.first_due - elapsed)), _MOST_SMOOTHING)
