"""The load of a joint that swings, and so never shows the effort that would hold it."""

from math import nan

# A shorter swing than this many samples is noise.
_LEAST_SAMPLES = 10


class SwingLoad:
    """Between two moments of rest a joint gains no momentum, so its mean command is its load.

    `value` is that mean for the last swing, and NaN before the first. `saturated_share` is the
    share of that swing's time in which the command moved at r̄.
    """

    def __init__(self) -> None:
        self.restart()

    def restart(self) -> None:
        self.value = nan
        self.saturated_share = 0.0
        self._heading = self._impulse = self._time = self._saturated = 0.0
        self._samples = 0

    def add(self, command: float, rate: float, dt: float, saturated: bool) -> bool:
        """Take a command, and the `rate` of the error. Returns whether a swing has just ended."""
        ended = False
        if rate * self._heading <= 0.0:
            if ended := self._samples >= _LEAST_SAMPLES:
                self.value = self._impulse / self._time
                self.saturated_share = self._saturated / self._time
            self._impulse = self._time = self._saturated = 0.0
            self._heading, self._samples = rate, 0
        self._impulse += command * dt
        self._time += dt
        self._samples += 1
        if saturated:
            self._saturated += dt
        return ended
