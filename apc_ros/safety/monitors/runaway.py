"""A joint that its own full command drives away cannot be caught."""

from math import inf, nan
from typing import Final

from apc_ros.safety.faults import Event, Fault
from apc_ros.safety.monitors.diagnosis import command_effect
from apc_ros.safety.monitors.monitor import Monitor

# Seconds for which a shove may outpush the motor, if the command's own effect is unclear.
_LONGEST_SHOVE: Final = 0.2


class Runaway(Monitor):
    """It times each half of `error_max` that the joint covers against a saturated command."""

    def configure(self) -> None:
        settings = self.joint.settings
        self.is_on = settings.catches and settings.limits_error
        self._stretch, self._looks_reversed = 0.5 * settings.error_max, False

    def restart(self, position: float) -> None:
        self._start, self._elapsed, self._last_took = nan, 0.0, -inf
        self._gaining_for = 0.0

    def check(self, position: float, error: float, dt: float) -> Event | None:
        joint = self.joint
        if not joint.is_saturated:
            self.restart(position)
            return None
        if self._start != self._start:
            self._start = position
        self._elapsed += dt
        against = (self._start - position) * joint.settings.control_direction
        if (against if joint.controller.u > 0.0 else -against) > self._stretch:
            gains_speed = self._elapsed < self._last_took + dt
            self._gaining_for = self._gaining_for + self._elapsed if gains_speed else 0.0
            if gains_speed:
                # A shove can be stronger than the motor too, but the command takes from it.
                past = self.history.of_joint(joint.index, dt, error, position, joint.controller.u)
                effect = command_effect(joint.settings, past)
                is_suspect = effect <= 0.0 and not joint.has_followed
                # The end of a shove on a link that rings can look so, but only once.
                was_reversed, self._looks_reversed = (
                    self._looks_reversed,
                    effect < -2.0 * self._stretch,
                )
                is_reversed = was_reversed and self._looks_reversed
                if is_reversed or (is_suspect and self._gaining_for > _LONGEST_SHOVE):
                    return Fault.RUNAWAY.event(joint.index, name=joint.name)
            self._start, self._elapsed, self._last_took = position, 0.0, self._elapsed
        return None
