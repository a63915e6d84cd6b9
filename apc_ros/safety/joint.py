"""One joint's command: by the law, or on its way to the safe value."""

from collections.abc import Sequence
from math import copysign, nan, sqrt
from typing import Final

from apc_ros.drives.effort.drive import Drive
from apc_ros.drives.effort.impedance import ImpedanceDrive
from apc_ros.drives.joint_drive import JointDrive
from apc_ros.drives.servo.drive import ServoDrive
from apc_ros.parameters.settings import Settings
from apc_ros.safety.holding_effort import LoadEstimate
from apc_ros.safety.states import safe_value

# Share of a limit from which a command counts as being there.
SATURATED: Final = 0.98
# Share of u_max that friction is taken to hold, where the file gives no stall_effort.
_FRICTION: Final = 0.5
# Share of error_max from which a joint has clearly moved.
_CLEAR: Final = 0.1
# Share of the breakaway effort below which a push has been taken back.
_REPAID: Final = 1e-3


def _make_drive(settings: Settings) -> JointDrive:
    if settings.interface == "impedance":
        return ImpedanceDrive(settings)
    return Drive(settings) if settings.takes_effort else ServoDrive(settings)


class Joint:
    """A drive, the effort that last held its joint, and what the monitors have noted of it."""

    def __init__(self, index: int, name: str, settings: Settings) -> None:
        self.index, self.name = index, name or "the output"
        self.is_mechanical = bool(name) and settings.may_be_joint
        self.drive: JointDrive = _make_drive(settings)
        self.controller = self.drive.controller
        self.load = LoadEstimate(settings)
        # The supervisor keeps these three in step with the state.
        self.is_controlled = self.has_reading = self.is_tracking = True
        # Whether the joint has ever followed a motion, which proves control_direction.
        self.has_followed = False
        # The command's integral since the load estimate last took it, N·m·s.
        self.impulse = 0.0
        # N·m·s that were applied while the reading was frozen, which `ramp_to_safe` cancels.
        self.blind_impulse = 0.0
        self.configure(settings)
        self.restart(nan, 0.0, take_over=False)

    def configure(self, settings: Settings) -> None:
        self.settings = s = settings
        self.drive.configure(s)
        self.load.configure(s)
        self.stops = s.on_fault == "stop"
        # A travel that is no noise, backlash or give.
        self.clear_travel = _CLEAR * s.error_max
        self._high, self._low = SATURATED * s.u_max, s.u_low + (1.0 - SATURATED) * abs(s.u_low)
        # A push past this moves a joint against any friction.
        self.breakaway = SATURATED * (s.stall_effort or _FRICTION * s.u_max)

    def restart(self, position: float, load: float, *, take_over: bool) -> None:
        self.drive.restart(position, load, take_over=take_over)
        self._start_from(load)

    def resume(self, position: float) -> None:
        """Take hold again of a joint that was lost, with no jump in its command."""
        load = self.safe
        self.drive.resume(position, load)
        self._start_from(load)

    @property
    def safe(self) -> float:
        return safe_value(self.settings, self.load.value, self.controller.u)

    @property
    def is_saturated(self) -> bool:
        return not self._low < self.controller.u < self._high

    def track(self, estimate: Sequence[float], position: float, error: float, dt: float) -> float:
        """The law's command."""
        command = self.drive.track(estimate, position, error, dt, self.stalled_from)
        self.impulse += self.controller.u * dt
        return command

    def steer(self, effort: float) -> None:
        """Have the next `ramp_to_safe` aim at this `effort` instead."""
        self._steered = effort

    def ramp_to_safe(self, dt: float) -> float:
        """Move the command toward the safe value at r̄, and return it."""
        dt, safe, impulse = min(dt, self.settings.sample_period), self.safe, self.blind_impulse
        steered, self._steered = self._steered, nan
        if steered == steered:
            return self.drive.ease(steered, dt)
        if not impulse:
            return self.drive.ease(safe, dt)
        # As hard as the push was, but always able to ramp off by the time it is paid.
        size, rate = abs(impulse), self.settings.u_rate_max
        back = min(self.breakaway, sqrt(rate * size), 0.5 * size / dt)
        command = self.drive.ease(safe - copysign(back, impulse), dt)
        is_repaid = back <= _REPAID * self.breakaway
        self.blind_impulse = 0.0 if is_repaid else impulse + (command - safe) * dt
        return command

    def _start_from(self, load: float) -> None:
        self.load.restart(load)
        self._steered = nan
        self.blind_impulse = 0.0
        # Where the joint was when it was released.
        self.released_at = nan
        # Whether the response guard keeps the law's command back for this sample.
        self.is_withheld = False
        # The reference when the joint last moved and, while it stands still, the u at that time.
        self.reference_when_moved = nan
        self.stalled_from: float | None = None
