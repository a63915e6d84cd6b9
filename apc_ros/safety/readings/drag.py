"""Notices a joint that something else is moving, such as a pendant or a hand."""

from math import inf, nan, sqrt

from apc_ros.parameters.settings import Settings

# The joint's travel is compared over windows of at least this long, s.
_SHORTEST_WINDOW = 0.05
# A joint that obeys has turned back, or slowed by more than this share, within three windows.
_WINDOWS = 3
_SLOWING = 0.3
# A window is at least this share of the time in which an effort climbs to ū, or a sudden load
# would look like a drag before the command could answer it.
_CLIMB = 0.3
# As shares of lead_max: the travel in a window of a joint at rest, and an error worth dropping.
_RESTING = 0.02
_DISPLACED = 0.2


class DragCheck:
    """A load moves a joint off its reference too, but the loop soon stops that. A drag goes on.

    A servo's reference then follows the joint until it rests. Under efforts the loop keeps trying
    to stop the joint in between, since it might be falling. The check is off in a file with no
    guard on the error, so that a gripper keeps squeezing whatever happens.
    """

    def __init__(self, settings: Settings) -> None:
        self.configure(settings)
        self.restart()

    def configure(self, settings: Settings) -> None:
        self._lead, self._window = settings.lead_max, inf
        self._yields = not settings.takes_effort
        if not (settings.lead_max and settings.joint_guards):
            return
        # A position servo under a new load looks dragged from here. Its `Leash` can tell.
        if (settings.limits_error or settings.limits_stall) and settings.interface != "position":
            response_time = 1.5 * (settings.lag + settings.loop_delay + settings.sample_period)
            if settings.takes_effort:
                stiffness = settings.k_u / settings.error_bound
                gain = settings.plant_gain_min or settings.plant_gain_max
                response_time = 1.2 / sqrt(stiffness * gain) if gain else inf
                response_time = max(response_time, _CLIMB * settings.u_max / settings.u_rate_max)
            self._window = max(response_time, _SHORTEST_WINDOW, 3.0 * settings.sample_period)

    def restart(self) -> None:
        self._position = self._error = nan
        self._time = self._fastest = 0.0
        self._retreats = self._rests = 0
        self._displaced = False
        # While the joint is being dragged, the least that it covers in a window.
        self._pace = 0.0

    def is_displaced(self, error: float) -> bool:
        """Whether this joint too should be let go, when another is dragged."""
        self._displaced = self._displaced or abs(error) > _DISPLACED * self._lead
        return self._window < inf and self._displaced

    def step(self, position: float, error: float, dt: float, stopped: bool) -> bool:
        """Returns whether the reference should now be moved to the joint."""
        self._time += dt
        if self._time < self._window:
            return self._yields and self._pace > 0.0 and abs(error) > self._lead
        moved, grown = position - self._position, abs(error) - abs(self._error)
        self._time, self._position, self._error = 0.0, position, error
        rests, far = abs(moved) < _RESTING * self._lead, abs(error) > self._lead
        self._rests = self._rests + 1 if rests and far and stopped else 0

        retreat = moved if error > 0.0 else -moved
        if not (retreat > 0.0 and grown > 0.5 * retreat):
            self._retreats = 0
        elif self._retreats and retreat > (1.0 - _SLOWING) * self._fastest:
            self._retreats, self._fastest = self._retreats + 1, max(self._fastest, retreat)
        else:
            self._retreats, self._fastest = 1, retreat

        if self._retreats >= _WINDOWS and far:
            self._retreats, self._pace = 0, _SLOWING * retreat
            return True
        if self._pace and abs(moved) < self._pace:
            self._pace = 0.0
            return True
        # After a fault, a joint that stays far off is held where it is and not pushed any more.
        return (self._yields and self._pace > 0.0) or self._rests >= _WINDOWS
