"""(D) Dimanidis, Bechlioulis and Rovithakis: a fixed funnel. Reconstructed without their paper."""

from operator import mul

from apc_ros.law.transform import transform, within
from apc_ros.parameters.settings import Settings
from apc_ros.simulation.baselines.rival import FixedFunnel, Rival, Sample, high_gain_observer


class Dimanidis(Rival):
    """u = sat(−k_u𝒯(ŝ/ρ)), with our surface and nominal funnel."""

    _scaled = False

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._weights = settings.surface_weights
        self._funnel = FixedFunnel(settings.rho_u0, settings.rho_u_inf, settings.l_u0)
        self._observer = high_gain_observer(settings)

    def step(self, sample: Sample) -> float:
        p = self._settings
        self.estimate = sample.error_state or self._observer.step(sample.error)
        self.s = sum(map(mul, self._weights, self.estimate))
        self.rho = self._funnel.width(sample.t)
        xi = self._funnel.share("the error surface", self.s, sample.t)
        gain = p.k_u * 4.0 / self.rho if self._scaled else p.k_u
        return within(-p.control_direction * gain * transform(xi), p.u_low, p.u_max)


class ScaledDimanidis(Dimanidis):
    """The same times 4/ρ."""

    _scaled = True
