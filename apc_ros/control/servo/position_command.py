"""A position command: the sum of the velocities, kept near the joint and inside its range."""

from math import copysign, isfinite, nan, remainder, sqrt, tau

from apc_ros.control.settings import ControllerSettings
from apc_ros.control.transform import clamp

# Braking for a position is planned with this share of r̄.
_BRAKING = 0.9
# A moving joint may trail its command by this many times what its response time explains.
_TRAILING = 2.0
# Within this share of `windup_max`, a joint is where it was left.
_UNMOVED = 0.05
_ARRIVED = 1e-9


class PositionCommand:
    """`value` is NaN until a position has been measured: there is no safe default.

    `leashed` says that the command has stopped running ahead of a joint that does not follow.
    """

    def __init__(self, settings: ControllerSettings) -> None:
        self.value = nan
        self.leashed = False
        # The last reading, and the reading and the command about a response time ago.
        self._seen = self._trail = self._wake = nan
        # What is added to a reading to count as the driver does: whole turns, or a jump.
        self._offset = 0.0
        self.configure(settings)

    def configure(self, settings: ControllerSettings) -> None:
        self._low, self._high = settings.position_min, settings.position_max
        self._wraps = settings.continuous
        self._windup = settings.windup_max
        self._period = settings.sample_period
        self._longest_move = settings.u_max * settings.sample_period
        self._braking = _BRAKING * settings.u_rate_max

    def restart(self, position: float) -> None:
        """Start at the measured `position`, unless the joint is still following the command.

        That command is kept, or a joint under load would sag once more at every restart.
        """
        if not isfinite(position):
            return
        turns = self._turns(position)
        slack = _UNMOVED * self._windup
        low, high = sorted((self._seen, self.value))
        if self.leashed or not low - slack <= position + turns <= high + slack:
            self.value = self._wake = position + turns
        self._look(position, turns)

    def resume(self, position: float) -> None:
        """Keep the command. If the joint seems far from it, then its reading is what has moved."""
        if self.value != self.value:
            self.restart(position)
        elif isfinite(position):
            turns, apart = self._turns(position), self.value - position
            explained = self._windup + _TRAILING * abs(self.value - self._wake)
            self._look(position, turns if abs(apart - turns) <= explained else apart)

    def leash(
        self, velocity: float, feedforward: float, position: float, response_time: float, dt: float
    ) -> float:
        """`velocity`, cut so that the command cannot wind away from a joint that does not move."""
        if position != position:
            return 0.0
        position = self._seen = position + self._offset
        time = response_time + self._period
        self._trail += (position - self._trail) * dt / (dt + time)
        lead, moved = self.value - position, _TRAILING * (position - self._trail)
        most = (max(moved, 0.0) + self._windup - lead) / time + max(feedforward, 0.0)
        least = (min(moved, 0.0) - self._windup - lead) / time + min(feedforward, 0.0)
        self.leashed = velocity > most or velocity < least
        return most if velocity > most else least if velocity < least else velocity

    def homeward(self) -> float:
        """The velocity that brings the command back to the last reading, and stops it there."""
        gap = self._seen - self.value
        return copysign(self._stoppable(abs(gap)), gap)

    def allowed(self, velocity: float) -> float:
        """`velocity`, cut to one from which the command can still stop inside the range."""
        room = self._high - self.value if velocity > 0.0 else self.value - self._low
        return clamp(velocity, self._stoppable(room))

    def advance(self, velocity: float, dt: float, response_time: float) -> None:
        """Move by one period's worth at most: drivers check consecutive commands."""
        before = self.value
        value = before + clamp(velocity * dt, self._longest_move)
        # From outside the range, the way back is open.
        if value > self._high and value > before:
            value = max(before, self._high)
        elif value < self._low and value < before:
            value = min(before, self._low)
        self.value = value
        self._wake += (value - self._wake) * dt / (dt + _TRAILING * response_time)

    def _stoppable(self, room: float) -> float:
        """The root of v·period + v²/(2·braking) = room."""
        if not room > _ARRIVED:
            return 0.0
        step, square = self._braking * self._period, 2.0 * self._braking * room
        return square / (step + sqrt(step * step + square))

    def _turns(self, position: float) -> float:
        """A wrapping joint's readings start their count of turns afresh. Its driver does not."""
        apart = self.value - position
        return apart - remainder(apart, tau) if self._wraps and isfinite(apart) else 0.0

    def _look(self, position: float, offset: float) -> None:
        self._offset, self.leashed = offset, False
        self._seen = self._trail = position + offset
