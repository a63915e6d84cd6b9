"""A joint that has never followed, and outruns a full command, is not worth catching."""

from math import inf, nan

from apc_ros.safety.faults import Event, Fault
from apc_ros.safety.monitors.diagnosis import command_effect
from apc_ros.safety.monitors.monitor import Monitor


class Runaway(Monitor):
    """It times each half of `error_max` that the joint covers against a saturated command."""

    def configure(self) -> None:
        settings = self.joint.settings
        self.is_on = settings.catches and settings.limits_error
        self._stretch = 0.5 * settings.error_max

    def restart(self, position: float) -> None:
        self._start, self._elapsed, self._last_took = nan, 0.0, -inf

    def check(self, position: float, error: float, dt: float) -> Event | None:
        joint = self.joint
        if joint.has_followed or not joint.is_saturated:
            self.restart(position)
            return None
        if self._start != self._start:
            self._start = position
        self._elapsed += dt
        against = (self._start - position) * joint.settings.control_direction
        if (against if joint.controller.u > 0.0 else -against) > self._stretch:
            if self._elapsed + dt < self._last_took:
                # A shove can be stronger than the motor too, but the command takes from it.
                past = self.history.of_joint(joint.index, dt, error, position, joint.controller.u)
                joint.has_followed = command_effect(joint.settings, past) > 0.0
                if not joint.has_followed:
                    return Fault.RUNAWAY.event(joint.index, name=joint.name)
            self._start, self._elapsed, self._last_took = position, 0.0, self._elapsed
        return None
