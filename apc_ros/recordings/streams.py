"""Collect a topic's messages as a table, and line its rows up with another topic's."""

from array import array
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from apc_ros.recordings.scratch import Spool

Times = NDArray[np.int64]
_BLOCK = 8192  # Rows that are handled at once: a few megabytes.


class Stream:
    """`per_joint` are the fields with a value a joint, and `shared` those with one for all."""

    def __init__(self, per_joint: Sequence[str] = (), shared: Sequence[str] = ()) -> None:
        self._per_joint, self._shared = per_joint, shared
        self._values, self._scalars = bytearray(), array("d")
        self._stamps, self._recorded = array("q"), array("q")
        self._spools = {name: Spool() for name in (*per_joint, *shared)}
        self._waiting = 0
        self._signals: dict[str, NDArray[np.float64]] = {}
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
        self._waiting += 1
        if self._waiting == _BLOCK:
            self._spool()
        return True

    def signals(self) -> dict[str, NDArray[np.float64]]:
        """Each field, with a row a message. Call it after the last `add`."""
        if not self._signals:
            self._spool()
            while self._spools:
                name = next(iter(self._spools))
                table = self._spools.pop(name).finish()
                self._signals[name] = table[:, 0] if name in self._shared else table
        return dict(self._signals)

    def _spool(self) -> None:
        if not self._waiting:
            return
        shape = (self._waiting, len(self._per_joint), len(self.last.name))
        cube = np.frombuffer(self._values).reshape(shape)
        table = np.frombuffer(self._scalars).reshape(self._waiting, len(self._shared), 1)
        for names, values in ((self._per_joint, cube), (self._shared, table)):
            for i, name in enumerate(names):
                self._spools[name].add(values[:, i])
        self._values, self._scalars, self._waiting = bytearray(), array("d"), 0

    def same_stamp(self, other: "Stream") -> NDArray[np.intp]:
        """For each of our rows, the row of `other` that has its stamp, or -1.

        Stamps repeat once a simulator's clock is reset, so the one recorded nearest is taken.
        """
        count = len(self)
        stamps = np.concatenate([self.stamps, other.stamps])
        recorded = np.concatenate([self.recorded, other.recorded])
        order = np.lexsort((recorded, stamps))
        found = np.full(count, -1)
        for start in range(0, len(order), _BLOCK):
            place = start + np.flatnonzero(order[start : start + _BLOCK] < count)
            ours, gap = order[place], np.full(len(place), np.iinfo(np.int64).max)
            for shift in (-1, 1):
                beside = order[(place + shift).clip(0, len(order) - 1)]
                apart = np.abs(recorded[beside] - recorded[ours])
                better = (beside >= count) & (stamps[beside] == stamps[ours]) & (apart < gap)
                found[ours[better]], gap[better] = beside[better] - count, apart[better]
        return found

    def in_force(self, other: "Stream") -> NDArray[np.intp]:
        """For each of our rows, the latest row of `other`. Before it began, its first."""
        found = self.same_stamp(other)
        if (found < 0).all():
            found = np.searchsorted(other.recorded, self.recorded, side="right") - 1
        return np.maximum.accumulate(found.clip(0))
