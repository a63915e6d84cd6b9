"""Positions and targets in, estimates of the error out."""

from collections.abc import Sequence
from math import inf, isfinite, nan, remainder, tau

from apc_ros.law.observer import Observer
from apc_ros.parameters.declaration import LARGEST
from apc_ros.parameters.settings import Settings
from apc_ros.reference.generator import Generator, synchronise
from apc_ros.reference.shaping import Shaper
from apc_ros.timing import longest_gap

# Shaping divides by the square of a step.
_SHORTEST = 1e-9


class AxisTracker:
    """One axis: unwraps its position, shapes its target, and observes the difference.

    While `planned` is not NaN the reference follows that instead, as set by its `owner`.
    Under a stream, `streamed` is the position that the sender has asked for now. Axes with the same
    `team` keep in step: that is their plan, or the sample that brought them a step.
    """

    def __init__(self, settings: Settings) -> None:
        self.observer = Observer(settings)
        self.shaper = Shaper(settings)
        self.saturated = self.started = self.lost = False
        self.team: object = None
        self.position = self.error = nan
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
        self._error_max = settings.error_max or inf
        self._low, self._high = settings.position_min, settings.position_max

    def restart(self, *, keep_target: bool = False, brakes: bool = False) -> None:
        """Forget the estimate and the target. The next position becomes the target.

        With `brakes`, a moving reference brakes from where it is, unless the joint is elsewhere.
        """
        moves = brakes and self.started and not self.lost and self.shaper.is_moving
        follows = moves and abs(self.error) <= min(self.shaper.limits.lead, self._error_max)
        self._braking_at = self.position if follows else nan
        self.observer.restart()
        self.position = self.reference = self.error = self.planned = self._resting = nan
        self.streamed = nan
        self._asked: float = self._asked if keep_target else nan
        self.owner: object = None
        self.started = self.lost = self.is_live = False
        self._reading = nan

    @property
    def target(self) -> float:
        """What the user asks for now. While we brake by ourselves, the reference."""
        if self.owner is not None:
            return self.streamed if self.streamed == self.streamed else self.planned
        if self._asked != self._asked:
            return self.reference
        return self._nearest_turn(self._asked) if self._wraps and self.started else self._asked

    @property
    def knows_rates(self) -> bool:
        """False under a stream of targets, whose rates are too rough to be passed on."""
        return self.planned == self.planned or self.shaper.is_stepping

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
            if self.planned == self.planned:
                self.shaper.join(self.shaper.position, 0.0)
                self.shaper.forget_targets()
            self._asked, self.planned, self.owner = float(target), nan, None
            return True
        return False

    def hold(self, owner: object = None) -> None:
        """Forget the target, and follow what `owner` gives to `plan` from now on."""
        self.owner = self.team = owner or self.owner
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
            if not self.shaper.enabled and self.planned != self.planned:
                self.shaper.restart(self.shaper.position)  # The leap of a raw step is no speed.
            self.planned = self.shaper.position
            self.shaper.stop(in_step=True)

    def retreat(self, position: float) -> None:
        """Go back to `position`. To brake gently would press on, so only a jerk limit does so."""
        if self.started and not self.lost:
            self._asked, self.owner, self.planned = nan, None, position
            if self.shaper.jerk_max == inf:
                self.shaper.restart(self.shaper.position)
            self.shaper.join(position, 0.0)
            self.shaper.top = self.shaper.limits.step_velocity

    def lose(self) -> None:
        """The position is no longer known: the error is NaN until `retake`."""
        self._asked, self.owner, self.error, self.lost = nan, None, nan, True

    def retake(self, position: float, velocity: float) -> None:
        """Start again on a joint that may be moving, and brake it."""
        self.observer.restart()
        self.shaper.restart(position, velocity)
        self.position, self.started, self.lost, self.team = position, True, False, None
        self.halt()

    def want(self, position: float, dt: float, sample: object) -> None:
        """Take a reading, and say what the reference should do. `sample` is new each time.

        A `position` of NaN was not believed: the error is then taken to be as it was.
        """
        shaper = self.shaper
        self.is_live = position == position or (self.started and not self.lost)
        if not self.is_live:
            return
        if not self.started:
            position = self._start(position)
        elif self._wraps and position == position:
            position = self.position + remainder(position - self.position, tau)
        self._reading = position
        lag = shaper.position - position

        if self.planned == self.planned:
            # A plan's clock waits for a joint that lags, which keeps the arm on the path.
            shaper.want(self.planned, dt, 0.0 if shaper.is_exact else lag)
            return
        target = self._asked
        if target != target:
            # Holding still is safe even outside the position limits.
            target = self._resting
        elif self._wraps:
            target = self._nearest_turn(target)
        elif not self._low <= target <= self._high:
            target = self._low if target < self._low else self._high
        shaper.take(target, dt, lag)
        if shaper.has_stepped:
            self.team = sample
        elif not shaper.is_stepping:
            self.team = None

    def step(self, dt: float | None) -> list[float]:
        """Advance the reference, and observe the error."""
        if not self.is_live:
            return self.observer.estimate
        reference = self.reference = self.shaper.advance()
        if self.shaper.stopping:
            self.planned = reference
        position = self._reading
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

    def rates(self) -> tuple[list[float], list[float]]:
        """The references' velocities and accelerations, which are NaN where they are not known."""
        velocities, accelerations = [], []
        for axis in self.axes:
            shaper = axis.shaper
            # The generator's velocity is its last sample's mean. One that has stopped stays.
            a = (shaper.acceleration if shaper.velocity else 0.0) if axis.knows_rates else nan
            velocities.append(shaper.velocity + 0.5 * shaper.dt * a)
            accelerations.append(a)
        return velocities, accelerations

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
        errors: list[float] = []
        self.errors = errors
        positions, references = self.positions, self.references = [], []
        elapsed = dt if dt > _SHORTEST else _SHORTEST
        all_fit = True
        for i, axis in enumerate(self.axes):
            position = samples[i]
            if position > 1e100 or position < -1e100:  # Still safe to subtract from.
                position = 1e100 if position > 0.0 else -1e100
            axis.want(position, elapsed, errors)
            all_fit = all_fit and axis.shaper.fits
        if not all_fit:
            self._synchronise()
        for axis in self.axes:
            estimates.append(axis.step(step))
            errors.append(axis.error)
            positions.append(axis.position)
            references.append(axis.reference)

    def _synchronise(self) -> None:
        """Generate the references of each team in which some joint cannot be where it is wanted."""
        teams: dict[tuple[int, bool], list[Generator]] = {}
        for axis in self.axes:
            if axis.is_live:
                team = axis if axis.team is None else axis.team
                teams.setdefault((id(team), axis.shaper.stopping), []).append(axis.shaper)
        for joints in teams.values():
            if not all(each.fits for each in joints):
                synchronise(joints)
