"""The measuring half of a loop: positions and targets in, estimates of the error out."""

from collections.abc import Sequence
from math import isfinite, nan, remainder, tau

from apc_ros.control.declaration import LARGEST
from apc_ros.control.observer import Observer
from apc_ros.control.settings import ObserverSettings
from apc_ros.control.shaping import Shaper
from apc_ros.control.timing import longest_gap


class AxisTracker:
    """One axis: unwraps its position, shapes its target, and observes the difference."""

    def __init__(self, settings: ObserverSettings) -> None:
        self.observer = Observer(settings)
        self.shaper = Shaper(settings)
        self.configure(settings)
        self.restart()

    def configure(self, settings: ObserverSettings) -> None:
        self.observer.configure(settings)
        self.shaper.configure(settings)
        self._wraps = settings.continuous
        self._low, self._high = settings.position_min, settings.position_max

    def restart(self) -> None:
        """Forget the target and the estimate. The next position becomes the target."""
        self.observer.restart()
        self.position = self.reference = self.error = self._asked = self._resting = nan
        self._started = False

    def aim(self, target: float) -> bool:
        """Set the target. One that is not finite, or absurdly large, is ignored: returns False."""
        if -LARGEST <= target <= LARGEST:
            self._asked = float(target)
            return True
        return False

    def step(self, position: float, dt: float | None, elapsed: float) -> list[float]:
        shaper = self.shaper
        if not self._started:
            self._started = True
            self._resting = self.position = position
            shaper.restart(position)
        elif self._wraps:
            position = self.position + remainder(position - self.position, tau)
        self.position = position

        target = self._asked
        if target != target:
            # Holding still is safe even outside the position limits.
            target = self._resting
        elif self._wraps:
            target += tau * round((shaper.position - target) / tau)
        elif not self._low <= target <= self._high:
            target = self._low if target < self._low else self._high
        self.reference = shaper.step(target, elapsed, position)
        self.error = position - self.reference
        return self.observer.step(self.error, dt)


class Tracker:
    """Every axis of a plant, sampled together.

    With `sees_errors` the samples are errors already, and there are no targets: `positions`
    (unwrapped) and `references` then stay NaN.
    """

    def __init__(self, settings: Sequence[ObserverSettings], *, sees_errors: bool = False) -> None:
        self.axes = [AxisTracker(each) for each in settings]
        self.sees_errors = sees_errors
        self.estimates: list[list[float]] = [axis.observer.estimate for axis in self.axes]
        self.errors = self.positions = self.references = [nan] * len(settings)
        self.dt = self._period = settings[0].sample_period
        self._longest_gap = longest_gap(self._period)
        self.dropped = 0
        self.restarts = 0
        self._missed = 0.0

    def configure(self, settings: Sequence[ObserverSettings]) -> None:
        for axis, each in zip(self.axes, settings, strict=True):
            axis.configure(each)

    def restart(self) -> None:
        for axis in self.axes:
            axis.restart()
        self.errors = self.positions = self.references = [nan] * len(self.axes)
        self.restarts += 1
        self._missed = 0.0

    def drop(self, dt: float = 0.0) -> None:
        """Count a sample that cannot be used, and add `dt` to the next step."""
        self.dropped += 1
        self._missed += dt

    def step(self, samples: Sequence[float], dt: float) -> bool:
        """Update `estimates`, or drop the sample and return False if any axis is not finite."""
        if not (isfinite(sum(samples)) or all(map(isfinite, samples))):
            self.drop(dt)
            return False
        dt += self._missed
        self._missed = 0.0
        if dt > self._longest_gap:
            self.restart()
            dt = self._period
        self.dt = dt
        step = None if dt == self._period else dt
        estimates = self.estimates = []
        if self.sees_errors:
            self.errors = list(samples)
            for i, axis in enumerate(self.axes):
                estimates.append(axis.observer.step(samples[i], step))
            return True
        self.errors, self.positions, self.references = [], [], []
        for i, axis in enumerate(self.axes):
            sample = samples[i]
            # Far past any real position, and still safe to subtract from.
            position = sample if -1e100 < sample < 1e100 else 1e100 if sample > 0 else -1e100
            estimates.append(axis.step(position, step, dt))
            self.errors.append(axis.error)
            self.positions.append(axis.position)
            self.references.append(axis.reference)
        return True
