"""Catches a joint that starts under a load that nobody has measured."""

from math import inf

from apc_ros.control.settings import ControllerSettings

# The sag is over its fastest once it has slowed to this share, after this many saturated samples.
_SLOWED = 0.95
_LEAST_SAMPLES = 10
# The law may then push with this share of the load, for this many times what r̄ took to reach it.
_PUSH = 0.5
_RECOVERY = 12.0


class FirstSag:
    """While the command climbs at r̄ the trim stands still, and the law would overshoot so far that
    the joint swings ever wider.

    The command equals the load at the moment when the joint falls fastest. The trim is given that,
    and the law's push is kept to `most_push`, which r̄ can take back in time.
    """

    def __init__(self, settings: ControllerSettings) -> None:
        self.configure(settings)
        self.restart()

    def configure(self, settings: ControllerSettings) -> None:
        self._rate_max = settings.u_rate_max

    def restart(self) -> None:
        self.most_push = inf
        self._fastest = self._load = self._left = 0.0
        self._samples = 0

    def wait(self, dt: float) -> None:
        """Call this at every sample."""
        self._left -= dt
        if self._left <= 0.0:
            self.most_push = inf

    def find(self, surplus: float, speed: float, saturated: bool) -> float:
        """Take the command beyond the trim, and the error's speed. Returns the load that is missing
        from the trim, or 0 while that is not known.
        """
        self._samples = self._samples + 1 if saturated else 0
        if not saturated or speed >= self._fastest:
            self._fastest, self._load = speed, surplus
        if self._samples < _LEAST_SAMPLES or speed > _SLOWED * self._fastest or not self._load:
            return 0.0
        self.most_push = _PUSH * abs(self._load)
        self._left = _RECOVERY * abs(self._load) / self._rate_max
        return self._load
