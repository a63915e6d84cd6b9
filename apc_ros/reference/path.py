"""The curve through a plan's waypoints: a polynomial for each segment and joint."""

from bisect import bisect_right
from math import inf

import numpy as np
from numpy.typing import NDArray

from apc_ros.reference.waypoints import Table, Waypoints

# Position, velocity and acceleration, each with a row a segment.
_Ends = tuple[Table, Table, Table]


class Path:
    """`coefficients[k, j]` gives joint j on segment k, in rising powers of the time into it."""

    def __init__(self, times: Table, coefficients: Table, last: Table) -> None:
        self.times, self.coefficients = times, coefficients
        self.start, self.end = float(times[0]), float(times[-1])
        self.last: list[float] = last.tolist()
        self._from, self._to = inf, inf
        self._rows: list[list[float]] = []

    @classmethod
    def through(cls, points: Waypoints) -> "Path":
        """Quintic between waypoints with accelerations, cubic with velocities, else straight."""
        times, p, v, a = points.times, points.positions, points.velocities, points.accelerations
        if len(times) == 1:
            still = np.zeros((1, p.shape[1], 6))
            still[0, :, 0] = p[0]
            return cls(np.repeat(times, 2), still, p[0])
        h = np.diff(times)[:, None]
        slope = np.diff(p, axis=0) / h
        straight = np.isnan(v[:-1] + v[1:])
        v0, v1 = np.where(straight, slope, v[:-1]), np.where(straight, slope, v[1:])
        cubic = straight | np.isnan(a[:-1] + a[1:])
        a0, a1 = _cubic_accelerations(h, slope, v0, v1)
        a0, a1 = np.where(cubic, a0, a[:-1]), np.where(cubic, a1, a[1:])
        return cls(times, _quintic(h, (p[:-1], v0, a0), (p[1:], v1, a1)), p[-1])

    def at(self, t: float) -> list[float]:
        """Each joint's position."""
        if not self._from <= t < self._to:
            if t >= self.end:
                return self.last
            t = self._seek(t)
        x = t - self._from
        return [
            a + x * (b + x * (c + x * (d + x * (e + x * f)))) for a, b, c, d, e, f in self._rows
        ]

    def rates(self, t: float) -> tuple[list[float], list[float]]:
        """Each joint's velocity and acceleration. Past either end, those at that end."""
        if not self._from <= t < self._to:
            t = self._seek(t)
        x = t - self._from
        velocities, accelerations = [], []
        for c in self._rows:
            c2, c3, c4, c5 = 2.0 * c[2], 3.0 * c[3], 4.0 * c[4], 5.0 * c[5]
            velocities.append(c[1] + x * (c2 + x * (c3 + x * (c4 + x * c5))))
            accelerations.append(c2 + x * (2.0 * c3 + x * (3.0 * c4 + x * 4.0 * c5)))
        return velocities, accelerations

    def sample(self, segments: NDArray[np.intp], into: Table, order: int) -> Table:
        """The derivative of that `order`, at `into` seconds into each of `segments`."""
        c, x = self.coefficients, into[:, None]
        total = np.zeros((len(x), c.shape[1]))
        for power in range(5, order - 1, -1):
            factor = (1, power, power * (power - 1))[order]
            total = total * x + factor * c[segments, :, power]
        return total

    def corners(self) -> Table:
        """By how much the velocities jump where one segment meets the next."""
        inner = np.arange(len(self.times) - 2)
        before = self.sample(inner, np.diff(self.times)[:-1], 1)
        jumps = np.abs(self.coefficients[1:, :, 1] - before)
        return np.where(jumps > 1e-7 * (1.0 + np.abs(before)), jumps, 0.0)

    def rounded(self, widths: Table) -> "Path":
        """With a cubic in place of `widths` seconds on both sides of each inner waypoint.

        The result has a segment for each of ours, and one between every two, empty at width 0.
        """
        segments = np.arange(len(self.times) - 1)
        cut = np.concatenate([[0.0], widths, [0.0]])
        spans = np.diff(self.times)

        def ends(into: Table) -> _Ends:
            p, v, a = (self.sample(segments, into, order) for order in range(3))
            return p, v, a

        first, last = ends(cut[:-1]), ends(spans - cut[1:])
        coefficients = np.empty((2 * len(segments) - 1, *self.coefficients.shape[1:]))
        coefficients[0::2] = _quintic((spans - cut[:-1] - cut[1:])[:, None], first, last)
        h = np.where(widths > 0.0, 2.0 * widths, 1.0)[:, None]
        p0, v0, p1, v1 = last[0][:-1], last[1][:-1], first[0][1:], first[1][1:]
        a0, a1 = _cubic_accelerations(h, (p1 - p0) / h, v0, v1)
        coefficients[1::2] = _quintic(h, (p0, v0, a0), (p1, v1, a1))
        times = np.column_stack([self.times - cut, self.times + cut]).ravel()[1:-1]
        return Path(times, coefficients, np.array(self.last))

    def _seek(self, t: float) -> float:
        """Load the segment of `t`, and return `t` brought within the path."""
        t = min(max(t, self.start), self.end)
        times = self.times
        k = min(bisect_right(times.data, t), len(times) - 1) - 1
        self._from, self._to = float(times[k]), float(times[k + 1])
        self._rows = self.coefficients[k].tolist()
        return t


def _cubic_accelerations(h: Table, slope: Table, v0: Table, v1: Table) -> tuple[Table, Table]:
    d0, d1 = slope - v0, slope - v1
    return (4.0 * d0 + 2.0 * d1) / h, -(2.0 * d0 + 4.0 * d1) / h


def _quintic(h: Table, first: _Ends, last: _Ends) -> Table:
    """Hermite's, which gives back any lower polynomial too."""
    (p0, v0, a0), (p1, v1, a1) = first, last
    p = ((p1 - p0) / h - v0) / h - 0.5 * a0
    v = (v1 - v0) / h - a0
    a = 0.5 * (a1 - a0)
    c3, c4, c5 = 10.0 * p - 4.0 * v + a, 7.0 * v - 15.0 * p - 2.0 * a, 6.0 * p - 3.0 * v + a
    return np.stack([p0, v0, 0.5 * a0, c3 / h, c4 / h**2, c5 / h**3], axis=2)
