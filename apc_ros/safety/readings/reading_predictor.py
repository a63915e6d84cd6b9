"""Whether one joint could have produced a reading."""

from math import inf, remainder, tau
from typing import Final

from apc_ros.parameters.declaration import LARGEST
from apc_ros.parameters.settings import Settings

# No position is this large, and no joint changes its speed by more than this at a stroke.
_FURTHEST: Final = 1e5
_KNOCK: Final = 5.0
# The margin for noise, in mean deviations from the prediction.
_NOISE: Final = 8.0
# A joint stops dead if that takes this share of ū at its lightest, and from this many encoder
# steps a sample.
_DEAD_EFFORT: Final = 0.25
_DEAD_STEPS: Final = 2.5
# A driver may repeat a reading for this long, s, while the joint moves on.
_REPEATS: Final = 0.02
_FLICKER_MEMORY: Final = 0.95


class ReadingPredictor:
    """Predicts each reading from the last that it believed.

    `doubted` is for how long it has believed none, `still` for how long the reading has been
    exactly the same, and `believed` counts those in a row. `flicker` is the share of the last
    readings that turned back, as only noise does.
    """

    def __init__(self, settings: Settings) -> None:
        self._noise, self._resolution = 0.0, inf
        self.configure(settings)
        self.restart()

    def configure(self, settings: Settings) -> None:
        self._period, self._wraps = settings.sample_period, settings.continuous
        self.floor = settings.r_inf
        self._acceleration = self._speed = 0.0
        self.freeze_timeout, self.stops = inf, settings.on_fault == "stop"
        gain, strongest = settings.plant_gain_max, max(settings.u_max, -settings.u_low)
        self.guarded = bool(gain) and settings.relative_degree <= 2 and settings.joint_guards
        if not settings.takes_effort:
            # A servo's drive bounds what a frozen reading can do, and reports it.
            self._speed, self._acceleration = strongest, 4.0 * settings.u_rate_max
        elif self.guarded:
            self.freeze_timeout = settings.freeze_timeout or inf
            self._acceleration = gain * strongest
            if settings.relative_degree == 1:
                self._speed, self._acceleration = self._acceleration, gain * settings.u_rate_max

    def restart(self) -> None:
        """The next reading is the first."""
        self.position, self.velocity, self.deviation = inf, 0.0, 0.0
        self.doubted = self.still = self._pace = self._last_pace = 0.0
        self.believed = 0
        self.stopped_dead = self._rising = False
        self.flicker = 0.0

    def is_under_way(self, asked: float) -> bool:
        """Whether the last steps, and those `asked` for, are clear of the encoder's blur."""
        least = max(_DEAD_STEPS * self._resolution, 3.0 * self._noise)
        return min(self._pace, self._last_pace, 2.0 * abs(asked) * self._period) > least

    def take(self, reading: float, dt: float, asked: float) -> bool:
        """`asked` is the reference's velocity, or 0 if a dead stop is not to be looked for."""
        step = reading - self.position
        if not step:
            return self._repeat(dt, asked)
        if not -_FURTHEST < step < _FURTHEST:
            if not abs(reading) <= (_FURTHEST if self.guarded else LARGEST):
                self.doubted, self.deviation, self.believed = self.doubted + dt, reading, 0
                return False
            if self.position == inf:
                self.position, self.doubted, self.believed = reading, 0.0, 1
                return True
        if self._wraps and not -3.0 < step < 3.0:
            step = remainder(step, tau)
        doubted, velocity = self.doubted, self.velocity
        # A stamp may be a time of arrival, so a short step proves nothing.
        t = doubted + (dt if dt > self._period else self._period)
        deviation = step - velocity * t
        size = abs(deviation)
        if self.guarded:
            still = 0.0 if self.stopped_dead else self.still
            # Two motors' worth, as a load or a neighbour may add as much again. Stopping is free.
            gained = self._acceleration * t
            reach = self._speed + (gained if gained < _KNOCK else _KNOCK)
            noise = _NOISE * self._noise
            blur = (noise if noise > self.floor else self.floor) + abs(velocity) * still
            margin = blur + t * (abs(velocity) + reach)
            if doubted and not self.stopped_dead:
                margin = self._second_chance(deviation, margin, blur, t)
            if size > margin:
                self._noise += 0.002 * (blur - self._noise)
                self.doubted, self.deviation, self.believed = doubted + dt, deviation, 0
                self.stopped_dead, self.still = False, 0.0
                return False
            if not doubted:
                self._noise += 0.01 * (size - self._noise)
            if still and velocity:
                t += still
        distance = abs(step)
        if distance < self._resolution:
            self._resolution = distance
        self._last_pace, self._pace = self._pace, 0.0 if self.still else distance
        self.flicker *= _FLICKER_MEMORY
        if (step > 0.0) != self._rising:
            self._rising = step > 0.0
            self.flicker += 1.0 - _FLICKER_MEMORY
        self.velocity = velocity + (1.0 if self.believed == 1 else 0.5) * (step / t - velocity)
        self.position, self.doubted, self.still = reading, 0.0, 0.0
        self.stopped_dead = False
        self.believed += 1
        return True

    def _repeat(self, dt: float, asked: float) -> bool:
        if not self.still and asked and self.freeze_timeout < inf and self.is_under_way(asked):
            least = _DEAD_EFFORT * self._acceleration * self._period * self._period
            self.stopped_dead = self.stopped_dead or min(self._pace, self._last_pace) > least
        self.still += dt
        self.flicker *= _FLICKER_MEMORY
        if self.stopped_dead:
            self.doubted += dt
            return False
        if self.still > _REPEATS:
            self.velocity = 0.0
        self.doubted = 0.0
        self.believed += 1
        return True

    def _second_chance(self, deviation: float, margin: float, blur: float, t: float) -> float:
        """The margin after a reading that was not believed."""
        before = self.deviation
        if abs(deviation - before) < 0.3 * abs(deviation):
            # The same offset again. Given time a joint could get there, but it did not.
            period = self._period
            reach = self._speed + min(self._acceleration * period, _KNOCK)
            return 2.0 * (blur + period * (abs(self.velocity) + reach))
        knocked = deviation * before > 0.0 and abs(deviation) > abs(before)
        return margin + blur + _KNOCK * t * knocked
