"""What the joints did on the calibration's tour, and whether they kept to its bounds."""

from array import array
from collections.abc import Sequence

import numpy as np

from apc_ros.reference.tour import LONGEST_TOUR, Array, Tour

_LAST_REACH = 0.9  # Of the reach. A joint that strays needs the rest to stop in.
_STOPPING = 3.0  # s that are kept for the stop, when the tour runs out of time.


class TourLog:
    """The samples are kept as bare numbers, since collecting so many objects would stall a loop."""

    def __init__(self, tour: Tour) -> None:
        self.tour, self._numbers = tour, array("d")
        self._bounds: list[tuple[int, float, float]] = []

    def add(
        self,
        time: float,
        clock: float,
        positions: Sequence[float],
        targets: Sequence[float],
        commands: Sequence[float],
    ) -> str:
        """Take a sample at `time` since the start, and at the plan's own `clock`.

        Returns why the tour must be ended, or nothing.
        """
        self._numbers.extend((time, clock, *positions, *targets, *commands))
        if not self._bounds:  # The reach counts from the joints, which may be off their targets.
            self._bounds = [(i, positions[i], float(self.tour.reach[i])) for i in self.tour.moved]
        for i, home, reach in self._bounds:
            if abs(positions[i] - home) > _LAST_REACH * reach:
                return (
                    f"{self.tour.names[i] or 'the axis'} strayed to the edge of its reach of "
                    f"{reach:.3g}. If it is only sticky or soft, give it a larger reach"
                )
        if time > LONGEST_TOUR - _STOPPING:
            return (
                f"the moves would take over {LONGEST_TOUR:g} s, since they were slowed or a joint "
                "could not keep up"
            )
        return ""

    def columns(self) -> tuple[Array, Array, Array, Array, Array]:
        """The arguments of `add`, with a row a sample. The commands include a driver's own PD."""
        table = np.array(self._numbers).reshape(-1, 2 + 3 * len(self.tour.names))
        positions, targets, commands = np.split(table[:, 2:], 3, axis=1)
        p, d = np.transpose([(s.driver_stiffness, s.driver_damping) for s in self.tour.settings])
        if p.any():
            errors = targets - positions
            commands = commands + p * errors + d * np.gradient(errors, table[:, 0], axis=0)
        return table[:, 0], table[:, 1], positions, targets, commands

    def trials(self) -> list[Array]:
        """The rows of the first moves, and those of the same moves at the end."""
        clock = self.columns()[1]
        return [
            np.flatnonzero((start <= clock) & (clock <= end)) for start, end in self.tour.trials
        ]
