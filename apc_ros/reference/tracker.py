"""Positions and targets in, estimates of the error out."""

from collections.abc import Sequence
from math import isfinite, nan, remainder, tau

from apc_ros.law.observer import Observer
from apc_ros.parameters.declaration import LARGEST
from apc_ros.parameters.settings import Settings
from apc_ros.reference.shaping import Shaper
from apc_ros.timing import longest_gap

# Shaping divides by the square of a step.
_SHORTEST = 1e-9


class AxisTracker:
    """One axis: unwraps its position, shapes its target, and observes the difference.

    While `planned` is not NaN the reference follows that instead, as set by its `owner`.
    Under a stream, `streamed` is the position that the sender has asked for now.
    """

    def __init__(self, settings: Settings) -> None:
        self.observer = Observer(settings)
        self.shaper = Shaper(settings)
        self.saturated = self.started = self.lost = False
        self.position = nan
        self.configure(settings)
        self.restart()

    def configure(self, settings: Settings) -> None:
        self.observer.configure(settings)
        self.shaper.configure(settings)
        self._wraps = settings.continuous
        self._period, self._near = (
            settings.sample_period,
            min(settings.error_bound, self.shaper.limits.lead),
        )
        self._low, self._high = settings.position_min, settings.position_max

    def restart(self, *, keep_target: bool = False, brakes: bool = False) -> None:
        """Forget the estimate and the target. The next position becomes the target.

        With `brakes`, a moving reference brakes from where it is, unless the joint is elsewhere.
        """
        moves = brakes and self.started and not self.lost and self.shaper.velocity != 0.0
        self._braking_at = self.position if moves else nan
        self.observer.restart()
        self.position = self.reference = self.error = self.planned = self._resting = nan
        self.streamed = nan
        self._asked: float = self._asked if keep_target else nan
        self.owner: object = None
        self.started = self.lost = False

    @property
    def target(self) -> float:
        """What the user asks for now. While we brake by ourselves, the reference."""
        if self.owner is not None:
            return self.streamed if self.streamed == self.streamed else self.planned
        if self._asked != self._asked:
            return self.reference
        return self._nearest_turn(self._asked) if self._wraps and self.started else self._asked

    @property
    def velocity(self) -> float:
        """The joint's, as estimated. The reference's where the observer has no second term."""
        estimate = self.observer.estimate
        return self.shaper.velocity + (estimate[1] if len(estimate) > 1 else 0.0)

    def continues_at(self, position: float) -> bool:
        """Whether the next reading shows that the joint has not been put elsewhere."""
        step = position - (self.position if self.started else self._braking_at)
        step = remainder(step, tau) if self._wraps and isfinite(step) else step
        return abs(step) <= self._near + abs(self.shaper.velocity) * self._period

    def aim(self, target: float) -> bool:
        """Set the target. One that is not finite, or absurdly large, is ignored: returns False."""
        if -LARGEST <= target <= LARGEST:
            self._asked, self.planned, self.owner = float(target), nan, None
            return True
        return False

    def hold(self, owner: object = None) -> None:
        """Forget the target, and follow what `owner` gives to `plan` from now on."""
        self.owner = owner or self.owner
        self._asked, self.streamed, self.planned = nan, nan, self.shaper.position
        self.shaper.join(self.planned, 0.0)

    def plan(self, position: float, streamed: float = nan) -> None:
        """Set the next reference, and what a stream asks for now if there is one."""
        self.planned, self.streamed = position, streamed

    def release(self, owner: object) -> None:
        """`owner` no longer moves this axis, if it did."""
        if self.owner is owner:
            self.owner = None

    def note_saturation(self, saturated: bool) -> None:
        self.saturated = saturated

    def halt(self) -> None:
        """Forget the target, and brake."""
        self._asked, self.owner = nan, None
        if self.started:
            self.planned = self.shaper.stopping_point()
            self.shaper.join(self.planned, 0.0)

    def retreat(self, position: float) -> None:
        """Forget the target, stop dead, and go back to `position`."""
        if self.started and not self.lost:
            self._asked, self.owner, self.planned = nan, None, position
            self.shaper.turn_back(position)

    def lose(self) -> None:
        """The position is no longer known: the error is NaN until `retake`."""
        self._asked, self.owner, self.error, self.lost = nan, None, nan, True

    def retake(self, position: float, velocity: float) -> None:
        """Start again on a joint that may be moving, and brake it."""
        self.observer.restart()
        self.shaper.restart(position, velocity)
        self.position, self.started, self.lost = position, True, False
        self.halt()

    def step(self, position: float, dt: float | None, elapsed: float) -> list[float]:
        """A `position` of NaN was not believed: the error is then taken to be as it was."""
        shaper = self.shaper
        if position != position:
            if self.lost or not self.started:
                return self.observer.estimate
        elif not self.started:
            position = self._start(position)
        elif self._wraps:
            position = self.position + remainder(position - self.position, tau)

        target = self.planned
        if target == target:
            reference = shaper.chase(target, elapsed)
        else:
            target = self._asked
            if target != target:
                # Holding still is safe even outside the position limits.
                target = self._resting
            elif self._wraps:
                target = self._nearest_turn(target)
            elif not self._low <= target <= self._high:
                target = self._low if target < self._low else self._high
            reference = shaper.step(target, elapsed, position)
        self.reference = reference
        if position == position:
            self.position, self.error = position, position - reference
        else:
            self.position = reference + self.error
        return self.observer.step(self.error, dt)

    def _start(self, position: float) -> float:
        """Take the first reading, and return it with the reference's count of turns."""
        goes_on, self.started = self.continues_at(position), True
        if goes_on:
            position = self._nearest_turn(position) if self._wraps else position
            if self._asked != self._asked:
                self.halt()
        else:
            self.shaper.restart(position)
        self._resting = position
        return position

    def _nearest_turn(self, target: float) -> float:
        return target + tau * round((self.shaper.position - target) / tau)


class Tracker:
    """Every axis of a plant, sampled together.

    With `sees_errors` the samples are errors already, and there are no targets: `positions`
    (unwrapped) and `references` then stay NaN.
    """

    def __init__(self, settings: Sequence[Settings], *, sees_errors: bool = False) -> None:
        self.axes = [AxisTracker(each) for each in settings]
        self.sees_errors = sees_errors
        self.estimates: list[list[float]] = [axis.observer.estimate for axis in self.axes]
        self.errors = self.positions = self.references = [nan] * len(settings)
        self.dt = self._period = settings[0].sample_period
        self._longest_gap = longest_gap(self._period)
        self.dropped = 0
        self.restarts = 0
        self._missed = 0.0

    def configure(self, settings: Sequence[Settings]) -> None:
        for axis, each in zip(self.axes, settings, strict=True):
            axis.configure(each)

    def restart(self, *, keep_targets: bool = False, brakes: bool = False) -> None:
        for axis in self.axes:
            axis.restart(keep_target=keep_targets, brakes=brakes)
        self.errors = self.positions = self.references = [nan] * len(self.axes)
        self.restarts += 1
        self._missed = 0.0

    def bounds(self) -> list[float]:
        """Each observer's r(t)."""
        return [axis.observer.r for axis in self.axes]

    def drop(self, dt: float = 0.0) -> None:
        """Count a sample that cannot be used, and add `dt` to the next step."""
        self.dropped += 1
        self._missed += dt

    def admit(self, samples: Sequence[float], dt: float, *, needs_all: bool) -> float:
        """The time since the last sample that was used, or 0 if this one is dropped.

        It is dropped if no reading is finite, or with `needs_all` if any is not.
        After too long a gap everything starts afresh.
        """
        enough = all if needs_all else any
        if not (isfinite(sum(samples)) or enough(map(isfinite, samples))):
            self.drop(dt)
            return 0.0
        dt += self._missed
        self._missed = 0.0
        if dt > self._longest_gap:
            self.restart()
            return self._period
        return dt

    def observe(self, samples: Sequence[float], dt: float) -> None:
        """Take an admitted sample, in which a position that is not believed may be NaN."""
        self.dt = dt
        step = None if dt == self._period else dt
        estimates = self.estimates = []
        if self.sees_errors:
            self.errors = list(samples)
            for i, axis in enumerate(self.axes):
                estimates.append(axis.observer.step(samples[i], step))
            return
        errors, positions, references = self.errors, self.positions, self.references = [], [], []
        elapsed = dt if dt > _SHORTEST else _SHORTEST
        for i, axis in enumerate(self.axes):
            position = samples[i]
            if position > 1e100 or position < -1e100:  # Still safe to subtract from.
                position = 1e100 if position > 0.0 else -1e100
            estimates.append(axis.step(position, step, elapsed))
            errors.append(axis.error)
            positions.append(axis.position)
            references.append(axis.reference)
