"""What one output's readings show, with no model: their noise, their motion, and any jump."""

from math import inf, nan
from typing import Final

# The output has moved once it is this many times its roughness from where it was.
_NOISE_BAND: Final = 2.0
# The newest sample's weight in the smoothed output, and in its roughness.
_SMOOTHING: Final = 0.25
_ROUGHNESS_RATE: Final = 0.05
# Noise does not bend a reading by this many times its roughness.
_JUMP: Final = 8.0
# A motion goes on at the next sample by over this share of its first step. A jump does not.
_GOES_ON: Final = 0.25
# A reading is frozen once it has missed this many of its last intervals between two changes.
_MISSED: Final = 10.0


class OutputWatch:
    """`jumped_for` is how long the reading has been away after a jump, and `frozen_for` how long
    it has been exactly the same. Both are in seconds. The rest is in the output's units.
    """

    def __init__(self) -> None:
        self._roughness = 0.0
        self.restart()

    def restart(self) -> None:
        self.last = self.smooth = self._raw_mark = self._mark = nan
        self.step = self.bend = self.speed = self._drift = 0.0
        self.frozen_for = self.marked_for = self.jumped_for = 0.0
        self._jump, self._landed, self._interval = 0.0, nan, inf

    @property
    def band(self) -> float:
        """The least motion that cannot be noise or one step of the sensor."""
        return _NOISE_BAND * self._roughness

    @property
    def has_stopped_dead(self) -> bool:
        return self.frozen_for > _MISSED * self._interval

    @property
    def travels(self) -> tuple[float, float]:
        """How far the raw and the smoothed reading have come since `set_mark`."""
        return self.last - self._raw_mark, self.smooth - self._mark

    @property
    def travel(self) -> float:
        """As much of that as both show."""
        raw, smooth = self.travels
        return 0.0 if raw * smooth <= 0.0 else raw if abs(raw) < abs(smooth) else smooth

    def set_mark(self) -> None:
        self._raw_mark, self._mark, self.marked_for = self.last, self.smooth, 0.0

    def take(self, reading: float, dt: float, window: float) -> None:
        """`speed` is the mean over about `window` seconds."""
        if self.last != self.last:
            self.last = self.smooth = reading
        step, self.last = reading - self.last, reading
        bend, self.step = step - self.step, step
        if step:  # A reading that stands still says nothing of its resolution.
            rate = _ROUGHNESS_RATE if self._roughness else 1.0
            self._roughness += rate * (abs(bend) - self._roughness)
            self._interval, self.frozen_for = self.frozen_for + dt, 0.0
        else:
            self.frozen_for += dt
        self.bend += _SMOOTHING * (bend - self.bend)
        self.smooth += _SMOOTHING * (reading - self.smooth)
        self._drift += _SMOOTHING * (step / dt - self._drift)
        self.speed += (step - self.speed * dt) / window
        self.marked_for += dt

    def doubts(self, reading: float, dt: float, least: float, gap: float, *, stuck: bool) -> bool:
        """Whether `reading` is away after one step, of over `least`, that no motion explains.

        Samples may have been lost for `gap` seconds unnoticed. If only a `stuck` reading counts,
        one that goes on changing after its jump is believed.
        """
        elapsed, jump = self.jumped_for + dt, self._jump
        offset = reading - self.last - self._drift * elapsed
        if not jump:
            unseen = abs(self._drift) * (gap + dt) if offset * self._drift > 0.0 else 0.0
            is_away = self._roughness > 0.0 and abs(offset) > max(
                least, _JUMP * self._roughness, unseen
            )
            self._jump, self._landed = offset, reading
        else:
            goes_on = self.jumped_for <= dt and abs(offset - jump) > _GOES_ON * abs(jump)
            is_back = abs(offset) < 0.5 * abs(jump)
            is_away = not (goes_on or is_back or (stuck and reading != self._landed))
        self.jumped_for = elapsed if is_away else 0.0
        self._jump = self._jump if is_away else 0.0
        return is_away
