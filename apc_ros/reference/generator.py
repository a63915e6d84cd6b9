"""The one generator of every reference: it follows what is wanted within the limits.

Plans, streams, targets and stops each say where a joint is wanted at every sample. If the joints of
a goal can all be there within their limits, they are. If not, each heads for the place at which the
wanted motion would come to rest, as fast as it can and still stop there. That follows a feasible
motion exactly, catches up with one that it has lost, and makes a step without overshoot.

The joints of a goal keep in step because each takes a share of the limits in proportion to what it
has to do. The rule has no length of its own, so motions that start in proportion stay so.
"""

from collections.abc import Sequence
from math import inf
from typing import Final

from apc_ros.law.transform import clamp
from apc_ros.parameters.settings import Settings
from apc_ros.reference.kinematics import approach, stopping_distance, toward
from apc_ros.reference.limits import Limits

# A stop is planned with this share of the acceleration and the jerk. The rest corrects the plan.
PLANNED: Final = 0.9
# The last of a gap to a moving target closes with this time constant, s.
_CLOSING_TIME: Final = 0.02
# To close it, a joint aims past the place of rest by up to this share of the way there.
_CLOSING_SHARE: Final = 0.1
# A gap is closed once this share of the limits would cover it in one sample.
_CLOSED: Final = 1e-4
# To a target at rest this share will do, since that jolt only ends the motion.
_LANDED: Final = 0.2
# A stop in step brakes at this share, since it may come as the loop starts afresh.
_STOPPING: Final = 0.8
# stop_acceleration keeps the error small. A joint that is falling needs a short stop more.
_CATCHING: Final = 3.0
# A joint is in line if its shares by distance and by speed agree to this.
_IN_LINE: Final = 0.95
# A limit may be passed by this share, which is rounding.
_ROUNDING: Final = 1e-9
# Each weight holds this much of the other, so that it is in proportion even where it would be zero.
_TINY: Final = 1e-30


class Generator:
    """One joint's reference. `velocity` and `acceleration` are those of its last sample.

    At each sample call `want`, then `synchronise` on the joints of a goal unless every one `fits`,
    and then `advance`. Whoever wants the motion sets its manner with `allow`, `confine` and `top`,
    which caps the speed. Without `is_exact`, even a motion that fits is braked for that range.
    """

    def __init__(self, settings: Settings) -> None:
        self.position = self.velocity = self.acceleration = 0.0
        # What is wanted. It is `stopping` if that is only to come to rest, wherever that is.
        self.wanted = self.wanted_velocity = self.wanted_acceleration = self.wanted_jerk = 0.0
        self.fits = self.stopping = self.is_exact = self._stops_in_step = False
        # The manner: see `allow` and `confine`.
        self.own = self.own_jerk = self.firm = self.most = self.surplus = self.top = inf
        self.lowest, self.highest = -inf, inf
        # For this sample: the acceleration that has been chosen, and the speed that a lag allows.
        self.chosen, self.held_to = 0.0, inf
        # The deceleration that it may have then.
        self.hardest = inf
        self.dt = self.span = settings.sample_period
        self._is_caught, self._guard = False, 0.0
        self.configure(settings)
        self.restart(0.0)

    def configure(self, settings: Settings) -> None:
        self.limits = limits = Limits.of(settings)
        self.velocity_max, self.acceleration_max = limits.velocity, limits.acceleration
        self.jerk_max, self.brake = limits.jerk, limits.brake
        self.low, self.high = limits.low, limits.high
        # What it takes to stop at a position limit.
        self._guard_at_rest = settings.acceleration_max or 2.0 * limits.brake
        # A motion that is under way may have counted on more.
        self._guard = max(self._guard_at_rest, self._guard if self.velocity else 0.0)
        self._lead_max, self._takes_effort = limits.lead, settings.takes_effort
        self._lead_gain = settings.velocity_max / limits.lead or settings.shaping_bandwidth

    def restart(self, position: float, velocity: float = 0.0) -> None:
        """Be at `position`, by default at rest. A joint that is caught moving is braked hard."""
        self.position, self.velocity, self.acceleration = position, velocity, 0.0
        self._is_caught = bool(velocity) and self._takes_effort
        self.join(position, 0.0)

    @property
    def is_moving(self) -> bool:
        return self.velocity != 0.0 or (self.acceleration != 0.0 and self.jerk_max < inf)

    @property
    def at_rest(self) -> bool:
        if self.is_moving:
            return False
        return self.stopping or abs(self.position - self.reachable(self.wanted)) < 1e-12

    def reachable(self, point: float) -> float:
        """`point` within the position limits, or no further outside them than the reference is."""
        return min(max(point, min(self.low, self.position)), max(self.high, self.position))

    def join(self, position: float, velocity: float) -> None:
        """Say where the wanted motion is now, when it has jumped. It is followed exactly."""
        self.wanted, self.wanted_velocity, self.wanted_acceleration = position, velocity, 0.0
        self.allow(self.brake, self.jerk_max, self.acceleration_max, inf)
        self.confine(-inf, inf)
        self.is_exact, self.stopping, self.top = True, False, inf

    def stop(self, *, in_step: bool) -> None:
        """Brake, and stay wherever that ends. Joints that do so `in_step` keep their direction."""
        lowest, highest = self.lowest, self.highest
        self.join(self.position, 0.0)
        if in_step and lowest == highest:  # A step does not pass its target.
            self.confine(lowest, highest)
        brake = self.brake
        if self._is_caught:
            brake = min(_CATCHING * brake, self.acceleration_max)
        self.allow(
            _STOPPING * brake if in_step else brake, self.jerk_max, self.acceleration_max, 0.0
        )
        self.stopping, self._stops_in_step = True, in_step

    def allow(self, own: float, own_jerk: float, most: float, surplus: float) -> None:
        """Close gaps with this acceleration and jerk, at up to `surplus` above the wanted speed.

        The wanted motion itself may have the acceleration `most`.
        """
        self.own = self.firm = own
        self.own_jerk, self.most, self.surplus = own_jerk, most, surplus

    def confine(self, lowest: float, highest: float) -> None:
        """The wanted motion is known to stay in this range, so a joint brakes for its ends."""
        self.lowest, self.highest = lowest, highest

    def want(self, position: float, dt: float, lag: float, may_jolt: bool = False) -> None:
        """Take the position that is wanted after `dt`. The joint is `lag` below the reference.

        With `may_jolt`, waiting for the joint comes before acceleration_max.
        """
        span = self.span = 0.5 * (dt + self.dt)
        self.dt = dt
        if self.stopping:
            position = self.wanted = self.position
        velocity = (position - self.wanted) / dt
        acceleration = (velocity - self.wanted_velocity) / span
        gap = abs(self.wanted - self.position) + dt * abs(self.wanted_velocity - self.velocity)
        self.wanted_jerk = (acceleration - self.wanted_acceleration) / span
        self.wanted, self.wanted_velocity = position, velocity
        self.wanted_acceleration = acceleration

        # The one rule for lead_max: slow down from there, and wait at twice that.
        heading = self.velocity or position - self.position
        lag = lag if heading > 0.0 else -lag if heading < 0.0 else 0.0
        lead = self._lead_max
        self.held_to = max(2.0 * lead - lag, 0.0) * self._lead_gain if lag > lead else inf
        self.hardest = inf if may_jolt and lag > lead else self.acceleration_max

        self.fits = False
        if self.is_exact and self.held_to == inf and (not gap or self._is_closed(gap)):
            a = self.chosen = ((position - self.position) / dt - self.velocity) / span
            slack = _ROUNDING * self.brake + 4e-16 * abs(position) / (dt * span)
            self.fits = abs(a) <= self.most + slack and abs(self.limited(a) - a) <= slack

    def advance(self) -> float:
        """Move on by the sample, and return the position."""
        if self.fits:
            velocity = (self.wanted - self.position) / self.dt
            self.position = self.wanted
        else:
            velocity = self.velocity + self.chosen * self.span
            if abs(velocity) <= 1e-12 * abs(self.velocity):
                velocity = 0.0
            self.position += velocity * self.dt
        self.velocity, self.acceleration = velocity, self.chosen
        self._is_caught = self._is_caught and self.stopping
        if not velocity:
            self._guard = self._guard_at_rest
        return self.position

    def limited(self, a: float) -> float:
        """The acceleration nearest to `a` that keeps every limit, now and later."""
        jerk, guard = self.jerk_max, self._guard
        slower = self._below(self.velocity_max, a, jerk)
        # A speed limit that has just been lowered is reached by braking, and not at once.
        a = min(max(slower, min(a, -guard)), max(a, guard))
        a = clamp(a, self.hardest if a * self.velocity < 0.0 else self.acceleration_max)
        a = self._within(self.low, self.high, a, guard)
        return self._reach(a, jerk)

    def _reach(self, a: float, jerk: float) -> float:
        """The acceleration nearest to `a` that `jerk` reaches in this sample."""
        change = jerk * self.span
        return min(max(a, self.acceleration - change), self.acceleration + change)

    def _below(self, top: float, a: float, jerk: float) -> float:
        """The acceleration nearest to `a` that `jerk` can take back before the speed is `top`."""
        v, span = self.velocity, self.span
        return min(max(a, toward(-top - v, jerk, span)), toward(top - v, jerk, span))

    def _within(self, low: float, high: float, a: float, braking: float) -> float:
        """The acceleration nearest to `a` after which it can still stop between these ends."""
        a = self._short_of(high - self.position, 1.0, a, braking)
        return -self._short_of(self.position - low, -1.0, -a, braking)

    def _short_of(self, room: float, sign: float, a: float, braking: float) -> float:
        """The same for one end. Rates count toward it, which is the direction `sign`."""
        v, jerk, dt, span = sign * self.velocity, self.jerk_max, self.dt, self.span
        # Usually the end is further than the highest speed would go in the longest stop.
        speed = v + a * span + (0.5 * a * a / jerk if a > 0.0 else 0.0)
        if speed <= 0.0 or speed * (dt + speed / braking + (abs(a) + braking) / jerk) < room:
            return a
        hardest = max(-braking, sign * self.acceleration - jerk * span)
        if room <= 0.0:  # It is too late, and enough to come to rest.
            hardest = max(hardest, toward(-v, jerk, span))
        if a <= hardest:
            return a
        return approach(max(room, 0.0), v, hardest, a, braking, jerk, dt, span, True)

    def _is_closed(self, gap: float) -> bool:
        dt = self.dt
        share = _CLOSED if self.wanted_velocity else _LANDED
        least = share * dt * dt * min(self.own, self.own_jerk * dt)
        return gap <= least + 1e-15 * abs(self.position)

    def pursue(
        self,
        own: float,
        own_jerk: float,
        most: float,
        jerk: float,
        firm: float,
        top: float,
        in_line: bool,
    ) -> None:
        """Choose the acceleration, with this joint's share of each limit.

        Stops are planned with `own` and `own_jerk`. It may speed up by `most` and `jerk`, brake by
        `firm`, and go as fast as `top`. It is `in_line` if it moves along the way to its target.
        """
        q, v, dt = self.position, self.velocity, self.dt
        low, high = self._reach(-most, jerk), self._reach(most, jerk)
        if not (self._stops_in_step if self.stopping else in_line):
            # There is no line to keep, so a joint that has to stop does not wait for the others.
            firm, jerk = max(firm, self.firm), max(jerk, self.own_jerk)
        if v > 0.0:
            low = self._reach(-firm, jerk)
        elif v < 0.0:
            high = self._reach(firm, jerk)
        own, own_jerk = PLANNED * own, PLANNED * own_jerk

        # A wanted motion that leaps is not expected to keep that speed.
        closing = max(_CLOSING_TIME, 2.0 * own / own_jerk, 2.0 * dt)
        gap, speed = self.wanted - dt * self.wanted_velocity - q, self.wanted_velocity
        speed = clamp(speed, abs(v) + most * closing)
        way = stopping_distance(speed, clamp(self.wanted_acceleration, most), own, own_jerk, dt)
        way += clamp(gap * abs(speed) / (own * closing), _CLOSING_SHARE * abs(way))
        rest = self.wanted + way
        if not self.is_exact:  # An exact motion brakes for the ends of its range by itself.
            rest = min(max(rest, self.lowest), self.highest)
        rest = self.reachable(rest)

        a = approach(rest - q, v, low, high, own, own_jerk, dt, self.span, False)
        a = min(max(self._below(top, a, jerk), low), high)
        lowest = self.lowest if q >= self.lowest else -inf
        highest = self.highest if q <= self.highest else inf
        a = self._within(lowest, highest, a, min(self.most, self._guard))
        self.chosen, self.fits = self.limited(a), False


def synchronise(joints: Sequence[Generator]) -> None:
    """Choose the next accelerations of the joints of one goal."""
    # Each is the largest multiple of some vector that keeps every joint within some limit.
    own_by_gap = own_by_speed = jerk_by_gap = jerk_by_speed = firm = top_by_gap = inf
    as_fast = as_hard = as_sudden = 1.0 / PLANNED
    ramp, is_held = 0.0, False
    for each in joints:
        ramp = max(ramp, each.own / each.own_jerk)
        is_held = is_held or each.held_to < inf
    for each in joints:
        gap, speed = _gap(each), _speed(each, ramp)
        wanted = abs(each.wanted_velocity)
        top = min(each.velocity_max, wanted + each.surplus, each.top, each.held_to)
        own_by_gap = min(own_by_gap, each.own / gap)
        own_by_speed = min(own_by_speed, each.own / speed)
        jerk_by_gap = min(jerk_by_gap, each.own_jerk / gap)
        jerk_by_speed = min(jerk_by_speed, each.own_jerk / speed)
        # A joint has been held back abruptly, so the references may be too.
        firm = min(firm, (each.hardest if is_held else each.firm) / speed)
        top_by_gap = min(top_by_gap, top / gap)
        as_fast = min(as_fast, top / (wanted + _TINY))
        as_hard = min(as_hard, each.most / (abs(each.wanted_acceleration) + _TINY))
        as_sudden = min(as_sudden, each.jerk_max / (abs(each.wanted_jerk) + _TINY))
    for each in joints:
        gap, speed = _gap(each), _speed(each, ramp)
        own = max(own_by_gap * gap, own_by_speed * speed)
        own_jerk = max(jerk_by_gap * gap, jerk_by_speed * speed)
        bend = abs(each.wanted_acceleration)
        most = max(own, as_hard * bend)
        each.pursue(
            own,
            own_jerk,
            most,
            each.jerk_max if is_held else max(own_jerk, as_sudden * abs(each.wanted_jerk)),
            max(most, min(firm, 1.0 / each.span) * speed),
            max(top_by_gap * gap, as_fast * (abs(each.wanted_velocity) + ramp * bend)),
            min(own_by_gap * gap, own_by_speed * speed) > _IN_LINE * own,
        )


def _gap(joint: Generator) -> float:
    gap = abs(joint.reachable(joint.wanted) - joint.position)
    return gap + _TINY * (abs(joint.velocity) + _TINY)


def _speed(joint: Generator, ramp: float) -> float:
    """How much a joint is in motion, where an acceleration takes `ramp` seconds to take back."""
    speed = abs(joint.velocity) + abs(joint.wanted_velocity) + ramp * abs(joint.acceleration)
    return speed + _TINY * _gap(joint)
