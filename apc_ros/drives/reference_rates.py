"""The reference's velocity and acceleration: from its samples, and as the generator has them."""

from math import nan, sqrt

# The filter's bandwidth on a clean reference, rad/s. The acceleration lags by twice its inverse.
_BANDWIDTH = 400.0
# On a noisy one it narrows, to keep the acceleration's noise near this.
_ACCELERATION_NOISE = 0.3
_NOISE_RATE = 20.0
# A smaller change is rounding, and a larger one is no motion.
_STILL = 1e-12
_FARTHEST = 1e9
# Samples further apart than this, s, say nothing of a speed.
_LONGEST_GAP = 0.25


class ReferenceRates:
    """Differentiates a reference whose steps may be uneven, and which may jump.

    The generator's own rates are `known_velocity` and `known_acceleration`, which are NaN under a
    stream of targets. A joint's own feedforward is tuned to the differences, which are smoother.

    The median of the last three slopes drops a jump, a missed target or a doubled one. A tracking
    filter then follows it, with no lag in the velocity while the acceleration is steady.

    >>> rates = ReferenceRates()
    >>> for k in range(101):
    ...     moving = rates.step(2.0 * (0.001 * k) ** 2 + (k > 70), 0.001)
    >>> round(rates.velocity, 2), round(rates.acceleration, 1)
    (0.4, 4.0)
    """

    def __init__(self) -> None:
        self.known_velocity = self.known_acceleration = nan
        self.restart()

    def restart(self) -> None:
        """Forget the past: the next sample is the first, and at rest."""
        self._last = nan
        # The typical error of one slope.
        self.noise = 0.0
        self._kick = 0.0
        self._rest()

    def _rest(self) -> bool:
        self.velocity = self.acceleration = 0.0
        self._velocity = self._older = self._newer = self._dt = self._age = 0.0
        self._moving = False
        return False

    def step(self, reference: float, dt: float) -> bool:
        """Take a sample, `dt` after the last. Returns False at rest, where every rate is 0."""
        change = reference - self._last
        self._last = reference
        if -_STILL < change < _STILL:
            if not self._moving:
                return False
            if not (self._newer or self._older):
                return self._rest()
            slope = 0.0
        elif -_FARTHEST < change < _FARTHEST and 1e-9 < dt < _LONGEST_GAP:
            slope = change / dt
            if not self._moving:
                self._moving = True
                self._dt = self._age = dt
        else:
            return self._rest()

        older, middle = self._older, self._newer
        self._older, self._newer = middle, slope
        low, high = (older, slope) if older < slope else (slope, older)
        median = low if middle < low else high if middle > high else middle

        # The filter lives at the time of the middle slope, half-way through the last step.
        step = self._age
        bandwidth = _BANDWIDTH
        noise = self.noise
        if median != middle or noise > _STILL:
            # Bounded, so that noise has to last to count.
            stray = min(abs(median - middle), 4.0 * noise + 1e-3)
            noise = self.noise = noise + (stray - noise) * step / (step + 1.0 / _NOISE_RATE)
            if noise * step * bandwidth * bandwidth > _ACCELERATION_NOISE:
                bandwidth = sqrt(_ACCELERATION_NOISE / (noise * step))
        share = bandwidth * step / (1.0 + bandwidth * step)
        predicted = self._velocity + step * self.acceleration
        correction = share * (median - predicted)
        velocity = self._velocity = predicted + (2.0 - share) * correction
        acceleration = self.acceleration = self.acceleration + share * correction / step

        step = self._age = 0.5 * (self._dt + dt)
        self._dt = dt
        velocity += step * acceleration
        if not -self._kick < slope - velocity < self._kick:
            self._kick = abs(slope - velocity)
        self.velocity = velocity + 0.5 * dt * acceleration
        return True

    def take_kick(self) -> float:
        """The furthest that a slope has been from the estimate, since the last call."""
        kick, self._kick = self._kick, 0.0
        return kick
