"""Keep the samples that no joint could produce from the law, and say when that is a fault."""

from collections.abc import Sequence
from math import inf, nan
from typing import Final

from apc_ros.parameters.declaration import LARGEST
from apc_ros.parameters.settings import Settings
from apc_ros.reference.tracker import AxisTracker
from apc_ros.safety.faults import Event, Fault
from apc_ros.safety.readings.drag import DragCheck
from apc_ros.safety.readings.reading_predictor import ReadingPredictor

# Readings may be doubted for this long, s, and for at least this many samples.
_PATIENCE: Final = 0.04
_PATIENT_SAMPLES: Final = 5.5
# This many readings in a row that agree with each other are a place to hold.
_AGREEING: Final = 3
# A driver is starting up until its readings have agreed for this long, s, and are not all zero.
_START_UP: Final = 0.25
# Readings that turn back this often are noisy, and cannot all stay the same for so many samples.
_FLICKER: Final = 0.25
_QUIET: Final = 20


class Screen:
    """A joint whose reading jumps or freezes, or that is dragged, is lost and then found again.

    `moved` says that a driver which is starting up has changed its mind about where the arm is.
    """

    def __init__(
        self,
        names: Sequence[str],
        settings: Sequence[Settings],
        axes: Sequence[AxisTracker],
    ) -> None:
        self._names = [name or "the axis" for name in names]
        self._axes = axes
        self._predictors = [ReadingPredictor(each) for each in settings]
        self._drags = [DragCheck(each) for each in settings]
        self._period = settings[0].sample_period
        self._patience = max(_PATIENCE, _PATIENT_SAMPLES * self._period)
        self.dropped = 0
        # Seconds for which one joint's reading may be missing.
        self.longest_outage = inf
        self.configure(settings)
        self.restart()

    def configure(self, settings: Sequence[Settings]) -> None:
        for predictor, drag, each in zip(self._predictors, self._drags, settings, strict=True):
            predictor.configure(each)
            drag.configure(each)
        self.guarded = any(predictor.guarded for predictor in self._predictors)

    def restart(self) -> None:
        for predictor, drag in zip(self._predictors, self._drags, strict=True):
            predictor.restart()
            drag.restart()
        self.fault: Event | None = None
        self.moved = False
        self.agreed = 0.0
        self._starting = True
        self._stopped_for = 0.0
        self._repeats, self._flickered = 0, False
        self._last: Sequence[float] = ()
        # The reading at which each joint froze, or NaN.
        self._frozen = [nan] * len(self._predictors)

    def excuse_drags(self) -> None:
        for drag in self._drags:
            drag.restart()

    def check(self, readings: Sequence[float], dt: float, *, stopped: bool) -> Sequence[float]:
        """`readings`, with NaN for each that is not believed. `stopped` is after any fault."""
        same, self._last = readings == self._last, readings
        believed = readings
        axes = self._axes
        if stopped:
            self._stopped_for += dt
        if same:
            self._note_repeat(dt)
        else:
            self._repeats = 0
        for i, predictor in enumerate(self._predictors):
            axis = axes[i]
            # A blocked joint stops dead too. Where a fault drops the arm, all readings must have.
            asked = axis.shaper.velocity if (same or predictor.stops) and not axis.lost else 0.0
            if not predictor.take(readings[i], dt, asked) or stopped or axis.lost:
                if believed is readings:
                    believed = list(readings)
                assert isinstance(believed, list)
                if not self._review(i, readings[i], stopped):
                    believed[i] = nan
        if believed is not readings and self.fault:
            believed = [nan if axes[i].lost else each for i, each in enumerate(believed)]
        if believed is not readings and any(predictor.doubted for predictor in self._predictors):
            self.dropped += 1
            self.agreed = 0.0
        else:
            self.agreed += dt
            self._starting = self._starting and (self.agreed < _START_UP or not any(readings))
        return self._without_dragged(believed, dt, stopped)

    def _note_repeat(self, dt: float) -> None:
        """Every reading is as before. Friction may stop one joint so, but not several at once."""
        watched = [
            (predictor, axis.shaper.velocity)
            for predictor, axis in zip(self._predictors, self._axes, strict=True)
            if predictor.freeze_timeout < inf and not axis.lost
        ]
        self._repeats += 1
        stale = any(predictor.stopped_dead for predictor, _ in watched)
        if self._repeats == 1:
            stale = sum(not p.still and p.is_under_way(asked) for p, asked in watched) > 1
            self._flickered = sum(predictor.flicker > _FLICKER for predictor, _ in watched) > 1
        for predictor, asked in watched if stale else ():
            predictor.stopped_dead = predictor.stopped_dead or predictor.velocity * asked > 0.0
        if self._flickered and self._repeats >= _QUIET and not self._starting and watched:
            still = min(predictor.still for predictor, _ in watched) + dt
            if still > max(predictor.freeze_timeout for predictor, _ in watched):
                self._flickered = False
                self._find(Fault.READINGS_QUIET, -1, seconds=still)
                for index in range(len(self._predictors)):
                    self._freeze(index)

    def _review(self, index: int, reading: float, stopped: bool) -> bool:
        """Whether the law may have this reading, after all that follows from it."""
        predictor, axis = self._predictors[index], self._axes[index]
        if axis.lost:
            if abs(reading - self._frozen[index]) > 0.0:
                # The step from the frozen reading took all that time, and is no speed.
                self._frozen[index] = nan
                predictor.restart()
            if predictor.doubted > 1.5 * self._period and not predictor.stopped_dead:
                predictor.restart()
            if predictor.believed < _AGREEING or reading == self._frozen[index]:
                return False
            axis.retake(reading - predictor.velocity * self._period, predictor.velocity)
        elif predictor.stopped_dead and abs(reading) <= LARGEST:
            if predictor.still > predictor.freeze_timeout:
                speed = abs(predictor.velocity)
                self._find(Fault.READING_STOPPED, index, speed=speed, seconds=predictor.still)
                # If several stopped at once and nothing has changed since, all are frozen.
                several = sum(each.stopped_dead for each in self._predictors) > 1
                stale = several and self._repeats * self._period > 0.5 * predictor.still
                for each in range(len(self._predictors)) if stale else range(index, index + 1):
                    self._freeze(each)
            return False
        elif predictor.doubted:
            self._review_doubt(index, reading, stopped)
            return False
        elif (
            predictor.still > max(predictor.freeze_timeout, self._stopped_for)
            and abs(axis.error) > predictor.floor
        ):
            # Unchanged since before the stop: frozen, blocked or stuck, and not worth a push.
            self._freeze(index)
            return False
        return True

    def _review_doubt(self, index: int, reading: float, stopped: bool) -> None:
        """A joint whose readings have not been believed for too long is lost."""
        predictor, seconds = self._predictors[index], self._predictors[index].doubted
        if not abs(reading) <= LARGEST:
            if seconds <= self.longest_outage:
                return
            self._find(Fault.NO_READING, index, reading=reading, seconds=seconds)
        elif self._starting and not stopped:
            self.moved = self.moved or seconds > (_AGREEING - 0.5) * self._period
            return
        elif seconds > self._patience:
            self._find(Fault.READING_JUMPED, index, size=predictor.deviation, seconds=seconds)
        else:
            return
        self._axes[index].lose()
        predictor.restart()

    def _find(self, fault: Fault, index: int, **values: object) -> None:
        self.fault = self.fault or fault.event(index, name=self._names[index], **values)

    def _without_dragged(
        self, readings: Sequence[float], dt: float, stopped: bool
    ) -> Sequence[float]:
        """A dragged joint is lost for a sample, so that it is taken hold of where it then is."""
        dragged: list[int] = []
        for i, axis in enumerate(self._axes):
            believed = readings[i] == readings[i]
            if believed and self._drags[i].step(axis.position, axis.error, dt, stopped):
                dragged.append(i)
        if not dragged:
            return readings
        self._find(Fault.JOGGED, dragged[0], error=abs(self._axes[dragged[0]].error))
        kept = list(readings)
        for i, axis in enumerate(self._axes):
            if i in dragged or self._drags[i].is_displaced(axis.error):
                axis.lose()
                kept[i] = nan
        return kept

    def _freeze(self, index: int) -> None:
        predictor = self._predictors[index]
        position = predictor.position
        predictor.restart()
        predictor.position, predictor.believed = position, 1
        self._frozen[index] = position
        self._axes[index].lose()
