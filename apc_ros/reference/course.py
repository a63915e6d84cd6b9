"""A path made ready to run: its corners rounded, and the fastest that its clock may go."""

from bisect import bisect_right
from collections.abc import Sequence
from math import inf, sqrt

import numpy as np
from numpy.typing import NDArray

from apc_ros.reference.limits import Limits
from apc_ros.reference.path import Path
from apc_ros.reference.waypoints import Table, Waypoints

# A rounded corner passes within this many of length_scale of its waypoint.
CORNER = 0.004
# Under jerk_max a jump in the acceleration may take the reference this share of that off the path.
_STRAY = 0.25
# To make up for a late start, the clock may run this fast.
FASTEST = 1.5
# The limits are checked about this far apart, s, and at this many points in all.
_CELL = 0.005
_FEWEST_CELLS, _MOST_CELLS = 32, 50_000
# Past these shares of the speed and acceleration limits a plan is not trimmed but slowed evenly,
# over stretches of this many seconds and their neighbours, which keeps it as smooth as it was.
_RUSHED_SPEED, _RUSHED_ACCELERATION = 1.1, 2.25
_STRETCH = 0.5
# A lone bad spot is not worth that: evening out may lose this many times the time that must be
# lost anyway, plus this many seconds.
_EVEN_COST, _EVEN_EXTRA = 3.0, 0.2
# Slowing is planned with this share of the acceleration; the rest covers the sampling.
_BRAKING = 0.9
_TINY = 1e-12


class Course:
    """A path to run on time, whatever it asks. `ChartedCourse` keeps the limits."""

    def __init__(self, path: Path, limits: Sequence[Limits]) -> None:
        self.path, self.limits = path, list(limits)
        self.end = path.end
        # Up to this time the ceiling is 1 or more.
        self.free_until = inf
        self.has_corners = self.hands_over = False
        self.top_speed = self.top_acceleration = self.highest = np.full(len(limits), inf)
        self.lowest = -self.highest

    def ceiling(self, t: float) -> float:
        """The fastest that the clock may go at `t`."""
        return 1.0

    def room(self, t: float, reach: float, rate: float, slowing: float) -> float:
        """How far from `t` a stop may end, if the clock is to pass under each ceiling on the way.

        Only ceilings within `reach` and below `rate` count. The rate falls by `slowing` a second.
        """
        return inf


class ChartedCourse(Course):
    """At the rate `ceiling(t)` the clock keeps every limit, and can slow for all that lies ahead.

    It stops at the end, unless it is to hand over at the time `until`, at the rate `then`.
    """

    def __init__(
        self,
        points: Waypoints,
        limits: Sequence[Limits],
        *,
        until: float = inf,
        then: float = 0.0,
    ) -> None:
        speed, hard, jerk, own, kink, strength, scale = (
            np.array([getattr(each, name) for each in limits])
            for name in ("velocity", "acceleration", "jerk", "own", "kink", "strength", "scale")
        )
        # A jump of a in the acceleration leaves the reference up to a³ / jerk² behind.
        jump = np.cbrt(_STRAY * CORNER * scale * jerk**2)
        turning = np.minimum(own, jump)
        cut = CORNER * scale * np.where(jerk < inf, 1.0 - 2.0 * _STRAY, 1.0)  # A corner has two.
        path, rounding, sharp = _round_corners(Path.through(points), turning, kink, cut)
        super().__init__(path, limits)
        self.end, self.hands_over = min(until, path.end), until < inf
        self.has_corners = bool(np.isnan(points.velocities[:, 0]).any())

        cells, into, width = _cells(path, speed)
        grid = np.append(path.times[cells] + into, path.end)
        sides = (into, into + width)
        positions = np.vstack([path.sample(cells, into, 0), path.last])
        self.lowest, self.highest = positions.min(axis=0), positions.max(axis=0)
        self.lowest_at, self.highest_at = grid[positions.argmin(0)], grid[positions.argmax(0)]
        # Each has the cells' first sides, then their second: an acceleration may jump between.
        v, a = (np.array([path.sample(cells, x, order) for x in sides]) for order in (1, 2))
        pace, bend = np.abs(v) + _TINY, np.abs(a) + _TINY
        self.top_speed, self.top_acceleration = pace.max(axis=(0, 1)), bend.max(axis=(0, 1))
        bends = ~rounding[cells]
        allowed = np.where(sharp[cells, None], turning, hard)
        by_strength = np.where(bends, (strength / bend).min(axis=2), inf)

        # From here on rates are squared, as accelerations are linear in that.
        by_speed = ((speed / pace) ** 2).min(axis=2)
        by_acceleration = np.minimum((allowed / bend).min(axis=2), by_strength)
        if jerk.min() < inf:
            by_acceleration = np.minimum(by_acceleration, _by_jerk(cells, width, a, jerk, jump))
        most = np.minimum(np.minimum(by_speed, by_acceleration), FASTEST**2)
        rushed = (by_speed < _RUSHED_SPEED**-2) | (by_strength < 1.0)
        rushed |= bends & (by_acceleration < 1.0 / _RUSHED_ACCELERATION)
        if rushed.any():
            even = np.minimum(by_speed, np.where(bends, (own / bend).min(axis=2), inf))
            even = np.minimum(even, np.where(bends, by_acceleration, inf))
            most = np.minimum(most, _even_out(grid, even.min(axis=0), rushed.any(axis=0)))

        against = np.maximum(-np.sign(v) * a, 0.0)
        arrives_moving = (pace[1, -1] > 1e-6 * turning).any()
        last = then**2 if self.hands_over or arrives_moving else inf
        # Slowing needs acceleration to spare, of which there is more at a lower rate.
        squares = np.zeros(len(grid))
        for top in (most, np.minimum(most, 1.0), 0.6 * np.minimum(most, 1.0)):
            spare = np.minimum(own, hard - against * top[:, :, None]).clip(0.0, 1e12)
            slowing = _BRAKING * (spare / pace).min(axis=(0, 2))
            tops = np.minimum(np.append(top[0], inf), np.insert(top[1], 0, inf))
            tops[grid >= self.end] = np.minimum(tops[grid >= self.end], last)
            squares = np.maximum(squares, _look_ahead(tops, 2.0 * slowing * width))
            if squares.min() >= 1.0:
                break
        self._grid, self._squares = grid, squares
        slow = np.flatnonzero(squares < 1.0 - 1e-9)
        self.free_until = float(grid[max(slow[0] - 1, 0)]) if len(slow) else inf

    def ceiling(self, t: float) -> float:
        grid, squares = self._grid.data, self._squares.data
        k = bisect_right(grid, t)
        if k == 0 or k == len(grid):
            return sqrt(squares[0 if k == 0 else -1])
        share = (t - grid[k - 1]) / (grid[k] - grid[k - 1])
        square = squares[k - 1] + share * (squares[k] - squares[k - 1])
        return 1.0 if 1.0 - 1e-9 < square < 1.0 else sqrt(max(square, 0.0))

    def room(self, t: float, reach: float, rate: float, slowing: float) -> float:
        grid = self._grid.data
        near = slice(bisect_right(grid, t), bisect_right(grid, t + reach) + 1)
        squares = self._squares[near]
        ends = self._grid[near] + 0.5 * squares / slowing
        return float(ends.min(initial=inf, where=squares < rate * rate * (1.0 - 1e-6))) - t


def _round_corners(
    path: Path, own: Table, kink: Table, cut: Table
) -> tuple[Path, NDArray[np.bool_], NDArray[np.bool_]]:
    """The path, which of its segments are corners, and which of those we must slow for."""
    jumps, spans = path.corners(), np.diff(path.times)
    widths = 0.55 * (jumps / own).max(axis=1, initial=0.0)
    if not widths.any():
        none = np.zeros(len(spans), dtype=bool)
        return path, none, none
    gentle = (jumps <= kink).all(axis=1)
    # A parabola of half-width w passes a corner at jump·w/4.
    room = 4.0 * np.where(gentle, 0.25, 1.0) / ((jumps / cut).max(axis=1) + _TINY)
    widths = np.minimum(widths, np.minimum(room, 0.499 * np.minimum(spans[:-1], spans[1:])))
    sharp = np.zeros(2 * len(spans) - 1, dtype=bool)
    sharp[1::2] = ~gentle & (widths > 0.0)
    return path.rounded(widths), np.arange(len(sharp)) % 2 == 1, sharp


def _cells(path: Path, speed: Table) -> tuple[NDArray[np.intp], Table, Table]:
    """Each cell's segment, its start within that, and its length."""
    spans = np.diff(path.times)
    knots = np.vstack([path.coefficients[:, :, 0], path.last])
    seconds = np.maximum(spans, (np.abs(np.diff(knots, axis=0)) / speed).max(axis=1))
    wanted = seconds / max(_CELL, seconds.sum() / _MOST_CELLS)
    fewest = max(2 if len(spans) > _MOST_CELLS else 4, _FEWEST_CELLS // len(spans))
    counts = np.maximum(np.ceil(wanted), fewest).astype(int) * (spans > 0.0)
    counts[0] = max(counts[0], 1)
    cells = np.repeat(np.arange(len(spans)), counts)
    width = spans[cells] / counts[cells]
    return cells, (np.arange(len(cells)) - (np.cumsum(counts) - counts)[cells]) * width, width


def _by_jerk(cells: NDArray[np.intp], width: Table, a: Table, jerk: Table, jump: Table) -> Table:
    """The largest squared rate on both sides of each cell, given the accelerations `a` there.

    The acceleration must change slowly enough for `jerk`, or by no more than a `jump` in a segment.
    """
    changes = np.abs(a[1] - a[0]) + _TINY
    totals = np.add.reduceat(changes, np.flatnonzero(first := np.diff(cells, prepend=-1) > 0))
    slowly = (jerk * (width[:, None] + _TINY) / changes) ** (2.0 / 3.0)
    within = np.maximum(slowly, jump / totals[np.cumsum(first) - 1]).min(axis=1)
    rest = np.zeros_like(a[0, :1])
    jumps = np.abs(np.vstack([a[0], rest]) - np.vstack([rest, a[1]])) + _TINY
    between = (jump / jumps).min(axis=1)
    return np.minimum(within, [between[:-1], between[1:]])


def _even_out(grid: Table, most: Table, rushed: NDArray[np.bool_]) -> Table:
    """Around each rushed cell, the least of `most` nearby. Infinite elsewhere."""
    stretch = ((grid[:-1] - grid[0]) / _STRETCH).astype(int) + 1
    least = np.full(stretch[-1] + 2, inf)
    np.minimum.at(least, stretch, most)
    near = np.zeros(len(least), dtype=bool)
    for shift in (-1, 0, 1):
        near[stretch[rushed] + shift] = True
    least[~near] = inf
    nearby = np.minimum(least[stretch], np.minimum(least[stretch - 1], least[stretch + 1]))
    nearby[~near[stretch]] = inf
    group = np.cumsum(~near)[stretch]
    needed, lost = (
        np.bincount(group, np.diff(grid) * near[stretch] * (np.minimum(x, 1.0) ** -0.5 - 1.0))
        for x in (most, nearby)
    )
    return np.where((lost <= _EVEN_COST * needed + _EVEN_EXTRA)[group], nearby, inf)


def _look_ahead(tops: Table, drops: Table) -> Table:
    """x[k] = min(tops[k], x[k + 1] + drops[k]), without a loop."""
    total = np.concatenate([[0.0], np.cumsum(np.minimum(drops, tops[:-1]))])
    ahead = np.minimum.accumulate((tops + total)[::-1])[::-1] - total
    # The sum's rounding must not stop a clock that is merely very slow.
    return np.clip(ahead, np.minimum.accumulate(tops[::-1])[::-1], tops)
