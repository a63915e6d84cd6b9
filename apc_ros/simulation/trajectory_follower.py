"""A simulated joint_trajectory_controller, with no feedback of its own."""

from bisect import bisect_right
from collections.abc import Sequence

from apc_ros.signals import Trajectory


class TrajectoryFollower:
    """Follows the last trajectory that it was given, into its braking tail if no other comes."""

    def __init__(self, interface: str, period: float) -> None:
        self._interface, self._period = interface, period
        self._trajectory: Trajectory | None = None
        self._age = 0.0

    def take(self, trajectory: Trajectory) -> None:
        self._trajectory, self._age = trajectory, 0.0

    def advance(self, dt: float) -> None:
        self._age += dt

    @property
    def commands(self) -> Sequence[float]:
        """What the joints are given now. It is empty until a trajectory has come."""
        if self._trajectory is None:
            return ()
        times, positions, velocities, efforts = self._trajectory
        # As the real one does, it reads a position one period ahead.
        t = min(self._age + (self._period if self._interface == "position" else 0.0), times[-1])
        k = min(bisect_right(times, t), len(times) - 1)
        elapsed = t - times[k - 1]
        share = elapsed / (times[k] - times[k - 1])
        rows = efforts if self._interface == "effort" else velocities
        values = [a + share * (b - a) for a, b in zip(rows[k - 1], rows[k], strict=True)]
        if self._interface != "position":
            return values
        starts = zip(positions[k - 1], velocities[k - 1], values, strict=True)
        return [q + elapsed * 0.5 * (before + now) for q, before, now in starts]
