"""The commanding half of a loop: a controller an axis, their guards, and the way to a safe stop."""

from collections.abc import Sequence
from math import inf, isfinite

from apc_ros.control.controller import Controller
from apc_ros.control.drive import make_drive
from apc_ros.control.settings import ControllerSettings
from apc_ros.control.transform import clamp

# A joint counts as moving once it has covered this share of its error.
_PROGRESS = 0.25
# A command pushes hard once it has changed by this share of ū with the joint standing still.
_HARD_PUSH = 0.25


class _Axis:
    """A controller, and where and when its joint last moved."""

    def __init__(self, name: str, settings: ControllerSettings) -> None:
        self.name = name or "the output"
        self.drive = make_drive(settings)
        self.controller = self.drive.controller
        self.anchor = inf
        self.anchor_command = 0.0
        self.pushing_for = 0.0

    def stalled(self, dt: float) -> bool:
        """Called on each step that found the joint still."""
        controller = self.controller
        settings = controller.settings
        pushed = abs(controller.u - self.anchor_command)
        if controller.amplitude_saturated or pushed > _HARD_PUSH * settings.u_max:
            self.pushing_for += dt
        return 0.0 < settings.stall_timeout < self.pushing_for


class Supervisor:
    """Commands every axis. After a fault all ramp to their safe values, until `restart`."""

    def __init__(self, names: Sequence[str], settings: Sequence[ControllerSettings]) -> None:
        self._axes = [_Axis(name, each) for name, each in zip(names, settings, strict=True)]
        self.controllers = [axis.controller for axis in self._axes]
        self.drives = [axis.drive for axis in self._axes]
        self.commands = [0.0] * len(self._axes)
        self.fault = ""
        self.has_commanded = False
        self._period = settings[0].sample_period
        self._starting = True

    def configure(self, settings: Sequence[ControllerSettings]) -> None:
        for drive, each in zip(self.drives, settings, strict=True):
            drive.configure(each)

    def set_feedforward(self, index: int, effort: float) -> None:
        """Add `effort` to one axis from now on. One that is not finite is ignored."""
        if isfinite(effort):
            self.drives[index].feedforward = effort

    def trip(self, reason: str) -> None:
        """Fault. The first reason is kept."""
        self.fault = self.fault or reason

    def restart(self) -> None:
        """Clear the fault. The next step starts afresh from the present commands."""
        self.fault = ""
        self._starting = True

    def step(
        self,
        estimates: Sequence[Sequence[float]],
        errors: Sequence[float],
        positions: Sequence[float],
        efforts: Sequence[float],
        dt: float,
    ) -> list[float]:
        """The next commands. A position or effort that is not known is NaN."""
        # After a gap the command still moves by one period's worth at most: drivers check the
        # difference between consecutive commands.
        step = dt if dt < self._period else None
        if self.fault:
            return self.ramp(step)
        if self._starting and self._start(positions, efforts):
            return self.commands
        commands = []
        for i, axis in enumerate(self._axes):
            controller, error, position = axis.controller, errors[i], positions[i]
            size = abs(error)
            stalled_from: float | None = axis.anchor_command
            if not abs(position - axis.anchor) < _PROGRESS * size:
                axis.anchor, axis.anchor_command, axis.pushing_for = position, controller.u, 0.0
                stalled_from = None
            elif axis.stalled(dt):
                self.trip(
                    f"{axis.name} has not moved for {axis.pushing_for:.3g} s under a command of "
                    f"{controller.u:.3g}: it is blocked, or its motor is off"
                )
            if 0.0 < controller.settings.error_max < size:
                self.trip(
                    f"the error of {axis.name}, {error:.4g}, passed error_max "
                    f"({controller.settings.error_max:g}); is control_direction right?"
                )
            if self.fault:
                commands.append(axis.drive.ease(_safe(controller), step or self._period))
            else:
                commands.append(axis.drive.track(estimates[i], position, error, dt, stalled_from))
        self.commands = commands
        self.has_commanded = True
        return commands

    def ramp(self, dt: float | None = None) -> list[float]:
        """Move each command toward its safe value, at r̄ for `dt` or one period."""
        dt = min(dt or self._period, self._period)
        self.commands = [each.ease(_safe(each.controller), dt) for each in self.drives]
        return self.commands

    def hold(self, dt: float) -> list[float]:
        """Keep each command, except one above a ū that has been lowered."""
        dt = min(dt, self._period)
        self.commands = [each.coast(dt) for each in self.drives]
        return self.commands

    @property
    def is_safe(self) -> bool:
        """Whether every command has reached its safe value."""
        return all(each.u == _safe(each) for each in self.controllers)

    def _start(self, positions: Sequence[float], efforts: Sequence[float]) -> bool:
        """Restart every controller. Returns whether the measured efforts are now the commands."""
        self._starting = False
        takes_over = not self.has_commanded and any(map(isfinite, efforts))
        for axis, position, effort in zip(self._axes, positions, efforts, strict=True):
            controller = axis.controller
            load = clamp(effort, controller.settings.u_max) if isfinite(effort) else controller.u
            axis.drive.restart(position, load, take_over=takes_over)
            axis.anchor = inf
        if takes_over:
            self.commands = [drive.command for drive in self.drives]
            self.has_commanded = True
        return takes_over


def _safe(controller: Controller) -> float:
    settings = controller.settings
    return clamp(controller.u, settings.u_max) if settings.on_fault == "hold" else 0.0
