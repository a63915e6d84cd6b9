"""The feedforward of a servo: the reference's velocity, early enough to arrive on time."""

from apc_ros.parameters.settings import Settings

# The lag is learned up to this many times the file's whole response time, or this long, s.
_FARTHEST = 4.0
_LONGEST = 0.25
# What has been seen fades by 1/e in this many of 1/learning_rate, of time spent accelerating.
_MEMORY = 12.0
# An acceleration below this share of r̄ says little of the lag.
_FAINT = 0.01
# The jerk is smoothed over this share of the response time.
_SMOOTHING = 0.05
# A reference is rough if leading it takes this share of r̄, over this many response times.
_ROUGH, _ROUGH_TIME = 0.3, 3.0
# The law may answer θ·q̈_r with this many times as much, for this many response times.
_DOUBT, _DOUBT_TIME = 1.5, 3.0


class LagFeedforward:
    """q̇_r + θ·q̈_r + κ·q⃛_r: the first terms of the inverse of a delay and a first-order lag.

    θ is their sum. Its lag is learned by recursive least squares: a wrong θ leaves the law to
    supply the rest of θ·q̈_r. Leading a rough reference would use up r̄ and teach a wrong lag, so
    there the lead is smoothed and the learning slowed.
    """

    def __init__(self, settings: Settings) -> None:
        self.lag = self._given = settings.lag
        self.gain_scale = 1.0
        # The servo's second-order term, s², where an arm model has found it.
        self.mass = self._seen = 0.0
        self.configure(settings)
        self.restart()

    def configure(self, settings: Settings) -> None:
        """Take new settings. What is learned is kept, unless `lag` itself has changed."""
        if settings.lag != self._given:
            self.lag = self._given = settings.lag
            self._seen = 0.0
        period = settings.sample_period
        self._dead_time = settings.loop_delay + 0.5 * period
        self._longest = max(_FARTHEST * (settings.lag + self._dead_time), _LONGEST)
        self._rate = settings.learning_rate
        self._faint = (_FAINT * settings.u_rate_max) ** 2
        self._rough = _ROUGH * settings.u_rate_max
        self._smoothing = _SMOOTHING * (settings.lag + self._dead_time)
        # How late `ReferenceRates` sees an acceleration.
        self._age = 1.5 * period + 0.005
        # A position is already the sum of this period's velocity, and so half a period ahead.
        self._early = 0.5 * period if settings.interface == "position" else 0.0

    def restart(self) -> None:
        # How much the law may lately have had to add, for a lag that is not yet learned.
        self.doubt = 0.0
        # The mean rate of the whole lead, as a share of what counts as rough.
        self._roughness = 0.0
        self.rest(0.0)

    def rest(self, dt: float) -> None:
        """The reference is at rest."""
        self._acceleration = self._jerk = self._whole = self._smoothed = 0.0
        self._smooth = 1.0
        self._fade(dt)

    @property
    def response_time(self) -> float:
        """θ: how long a joint trails a command that changes steadily."""
        return self.lag + self._dead_time

    def step(self, velocity: float, acceleration: float, dt: float) -> float:
        """The velocity to send, given the reference's rates."""
        self._jerk += (acceleration - self._acceleration - dt * self._jerk) / (dt + self._smoothing)
        self._acceleration = acceleration
        dead_time = self._dead_time - self._early
        theta = self.lag + dead_time
        kappa = dead_time * (self.lag + 0.5 * dead_time) + theta * self._age + self.mass
        whole = theta * acceleration + kappa * self._jerk
        self._smoothed += (acceleration - self._smoothed) * dt / (dt + 0.5 * self.response_time)

        self._fade(dt)
        self.doubt = max(self.doubt, _DOUBT * theta * abs(acceleration))
        needed = min(abs(whole - self._whole) / self._rough, 100.0 * dt)
        self._roughness += needed / (dt + _ROUGH_TIME * self.response_time)
        self._whole = whole
        smooth = self._smooth = 1.0 / (1.0 + self._roughness**4)
        return velocity + smooth * whole + (1.0 - smooth) * theta * self._smoothed

    def learn(self, push: float, dt: float) -> None:
        """Take the law's share of the command that followed the last `step`."""
        rate = self._rate * self.gain_scale
        if not rate:
            return
        dt *= self._smooth**2
        acceleration = self._smoothed
        square = acceleration * acceleration
        fading = dt * rate / _MEMORY * square / (square + self._faint)
        seen = self._seen = self._seen / (1.0 + fading) + dt * square
        # The second term keeps the learning slower than the loop that it listens to.
        self.set_lag(self.lag + dt * push * acceleration / (seen + (square + self._faint) / rate))

    def set_lag(self, lag: float) -> None:
        self.lag = lag if 0.0 < lag < self._longest else self._longest if lag > 0.0 else 0.0

    def _fade(self, dt: float) -> None:
        self.doubt /= 1.0 + dt / (_DOUBT_TIME * self.response_time)
        self._roughness /= 1.0 + dt / (_ROUGH_TIME * self.response_time)
