"""What the joints did on the calibration's tour, and whether they kept to its bounds."""

from array import array
from collections.abc import Sequence

import numpy as np

from apc_ros.reference.tour import LONGEST_TOUR, Array, Tour


class TourLog:
    """The samples are kept as bare numbers, since collecting so many objects would stall a loop."""

    def __init__(self, tour: Tour) -> None:
        self.tour, self._numbers = tour, array("d")
        home, reach = tour.poses[0].tolist(), tour.reach.tolist()
        self._bounds = [(i, home[i], reach[i]) for i in tour.moved]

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
        for i, home, reach in self._bounds:
            if abs(positions[i] - home) > reach:
                return f"{self.tour.names[i] or 'the axis'} strayed past its reach of {reach:.3g}"
        if time > LONGEST_TOUR:
            return (
                f"the moves were not over after {LONGEST_TOUR:g} s, since they were slowed or a "
                "joint could not keep up"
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
