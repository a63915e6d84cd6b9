"""The command for a joint whose driver closes a PD, and adds our effort to it."""

from collections.abc import Sequence
from math import inf, nan

from apc_ros.drives.effort.drive import Drive
from apc_ros.law.transform import clamp, within
from apc_ros.parameters.settings import Settings
from apc_ros.reference.kinematics import toward
from apc_ros.reference.limits import Limits

# Seconds for which a reading is doubted before it is given up. A joint that has stopped dead is
# taken to move on meanwhile. Its speed is also averaged over this long.
_DOUBT = 0.05
# A joint rests if it covers less than this share of its distance from the setpoint in that time.
_RESTING = 0.1


class ImpedanceDrive(Drive):
    """The driver applies u + stiffness·(`position` − q) + damping·(`velocity` − q̇).

    That setpoint is the reference, as it will be when the command takes effect. Where the reference
    starts afresh at the joint, the setpoint drops a pull beyond ū at once, and the rest at r̄.
    Without the law it brakes, and the PD holds the joint there.
    """

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._acceleration = 0.0
        self._reading = self._gives_way_to = nan
        # What is added to a reading to count as the driver does, if the two have come apart.
        self._offset = 0.0
        # When the joint was last seen: the setpoint's lead on it, that lead's rate, and the
        # setpoint's velocity.
        self._deflection, self._slip, self._seen_velocity, self._unseen_for = nan, 0.0, 0.0, 0.0
        # How far the setpoint last went to a resting joint, and whether the joint then went along.
        self._yielded, self._goes_along = 0.0, False

    def configure(self, settings: Settings) -> None:
        super().configure(settings)
        self._watches, self._limits = True, Limits.of(settings)
        self._stiffness, self._damping = settings.driver_stiffness, settings.driver_damping

    @property
    def is_placed(self) -> bool:
        return self.position == self.position

    def place(self, position: float) -> None:
        if not self.is_placed:
            self.position = position

    def restart(self, position: float, load: float, *, take_over: bool = False) -> None:
        self._yielded, self._goes_along = 0.0, False
        if position == position and (take_over or not self.is_placed):
            self.position, self.velocity = position, 0.0
        self._start_from(position, load, take_over)

    def resume(self, position: float, load: float = 0.0) -> None:
        """The setpoint stays if the reading has jumped, or if the joint would only go along."""
        gap = position + self._offset - self.position
        surprise = gap + self._deflection
        held_back = -self._seen_velocity * (_DOUBT + self._unseen_for)
        surprise -= within(surprise, min(held_back, 0.0), max(held_back, 0.0))
        near = min(self._limits.lead, self.settings.error_bound)
        if abs(surprise) > near + abs(self._slip) * self._unseen_for:
            self._offset -= gap + self._deflection
        elif abs(self._slip) * _DOUBT < _RESTING * abs(gap):
            is_as_before = abs(gap - self._yielded) < 0.5 * abs(self._yielded)
            self._yielded, self._goes_along = gap, self._goes_along or is_as_before
            self._offset -= gap if self._goes_along else 0.0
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
        goal = self._within_limits(reference + lead * (v + 0.5 * lead * a), reference)
        self._approach(goal, v + lead * a, a, dt)

        # The learners must see the whole effort. They take means, in which a difference is exact.
        deflection = self.position - goal - error
        slip = (deflection - self._deflection) / dt if self._deflection == self._deflection else 0.0
        self.driver_effort = self._stiffness * deflection + self._damping * slip
        self._slip += (slip - self._slip) * dt / (_DOUBT + dt)
        self._applied += self.driver_effort
        self._reading, self._deflection = position, deflection
        self._seen_velocity, self._unseen_for = v, 0.0
        return command

    def coast(self, dt: float) -> float:
        self._brake(dt)
        return super().coast(dt)

    def ease(self, goal: float, dt: float) -> float:
        self._brake(dt)
        return super().ease(goal, dt)

    def give_way(self) -> None:
        self._gives_way_to = self._reading

    def take_over(self, u: float, travel: float, *, roughly: bool = False) -> None:
        super().take_over(u, travel)
        self.position += travel

    def _start_from(self, position: float, load: float, take_over: bool) -> None:
        super().restart(position, load, take_over=take_over)
        self._gives_way_to = self._deflection = nan
        if position == position:
            joint, reach = position + self._offset, self._u_max / self._stiffness
            self.position = within(self.position, joint - reach, joint + reach)

    def _brake(self, dt: float) -> None:
        jerk, before = self._limits.jerk, self._acceleration
        a = clamp(toward(-self.velocity, jerk, dt), self._limits.brake)
        a = within(a, before - jerk * dt, before + jerk * dt)
        velocity = self.velocity + a * dt
        free = self.position + velocity * dt
        goal = self._within_limits(free, self.position)
        if self._gives_way_to == self._gives_way_to:
            goal = self._gives_way_to
        self._approach(goal, velocity if goal == free else 0.0, a, dt)
        self._unseen_for += dt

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
