"""The Prescribed Performance Observer, stepped implicitly."""

from math import exp, inf, isfinite, log, tanh

from apc_ros.errors import InputError
from apc_ros.law.observer_gains import estimator_gain
from apc_ros.parameters.settings import ObserverSettings
from apc_ros.timing import checked_step

# Gains for steps other than `sample_period` are kept on a logarithmic grid this fine, so that a
# jittering driver does not cost a pole placement a sample.
_GRID = 0.05
_SHORTEST_STEP = 1e-12
_ITERATIONS = range(60)


class Observer:
    """Estimates the error and its derivatives, and keeps |e₁ − ê₁| within r(t).

    A step predicts ê⁻ = Φê, solves r·tanh(qw/r) + K₁w = e₁ − ê₁⁻ for w, and corrects
    ê = ê⁻ + Kw. K is the linear estimator's gain and q = 1 − K₁.

    Examples:
        >>> observer = Observer(ObserverSettings(sample_period=0.001))
        >>> for k in range(1000):
        ...     estimate = observer.step(3.0 * k * 0.001)
        >>> round(estimate[1], 6)
        3.0
    """

    def __init__(self, settings: ObserverSettings) -> None:
        self.settings = settings
        self.dropped = 0
        self.configure(settings)
        self.restart()

    def configure(self, settings: ObserverSettings) -> None:
        """Take new settings and keep the estimate."""
        if settings.relative_degree != self.settings.relative_degree:
            raise InputError("the number of gammas cannot change while the loop runs")
        self.settings = settings
        self._period = settings.sample_period
        self._r_inf = settings.r_inf
        self._second_order = settings.relative_degree == 2
        self._linear = settings.observer_type == "high_gain"
        self._nominal = (*self._gain_at(self._period), exp(-settings.l_o * self._period))
        self._gains: dict[int, tuple[tuple[float, ...], float]] = {}

    def restart(self) -> None:
        """Forget the past: the next sample is the first."""
        settings = self.settings
        self.estimate = [0.0] * settings.relative_degree
        self.r = max(settings.r0, settings.r_inf)
        self._starts_at_error = settings.observer_start == "measurement"
        self._missed = 0.0

    def step(self, error: float, dt: float | None = None) -> list[float]:
        """Take e₁ = y − y_ref, `dt` seconds after the last sample, and return ê.

        ê₁ is in the output's units, and each further term is the last one's rate per second.
        A non-finite error is dropped and counted. Its time is added to the next step.
        """
        dt = self._period if dt is None else checked_step(dt)
        if not isfinite(error):
            self.dropped += 1
            self._missed += dt
            return self.estimate
        error = float(error)
        if self._missed:
            dt += self._missed
            self._missed = 0.0
        if dt == self._period:
            gain, q, decay = self._nominal
        else:
            gain, q = self._gain_near(dt)
            decay = exp(-self.settings.l_o * dt)
        r = self.r = self._r_inf + (self.r - self._r_inf) * decay
        estimate = self.estimate
        if self._starts_at_error:
            self._starts_at_error = False
            estimate = [error, *estimate[1:]]

        if self._second_order:  # Every rigid joint: worth sparing the loops.
            position, velocity = estimate
            position += dt * velocity
        else:
            estimate = _predict(estimate, dt)
            position = estimate[0]

        k1 = gain[0]
        w = innovation = error - position
        if not self._linear:
            # The left side is concave in |w|, so Newton from the linear solution never overshoots.
            scale = q / r
            for _ in _ITERATIONS:
                xi = tanh(scale * w)
                change = (innovation - r * xi - k1 * w) / (q * (1.0 - xi * xi) + k1)
                w += change
                if not (w and change / w > 1e-6):
                    break

        if self._second_order:
            position, velocity = position + k1 * w, velocity + gain[1] * w
            estimate, total = [position, velocity], position + velocity
        else:
            estimate = _correct(estimate, gain, w)
            total = sum(estimate)
        if not -inf < total < inf:  # An error near the largest float has overflowed.
            estimate = [error] + [0.0] * (len(gain) - 1)
        self.estimate = estimate
        return estimate

    def _gain_at(self, dt: float) -> tuple[tuple[float, ...], float]:
        gammas = self.settings.gammas
        return estimator_gain(gammas, self._r_inf, dt), exp(-gammas[0] * dt / self._r_inf)

    def _gain_near(self, dt: float) -> tuple[tuple[float, ...], float]:
        index = round(log(max(dt, _SHORTEST_STEP) / self._period) / _GRID)
        if index not in self._gains:
            self._gains[index] = self._gain_at(self._period * exp(index * _GRID))
        return self._gains[index]


def _correct(estimate: list[float], gain: tuple[float, ...], w: float) -> list[float]:
    return [value + k * w for value, k in zip(estimate, gain, strict=True)]


def _predict(estimate: list[float], dt: float) -> list[float]:
    """Φê, by Horner's rule."""
    last = len(estimate) - 1
    predicted = []
    for i in range(last + 1):
        value = estimate[last]
        for j in range(last - 1, i - 1, -1):
            value = estimate[j] + value * dt / (j - i + 1)
        predicted.append(value)
    return predicted
