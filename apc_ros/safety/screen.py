"""Keep the samples that no joint could produce from the law, and say when that is a fault."""

from collections.abc import Sequence
from math import inf, nan
from typing import Final

from apc_ros.parameters.settings import ObserverSettings
from apc_ros.reference.tracker import AxisTracker
from apc_ros.safety.drag import DragCheck
from apc_ros.safety.reading_predictor import ReadingPredictor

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
        settings: Sequence[ObserverSettings],
        axes: Sequence[AxisTracker],
    ) -> None:
        self._names = [name or "the axis" for name in names]
        self._axes = axes
        self._gauges = [ReadingPredictor(each) for each in settings]
        self._drags = [DragCheck(each) for each in settings]
        self._period = settings[0].sample_period
        self._patience = max(_PATIENCE, _PATIENT_SAMPLES * self._period)
        self.dropped = 0
        self.configure(settings)
        self.restart()

    def configure(self, settings: Sequence[ObserverSettings]) -> None:
        for gauge, drag, each in zip(self._gauges, self._drags, settings, strict=True):
            gauge.configure(each)
            drag.configure(each)
        self.guarded = any(gauge.guarded for gauge in self._gauges)

    def restart(self) -> None:
        for gauge, drag in zip(self._gauges, self._drags, strict=True):
            gauge.restart()
            drag.restart()
        self.fault = ""
        self.moved = False
        self.agreed = 0.0
        self._starting = True
        self._stopped_for = 0.0
        self._repeats, self._flickered = 0, False
        self._last: Sequence[float] = ()
        # The reading at which each joint froze, or NaN.
        self._frozen = [nan] * len(self._gauges)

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
        for i, gauge in enumerate(self._gauges):
            axis = axes[i]
            # A blocked joint stops dead too. Where a fault drops the arm, all readings must have.
            asked = axis.shaper.velocity if (same or gauge.stops) and not axis.lost else 0.0
            if not gauge.take(readings[i], dt, asked) or stopped or axis.lost:
                if believed is readings:
                    believed = list(readings)
                assert isinstance(believed, list)
                if not self._review(i, readings[i], stopped):
                    believed[i] = nan
        if believed is not readings and self.fault:
            believed = [nan if axes[i].lost else each for i, each in enumerate(believed)]
        if believed is not readings and any(gauge.doubted for gauge in self._gauges):
            self.dropped += 1
            self.agreed = 0.0
        elif self._starting:
            self.agreed += dt
            self._starting = self.agreed < _START_UP or not any(readings)
        return self._without_dragged(believed, dt, stopped)

    def _note_repeat(self, dt: float) -> None:
        """Every reading is as before. Friction may stop one joint so, but not several at once."""
        watched = [
            (gauge, axis.shaper.velocity)
            for gauge, axis in zip(self._gauges, self._axes, strict=True)
            if gauge.freeze_timeout < inf and not axis.lost
        ]
        self._repeats += 1
        stale = any(gauge.stopped_dead for gauge, _ in watched)
        if self._repeats == 1:
            stale = sum(not g.still and g.is_under_way(asked) for g, asked in watched) > 1
            self._flickered = sum(gauge.flicker > _FLICKER for gauge, _ in watched) > 1
        for gauge, asked in watched if stale else ():
            gauge.stopped_dead = gauge.stopped_dead or gauge.velocity * asked > 0.0
        if self._flickered and self._repeats >= _QUIET and not self._starting and watched:
            still = min(gauge.still for gauge, _ in watched) + dt
            if still > max(gauge.freeze_timeout for gauge, _ in watched):
                self._flickered = False
                self.fault = self.fault or (
                    f"the readings have lost their noise, and have not changed for {still:.3g} s: "
                    "they are frozen, so check the driver's link to the encoders"
                )
                for index in range(len(self._gauges)):
                    self._freeze(index)

    def _review(self, index: int, reading: float, stopped: bool) -> bool:
        """Whether the law may have this reading, after all that follows from it."""
        gauge, axis, name = self._gauges[index], self._axes[index], self._names[index]
        if axis.lost:
            if abs(reading - self._frozen[index]) > 0.0:
                # The step from the frozen reading took all that time, and is no speed.
                self._frozen[index] = nan
                gauge.restart()
            if gauge.doubted > 1.5 * self._period and not gauge.stopped_dead:
                gauge.restart()
            if gauge.believed < _AGREEING or reading == self._frozen[index]:
                return False
            axis.retake(reading - gauge.velocity * self._period, gauge.velocity)
        elif gauge.stopped_dead:
            if gauge.still > gauge.freeze_timeout:
                self.fault = self.fault or (
                    f"the reading of {name} stopped dead from a speed of "
                    f"{abs(gauge.velocity):.2g} rad/s (or m/s), and has not changed for "
                    f"{gauge.still:.3g} s: it is frozen, or the joint is blocked"
                )
                # If several stopped at once and nothing has changed since, all are frozen.
                several = sum(each.stopped_dead for each in self._gauges) > 1
                stale = several and self._repeats * self._period > 0.5 * gauge.still
                for each in range(len(self._gauges)) if stale else range(index, index + 1):
                    self._freeze(each)
            return False
        elif gauge.doubted:
            if self._starting and not stopped:
                self.moved = self.moved or gauge.doubted > (_AGREEING - 0.5) * self._period
            elif gauge.doubted > self._patience:
                self.fault = self.fault or (
                    f"the reading of {name} jumped by {gauge.deviation:.3g} rad (or m), which the "
                    f"joint cannot do, and has not come back in {gauge.doubted:.3g} s: check its "
                    "encoder"
                )
                axis.lose()
                gauge.restart()
            return False
        elif (
            gauge.still > max(gauge.freeze_timeout, self._stopped_for)
            and abs(axis.error) > gauge.floor
        ):
            # Unchanged since before the stop: frozen, blocked or stuck, and not worth a push.
            self._freeze(index)
            return False
        return True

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
        self.fault = self.fault or (
            f"{self._names[dragged[0]]} keeps moving against its command, and is "
            f"{abs(self._axes[dragged[0]].error):.3g} rad (or m) off its reference: it is being "
            "jogged or pushed, or its driver does not obey"
        )
        kept = list(readings)
        for i, axis in enumerate(self._axes):
            if i in dragged or self._drags[i].is_displaced(axis.error):
                axis.lose()
                kept[i] = nan
        return kept

    def _freeze(self, index: int) -> None:
        gauge = self._gauges[index]
        position = gauge.position
        gauge.restart()
        gauge.position, gauge.believed = position, 1
        self._frozen[index] = position
        self._axes[index].lose()
