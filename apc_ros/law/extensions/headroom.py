"""How much of ū the law may use: two extensions that lower it, and so widen the error funnel."""

from apc_ros.parameters.settings import ControllerSettings

# The share of ū that the law is left when trim and learning have taken the rest.
_LEAST = 0.25


class Headroom:
    """The effort at which the amplitude law saturates. Without extensions, that is the limit."""

    def configure(self, settings: ControllerSettings) -> None:
        self._u_low, self._u_max = settings.u_low, settings.u_max
        self._least = _LEAST * settings.u_max if settings.learning_rate else 0.0
        self._reach = settings.rate_horizon * settings.u_rate_max
        self._stall_effort = settings.stall_effort
        uneven = self._u_low != -self._u_max
        self.is_limited = uneven or self._reach > 0.0 or self._stall_effort > 0.0

    def beyond(self, bias: float, sign: float, u: float, stalled_from: float | None) -> float:
        """How far the law may push from `bias`, in the direction `sign`, from the command `u`."""
        headroom = self._u_max - bias if sign > 0.0 else bias - self._u_low
        if headroom < self._least:
            # With none left the funnel would widen without end, and be slack once the load eases.
            headroom = self._least
        if self._reach:
            # A command that trails its goal lags in phase, which sustains an oscillation. A wider
            # funnel lowers the gain instead, and keeps the phase.
            reachable = sign * (u - bias)
            reachable = self._reach + reachable if reachable > 0.0 else self._reach
            if reachable < headroom:
                headroom = reachable
        if stalled_from is not None and self._stall_effort:
            # What builds up against an obstacle comes out as a lunge on release.
            allowed = sign * (stalled_from - bias) + self._stall_effort
            if allowed < headroom:
                headroom = allowed if allowed > 0.0 else 0.0
        return headroom
