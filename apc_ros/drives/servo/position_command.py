"""A position command: the sum of the velocities, kept near the joint and inside its range."""

from math import copysign, isfinite, nan, remainder, sqrt, tau

from apc_ros.drives.servo.joint_motion import JointMotion
from apc_ros.drives.servo.leash import Leash
from apc_ros.law.transform import clamp, within
from apc_ros.parameters.settings import Settings

# Braking for a position is planned with this share of r̄.
_BRAKING = 0.9
# Less room than this, in rad or m, is rounding.
_ARRIVED = 1e-9


class PositionCommand:
    """`value` is NaN until a position has been measured: there is no safe default.

    `offset` is what is added to a reading to count as the driver does: whole turns, or a jump.
    `is_rough` says that the driver has gone on alone, so that `value` is only an estimate.
    """

    def __init__(self, settings: Settings, motion: JointMotion) -> None:
        # `_filtered` is where a joint with no load and no friction would now be.
        self.value = self._filtered = nan
        self.offset, self.is_rough = 0.0, False
        self._motion, self.leash = motion, Leash(settings, motion)
        self.configure(settings)

    @property
    def lead(self) -> float:
        """The lead on the joint, less what the joint's speed explains."""
        return self._filtered - self._motion.position

    def configure(self, settings: Settings) -> None:
        self._low, self._high = settings.position_min, settings.position_max
        self._wraps = settings.continuous
        self._windup = settings.windup_max
        self.leash.configure(settings)
        self._period = settings.sample_period
        self._longest_move = settings.u_max * settings.sample_period
        self._longest_back = settings.u_low * settings.sample_period
        self._braking = _BRAKING * settings.u_rate_max

    def count_turns(self, position: float) -> None:
        """A wrapping joint's readings start their count of turns afresh. Its driver does not."""
        apart = self.value - position
        self.offset = apart - remainder(apart, tau) if self._wraps and isfinite(apart) else 0.0

    def take_over(self, position: float, slack: float) -> bool:
        """Jump to the joint, unless it is following the command. Returns whether it jumped.

        A command that is followed is kept, or a loaded joint would sag again at every restart.
        So is one that is within `slack` of that, since the lead may not have been learned yet.
        """
        leash = self.leash
        if not slack:  # The driver has not been obeying, so neither a search nor a trail counts.
            leash.restart()
            self._filtered = self.value
        self.count_turns(position)
        self._motion.restart(position + self.offset)
        jumps = not abs(leash.excess(self.value)) <= leash.reach + self._trailing() + slack
        if jumps:
            # The joint may have been put outside its range, but the lead takes it no further.
            place = self._motion.position
            low, high = min(self._low, place), max(self._high, place)
            self.value = self._filtered = within(leash.take_over(), low, high)
        self.is_rough = False
        leash.restart()
        return jumps

    def find(self, position: float) -> None:
        """Go on with a reading that was lost for a moment. If it has jumped, the joint has not."""
        motion, explained = self._motion, self._windup + self._trailing()
        if abs(position + self.offset - motion.position) > explained:
            self.count_turns(position)
        if abs(position + self.offset - motion.position) > explained:
            self.offset = self.value - self.leash.lead.value - position
        motion.restart(position + self.offset)

    def allowed(self, velocity: float) -> float:
        """`velocity`, or the one to the leash's goal, cut so that it can stop inside the range."""
        if self.leash.goal == self.leash.goal:
            self.leash.goal = within(
                self.leash.goal, min(self._low, self.value), max(self._high, self.value)
            )
            gap = self.leash.goal - self.value
            return copysign(self._stoppable(abs(gap)), gap)
        room = self._high - self.value if velocity > 0.0 else self.value - self._low
        return clamp(velocity, self._stoppable(room))

    def advance(self, velocity: float, dt: float) -> None:
        """Move by one period's worth at most: drivers check consecutive commands."""
        value = self.value + within(velocity * dt, self._longest_back, self._longest_move)
        # From outside the range, the way back is open.
        self.value = within(value, min(self._low, self.value), max(self._high, self.value))
        # The next reading is a period later, and the response time has another to spare.
        lag = max(self._motion.time - 2.0 * self._period, 0.0)
        self._filtered += (self.value - self._filtered) * dt / (dt + lag)

    def _trailing(self) -> float:
        """How far a joint that obeys may trail the command's latest motion."""
        return 0.0 if self.is_rough else 4.0 * abs(self.value - self._filtered)

    def _stoppable(self, room: float) -> float:
        """The root of v·period + v²/(2·braking) = room."""
        if not room > _ARRIVED:
            return 0.0
        step, square = self._braking * self._period, 2.0 * self._braking * room
        return square / (step + sqrt(step * step + square))
