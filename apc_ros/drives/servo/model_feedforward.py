"""The feedforward of a position servo under the arm model: the command that it has to be sent."""

from math import copysign, nan, sqrt

from apc_ros.law.transform import clamp
from apc_ros.parameters.settings import Settings

# The shares of r̄ that the feedforward may take, and with which it plans to make up a shortfall.
_MOST, _CATCHING_UP = 0.95, 0.8
# No load is taken to need more than this many times windup_max.
_MOST_SAG = 2.0
# Below this speed the reference has no direction.
_LEAST_SPEED = 1e-3
# At rest, the lead for the friction is given up over this long, s.
_RELEASE_TIME = 0.3
# A slower integral than this, 1/s, is left to the law.
_LEAST_INTEGRAL = 0.3


class ModelFeedforward:
    """The rate of q + lag·q̇ + inertia·q̈ + compliance·τ + friction·sign q̇, within r̄.

    Only the change of each term counts, so the command never jumps. What r̄ holds back, such as
    the step of the friction at a reversal, is made up afterwards.
    """

    def __init__(self, settings: Settings) -> None:
        self.lag = self.inertia = self.compliance = self.friction = 0.0
        self._integral = 0.0
        self.configure(settings)
        self.restart()

    def configure(self, settings: Settings) -> None:
        self._u_max, self._rate_max = settings.u_max, settings.u_rate_max
        self._windup = settings.windup_max

    def adopt(
        self, lag: float, inertia: float, compliance: float, friction: float, error: float
    ) -> None:
        """Take new coefficients. The law has supplied what they add, but for the `error`."""
        gained = (lag - self.lag) * self._v + (inertia - self.inertia) * self._a
        gained += (compliance - self.compliance) * self._effort
        gained += (friction - self.friction) * self._direction
        if self._integral:
            self._taken += (compliance - self.compliance) * self._effort
        if gained * error < 0.0:
            self._owed += clamp(gained, abs(error))
        self.lag, self.inertia, self.compliance, self.friction = lag, inertia, compliance, friction

    def adopt_integral(self, rate: float) -> None:
        """Take the `rate`, 1/s, at which the servo's own integral takes over from its lead."""
        if rate < _LEAST_INTEGRAL:
            rate = self._taken = 0.0
        elif not self._integral:
            self._taken = self.compliance * self._effort
        self._integral = rate

    @property
    def sag(self) -> float:
        """The lead that the joint's load and friction need."""
        lead = self.compliance * self._effort + self.friction * self._direction
        return clamp(lead - self._taken, _MOST_SAG * self._windup)

    def restart(self) -> None:
        self._q = self._planned_rate = nan
        self._v = self._a = self._effort = self._direction = self._leaning = 0.0
        self._load_rate = self._owed = self._velocity = self._taken = 0.0
        self._was_planned = False

    def carry(self, weight: float) -> None:
        """The first command is where the joint is, which leaves it no lead to bear its `weight`."""
        self._owed = 0.0 if self._integral else self.compliance * weight

    def expect(
        self, q: float, v: float, a: float, effort: float, span: float, planned: bool
    ) -> None:
        """Take the reference and the model's effort for the next command, `span` after the last.

        Unless they are `planned` they are extrapolated, and too rough to differentiate.
        """
        a *= planned
        move = q - self._q + self.lag * (v - self._v) + self.inertia * (a - self._a)
        self._planned_rate, self._load_rate = nan, 0.0
        if move == move:
            self._load_rate = self.compliance * (effort - self._effort) / span
            if planned and self._was_planned:
                self._planned_rate = move / span
            elif planned or self._was_planned:
                self._planned_rate = self._velocity - self._load_rate
                self._owed += move - self._planned_rate * span
        elif self._integral:
            self._taken = self.compliance * effort
        if abs(v) > _LEAST_SPEED:
            self._owed += self.friction * (copysign(1.0, v) - self._direction)
            self._direction = self._leaning = copysign(1.0, v)
        else:
            # A joint that is left leaning on its friction may creep on.
            release = clamp(self._leaning, span / _RELEASE_TIME)
            self._owed -= self.friction * release
            self._direction, self._leaning = self._direction - release, self._leaning - release
        self._q, self._v, self._a, self._effort, self._was_planned = q, v, a, effort, planned
        if self._integral:
            lead = self.lag * v + self.inertia * a + self.compliance * effort
            lead += self.friction * self._direction - self._taken
            taking = self._integral * lead / (1.0 + 0.5 * self._integral * span)
            self._taken += taking * span
            self._load_rate -= taking

    def step(self, unplanned: float, dt: float) -> float:
        """The velocity to send. `unplanned` stands for the reference's share if no plan gave it."""
        planned = self._planned_rate
        rate = clamp((planned if planned == planned else unplanned) + self._load_rate, self._u_max)
        owed, step = clamp(self._owed, _MOST_SAG * self._windup), _CATCHING_UP * self._rate_max * dt
        haste = min(
            abs(owed) / dt, sqrt(2.0 * step * abs(owed) / dt + 0.25 * step * step) - 0.5 * step
        )
        change = rate + copysign(haste, owed) - self._velocity
        self._velocity += clamp(change, _MOST * self._rate_max * dt)
        self._owed = owed + (rate - self._velocity) * dt
        return self._velocity

    def note_push(self, travel: float) -> None:
        """What the law adds to the command of a joint at rest goes into its friction."""
        if abs(self._v) <= _LEAST_SPEED and self.friction > 0.0:
            self._direction = clamp(self._direction + travel / self.friction, 1.0)
