"""(B) Berger and Reis: a funnel pre-compensator. Reconstructed without their paper."""

from scipy.optimize import brentq

from apc_ros.law.transform import within
from apc_ros.parameters.settings import Settings
from apc_ros.simulation.baselines.rival import FixedFunnel, Rival, Sample, require_second_order

_EDGE = 1.0 - 1e-12


class Berger(Rival):
    """Tracks with z₁, a copy of the output whose derivative is known. Needs ẏ_r."""

    # The paper's values for the ship.
    q1, q2, p1, p2, gamma = 1.0, 1.0, 1.0, 1.0 / 3.0, 1.25
    # Assumed: the funnels of z₁ − y_r, of w, and of y − z₁, as `FixedFunnel` takes them.
    psi0 = (5.0, 0.05, 2.0)
    psi1 = (10.0, 0.5, 2.0)
    psi2 = (1.3, 0.05, 2.0)

    def __init__(self, settings: Settings) -> None:
        require_second_order("berger", settings)
        self._settings = settings
        self._funnels = [FixedFunnel(*each) for each in (self.psi0, self.psi1, self.psi2)]
        self._z1 = self._z2 = self._push = self._t = 0.0

    def step(self, sample: Sample) -> float:
        t, dt, self._t = sample.t, sample.t - self._t, sample.t
        gap = self._gap(sample, dt)
        k = 1.0 / (1.0 - self._funnels[2].share("the pre-compensator", gap, t) ** 2)
        self._z1 = sample.output - gap
        rate = self._z2 + (self.q1 + self.p1 * k) * gap - sample.reference_rate
        self._z2 += dt * ((self.q2 + self.p2 * k) * gap + self.gamma * self._push)

        self.s, self.rho = self._z1 - sample.reference, self._funnels[0].width(t)
        self.estimate = (self.s, rate)
        w = rate + self.s / (1.0 - self._funnels[0].share("the error", self.s, t) ** 2)
        wanted = -w / (1.0 - self._funnels[1].share("the error's rate", w, t) ** 2)
        self._push = within(wanted, self._settings.u_low, self._settings.u_max)
        return self._settings.control_direction * self._push

    def _gap(self, sample: Sample, dt: float) -> float:
        """y − z₁ after a backward Euler step, which the gain's pole calls for."""
        predicted = sample.output - self._z1 - dt * self._z2
        width = self._funnels[2].width(sample.t)

        def residual(gap: float) -> float:
            return gap + dt * (self.q1 + self.p1 / (1.0 - (gap / width) ** 2)) * gap - predicted

        if residual(-_EDGE * width) * residual(_EDGE * width) >= 0.0:
            return predicted
        return float(brentq(residual, -_EDGE * width, _EDGE * width, xtol=1e-14))
