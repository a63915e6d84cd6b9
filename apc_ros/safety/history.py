"""The last moments of every joint, from which a fault's cause is told."""

from collections import deque
from collections.abc import Sequence
from itertools import takewhile
from typing import Final

# Seconds that are kept: a few swings of a joint's loop.
_LENGTH: Final = 0.4
# Samples. A slow loop needs this many for a fit, and a fast one gains nothing from more.
_FEWEST: Final = 16
_MOST: Final = 2000

Columns = tuple[Sequence[float], Sequence[float], Sequence[float], Sequence[float]]


class History:
    """A row has a sample's time step, and then each joint's error, position and u."""

    def __init__(self, period: float) -> None:
        self.rows: deque[tuple[float, Sequence[float], Sequence[float], Sequence[float]]] = deque(
            maxlen=max(_FEWEST, min(int(_LENGTH / period), _MOST))
        )

    def of_joint(self, index: int, dt: float, error: float, position: float, u: float) -> Columns:
        """One joint's time steps, errors, positions and commands, ending with this sample."""
        rows = [(step, e[index], q[index], pushes[index]) for step, e, q, pushes in self.rows]
        steps, errors, positions, commands = zip(*rows, (dt, error, position, u), strict=True)
        return steps, errors, positions, commands

    def unanswered_impulse(self, index: int, position: float, safe: float) -> float:
        """What a joint has been given beyond its `safe` effort since its reading last changed."""
        rows = takewhile(lambda row: row[2][index] == position, reversed(self.rows))
        return sum([(row[3][index] - safe) * row[0] for row in rows], 0.0)
