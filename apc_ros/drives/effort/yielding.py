"""Takes a PD's setpoint to a joint that has been moved, without ever chasing a reading."""

from math import copysign, inf, nan
from typing import Final

from apc_ros.law.transform import clamp
from apc_ros.parameters.settings import Settings

# A joint rests once it has stayed within this share of `near` for this long, s.
_STILL: Final = 0.25
_REST: Final = 0.1
# A joint goes along if it covers this share of the setpoint's way, and of `near`.
_ALONG: Final = 0.5
# The PD's pull fades at this share of r̄, so that the law can take over a load that it carried.
_PACE: Final = 0.5


class Yielding:
    """A joint may be off its setpoint because its driver does not obey, or because of a load or a
    wrong reading. So the setpoint goes to it only once it rests, and comes back if it goes along.

    `near` is a distance that is no noise. Beyond `reach`, the PD would pull with more than ū.
    """

    def __init__(self, settings: Settings) -> None:
        self.configure(settings)
        self._travel = self._rested_for = 0.0
        self._is_returning = self.trusts_next_rest = False
        # The law's effort can move a joint that obeys by `reach` to either side.
        self.is_controlled = True
        # Against the setpoint without its travel: where the joint rests, where it did when the
        # setpoint set out, and where it has shown that it obeys.
        self._rest = self._start = self._obeys_at = nan

    def configure(self, settings: Settings) -> None:
        s, stiffness = settings, settings.driver_stiffness
        self.near, self.reach = min(s.lead_max or inf, s.error_bound), s.u_max / stiffness
        self._speed = s.step_velocity_max or s.length_scale
        self._fading = min(_PACE * s.u_rate_max / stiffness, self._speed)

    def obeys(self, gap: float) -> bool:
        """Whether a joint that is `gap` ahead of the setpoint is known to follow it."""
        within = self.near + (2.0 * self.reach if self.is_controlled else 0.0)
        return self.trusts_next_rest or abs(gap + self._travel - self._obeys_at) < within

    def rest_gap(self) -> float:
        """How far the setpoint still is from where the joint rested, or 0 if that was near."""
        return self._start - self._travel if abs(self._start) > self.near else 0.0

    def step(self, gap: float, wanted: float, dt: float) -> float:
        """The setpoint's next move, of the `wanted` way to a joint that is `gap` ahead of it."""
        place, travel = gap + self._travel, self._travel
        self._rested_for += dt
        if not abs(place - self._rest) < _STILL * self.near:
            self._rest, self._rested_for = place, 0.0
        rests = self._rested_for > _REST
        if not travel:
            if rests and self.trusts_next_rest:
                self._obeys_at, self.trusts_next_rest = place, False
            self._is_returning, self._start = False, place
            if not rests or self.obeys(gap):
                return 0.0
        elif copysign(1.0, travel) * (place - self._start) > _ALONG * max(self.near, abs(travel)):
            self._is_returning, self._obeys_at = True, self._start
        if self._is_returning:
            wanted = -travel
        # The further it has come with the joint staying, the surer it is that the joint will stay.
        speed = self._speed + abs(travel) / _REST if abs(gap) > self.reach else self._fading
        move = clamp(wanted, speed * dt)
        if abs(move) > 1e-12 or self._is_returning:
            self._travel, self._rested_for = travel + move, 0.0
        elif rests and travel:
            self._travel, self._rest, self._obeys_at = 0.0, gap, nan
        return move
