"""The command for a joint whose driver closes a PD, and adds our effort to it."""

from collections.abc import Sequence
from math import inf, nan

from apc_ros.drives.effort.drive import Drive
from apc_ros.law.transform import clamp, within
from apc_ros.parameters.settings import Settings
from apc_ros.reference.kinematics import toward
from apc_ros.reference.limits import Limits

# Seconds for which a reading is doubted before it is given up. A joint that has stopped dead is
# taken to move on meanwhile.
_DOUBT = 0.05
_SPEED_FILTER = 0.02  # s, which evens out single encoder steps.
_RESTING = 0.5  # A joint that was being moved has come to rest at this share of its top speed.


class ImpedanceDrive(Drive):
    """The driver applies u + stiffness·(`position` − q) + damping·(`velocity` − q̇).

    That setpoint is the reference, as it will be when the command takes effect. Without the law it
    brakes, and the PD holds the joint there. After a fault it goes only to a joint that rests, and
    not to one that then goes along, so it never chases a reading. On that way it drops a pull
    beyond ū at once, and the rest at r̄.
    """

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._acceleration = 0.0
        # The last reading, and the same only if the joint stood still, as a blocked one does.
        self._reading = self._stands_at = self._error_seen = nan
        # What is added to a reading that has jumped, to count as the driver does.
        self._offset = 0.0
        # When the joint was last seen: the setpoint's lead on it, and the setpoint's velocity.
        self._deflection, self._seen_velocity, self._unseen_for = nan, 0.0, 0.0
        # The joint's speed, and its peak since the reference last went to the joint.
        self._speed = self._top_speed = 0.0
        # How far the setpoint then went, and whether the joint went as far again.
        self._yielded, self._goes_along = 0.0, False
        # Whether the setpoint is left where it is, although the reference has gone to the joint.
        self._stays = False

    def configure(self, settings: Settings) -> None:
        super().configure(settings)
        self._watches, self._limits = True, Limits.of(settings)
        self._stiffness, self._damping = settings.driver_stiffness, settings.driver_damping

    @property
    def is_placed(self) -> bool:
        return self.position == self.position

    @property
    def command_offset(self) -> float:
        return self._offset

    def place(self, position: float) -> None:
        if not self.is_placed:
            self.position = position

    def restart(self, position: float, load: float, *, take_over: bool = False) -> None:
        self._yielded, self._goes_along, self._stays = 0.0, False, False
        if position == position and (take_over or not self.is_placed):
            self.position, self.velocity = position, 0.0
        self._start_from(position, load, take_over)

    def resume(self, position: float, load: float = 0.0) -> None:
        gap = position + self._offset - self.position
        if self._has_jumped(gap + self._deflection):
            self._offset, self._stays = self._offset - gap - self._deflection, not self.learns
        elif not self.learns and abs(self._speed) > _RESTING * self._top_speed:
            self._stays = True
        elif not self.learns:
            is_as_before = abs(gap - self._yielded) < 0.5 * abs(self._yielded)
            self._stays = self._goes_along = self._goes_along or is_as_before
            self._yielded = gap
        self._top_speed = abs(self._speed)
        self._start_from(position, load, False)

    def note_silence(self, seconds: float) -> None:
        """The driver may have been restarted, and the arm moved, so its readings are believed."""
        self._offset, self._deflection = 0.0, nan

    def track(
        self,
        estimate: Sequence[float],
        position: float,
        error: float,
        dt: float,
        stalled_from: float | None,
    ) -> float:
        command = super().track(estimate, position, error, dt, stalled_from)
        position += self._offset
        rates, lead, reference = self.rates, self.settings.setpoint_lead, position - error
        v, a = rates.known_velocity, rates.known_acceleration
        if v != v:
            v, a = rates.velocity - 0.5 * dt * rates.acceleration, rates.acceleration
        goal = self._within_limits(
            reference + lead * (v + 0.5 * lead * a), reference - self._offset
        )
        if self._stays:
            self._brake(dt)
        else:
            self._approach(goal, clamp(v + lead * a, self._limits.velocity), a, dt)

        # The learners must see the whole effort. They take means, in which a difference is exact.
        deflection = self.position - goal - error
        self.driver_effort = self._stiffness * deflection
        if self._deflection == self._deflection:
            self.driver_effort += self._damping * (deflection - self._deflection) / dt
            span = dt + self._unseen_for
            self._speed += (position - self._reading - span * self._speed) / (_SPEED_FILTER + span)
            self._top_speed = max(self._top_speed, abs(self._speed))
        self._applied += self.driver_effort
        # The error stays exactly the same while a reading is doubted, as after a dead stop.
        if error != self._error_seen:
            self._stands_at = nan if stalled_from is None else position
        elif self._stands_at != self._stands_at:
            self._stands_at = self._reading
        self._reading, self._error_seen, self._deflection = position, error, deflection
        self._seen_velocity, self._unseen_for = self.velocity, 0.0
        return command

    def coast(self, dt: float) -> float:
        self._brake(dt)
        return super().coast(dt)

    def ease(self, goal: float, dt: float) -> float:
        self._brake(dt, gives_way=not self._stays)
        self._unseen_for += dt
        return super().ease(goal, dt)

    def take_over(self, u: float, travel: float, *, roughly: bool = False) -> None:
        super().take_over(u, travel)
        self.position = self._within_limits(self.position + travel, self.position)

    def _has_jumped(self, surprise: float) -> bool:
        """Whether a reading cannot be true that is so far from where the PD has held its joint."""
        held_back = -self._seen_velocity * (_DOUBT + self._unseen_for)
        surprise -= within(surprise, min(held_back, 0.0), max(held_back, 0.0))
        near = min(self._limits.lead, self.settings.error_bound)
        return abs(surprise) > near + abs(self._speed - self._seen_velocity) * self._unseen_for

    def _start_from(self, position: float, load: float, take_over: bool) -> None:
        super().restart(position, load, take_over=take_over)
        self._stands_at = self._deflection = nan
        if position == position and not self._stays:
            joint = self._within_limits(position + self._offset, position)
            reach = self._u_max / self._stiffness
            self.position = within(self.position, joint - reach, joint + reach)

    def _brake(self, dt: float, *, gives_way: bool = False) -> None:
        jerk, before = self._limits.jerk, self._acceleration
        a = clamp(toward(-self.velocity, jerk, dt), self._limits.brake)
        a = within(a, before - jerk * dt, before + jerk * dt)
        velocity = self.velocity + a * dt
        free = self.position + velocity * dt
        goal = self._within_limits(free, self.position)
        if self._stands_at == self._stands_at and gives_way:
            goal = self._stands_at
        self._approach(goal, velocity if goal == free else 0.0, a, dt)

    def _approach(self, position: float, velocity: float, acceleration: float, dt: float) -> None:
        """Twice the setpoint's own rates let it make up for a sample that was lost."""
        dt, rate_max = min(dt, self._period), self.settings.u_rate_max
        slew = rate_max / self._damping if self._damping else inf
        most = (slew + 2.0 * max(abs(acceleration), self._limits.brake)) * dt
        self.velocity += clamp(velocity - self.velocity, most)
        most = (rate_max / self._stiffness + 2.0 * abs(self.velocity)) * dt
        self.position = within(position, self.position - most, self.position + most)
        self._acceleration = acceleration

    def _within_limits(self, position: float, start: float) -> float:
        return within(position, min(self._limits.low, start), max(self._limits.high, start))
