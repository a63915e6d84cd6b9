"""The error stays within `error_max`."""

from math import inf, nan
from typing import Final

from apc_ros.safety.faults import Event, Fault
from apc_ros.safety.monitors.diagnosis import explain
from apc_ros.safety.monitors.monitor import Monitor

# A stop is hard on a joint under efforts, so with no catch its error may be this many error_max.
_STOP_ROOM: Final = 3.0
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
        if joint.is_tracking and not joint.has_followed:
            clear = joint.clear_travel
            joint.has_followed = abs(position - self._origin) > clear > 2.0 * abs(error)
        if -limit <= error <= limit:
            return None
        has_room = joint.settings.catches or abs(error) <= _STOP_ROOM * limit
        if has_room and joint.drive.takes_effort and not joint.is_tracking:
            return None
        return self._diagnose(dt)

    def explain(self) -> Event | None:
        """A wrong sign can look like a jog, before the error has reached error_max."""
        settings = self.joint.settings
        if settings.interface != "position" and abs(self._error) > _SUSPECT * self._limit:
            event = self._diagnose(settings.sample_period)
            if event.kind is Fault.WRONG_SIGN:
                return event
        return None

    def _diagnose(self, dt: float) -> Event:
        joint, error, position = self.joint, self._error, self._position
        settings, u = joint.settings, joint.controller.u
        past = self.history.of_joint(joint.index, dt, error, position, u)
        is_low = settings.u_min is not None and u < 0.5 * (settings.u_low + settings.u_max)
        return explain(settings, past, has_tracked=joint.has_followed).event(
            joint.index,
            name=joint.name,
            error=error,
            unit=" rad (or m)" if settings.joint_guards else "",
            limit=self._limit,
            bound="u_min" if is_low else "u_max",
        )
