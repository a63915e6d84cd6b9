"""Reference shaping: an extension that reads a joint's targets as a step or as a stream."""

from math import inf
from typing import Final

from apc_ros.law.transform import clamp, within
from apc_ros.parameters.settings import Settings
from apc_ros.reference.generator import Generator, synchronise
from apc_ros.reference.kinematics import stoppable

# Targets that change at least this often, s, are a stream to interpolate. Others are steps.
_STREAM_GAP: Final = 0.25
# A stream that has been smooth at every sample for this long, s, needs no interpolation.
_PROVEN: Final = 0.1
# With no acceleration_max, a smooth stream takes at least this long, s, to reach velocity_max.
_SMOOTH_TIME: Final = 0.04
# The interpolation plans to brake with this share of its acceleration, since its filter lags.
_BRAKING: Final = 0.8
# Time constants of shaping_bandwidth in which a motion settles. No stop is planned to be quicker.
_SETTLING: Final = 4.0
_ROUNDING: Final = 1.0 + 1e-9
# The interpolation has arrived once it is slower than this many of length_scale a second.
_ARRIVED: Final = 1e-9


class Shaper(Generator):
    """A generator that can also take targets.

    A smooth stream that comes every sample is wanted unchanged. A slower or rougher one is
    interpolated over its own interval. A step is wanted at once, and is approached gently.

    >>> limits = {"u_max": 1, "u_rate_max": 1, "velocity_max": 1, "acceleration_max": 5}
    >>> settings = Settings(sample_period=0.001, **limits)
    >>> shaper = Shaper(settings)
    >>> round(max(shaper.step(0.4, 0.001, shaper.position) for _ in range(2000)), 9)
    0.4
    """

    def __init__(self, settings: Settings) -> None:
        # The furthest that the reference has been from a stream. Whoever reads it clears it.
        self.held_back = 0.0
        super().__init__(settings)

    def configure(self, settings: Settings) -> None:
        super().configure(settings)
        limits = self.limits
        self.enabled = min(limits.step_velocity, limits.step_acceleration, limits.jerk) < inf
        self._smooth = settings.acceleration_max or min(
            limits.velocity / _SMOOTH_TIME, 20.0 * limits.own
        )
        self._period, self._bandwidth = settings.sample_period, settings.shaping_bandwidth
        self._kink, self._near, self._arrived = limits.kink, limits.near, _ARRIVED * limits.scale
        self._step_velocity, self._step_acceleration = (
            limits.step_velocity,
            limits.step_acceleration,
        )
        if self._step_acceleration == inf:
            self._step_acceleration = self._bandwidth * min(
                limits.step_velocity, 1e3 * limits.scale
            )
        self._own = limits.own if limits.own < inf else self._step_acceleration

    def restart(self, position: float, velocity: float = 0.0) -> None:
        super().restart(position, velocity)
        self.forget_targets()

    def forget_targets(self) -> None:
        """Something else has moved the reference, so the next target is measured from there."""
        self._target = self._goal = self.position
        self._rate = self._bend = self._goal_velocity = self._slope = 0.0
        self._interval = self._smooth_for = 0.0
        self._since_change = inf
        self._direct = True
        self._streaming = self._kinked = self._is_second = self._has_target = False
        # Whether it is on its way to a step, and whether that came with this sample.
        self.is_stepping = self.has_stepped = False

    def step(self, target: float, dt: float, measured: float) -> float:
        """Advance a joint that moves by itself. `measured` is where it really is."""
        self.take(target, dt, self.position - measured)
        if not self.fits:
            synchronise([self])
        return self.advance()

    def take(self, target: float, dt: float, lag: float) -> None:
        """Want what `target` calls for, in place of `want`."""
        before, rate = self._target, (target - self._target) / dt
        self.has_stepped = False
        if not self.enabled:
            self.chosen = (rate - self.velocity) / dt
            self.wanted = self._target = target
            self.dt, self.fits = dt, True
            return
        if self._interval and self._since_change < _STREAM_GAP:
            self.held_back = max(self.held_back, abs(before - self.position))
        self._since_change += dt
        if self._is_smooth(rate, dt):
            if not self._direct or self.is_stepping:
                self.join(before, self._rate)
            self._direct, self._streaming, self.is_stepping = True, False, False
            # The first target is off the first reading by its noise. One small change is no stream.
            if rate and self._has_target:
                self._interval = self._period if self._since_change <= _STREAM_GAP else 0.0
                self._since_change = 0.0
            wanted = target
        else:
            if self._direct:
                self._direct, self._streaming, self._is_second = False, bool(self._rate), False
                self._goal, self._goal_velocity = before, self._rate
            if rate:
                self._retarget(target, dt)
            wanted = self._interpolate(target, dt) if self._streaming else target
        self._target, self._rate, self._has_target = target, rate, True
        if not (self._direct and self.fits):
            self._set_manner()
        self.want(wanted, dt, lag, True)
        if self.fits and wanted == target and not (rate or self.velocity):
            self._direct, self._streaming, self.is_stepping = True, False, False
            self.join(target, 0.0)

    def _set_manner(self) -> None:
        """A gap is closed gently, as a step is, on top of a stream's own motion."""
        most, gentle = self.acceleration_max, self._step_acceleration
        firm = max(self._own, gentle)
        if self.is_stepping or abs(self.wanted - self.position) > self._near:
            most = firm
        own = gentle
        if not self.is_stepping:
            # Stops are planned with this, so it must do for the stream's own speed and bends too.
            speed = max(abs(self.wanted_velocity), abs(self.velocity))
            time = max(_STREAM_GAP, _SETTLING / self._bandwidth)
            own = within(speed / time + abs(self.wanted_acceleration), gentle, firm)
        self.allow(own, min(self.jerk_max, own * self._bandwidth), most, self._step_velocity)
        if not self.is_stepping or abs(self.velocity) > self._step_velocity * _ROUNDING:
            self.firm = firm

    def _is_smooth(self, rate: float, dt: float) -> bool:
        """Whether the target, moving at `rate`, is fit to be wanted as it is."""
        span = 0.5 * (dt + self.dt)
        change, kinked, self._kinked = abs(rate - self._rate), self._kinked, False
        bend, self._bend = self._bend, (rate - self._rate) / span
        if change > self._smooth * span * _ROUNDING:
            if kinked and not rate:  # That was a tiny step, and it has been made.
                return True
            self._kinked = self._direct and self._since_change > _STREAM_GAP
            if not (change <= self._kink and (self._kinked or (rate and self._rate))):
                self._kinked, self._smooth_for = False, 0.0
                return False
        if not rate:
            self._smooth_for = 0.0
            return self._direct
        is_sudden = abs(self._bend - bend) > self.jerk_max * span * _ROUNDING
        if is_sudden or abs(rate) > self.velocity_max * _ROUNDING:
            self._kinked, self._smooth_for = False, 0.0
            return False
        self._smooth_for += dt
        return self._direct or self._smooth_for > _PROVEN

    def _interpolate(self, target: float, dt: float) -> float:
        """Head for `target` at the stream's slope, through a filter with no lag at steady speed."""
        before = self._goal
        advance = min(max(target - before, -self._slope * dt), self._slope * dt)
        self._goal = target if advance == target - before else before + advance
        bandwidth = min(self._bandwidth, 0.25 / dt)
        self._goal_velocity += bandwidth * (advance - dt * self._goal_velocity)
        position, velocity = self.wanted, self.wanted_velocity
        # A longer step finds the goal further on, which is no reason to speed up.
        gap = self._goal - position - (dt - self._period) * velocity
        most = self._step_acceleration if self._is_second else self.acceleration_max
        if most == inf:  # The finer a stream, the more its bends are the sender's wish.
            most = max(self._own, min(self._kink / max(self._interval, self._period), self._smooth))
        closing = clamp(0.5 * bandwidth * gap, stoppable(abs(gap), _BRAKING * most, dt))
        heading = self._goal_velocity + closing
        velocity += dt * clamp(2.0 * bandwidth * (heading - velocity), most)
        if abs(target - position) + dt * abs(velocity) < self._arrived * dt:
            return target
        return position + dt * velocity

    def _retarget(self, target: float, dt: float) -> None:
        gap, self._since_change = self._since_change, 0.0
        if gap > _STREAM_GAP:
            self._interval = 0.0
        else:
            # Two steps in a row are not yet a stream. The second is interpolated gently, unless it
            # replaces the first on its way.
            self._is_second = not self._interval
            self._streaming = not self._is_second or abs(self._goal - self.position) < self._near
            # Averaged, or the sender's jitter would become the reference's velocity. Our own
            # step's jitter is known, and stays out of the average.
            uneven = dt - self._period
            self._interval += (0.1 if self._interval else 1.0) * (gap - uneven - self._interval)
            span = max(self._interval + uneven, dt)
            self._slope = abs(target - self._goal) / span
            plausible = self._slope <= 4.0 * self._step_velocity
            if self._streaming and (plausible or self._slope <= self.velocity_max < inf):
                self.is_stepping = False
                self.confine(-inf, inf)
                return
        self._goal, self._goal_velocity, self._streaming = target, 0.0, False
        self.join(target, 0.0)
        self.confine(target, target)
        self.is_stepping = self.has_stepped = True


def make_shaper(settings: Settings) -> Shaper:
    """For plain Python to call, since older mypyc skips `__init__` where that calls the class."""
    return Shaper(settings)
