"""The motion that an arm is given when it can no longer be measured."""

from collections.abc import Sequence
from math import inf, sqrt

import numpy as np

from apc_ros.drives.model.rigid_body import Array, RigidBody
from apc_ros.parameters.settings import Settings

# A stop takes at least this long, s, and at most these shares of the spare effort and of r̄.
_SHORTEST, _EFFORT, _RATE = 0.15, 0.6, 0.7
# Effort that the commands failed to give is made up at this rate, rad/s, or this share of the
# sample rate.
_REPAYMENT, _REPAYMENT_SHARE = 25.0, 0.25


class BlindStop:
    """Goes on along the reference's last curve for `coast` seconds, and then brakes along it.

    All joints slow on one clock, so the arm keeps to its path. `time` is how long it has run.
    """

    def __init__(
        self,
        motion: tuple[Array, Array, Array],
        body: RigidBody,
        settings: Sequence[Settings],
        coast: float,
    ) -> None:
        self._q, self._v, self._a = q, v, a = motion
        # A curve that slows down ends where it would turn back.
        self._end = -(v @ v) / (v @ a) if v @ a < 0.0 else inf
        heading = v + min(coast, self._end) * a
        speeds, self._braking = np.abs(heading), _braking_time(q, heading, body, settings)
        ends = np.where(v > 0.0, *np.array([(s.position_max, s.position_min) for s in settings]).T)
        room = np.abs(ends - q) / np.maximum(np.maximum(speeds, np.abs(v)), 1e-9)
        self._coast = max(min(coast, room.min() - 0.5 * self._braking), 0.0)
        self._rate = min(_REPAYMENT, _REPAYMENT_SHARE / settings[0].sample_period)
        self._impulse = self._shift = np.zeros(len(q))
        self.time = 0.0

    def advance(self, surplus: Array, dt: float) -> Array:
        """The commands have exceeded what the motion takes by `surplus`, for `dt` seconds.

        That happens while they are held, or are limited by r̄. Returns the efforts that undo it.
        """
        self.time += dt
        self._shift = self._shift + dt * (self._impulse + 0.5 * dt * surplus)
        self._impulse = self._impulse + dt * surplus
        return -self._rate * (2.0 * self._impulse + 0.5 * self._rate * self._shift)

    def motion(self, time: float) -> tuple[Array, Array, Array]:
        """The positions, velocities and accelerations at `time`."""
        x = min(max(time - self._coast, 0.0) / self._braking, 1.0)
        along = min(time, self._coast) + self._braking * x * (1.0 - x * x * (1.0 - 0.5 * x))
        pace, slowing = 1.0 - x * x * (3.0 - 2.0 * x), 6.0 * x * (1.0 - x) / self._braking
        if along >= self._end:
            along, pace, slowing = self._end, 0.0, 0.0
        heading = self._v + along * self._a
        q = self._q + 0.5 * along * (self._v + heading)
        return q, pace * heading, pace * pace * self._a - slowing * heading


def _braking_time(q: Array, v: Array, body: RigidBody, settings: Sequence[Settings]) -> float:
    """As short as the motors allow, since a model's errors add up for as long as the arm moves."""
    momenta = np.abs(body.inertia(q) @ v + v * [each.link_rotor for each in settings])
    weights = np.abs(body.efforts(q, 0.0 * v, 0.0 * v))
    times = [_SHORTEST]
    for each, speed, momentum, weight in zip(settings, np.abs(v), momenta, weights, strict=True):
        spare = max(each.u_max - weight, 0.1 * each.u_max)
        times += [
            1.5 * momentum / (_EFFORT * spare),
            sqrt(6.0 * momentum / (_RATE * each.u_rate_max)),
            1.5 * speed / (each.acceleration_max or inf),
            sqrt(6.0 * speed / (each.jerk_max or inf)),
        ]
    return float(max(times))
