"""The feedforward of a servo: the reference's velocity, early enough to arrive on time."""

from apc_ros.parameters.settings import Settings

# The lag is learned up to this many times the file's whole response time.
_FARTHEST = 16.0
# What has been seen fades by 1/e in this many of 1/learning_rate, of time spent accelerating.
_MEMORY = 12.0
# An acceleration below this share of r̄ says little of the lag.
_FAINT = 0.04
# The jerk is smoothed over this share of the response time.
_SMOOTHING = 0.05
# A reference is rough if leading it takes this share of r̄, over this many response times.
_ROUGH, _ROUGH_TIME = 0.3, 3.0
# The law may answer θ·q̈_r with this many times as much, for this many response times.
_DOUBT, _DOUBT_TIME = 1.5, 3.0


class LagFeedforward:
    """q̇_r + θ·q̈_r + κ·q⃛_r: the first terms of the inverse of a delay and a first-order lag.

    θ is their sum. Its lag is learned by recursive least squares: with a wrong θ, the joint's speed
    differs from the predicted one by the rest of θ·q̈_r. Leading a rough reference would use up r̄
    and teach a wrong lag, so there the lead is smoothed and the learning slowed.
    """

    def __init__(self, settings: Settings) -> None:
        self.lag = self._given = settings.lag
        # The servo's second-order term, s², where an arm model has found it.
        self.mass = self._seen = 0.0
        self.configure(settings)
        self.restart()

    def configure(self, settings: Settings) -> None:
        """Take new settings. What is learned is kept, unless `lag` itself has changed."""
        if settings.lag != self._given:
            self.lag = self._given = settings.lag
            self._seen = 0.0
        period = self._period = settings.sample_period
        self._dead_time = settings.loop_delay + 0.5 * period
        self._longest = _FARTHEST * (settings.lag + self._dead_time)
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
        self._roughness = self._predicted = 0.0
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

    @property
    def quickness(self) -> float:
        """The file's response time over the learned one."""
        return (self._given + self._dead_time) / self.response_time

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

    def predict(self, u: float, dt: float) -> float:
        """Take a command. Returns the joint's mean speed until the next sample, if θ is right."""
        lag = max(self.response_time - 0.5 * self._period - self._early, 0.0)
        self._predicted += (u - self._predicted) * dt / (dt + lag)
        return self._predicted

    def learn(self, shortfall: float, dt: float) -> None:
        """Take how far the joint's speed has fallen short of the prediction."""
        rate = self._rate
        if not rate:
            return
        dt *= self._smooth**2
        acceleration = self._smoothed
        square = acceleration * acceleration
        fading = dt * rate / _MEMORY * square / (square + self._faint)
        seen = self._seen = self._seen / (1.0 + fading) + dt * square
        # The second term keeps the learning from following one sample's noise.
        weight = seen + (square + self._faint) / rate
        self.set_lag(self.lag + dt * shortfall * acceleration / weight)

    def set_lag(self, lag: float) -> None:
        self.lag = lag if 0.0 < lag < self._longest else self._longest if lag > 0.0 else 0.0

    def _fade(self, dt: float) -> None:
        self.doubt /= 1.0 + dt / (_DOUBT_TIME * self.response_time)
        self._roughness /= 1.0 + dt / (_ROUGH_TIME * self.response_time)
