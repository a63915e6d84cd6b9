"""A velocity command runs on for ever unless its reading answers."""

from math import nan

from apc_ros.parameters.settings import Settings

# The servo's time to answer counts from this share of the travel, which no rest adds up to quickly.
_ASKED = 0.25


class UnansweredTravel:
    """How far a joint has been told to go since its reading last changed.

    `holding` is the trim at that time. It may be what holds the joint still, or be left over from
    a move, so the travel is the lesser of the two readings.
    """

    def __init__(self, settings: Settings) -> None:
        self.configure(settings)
        self.restart()

    def configure(self, settings: Settings) -> None:
        self._most = settings.windup_max
        response_time = settings.lag + settings.loop_delay + settings.sample_period
        self._patience = max(settings.freeze_timeout, response_time)
        self._enabled = settings.interface == "velocity" and settings.freeze_timeout > 0.0

    def restart(self) -> None:
        self._reading = nan
        self.travel = self.holding = self._sent = self._held = self._waited = 0.0
        self.is_too_far = False

    def add(self, reading: float, velocity: float, trim: float, dt: float) -> None:
        if reading != self._reading:
            self._reading, self.holding = reading, trim
            self.travel = self._sent = self._held = self._waited = 0.0
            self.is_too_far = False
        elif self._enabled and not self.is_too_far:
            self._sent += velocity * dt
            self._held += self.holding * dt
            self.travel = min(self._sent, self._sent - self._held, key=abs)
            self._waited += dt * (abs(self.travel) > _ASKED * self._most)
            self.is_too_far = abs(self.travel) > self._most and self._waited > self._patience
