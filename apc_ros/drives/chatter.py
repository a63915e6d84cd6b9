"""Tell a command that chatters from one that is merely busy."""

# A swing counts if it spans this share of ū, and swings are chatter from this frequency, Hz.
SWING = 0.05
LEAST_FREQUENCY = 3.0


class SwingCounter:
    """Counts a command's reversals, ignoring the ones smaller than `SWING` of ū."""

    def __init__(self) -> None:
        self.swings = 0
        self._extreme = 0.0
        self._direction = 1.0

    def add(self, u: float, u_max: float) -> None:
        onward = (u - self._extreme) * self._direction
        if onward > 0.0:
            self._extreme = u
        elif onward < -SWING * u_max:
            self._extreme = u
            self._direction = -self._direction
            self.swings += 1

    def take_frequency(self, window: float) -> float:
        """The chatter's frequency, Hz, over the `window` since the last call. 0 if none."""
        swings, self.swings = self.swings, 0
        frequency = 0.5 * swings / window
        return frequency if frequency >= LEAST_FREQUENCY and swings > 4 else 0.0
