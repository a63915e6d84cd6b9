"""Targets along a list of timed waypoints."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise
from math import isfinite

from apc_ros.errors import InputError


class Trajectory:
    """One axis's path: cubic between waypoints that have velocities, else straight.

    >>> Trajectory([0.0, 2.0], [1.0, 3.0], [None, None]).at(0.5)
    1.5
    """

    def __init__(
        self, times: Sequence[float], positions: Sequence[float], velocities: Sequence[float | None]
    ) -> None:
        if any(later <= earlier for earlier, later in pairwise(times)):
            raise InputError("its times must increase")
        if not all(isfinite(value or 0.0) for value in (*positions, *velocities)):
            raise InputError("its positions and velocities must be finite")
        self._times, self._positions, self._velocities = times, positions, velocities
        self.end = times[-1]

    def at(self, t: float) -> float:
        after = bisect_right(self._times, t)
        if after in (0, len(self._times)):
            return self._positions[max(after - 1, 0)]
        span = self._times[after] - self._times[after - 1]
        x = (t - self._times[after - 1]) / span
        p0, p1 = self._positions[after - 1 : after + 1]
        v0, v1 = self._velocities[after - 1 : after + 1]
        if v0 is None or v1 is None:
            return p0 + x * (p1 - p0)
        return p0 + x * x * (3.0 - 2.0 * x) * (p1 - p0) + span * x * (1 - x) * (v0 - x * (v0 + v1))
