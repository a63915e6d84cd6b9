"""Collect a topic's messages as a table, and line its rows up with another topic's."""

from array import array
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Times = NDArray[np.int64]


class Stream:
    """`per_joint` are the fields with a value a joint, and `shared` those with one for all."""

    def __init__(self, per_joint: Sequence[str] = (), shared: Sequence[str] = ()) -> None:
        self._per_joint, self._shared = per_joint, shared
        self._values, self._scalars = bytearray(), array("d")
        self._stamps, self._recorded = array("q"), array("q")
        self.last: Any = None

    def __len__(self) -> int:
        return len(self._stamps)

    @property
    def stamps(self) -> Times:
        """In ns. A message that has none gets the time at which it was recorded."""
        return np.frombuffer(self._stamps, dtype=np.int64)

    @property
    def recorded(self) -> Times:
        return np.frombuffer(self._recorded, dtype=np.int64)

    def add(self, message: Any, recorded_at: int, *, whole: bool = False) -> bool:
        """An array of the wrong length is taken as NaN. With `whole`, it drops the message."""
        count = len(message.name)
        if fields := [getattr(message, name) for name in self._per_joint]:
            row = np.concatenate(fields, dtype=float)
            if len(row) != count * len(fields):
                if whole:
                    return False
                row = np.concatenate([f if len(f) == count else [np.nan] * count for f in fields])
            self._values += row.tobytes()
        self._scalars.extend([getattr(message, name) for name in self._shared])
        stamp = message.header.stamp if hasattr(message, "header") else None
        self._stamps.append((stamp and stamp.sec * 1_000_000_000 + stamp.nanosec) or recorded_at)
        self._recorded.append(recorded_at)
        self.last = message
        return True

    def signals(self) -> dict[str, NDArray[np.float64]]:
        """Each field, with a row a message."""
        shape = (len(self), len(self._per_joint), len(self.last.name))
        cube = np.frombuffer(self._values).reshape(shape)
        table = np.frombuffer(self._scalars).reshape(len(self), len(self._shared))
        return {
            **{name: cube[:, i] for i, name in enumerate(self._per_joint)},
            **{name: table[:, i] for i, name in enumerate(self._shared)},
        }

    def same_stamp(self, other: "Stream") -> NDArray[np.intp]:
        """For each of our rows, the row of `other` that has its stamp, or -1.

        Stamps repeat once a simulator's clock is reset, so the one recorded nearest is taken.
        """
        count = len(self)
        stamps = np.concatenate([self.stamps, other.stamps])
        recorded = np.concatenate([self.recorded, other.recorded])
        order = np.lexsort((recorded, stamps))
        place = np.argsort(order)[:count]
        found, gap = np.full(count, -1), np.full(count, np.iinfo(np.int64).max)
        for shift in (-1, 1):
            beside = order[(place + shift).clip(0, len(order) - 1)]
            apart = np.abs(recorded[beside] - self.recorded)
            better = (beside >= count) & (stamps[beside] == self.stamps) & (apart < gap)
            found[better], gap[better] = beside[better] - count, apart[better]
        return found

    def in_force(self, other: "Stream") -> NDArray[np.intp]:
        """For each of our rows, the latest row of `other`. Before it began, its first."""
        found = self.same_stamp(other)
        if (found < 0).all():
            found = np.searchsorted(other.recorded, self.recorded, side="right") - 1
        return np.maximum.accumulate(found.clip(0))
