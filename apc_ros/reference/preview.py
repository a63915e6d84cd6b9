"""The references at the time when the next command takes effect."""

from collections.abc import Sequence
from typing import NamedTuple


class Preview(NamedTuple):
    """An entry for each joint, which is NaN where the future is not known."""

    positions: Sequence[float]
    velocities: Sequence[float]
    accelerations: Sequence[float]
