"""The records that carry one sample from the readings to the command.

Each list has an entry for every joint, in rad or m, seconds, and N·m or N. NaN means not known.
"""

from collections.abc import Sequence
from typing import NamedTuple


class Sample(NamedTuple):
    """What the driver measured, `dt` after the sample before.

    `stamp` is its ROS time in ns, or 0. Where the driver gives no stamps, `dt` is the nominal
    period and `interval` the time between the arrivals.
    """

    dt: float
    positions: Sequence[float]
    efforts: Sequence[float]
    stamp: int = 0
    interval: float = 0.0
    velocities: Sequence[float] = ()


class Setpoint(NamedTuple):
    """The references and their rates, at the time when the next command takes effect."""

    positions: Sequence[float]
    velocities: Sequence[float]
    accelerations: Sequence[float]


class Estimate(NamedTuple):
    """What the observer's half of a sample hands to the controller's half.

    `terms` are each joint's estimated error and its derivatives, and `errors` the measured ones.
    A joint that has no reading has an error of NaN.
    """

    stamp: int
    names: list[str]
    dt: float
    terms: Sequence[Sequence[float]]
    errors: Sequence[float]
    positions: Sequence[float]
    references: Sequence[float]
    efforts: Sequence[float]
    # How many samples have been left out, and how often the references have started afresh.
    dropped: int = 0
    restarts: int = 0
    # The request for a fresh start that this answers. None from an observer that holds no targets.
    token: int | None = None
    # Empty if the driver gives none, or the observer is in another process.
    measured_velocities: Sequence[float] = ()
    # The references' rates. They are NaN under a stream of targets, and empty where none has come.
    velocities: Sequence[float] = ()
    accelerations: Sequence[float] = ()


class Command(NamedTuple):
    """What the driver is sent. A quantity that is not commanded is empty."""

    positions: Sequence[float] = ()
    velocities: Sequence[float] = ()
    efforts: Sequence[float] = ()

    @property
    def values(self) -> Sequence[float]:
        """One number for each joint: its position, or else whatever is commanded."""
        return self.positions or self.velocities or self.efforts

    @property
    def flat(self) -> list[float]:
        """Every number, as a simulated plant takes them: efforts, positions and then velocities."""
        return [*self.efforts, *self.positions, *self.velocities]


class Trajectory(NamedTuple):
    """A command with its braking tail: a row for each of `times`, in seconds from its arrival.

    There are `efforts` only for a driver that takes them.
    """

    times: Sequence[float]
    positions: Sequence[Sequence[float]]
    velocities: Sequence[Sequence[float]]
    efforts: Sequence[Sequence[float]]
