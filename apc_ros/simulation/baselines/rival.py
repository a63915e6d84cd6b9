"""What every rival is given, and what it gives back."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import exp, nan
from typing import NamedTuple

from apc_ros.errors import InputError, RunError
from apc_ros.law.observer import Observer
from apc_ros.law.transform import clamp, within
from apc_ros.parameters.settings import Settings


class Sample(NamedTuple):
    """What a rival knows of its axis at the time `t`, in seconds. `output` is as measured."""

    t: float
    output: float
    reference: float
    reference_rate: float
    # The error and its true derivatives. Empty under output feedback.
    error_state: Sequence[float]
    # The command before this one. At first it is the effort that holds a robot's joint, or else
    # the nearest to 0 that the limits allow.
    last_command: float

    @property
    def error(self) -> float:
        """The output less the reference."""
        return self.output - self.reference


class Rival:
    """A control law for one axis, to compare ours with. Give `step`.

    Its class attributes and its constructor's defaults are its gains. `settings` are the axis's,
    such as `sample_period` and `u_max`. A law with a funnel keeps `s` within ±`rho`, and one with
    an observer keeps its view of (e₁, e₂, …) in `estimate`.
    """

    # False gives it a step of the target at once, where our law approaches one gently.
    shaped = True
    s = rho = nan
    estimate: Sequence[float] = ()

    def __init__(self, settings: Settings) -> None:
        self.settings = settings

    def step(self, sample: Sample) -> float:
        """The command for this sample."""
        raise NotImplementedError("a Rival must define step(sample)")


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


def limited(settings: Settings, wanted: float, last: float) -> float:
    """The command nearest to `wanted` that is within the amplitude and the rate limit."""
    step = within(wanted, settings.u_low, settings.u_max) - last
    return last + clamp(step, settings.u_rate_max * settings.sample_period)


def high_gain_observer(settings: Settings) -> Observer:
    """The linear observer with our γ, and ε = r∞."""
    return Observer(settings.replace(observer_type="high_gain"))


def require_second_order(name: str, settings: Settings) -> None:
    if settings.relative_degree != 2 or settings.feedback != "output":
        raise InputError(f"{name} is written for output feedback and a relative degree of 2")
