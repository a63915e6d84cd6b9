"""Leave a resting servo alone, where a coarse encoder or a dead band would make it hunt."""

from apc_ros.parameters.settings import Settings

# The band applies once the reference has rested for this many of the servo's response times.
_SETTLING = 3.0
# A joint that only swings through the band is in it for less than this share of that time.
_DWELL = 0.15
# The band widens by this factor, up to this share of e∞.
_WIDENING = 1.5
WIDEST_REST = 0.1
# This many crossings of the whole band, in one rest, are hunting.
_CROSSINGS = 2


class RestBand:
    """The error that the law does not see while the reference rests.

    `ringing` is the frequency, Hz, of a swing too wide for any band, for the sample that ends it.
    """

    def __init__(self, settings: Settings) -> None:
        self.width = self._given = settings.rest_band
        self.configure(settings)
        self.restart()

    def configure(self, settings: Settings) -> None:
        if settings.rest_band != self._given:
            self.width = self._given = settings.rest_band
        self.widest = max(WIDEST_REST * settings.error_bound, settings.rest_band)
        # What the law makes of an error of a few bands. A smaller drift needs no trim.
        self.idle_speed = 3.0 * settings.rest_band * settings.k_u / settings.error_bound
        self._settling = _SETTLING * (settings.lag + settings.loop_delay + settings.sample_period)

    def restart(self) -> None:
        """The reference moves."""
        self._rested = self._inside = self._peak = self._crossed_at = self.ringing = 0.0
        self._crossings, self._sticks = 0, False
        self.width = min(self.width, self.widest)

    def covers(self, error: float, is_still: bool, dt: float) -> bool:
        """Take a sample with the reference at rest. Returns whether to leave the joint alone."""
        self._rested, self.ringing = self._rested + dt, 0.0
        if self._rested < self._settling:
            return False
        if -self.width < error < self.width:
            self._inside += dt
            return self._inside > _DWELL * self._settling
        self._inside, self._sticks = 0.0, self._sticks or is_still
        if error * self._peak < 0.0:
            self._crossings += 1
            if self._crossings >= _CROSSINGS:
                self.width = min(_WIDENING * self.width, self.widest)
                if (
                    self._sticks and self._given
                ):  # It slips by a fixed jump, so it can land no nearer.
                    self.width = _WIDENING * min(abs(self._peak), _WIDENING * self.widest)
                elif abs(self._peak) > self.widest:
                    self.ringing = 0.5 / (self._rested - self._crossed_at)
            self._crossed_at, self._peak, self._sticks = self._rested, 0.0, False
        self._peak = max(self._peak, error, key=abs)
        return False
