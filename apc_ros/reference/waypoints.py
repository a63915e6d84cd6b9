"""A plan as the user gave it, checked."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from apc_ros.parameters.declaration import LARGEST
from apc_ros.reference.goal import Refusal

MAX_WAYPOINTS = 100_000
# Seconds.
LONGEST = 1e6
_CLOSEST = 1e-9

Table = NDArray[np.float64]


@dataclass(frozen=True)
class Waypoints:
    """A row a waypoint and a column a joint. A row of NaN is one that was not given."""

    times: Table
    positions: Table
    velocities: Table
    accelerations: Table
    efforts: Table | None = None

    @classmethod
    def read(
        cls,
        names: Sequence[str],
        times: Any,
        positions: Any,
        velocities: Any = None,
        accelerations: Any = None,
        efforts: Any = None,
    ) -> "Waypoints":
        """From lists or arrays. In all but `positions`, a waypoint's row may be empty."""
        clock = _numbers("times", times)
        if clock.ndim != 1 or not len(clock):
            raise Refusal("a plan needs a list of times, with at least one")
        check_size(len(clock))
        if bad := _first(~((clock >= 0.0) & (clock <= LONGEST))):
            raise Refusal(
                f"times must be from 0 to {LONGEST:g} s, but waypoint {bad[0]} has {clock[bad]:g}"
            )
        if bad := _first(np.diff(clock) < 0.5 * _CLOSEST):
            k = bad[0]
            raise Refusal(
                f"times must increase, but waypoint {k + 1} has {clock[k + 1]:g} s "
                f"after {clock[k]:g} s"
            )
        given = {
            "positions": positions,
            "velocities": velocities,
            "accelerations": accelerations,
            "efforts": efforts,
        }
        p, v, a, effort = (_table(kind, rows, len(clock), names) for kind, rows in given.items())
        if bad := _first(np.isnan(p[:, 0])):
            raise Refusal(f"waypoint {bad[0]} has no positions")
        return cls(clock, p, v, a, None if np.isnan(effort).all() else np.nan_to_num(effort))

    def rows(self, numbers: Any) -> "Waypoints":
        """Only the waypoints with these numbers."""
        tables = (self.times, self.positions, self.velocities, self.accelerations)
        t, p, v, a = (table[numbers] for table in tables)
        return Waypoints(t, p, v, a, None if self.efforts is None else self.efforts[numbers])

    def columns(self, numbers: Sequence[int]) -> "Waypoints":
        """Only the joints with these numbers."""
        p, v, a = (x[:, numbers] for x in (self.positions, self.velocities, self.accelerations))
        efforts = None if self.efforts is None else self.efforts[:, numbers]
        return Waypoints(self.times, p, v, a, efforts)


def check_size(count: int) -> None:
    if count > MAX_WAYPOINTS:
        raise Refusal(f"it has {count:,} waypoints, and the limit is {MAX_WAYPOINTS:,}")


def _first(flags: NDArray[np.bool_]) -> tuple[int, ...]:
    """The index of the first flag that is set, or ()."""
    return tuple(np.argwhere(flags)[0].tolist()) if flags.any() else ()


def _numbers(kind: str, values: Any) -> Table:
    try:
        return np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise Refusal(f"{kind} must be numbers") from None


def _table(kind: str, rows: Any, count: int, names: Sequence[str]) -> Table:
    table = np.full((count, len(names)), np.nan)
    if rows is None:
        return table
    try:
        if len(names) == 1 and len(rows) and not hasattr(rows[0], "__len__"):
            rows = [[value] for value in rows]
        lengths = np.array([len(row) for row in rows], dtype=int)
    except (TypeError, KeyError):
        raise Refusal(f"{kind} must have a row for each waypoint") from None
    if len(lengths) != count and (len(lengths) or kind == "positions"):
        raise Refusal(f"there are {count} times, but {len(lengths)} rows of {kind}")
    if bad := _first((lengths != 0) & (lengths != len(names))):
        raise Refusal(f"waypoint {bad[0]} has {lengths[bad]} {kind} for {len(names)} joints")
    if lengths.any():
        values = _numbers(kind, [row for row in rows if len(row)])
        if values.ndim != 2:
            raise Refusal(f"{kind} must have a row of numbers for each waypoint")
        if bad := _first(~(np.abs(values) <= LARGEST)):
            raise Refusal(
                f"{kind} must be finite, but waypoint {np.flatnonzero(lengths)[bad[0]]} has "
                f"{values[bad]:g} for {names[bad[1]] or 'the axis'}"
            )
        table[lengths != 0] = values
    return table
