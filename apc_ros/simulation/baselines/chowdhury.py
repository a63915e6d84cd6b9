"""(C) Chowdhury and Khalil: funnel control on an observer. Reconstructed without their paper."""

from apc_ros.errors import InputError
from apc_ros.law.transform import clamp, within
from apc_ros.parameters.settings import Settings
from apc_ros.simulation.baselines.rival import (
    FixedFunnel,
    Rival,
    Sample,
    high_gain_observer,
    require_second_order,
)


class Chowdhury(Rival):
    """Needs the plant's gain b₀, and takes the middle of the scenario's range for it."""

    # The paper's values for the ship.
    m_k, sigma1, sigma2, mu, k2 = 2.0, 1.3, 0.3, 0.1, 1.1
    # Assumed: its funnel, as `FixedFunnel` takes it.
    psi = (5.0, 0.1, 2.0)

    def __init__(self, settings: Settings) -> None:
        require_second_order("chowdhury", settings)
        if not settings.plant_gain_max:
            raise InputError("chowdhury needs the plant's gain: set plant_gain_min and _max")
        self._limits = settings.u_low, settings.u_max
        middle = 0.5 * (settings.plant_gain_min + settings.plant_gain_max)
        self._b0 = settings.control_direction * middle
        self._funnel = FixedFunnel(*self.psi)
        self._observer = high_gain_observer(settings)

    def step(self, sample: Sample) -> float:
        self.estimate = self._observer.step(sample.error)
        sigma_2 = clamp(self.mu * self.estimate[1], self.sigma2)
        self.s = clamp(self.estimate[0], self.sigma1) + self.k2 * sigma_2
        self.rho = self._funnel.width(sample.t)
        k = 1.0 / max(self.rho - abs(self.s), 1.0 / self.m_k)
        return within(
            (-sigma_2 - self.mu * k * self.s) / (self.mu**2 * self.k2 * self._b0), *self._limits
        )
