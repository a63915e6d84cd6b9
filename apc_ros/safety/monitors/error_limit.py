"""The error stays within `error_max`."""

from math import inf, isfinite, nan
from typing import Final

from apc_ros.safety.faults import Event, Fault
from apc_ros.safety.history import Columns
from apc_ros.safety.monitors.diagnosis import explain
from apc_ros.safety.monitors.monitor import Monitor

# A stop is hard on a joint under efforts, so its error may then be this many times error_max.
_STOP_ROOM: Final = 3.0
# A joint whose reference has covered this many times error_max has the right sign.
_PROVEN: Final = 3.0
# Share of error_max from which an error can show a wrong sign.
_SUSPECT: Final = 0.05


class ErrorLimit(Monitor):
    def configure(self) -> None:
        self.is_on = self.joint.settings.limits_error
        self._limit = self.joint.settings.error_max if self.is_on else inf

    def restart(self, position: float) -> None:
        self._origin = self._position = position
        self._error = nan

    def check(self, position: float, error: float, dt: float) -> Event | None:
        joint, limit = self.joint, self._limit
        self._position, self._error = position, error
        if -limit <= error <= limit:
            return None
        drive = joint.drive
        if not joint.is_tracking and drive.takes_effort and abs(error) <= _STOP_ROOM * limit:
            return None
        event = self._diagnose(dt)
        # A swing's mean effort includes whatever set it off, so a rest shows the load better.
        is_unknown = drive.is_sagging or not joint.load.has_rested
        if event.kind is Fault.SWINGING and is_unknown and isfinite(drive.swing_load):
            joint.load.restart(drive.swing_load)
        if joint.is_tracking and drive.is_sagging and event.kind is not Fault.WRONG_SIGN:
            return Fault.FIRST_SAG.event(joint.index, finding=event.message)
        return event

    def explain(self) -> Event | None:
        """A velocity of the wrong sign looks like a jog. An effort reaches error_max first."""
        settings = self.joint.settings
        if settings.interface == "velocity" and abs(self._error) > _SUSPECT * self._limit:
            event = self._diagnose(settings.sample_period)
            if event.kind is Fault.WRONG_SIGN:
                return event
        return None

    def _diagnose(self, dt: float) -> Event:
        joint, error, position = self.joint, self._error, self._position
        settings, u = joint.settings, joint.controller.u
        past: Columns = self.history.of_joint(joint.index, dt, error, position, u)
        has_tracked = abs(position - error - self._origin) > _PROVEN * self._limit
        is_low = settings.u_min is not None and u < 0.5 * (settings.u_low + settings.u_max)
        return explain(settings, *past, has_tracked=has_tracked).event(
            joint.index,
            name=joint.name,
            error=error,
            unit=" rad (or m)" if settings.joint_guards else "",
            limit=self._limit,
            bound="u_min" if is_low else "u_max",
        )
