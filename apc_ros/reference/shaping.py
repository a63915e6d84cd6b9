"""Reference shaping: an extension that turns targets into a reference fit to differentiate."""

from math import inf, sqrt
from typing import Final

from apc_ros.law.transform import clamp
from apc_ros.parameters.settings import Settings
from apc_ros.reference.limits import Limits

# Targets that change at least this often, s, are a stream to interpolate. Others are steps.
_STREAM_GAP: Final = 0.25
# A stream that has been smooth at every sample for this long, s, needs no interpolation.
_PROVEN: Final = 0.1
# A stream is elsewhere if it starts this far, and this many of its own steps, from the reference,
# or if it moves at this many times velocity_max.
_NEAR: Final = 0.01
_OWN_STEPS: Final = 3.0
_LEAP: Final = 1.1
# With no acceleration_max, a smooth stream takes at least this long, s, to reach velocity_max.
_SMOOTH_TIME: Final = 0.04
# Braking is planned with this share of the acceleration; the rest corrects the plan.
_BRAKING: Final = 0.8
# stop_acceleration keeps the error small. A joint that is falling needs a short stop more.
_CATCHING: Final = 3.0
_ROUNDING: Final = 1.0 + 1e-9
_ARRIVED: Final = 1e-9


class Shaper:
    """Follows a target within velocity, acceleration and position limits.

    A smooth stream that comes every sample passes unchanged. A slower or rougher one is
    interpolated over its own interval. A step is approached gently and without overshoot.

    >>> limits = {"u_max": 1, "u_rate_max": 1, "velocity_max": 1, "acceleration_max": 5}
    >>> settings = Settings(sample_period=0.001, **limits)
    >>> shaper = Shaper(settings)
    >>> round(max(shaper.step(0.4, 0.001, shaper.position) for _ in range(2000)), 9)
    0.4
    """

    def __init__(self, settings: Settings) -> None:
        # The furthest that the reference has been from a stream. Whoever reads it clears it.
        self.held_back = 0.0
        self.configure(settings)
        self.restart(0.0)

    def configure(self, settings: Settings) -> None:
        self.limits = limits = Limits.of(settings)
        self._velocity_max, self._acceleration_max = limits.velocity, limits.acceleration
        self._own, self._brake, self._kink = limits.own, limits.brake, limits.kink
        self._step_velocity = limits.step_velocity
        self._step_acceleration = limits.step_acceleration
        self.enabled = min(self._step_velocity, self._step_acceleration) < inf
        self._smooth = settings.acceleration_max or min(
            limits.velocity / _SMOOTH_TIME, 20.0 * limits.own
        )
        # What it takes to stop at a position limit.
        self._guard = settings.acceleration_max or 2.0 * limits.brake
        self._period, self._takes_effort = settings.sample_period, settings.takes_effort
        self._bandwidth = settings.shaping_bandwidth
        self._lead_max = limits.lead
        self._lead_gain = (
            limits.velocity / limits.lead if settings.velocity_max else self._bandwidth
        )
        self._low, self._high = limits.low, limits.high

    def restart(self, position: float, velocity: float = 0.0) -> None:
        """Be at `position`, by default at rest. A joint that is caught moving is braked hard."""
        limits = self.limits
        self._brake = limits.brake
        if velocity and self._takes_effort:
            self._brake = max(min(_CATCHING * limits.brake, limits.acceleration), limits.brake)
        self.position = self._target = self._goal = position
        self.velocity = self._rate = velocity
        self._goal_velocity = self._slope = self._interval = self._smooth_for = 0.0
        self._since_change = inf
        self._last_dt = self._period
        self._direct = True
        self._streaming = self._kinked = self._behind = self._leaps = False

    @property
    def at_rest(self) -> bool:
        position = self.position
        reachable = min(max(self._target, min(self._low, position)), max(self._high, position))
        return not self.velocity and abs(position - reachable) < 1e-12

    def join(self, target: float, velocity: float) -> None:
        """Say where the target of `chase` is now, when it has jumped."""
        self._target, self._rate = target, velocity
        self._direct, self._since_change = True, inf

    def turn_back(self, target: float) -> None:
        """Stop dead, since to brake gently would press on. `chase` then goes to `target`."""
        self.restart(self.position)
        self.join(target, 0.0)

    def stopping_point(self) -> float:
        """Where the reference comes to rest if it brakes now."""
        position, velocity = self.position, self.velocity
        point = position + velocity * abs(velocity) / (2.0 * _BRAKING * self._brake)
        return min(max(point, min(self._low, position)), max(self._high, position))

    def chase(self, target: float, dt: float) -> float:
        """Follow a target that moves smoothly: exactly where the limits allow, else catch up."""
        before, position, velocity = self._target, self.position, self.velocity
        rate, drift = (target - before) / dt, velocity - self._rate
        span = 0.5 * (dt + self._last_dt)
        self._target, self._rate, self._last_dt = target, rate, dt
        most = self._acceleration_max * span
        room = self._high - position if rate > 0.0 else position - self._low
        if (
            position == before
            and not drift
            and abs(rate) <= self._velocity_max * _ROUNDING
            and abs(rate - velocity) <= most * _ROUNDING
            and (not rate or self._can_stop(abs(rate), room, dt))
        ):
            self.position, self.velocity = target, rate
            return target

        gap = before - position
        closing = _stoppable(abs(gap), _BRAKING * self._brake, dt)
        drift += clamp((closing if gap > 0.0 else -closing) - drift, self._brake * span)
        wanted = clamp(rate + drift, self._velocity_max)
        if wanted > 0.0:
            wanted = min(wanted, _stoppable(self._high - position, self._guard, dt))
        else:
            wanted = max(wanted, -_stoppable(position - self._low, self._guard, dt))
        if abs(wanted - velocity) > most:
            wanted = velocity + clamp(wanted - velocity, most)
        position += dt * wanted
        if abs(position - target) <= 1e-13 * (1.0 + abs(target)):
            position = target
        self.position, self.velocity = position, wanted
        return position

    def _can_stop(self, speed: float, room: float, dt: float) -> bool:
        most = self._acceleration_max
        if most == inf or speed * (speed + 2.0 * most * dt) < 2.0 * most * room:
            return speed * dt <= room * _ROUNDING
        return speed <= _stoppable(room, most, dt) * _ROUNDING

    def step(self, target: float, dt: float, measured: float) -> float:
        """Advance the reference by `dt`. `measured` is where the joint really is."""
        rate = (target - self._target) / dt
        if not self.enabled:
            self.position = self._target = target
            self.velocity = self._rate = rate
            return target
        self._since_change += dt
        if self._passes(rate, dt, measured):
            self._direct = True
            if rate:
                self._since_change, self._interval = 0.0, self._period
            position = self.chase(target, dt)
        else:
            if self._direct:
                self._direct, self._streaming = False, bool(self._rate)
                self._goal, self._goal_velocity = self._target, self._rate
                self._behind, self._leaps = abs(self._goal - self.position) > _NEAR, False
            if rate:
                self._retarget(target, dt)
            self._rate, self._last_dt = rate, dt
            position = self._filter(target, dt, measured)
        if position != target and self._interval and self._since_change < _STREAM_GAP:
            self.held_back = max(self.held_back, abs(target - position))
        return position

    def _passes(self, rate: float, dt: float, measured: float) -> bool:
        """Whether the target, moving at `rate`, is fit to be the reference."""
        change, kinked, self._kinked = abs(rate - self._rate), self._kinked, False
        if change > self._smooth * 0.5 * (dt + self._last_dt) * _ROUNDING:
            if kinked and not rate:  # That was a tiny step, and it has been made.
                self.velocity = self._rate = 0.0
                return True
            self._kinked = self._direct and self._since_change > _STREAM_GAP
            if not (change <= self._kink and (self._kinked or (rate and self._rate))):
                self._kinked, self._smooth_for = False, 0.0
                return False
        if not rate:
            self._smooth_for = 0.0
            return self._direct
        position = self.position
        lead, room = (
            (position - measured, self._high - position)
            if rate > 0.0
            else (measured - position, position - self._low)
        )
        if (
            abs(rate) > self._velocity_max * _ROUNDING
            or lead > self._lead_max
            or rate * rate > 2.0 * _BRAKING * self._guard * room
        ):
            self._kinked, self._smooth_for = False, 0.0
            return False
        self._smooth_for += dt
        return self._direct or (self._smooth_for > _PROVEN and not self._behind)

    def _filter(self, target: float, dt: float, measured: float) -> float:
        """Follow a step, or interpolate a stream and feed its velocity forward."""
        goal = self._goal
        advance = target - goal
        if advance:
            if abs(advance) > self._slope * dt:
                advance = self._slope * dt if advance > 0.0 else -self._slope * dt
                goal += advance
            else:
                goal = target
            self._goal = goal
        bandwidth = self._bandwidth if self._bandwidth * dt < 0.25 else 0.25 / dt
        quickening = bandwidth * (advance - dt * self._goal_velocity)
        self._goal_velocity += quickening

        position, velocity = self.position, self.velocity
        # A longer step finds the goal further on, which is no reason to speed up.
        gap = goal - position - (dt - self._period) * velocity
        gain = 0.5 * bandwidth
        top, most = self._step_velocity, self._step_acceleration
        elsewhere = self._leaps or (self._behind and abs(gap) * gain * gain > most)
        self._behind = elsewhere and self._streaming and most < self._acceleration_max
        if self._behind:
            # The gap is closed as a step would be, on top of the stream's own motion.
            top = min(top + abs(self._goal_velocity), self._velocity_max)
        elif self._streaming:
            top, most = self._velocity_max, self._stream_acceleration()
        braking = _BRAKING * most
        closing = _closing_speed(abs(gap), gain, braking)
        wanted = clamp(self._goal_velocity + (closing if gap > 0.0 else -closing), top)
        room = self._high - position if wanted > 0.0 else position - self._low
        if room < 1e6:
            wanted = clamp(wanted, _closing_speed(room, gain, braking) if room > 0.0 else 0.0)

        if self._behind and (wanted - velocity) * velocity < 0.0:  # Never overrun a stream's stop.
            most = max(most, min(self._stream_acceleration(), abs(velocity) / dt))
        elif self._behind:
            most = max(most, min(most + abs(quickening) / dt, self._own))
        elif abs(velocity) > top:  # Left over from a plan or a stream.
            most = max(most, self._own)
        velocity += dt * clamp(2.0 * bandwidth * (wanted - velocity), most)
        lead, room = (
            (position - measured, self._high - position)
            if velocity > 0.0
            else (measured - position, position - self._low)
        )
        if lead > self._lead_max:
            # The joint has been held back abruptly, so the reference may be too.
            velocity = clamp(velocity, max(0.0, 2.0 * self._lead_max - lead) * self._lead_gain)
            self._behind = True
        elif velocity * velocity > self._guard * room and abs(velocity) * dt > _ARRIVED:
            least = abs(self.velocity) - self._guard * dt
            velocity = clamp(velocity, max(_stoppable(room, self._guard, dt), least))
        position += dt * velocity
        if abs(target - position) + dt * abs(velocity) < _ARRIVED * dt and not self._rate:
            position, velocity, self._direct = target, 0.0, True
        self.position, self.velocity = position, velocity
        return position

    def _stream_acceleration(self) -> float:
        if self._acceleration_max < inf:
            return self._acceleration_max
        # The finer a stream, the more its bends are the sender's wish.
        bend = self._kink / max(self._interval, self._period)
        return max(self._own, min(bend, self._smooth))

    def _retarget(self, target: float, dt: float) -> None:
        gap, self._since_change = self._since_change, 0.0
        most = _LEAP * self._velocity_max * max(gap, self._interval)
        self._leaps, self._target = abs(target - self._target) > most, target
        if gap > _STREAM_GAP:
            self._interval = 0.0
        else:
            # Two steps in a row are not yet a stream.
            starts, self._streaming = not self._streaming, bool(self._interval)
            # Averaged, or the sender's jitter would become the reference's velocity. Our own
            # step's jitter is known, and stays out of the average.
            uneven = dt - self._period
            self._interval += (0.1 if self._interval else 1.0) * (gap - uneven - self._interval)
            span = self._interval + uneven
            self._slope = abs(target - self._goal) / (span if span > dt else dt)
            if starts:
                near = _NEAR + _OWN_STEPS * self._slope * span
                self._behind = abs(self._goal - self.position) > near
            if self._slope <= 4.0 * self._step_velocity or self._slope <= self._velocity_max < inf:
                return
        self._goal = target
        self._goal_velocity = 0.0
        self._streaming = False


def _closing_speed(distance: float, gain: float, braking: float) -> float:
    """The speed from which a filter of that `gain` can still stop within `distance`."""
    if distance * gain * gain <= braking:
        return gain * distance
    return sqrt(braking * (2.0 * distance - braking / (gain * gain)))


def _stoppable(distance: float, braking: float, dt: float) -> float:
    """The speed from which steps of `dt` can still stop exactly at `distance`."""
    if distance <= 0.0:
        return 0.0
    drop = braking * dt
    if distance <= drop * dt:
        return distance / dt
    steps = (0.5 + sqrt(0.25 + 2.0 * distance / (drop * dt))) // 1.0
    return distance / (steps * dt) + 0.5 * drop * (steps - 1.0)
