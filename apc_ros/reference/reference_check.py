"""The last check on a reference that follows plans: does it stay with what was asked?

Every other guard compares a joint with its reference, so none would notice the reference itself
leaving. This check uses only the waypoints, the joint's limits and the reference's past. It
shares no code with the interpolation.

The recent waypoints span a range. Inside it the reference may go anywhere. Outside it, it may go
back toward the range, and it may go further out only as far as it takes to brake.

`PlanArbiter` keeps one check for each joint that a plan moves, and brakes every joint at the first
finding. The waypoints are those after `repair`, with a continuous joint's whole turns added.
"""

from math import ceil, inf, isfinite

import numpy as np

from apc_ros.reference.limits import Limits
from apc_ros.reference.waypoints import Waypoints

# The reference may always go this far outward, in units of length_scale.
_MARGIN = 0.05
# It is expected to brake with at least this share of its stopping deceleration.
_WEAKEST_BRAKING = 0.4
# A replaced plan counts for at least this long, s, after it was due and braking would be over.
_LINGER = 1.0
# Ranges that expire this close together, s, are kept as one, which bounds the memory.
_BUCKET = 0.25
# Limits are allowed this much rounding.
_SLACK = 1.01


def spans(points: Waypoints) -> list[tuple[float, float]]:
    """The lowest and highest position that each joint's waypoints call for."""
    p, h = points.positions, np.diff(points.times)[:, None]
    if not len(h):
        return [(each, each) for each in p[0].tolist()]
    v, a = np.abs(np.nan_to_num(points.velocities)), np.abs(np.nan_to_num(points.accelerations))
    # No cubic or quintic with these end rates passes its two waypoints by more than this.
    bulge = 0.2 * h * (v[:-1] + v[1:]) + 0.02 * h * h * (a[:-1] + a[1:])
    lowest = (np.minimum(p[:-1], p[1:]) - bulge).min(axis=0)
    highest = (np.maximum(p[:-1], p[1:]) + bulge).max(axis=0)
    return list(zip(lowest.tolist(), highest.tolist(), strict=True))


class ReferenceCheck:
    """Watches one joint, from the motion in which plans took it over."""

    def __init__(self, position: float, velocity: float, acceleration: float = 0.0) -> None:
        self._position, self._speed = position, abs(velocity)
        self._time = self._outward = self._allowed = self._due = 0.0
        self._push = abs(acceleration)
        # The present plan's range, and the replaced ones by the time until which they count.
        self._present = inf, -inf
        self._replaced: dict[float, tuple[float, float]] = {}
        self._low, self._high = inf, -inf

    def allow(self, low: float, high: float, due: float, limits: Limits) -> None:
        """Take the range of a new plan, whose first waypoint is `due` seconds from now."""
        replaced = {until: each for until, each in self._replaced.items() if until > self._time}
        until = max(self._time, self._due) + _LINGER + self._speed / limits.brake
        until = _BUCKET * ceil(until / _BUCKET)
        replaced[until] = _union([self._present, replaced.get(until, self._present)])
        self._replaced, self._present, self._due = replaced, (low, high), self._time + due
        self._low, self._high = _union([self._present, *replaced.values()])

    def step(self, position: float, dt: float, limits: Limits) -> str:
        """Take the next reference. Returns what is wrong with it, or an empty string."""
        before, speed = self._position, self._speed
        self._position, self._speed = position, abs(position - before) / dt
        push, self._push = self._push, abs(self._speed - speed) / dt
        self._time += dt
        if not isfinite(position):
            return "is not finite"
        if self._speed > max(_SLACK * limits.velocity, speed) + 1e-9 / dt:
            return f"moves at {self._speed:.3g}, past velocity_max ({limits.velocity:g})"
        if self._low <= position <= self._high:
            self._outward = 0.0
            return ""
        if not self._outward:  # It starts outward now, so this is the speed to brake from.
            # Under jerk_max it goes on, and may gain speed, while its acceleration turns round.
            turning = (push + limits.brake) / limits.jerk
            speed += push * turning
            braking = speed * speed / (2.0 * _WEAKEST_BRAKING * limits.brake)
            self._allowed = _MARGIN * limits.scale + braking + speed * (2.0 * dt + turning)
        travel = position - before if position > self._high else before - position
        self._outward = max(self._outward + travel, 0.0)
        if self._outward > self._allowed:
            return (
                f"has run away to {position:.4g}, although its waypoints lie between "
                f"{self._low:.4g} and {self._high:.4g}"
            )
        return ""


def _union(ranges: list[tuple[float, float]]) -> tuple[float, float]:
    return min([each[0] for each in ranges]), max([each[1] for each in ranges])
