"""The command for a joint whose driver closes a PD, and adds our effort to it."""

from collections.abc import Sequence
from math import inf, nan, remainder, tau

from apc_ros.drives.effort.drive import Drive
from apc_ros.drives.effort.yielding import Yielding
from apc_ros.law.transform import clamp, within
from apc_ros.parameters.settings import Settings
from apc_ros.reference.kinematics import toward
from apc_ros.reference.limits import Limits

# After this many seconds without a sample the setpoint rests, and the driver may be starting again.
_RESTARTING = 1.0


class ImpedanceDrive(Drive):
    """The driver applies u + stiffness·(`position` − q) + damping·(`velocity` − q̇).

    That setpoint moves as the reference will when the command takes effect. Without the law it
    brakes, and the PD holds the joint there. Where the reference starts afresh at the joint, the
    setpoint stays, and `Yielding` closes the gap.
    """

    def __init__(self, settings: Settings) -> None:
        self._yielding = Yielding(settings)
        super().__init__(settings)
        # The setpoint less the reference, or NaN after a fresh start, and its whole turns.
        self._shift = self._turns = self._acceleration = 0.0
        # Whether the reference has gone to the joint after a fault, and is no longer followed.
        self._stays = False
        # Seconds for which the joint has not been seen, if that is a fault.
        self._silence = 0.0
        # At the last sample: the joint's reading, its error, and the setpoint's lead on it.
        self._reading = self._error_seen = self._deflection = nan
        # That reading if the joint stood still, as a blocked one does, and else NaN.
        self._stands_at = nan

    def configure(self, settings: Settings) -> None:
        super().configure(settings)
        self._yielding.configure(settings)
        self._watches, self._limits = True, Limits.of(settings)
        self._stiffness, self._damping = settings.driver_stiffness, settings.driver_damping

    @property
    def is_placed(self) -> bool:
        return self.position == self.position and self._silence < _RESTARTING

    def place(self, position: float) -> None:
        if self.position != self.position:
            self.position = position

    def restart(self, position: float, load: float, *, take_over: bool = False) -> None:
        """A pull beyond ū is dropped at once, since no joint that obeys would have stayed there."""
        if position == position and (take_over or self.position != self.position):
            self.position, self.velocity = position, 0.0
        self._start_from(position, load, take_over)
        self._stays, joint, reach = False, position + self._turns, self._yielding.reach
        if joint == joint and not self._yielding.obeys(joint - self.position):
            self.position = within(self.position, joint - reach, joint + reach)

    def resume(self, position: float, load: float = 0.0) -> None:
        self._start_from(position, load, False)
        self._stays = not self.learns

    def note_silence(self, seconds: float) -> None:
        self._silence = seconds

    def note_jump(self) -> None:
        self._yielding.trusts_next_rest = True

    def track(
        self,
        estimate: Sequence[float],
        position: float,
        error: float,
        dt: float,
        stalled_from: float | None,
    ) -> float:
        command = super().track(estimate, position, error, dt, stalled_from)
        rates, lead, position = self.rates, self.settings.setpoint_lead, position + self._turns
        v, a = rates.known_velocity, rates.known_acceleration
        if v != v:
            v, a = rates.velocity - 0.5 * dt * rates.acceleration, rates.acceleration
        goal = position - error + lead * (v + 0.5 * lead * a)
        if self._stays:
            self._brake(dt, nan)
            self._shift = self.position - goal
        else:
            if self._shift != self._shift:
                self._shift = self.position + self.velocity * dt - goal
            self._approach(goal + self._shift, clamp(v + lead * a, self._limits.velocity), a, dt)
        deflection = self.position - goal - error
        self._unload_pd(error, dt, stalled_from is None)
        self._yielding.is_controlled = True
        self._shift += self._yield(-deflection, -self._shift, dt)

        # The learners must see the whole effort. They take means, in which a difference is exact.
        self.driver_effort = self._stiffness * deflection
        if self._deflection == self._deflection:
            self.driver_effort += self._damping * (deflection - self._deflection) / dt
        self._applied += self.driver_effort
        # The error stays exactly the same while a reading is doubted, as after a dead stop.
        if not self.learns:
            self._stands_at = nan
        elif error != self._error_seen:
            self._stands_at = nan if stalled_from is None else position
        elif self._stands_at != self._stands_at:
            self._stands_at = self._reading
        self._reading, self._error_seen, self._deflection = position, error, deflection
        return command

    def coast(self, dt: float) -> float:
        self._brake(dt, nan)
        return super().coast(dt)

    def ease(self, goal: float, dt: float) -> float:
        self._brake(dt, self._stands_at)
        return super().ease(goal, dt)

    def watch(self, position: float) -> None:
        self._yielding.is_controlled = False
        self._find(position)
        if self._stands_at != self._stands_at:
            gap = position + self._turns - self.position
            self._yield(gap, self._yielding.rest_gap(), self._period)

    def take_over(self, u: float, travel: float, *, roughly: bool = False) -> None:
        super().take_over(u, travel)
        self.position = self._within_limits(self.position + travel)
        if roughly:
            self._silence = self._silence or self._period

    def _start_from(self, position: float, load: float, take_over: bool) -> None:
        super().restart(position, load, take_over=take_over)
        self._shift = self._stands_at = self._deflection = self._error_seen = nan
        apart = self.position - position
        if self.settings.continuous and apart == apart:  # Its readings count their turns afresh.
            self._turns = apart - remainder(apart, tau)
        self._find(position)

    def _find(self, position: float) -> None:
        """After a silence the driver may have a new setpoint, so we take over where the arm is."""
        if self._silence and position == position:
            self.position, self._turns, self._silence = self.position - self._turns, 0.0, 0.0
            gap = position - self.position
            if abs(gap) > self._yielding.near and not self._yielding.obeys(gap):
                self.position, self.velocity = position, 0.0

    def _unload_pd(self, error: float, dt: float, moves: bool) -> None:
        """The trim sees only the law's share of a load, which a stiff PD makes small."""
        s, controller, pull = self.settings, self.controller, -self._stiffness * error
        is_limited = controller.amplitude_saturated or controller.rate_saturated
        if s.pd_trim_rate and not (is_limited or self.is_catching):
            span = min(dt, self._period) * s.pd_trim_rate / s.trim_rate
            controller.load_trim.step(controller.trim + pull, abs(pull), span, moves)

    def _yield(self, gap: float, wanted: float, dt: float) -> float:
        wanted = self._within_limits(self.position + wanted) - self.position
        move = self._yielding.step(gap, wanted, min(dt, self._period))
        self.position = self._within_limits(self.position + move)
        return move

    def _brake(self, dt: float, stands_at: float) -> None:
        """A joint that last stood at a place, pushed or not, is sent there instead."""
        jerk, before = self._limits.jerk, self._acceleration
        a = clamp(toward(-self.velocity, jerk, dt), self._limits.brake)
        a = within(a, before - jerk * dt, before + jerk * dt)
        velocity = self.velocity + a * dt
        if stands_at == stands_at and not self._yielding.obeys(stands_at - self.position):
            self._approach(stands_at, 0.0, a, dt)
            self._stands_at = stands_at if self.position != stands_at else nan
        else:
            self._approach(self.position + velocity * dt, velocity, a, dt)
            self._stands_at = nan

    def _approach(self, position: float, velocity: float, acceleration: float, dt: float) -> None:
        """The PD's effort changes at about r̄, beyond what the reference's own rates ask.

        Twice those rates make up for a sample that was lost.
        """
        dt, rate_max = min(dt, self._period), self.settings.u_rate_max
        bounded = self._within_limits(position)
        slew = rate_max / self._damping if self._damping else inf
        most = (slew + 2.0 * max(abs(acceleration), self._limits.brake)) * dt
        self.velocity += clamp((velocity if bounded == position else 0.0) - self.velocity, most)
        most = (rate_max / self._stiffness + 2.0 * abs(self.velocity)) * dt
        self.position = within(bounded, self.position - most, self.position + most)
        self._acceleration = acceleration

    def _within_limits(self, position: float) -> float:
        """From outside the position limits, the way back is open."""
        here = self.position
        return within(position, min(self._limits.low, here), max(self._limits.high, here))
