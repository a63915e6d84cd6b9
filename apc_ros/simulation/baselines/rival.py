"""What every rival is given, and what it gives back."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import exp, nan
from typing import NamedTuple

from apc_ros.errors import InputError, RunError
from apc_ros.law.observer import Observer
from apc_ros.parameters.settings import Settings


class Sample(NamedTuple):
    t: float
    output: float
    reference: float
    reference_rate: float
    # The error and its true derivatives. Empty under output feedback.
    error_state: Sequence[float]

    @property
    def error(self) -> float:
        return self.output - self.reference


class Rival:
    """After a step, `s` should lie within ±`rho`, and `estimate` is its view of (e₁, e₂, …)."""

    s = rho = nan
    estimate: Sequence[float] = ()

    def step(self, sample: Sample) -> float:
        """The command. Raises `RunError` where the law is not defined."""
        raise NotImplementedError


@dataclass(frozen=True)
class FixedFunnel:
    """ψ(t) = (ψ₀ − ψ∞)e^(−lt) + ψ∞."""

    first: float
    final: float
    rate: float

    def width(self, t: float) -> float:
        return (self.first - self.final) * exp(-self.rate * t) + self.final

    def share(self, name: str, value: float, t: float) -> float:
        """`value` over ψ(t), for a law with a pole at the edge."""
        share = value / self.width(t)
        if not -1.0 < share < 1.0:
            raise RunError(f"{name} left its funnel at t = {t:.3f} s, where the law is undefined")
        return share


def high_gain_observer(settings: Settings) -> Observer:
    """The linear observer with our γ, and ε = r∞."""
    return Observer(settings.replace(observer_type="high_gain"))


def require_second_order(name: str, settings: Settings) -> None:
    if settings.relative_degree != 2 or settings.feedback != "output":
        raise InputError(f"{name} is written for output feedback and a relative degree of 2")
