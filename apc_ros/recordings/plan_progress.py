"""The progress of plans, as a recording holds it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from apc_ros.recordings.scratch import Signal, columns

Flags = NDArray[np.bool_]


class PlanProgress(NamedTuple):
    """MotionState's fields on the latest plan, with an entry a sample."""

    plans: Signal
    following: Signal
    delay: Signal
    speed: Signal

    def in_charge(self, target: Signal) -> Flags:
        """The samples at which `target` is a plan's: from its start, until a target comes."""
        rows, following = np.arange(len(target)), self.following > 0.0
        runs = following | (self.speed != 1.0)
        runs[1:] |= runs[:-1].copy()
        moved = np.zeros(len(target), dtype=bool)
        for column in columns(target):
            moved[1:] |= np.abs(np.diff(column)) > 1e-9
        last_plan, last_target = (
            np.maximum.accumulate(np.where(flags, rows, -1)) for flags in (following, moved & ~runs)
        )
        return last_plan > last_target
