"""The one signal of which a stream's messages are samples, each at the time that it is due."""

from collections import deque
from collections.abc import Sequence
from math import inf

from apc_ros.reference.plan import Plan

# The jump at a seam between two chunks is spread over at least this long, s.
_SEAM_TIME = 0.2
# A chunk is continued backwards over a gap of up to this many of its own waypoint spacings.
_GAP_SPACINGS = 2.5


class Piece:
    """One message's part of the signal, from the time `start` on.

    It is the message's path, plus an offset that makes the signal continuous at `start` and fades
    linearly. Before a single point the path is constant, so the fade is the line to that point.
    """

    def __init__(self, plan: Plan, zero: float, shift: Sequence[float], start: float) -> None:
        """`zero` is the message's time zero, and `shift` is added to its positions."""
        course = plan.course
        self._path, self._zero, self._shift = course.path, zero, list(shift)
        self._lowest: list[float] = (course.lowest + shift).tolist()
        self._highest: list[float] = (course.highest + shift).tolist()
        self.start, self.first, self.end = start, zero + plan.first_due, zero + course.end
        self._offset, self._slope = [0.0] * len(shift), [0.0] * len(shift)
        self._faded, self._power = self.first, 1
        self._is_chunk = plan.spacing > 0.0 and self.first - start <= _GAP_SPACINGS * plan.spacing
        if self._is_chunk:
            self._slope = course.path.rates(course.path.start)[0]
        elif not plan.spacing:
            self._zero = -inf  # Only its last point counts.

    def attach(self, value: Sequence[float], interval: float) -> None:
        """Start from `value`. `interval` is the time between messages, s."""
        self._lowest = [min(a, b) for a, b in zip(self._lowest, value, strict=True)]
        self._highest = [max(a, b) for a, b in zip(self._highest, value, strict=True)]
        self._offset = [a - b for a, b in zip(value, self._own(self.start), strict=True)]
        if self._is_chunk:
            self._faded = min(self.start + max(interval, _SEAM_TIME), self.end)

    def curve(self, velocity: Sequence[float]) -> None:
        """Reach a single point on a parabola, at as near to `velocity` as needs no turning back."""
        span = self.first - self.start
        for i, offset in enumerate(self._offset):
            most = -2.0 * offset / span
            self._slope[i] = min(max(velocity[i], min(most, 0.0)), max(most, 0.0))
            self._offset[i] += span * self._slope[i]
        self._power = 2

    def at(self, t: float) -> list[float]:
        """Each joint's position."""
        t = max(t, self.start)
        values = self._own(t)
        if t < self._faded:
            share = ((self._faded - t) / (self._faded - self.start)) ** self._power
            for i, value in enumerate(values):
                value += share * self._offset[i]
                values[i] = min(max(value, self._lowest[i]), self._highest[i])
        return values

    def _own(self, t: float) -> list[float]:
        early = min(t - self.first, 0.0)
        point = self._path.at(t - self._zero)
        return [each + self._shift[i] + early * self._slope[i] for i, each in enumerate(point)]


class StreamSignal:
    """Positions as a function of the stream's time. It is known up to the time `end`."""

    def __init__(self) -> None:
        self._pieces: deque[Piece] = deque()
        self.end = self.first = -inf

    def append(self, piece: Piece) -> None:
        """Replace everything from the piece's start on."""
        pieces = self._pieces
        while pieces and pieces[-1].start >= piece.start:
            pieces.pop()
        pieces.append(piece)
        self.first, self.end = piece.first, piece.end

    def forget(self, t: float) -> None:
        """Drop what lies before the time `t`."""
        pieces = self._pieces
        while len(pieces) > 1 and pieces[1].start <= t:
            pieces.popleft()

    def at(self, t: float) -> list[float]:
        """Each joint's position. Past the end it is the last waypoint."""
        found = self._pieces[-1]
        if t < found.start:
            found = self._pieces[0]
            for piece in self._pieces:
                if piece.start > t:
                    break
                found = piece
        return found.at(t)
