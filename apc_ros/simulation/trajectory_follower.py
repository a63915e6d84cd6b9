"""A simulated joint_trajectory_controller, with no feedback of its own."""

from bisect import bisect_right
from collections.abc import Sequence

from apc_ros.parameters.settings import Settings
from apc_ros.signals import Trajectory


class TrajectoryFollower:
    """Follows the last trajectory that it was given, into its braking tail if no other comes."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        # The real one reads a position one period ahead, and a stamped trajectory by its own clock.
        leads = {"position": settings.sample_period, "impedance": settings.setpoint_lead}
        self._lead = leads.get(settings.interface, 0.0)
        self._trajectory: Trajectory | None = None
        self._age = 0.0

    def take(self, trajectory: Trajectory, *, is_stamped: bool = True) -> None:
        """Under impedance, one with no stamp counts from the cycle in which it arrives."""
        is_late = self._settings.interface == "impedance" and not is_stamped
        self._trajectory, self._age = trajectory, -self._settings.arrival if is_late else 0.0

    def advance(self, dt: float) -> None:
        self._age += dt

    @property
    def commands(self) -> list[list[float]]:
        """What the joints are given now: a row for each quantity, in the order of `Command.flat`.

        It is empty until a trajectory has come.
        """
        if self._trajectory is None:
            return []
        times, positions, velocities, efforts = self._trajectory
        t = min(self._age + self._lead, times[-1])
        k = min(bisect_right(times, t), len(times) - 1)
        elapsed = t - times[k - 1]
        share = elapsed / (times[k] - times[k - 1])

        def between(rows: Sequence[Sequence[float]]) -> list[float]:
            return [a + share * (b - a) for a, b in zip(rows[k - 1], rows[k], strict=True)]

        if not self._settings.takes_position:
            return [between(efforts if self._settings.takes_effort else velocities)]
        speeds = between(velocities)
        starts = zip(positions[k - 1], velocities[k - 1], speeds, strict=True)
        places = [q + elapsed * 0.5 * (before + now) for q, before, now in starts]
        return [between(efforts), places, speeds] if self._settings.takes_effort else [places]
