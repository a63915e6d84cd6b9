"""One axis's command, and the guards that take it out of the loop."""

from collections.abc import Sequence
from math import copysign, inf, nan, sqrt
from typing import Final

from apc_ros.drives.effort.drive import Drive
from apc_ros.drives.joint_drive import JointDrive
from apc_ros.drives.servo.drive import ServoDrive
from apc_ros.drives.servo.leash import largest_lag
from apc_ros.law.transform import within
from apc_ros.parameters.settings import ControllerSettings
from apc_ros.safety.holding_effort import LoadEstimate
from apc_ros.safety.response import ResponseGuard

# A joint counts as moving once it has covered this share of its error.
_PROGRESS: Final = 0.25
# A command pushes hard once it has changed by this share of ū with the joint standing still.
_HARD_PUSH: Final = 0.25
_LIGHT_PUSH: Final = 0.02
_FULL: Final = 0.98


class GuardedAxis:
    """A drive, where and when its joint last moved, and the effort that last held it.

    A `loose` axis is out of the loop. `finding` is set by a step that has found it stalled.
    `surplus` is an impulse that it was given unseen, and that `ease` takes back.
    """

    def __init__(self, name: str, settings: ControllerSettings) -> None:
        self.name = name or "the output"
        self.drive: JointDrive = Drive(settings) if settings.takes_effort else ServoDrive(settings)
        self.controller = self.drive.controller
        self.load = LoadEstimate(settings)
        self.response = ResponseGuard(settings, is_joint=bool(name) and settings.may_be_joint)
        self.loose = self.lost = self.reversed = False
        self.finding = ""
        self.efforts = self._anchor = self.surplus = 0.0
        self._steered = nan
        self.configure(settings)
        self.restart(nan, 0.0, take_over=False)

    def configure(self, settings: ControllerSettings) -> None:
        self.settings = s = settings
        self.drive.configure(s)
        self.load.configure(s)
        self.response.configure(s)
        self.stops = s.on_fault == "stop"
        self.error_max = s.error_max if s.limits_error else inf
        self._settled = 0.5 * largest_lag(s)
        # A command outside this range counts as saturated.
        self.full, self.full_low = _FULL * s.u_max, s.u_low + (1.0 - _FULL) * abs(s.u_low)
        self._is_joint = s.joint_guards
        self._stall_timeout = s.stall_timeout or inf
        watched = self.stops and s.plant_gain_max and s.takes_effort
        self._freeze_timeout = (s.freeze_timeout if watched else 0.0) or inf
        # Past this no friction holds a joint: see stall_effort.
        self._breakaway = _FULL * (s.stall_effort or 0.5 * s.u_max)

    def restart(self, position: float, load: float, *, take_over: bool) -> None:
        self.drive.restart(position, load, take_over=take_over)
        self._rejoin(position, load)

    def resume(self, position: float) -> None:
        """Take hold again of a joint that was lost, with no jump in its command."""
        load = self.safe
        self.drive.resume(position, load)
        self._rejoin(position, load)

    @property
    def safe(self) -> float:
        """Where the command goes while the loop is open."""
        settings = self.settings
        if not self.drive.takes_effort or settings.on_fault == "zero":
            return settings.u_idle
        value = self.load.value if self.stops else self.controller.u
        return within(value, settings.u_low, settings.u_max)

    @property
    def is_saturated(self) -> bool:
        return not self.full_low < self.controller.u < self.full

    @property
    def pushes(self) -> bool:
        return abs(self.controller.u - self.safe) > _LIGHT_PUSH * self.settings.u_max

    def is_forced(self, position: float, error: float) -> bool:
        """Whether the command is a push against something, and not what holds the joint."""
        if self.is_saturated or not abs(error) < 0.5 * self.error_max:
            return True
        if self.settings.trim_rate and not self.drive.rates.velocity and abs(error) > self._settled:
            return True  # At rest the trim removes any error that a load causes.
        # The joint stood while its reference left. A sag is the other way round.
        left = (self._anchor - self._anchor_error) - (position - error)
        return abs(left) > max(0.5 * abs(error), 0.1 * self.settings.error_bound)

    def step(self, estimate: Sequence[float], position: float, error: float, dt: float) -> float:
        if self.response.is_on and self._is_withheld(position, error, dt):
            return self.ease(dt)
        stalled_from: float | None = None
        if not (self._is_joint and abs(position - self._anchor) < _PROGRESS * abs(error)):
            self._anchor, self._anchor_command = position, self.controller.u
            self._anchor_error = error
            self._pushing_for = self._frozen_for = 0.0
        else:
            stalled_from = self._anchor_command
            controller = self.controller
            pushed = abs(controller.u - stalled_from - self.drive.learned_since_moved)
            strains = controller.amplitude_saturated or self.drive.leashed
            if strains or pushed > _HARD_PUSH * self.settings.u_max:
                self._push(position, pushed, dt)
                if self.finding:
                    return self.ease(dt)
        command = self.drive.track(estimate, position, error, dt, stalled_from)
        self.efforts += self.controller.u * dt
        if self.drive.finding:
            self.finding = f"{self.name} {self.drive.finding}"
        return command

    def watch(self, position: float, error: float) -> None:
        """Take a reading while the loop is open for this joint. A lost joint's `error` is NaN.

        A joint that has been lost and found may have been moved, and its command goes to it.
        """
        if error != error:
            self.lost = True
        elif self.lost and self.settings.interface == "position":
            self.drive.resume(position)
            self.lost = False
        else:
            self.drive.watch(position)

    def note_silence(self, seconds: float) -> None:
        self.drive.note_silence(seconds)
        self.lost = self.lost or not self.drive.is_placed

    def steer(self, effort: float, holding: float) -> None:
        """Have the next `ease` go to this `effort`, for a joint that the arm model brakes blind."""
        self._steered = effort
        self.load.restart(holding)

    def ease(self, dt: float) -> float:
        dt, safe, surplus = min(dt, self.settings.sample_period), self.safe, self.surplus
        steered, self._steered = self._steered, nan
        if steered == steered:
            return self.drive.ease(steered, dt)
        if not surplus:
            return self.drive.ease(safe, dt)
        # As hard as the push was, but always able to ramp off by the time it is paid.
        size, rate = abs(surplus), self.settings.u_rate_max
        back = min(self._breakaway, sqrt(rate * size), 0.5 * size / dt)
        command = self.drive.ease(safe - copysign(back, surplus), dt)
        self.surplus = surplus + (command - safe) * dt if back > 1e-3 * self._breakaway else 0.0
        return command

    def _is_withheld(self, position: float, error: float, dt: float) -> bool:
        response, u = self.response, self.controller.u
        if self.drive.leashed and not response.withholds:  # It pushes as hard as it may.
            u = copysign(self.settings.u_max, -error * self.settings.control_direction)
        response.step(position, error, u, dt)
        if response.finding:
            self.finding = f"{self.name} {response.finding}"
        if not (response.finding or response.withholds):
            return False
        if not self.stops:
            self._steered = response.fallback
        return True

    def _rejoin(self, position: float, load: float) -> None:
        self.load.restart(load)
        self.response.restart(load if self.drive.takes_effort else 0.0)
        self.suspect_from = 0.5 * self.response.overdrive
        self.loose = self.lost = self.reversed = False
        self.origin = self._position = position
        self._anchor, self._anchor_command, self._anchor_error = inf, 0.0, 0.0
        self._pushing_for = self._frozen_for = self.surplus = 0.0
        self._steered = nan

    def _push(self, position: float, pushed: float, dt: float) -> None:
        u = self.controller.u
        self._pushing_for += dt
        frozen = position == self._position and (pushed > self._breakaway or self.is_saturated)
        self._frozen_for = self._frozen_for + dt if frozen else 0.0
        self._position = position
        if self._frozen_for > self._freeze_timeout:
            self.finding = (
                f"{self.name} has not moved by a single encoder step in {self._frozen_for:.3g} s "
                f"under a command of {u:.3g} N·m (or N): it is blocked, its motor is off, or its "
                "reading is frozen"
            )
        elif self._pushing_for > self._stall_timeout and not self.drive.takes_effort:
            self.drive.give_way()
            self.finding = (
                f"{self.name} has not followed its command for {self._pushing_for:.3g} s: it is "
                "blocked, its motor is off, or its reading is frozen"
            )
        elif self._pushing_for > self._stall_timeout:
            self.finding = (
                f"{self.name} has not moved for {self._pushing_for:.3g} s under a command of "
                f"{u:.3g} N·m (or N): it is blocked, or its motor is off"
            )
