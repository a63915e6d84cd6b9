"""Candidate loop shapes, and the gains that each can take. They serve every joint of a robot."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from apc_ros.parameters.settings import Settings
from apc_ros.tuning.axis import MOTION_FREQUENCY
from apc_ros.tuning.stability import Response, respond

OBSERVER_DAMPING = 0.7
# The rate law's time constant, in sample periods: short enough to add no lag that matters.
RATE_LAG = 0.05
_LEAST_DEAD_TIME = 1e-4
# In 1/period: just under the Nyquist frequency, beyond which an observer filters nothing.
_FASTEST_OBSERVER = 3.1
# A faster trim, rad/s, gains little, and rings for longer after a knock.
_FASTEST_TRIM = 6.0
PHASE_MARGINS = np.radians(np.arange(0.0, 65.0, 1.0))


@dataclass(frozen=True)
class Shapes:
    """A row a shape. A gain here is k_u·δ/ρ_u∞ times the plant's, in rad/s."""

    observer: NDArray[np.float64]
    lambda_: NDArray[np.float64]
    trim_rate: NDArray[np.float64]
    least_stable: NDArray[np.float64]
    most_stable: NDArray[np.float64]
    most_stable_if_later: NDArray[np.float64]
    # The range of gains with each of `PHASE_MARGINS`.
    least_damped: NDArray[np.float64]
    most_damped: NDArray[np.float64]
    # For k_u·δ/ρ_u∞ = 1: the effort an error of 1 at the frequency gives, and the standard
    # deviation of the command and of its rate under white noise of 1.
    stiffness: NDArray[np.float64]
    noise: NDArray[np.float64]
    rate_noise: NDArray[np.float64]


@dataclass(frozen=True)
class Family:
    """What the shapes are for. The defaults are a joint's."""

    degree: int = 2
    coefficients: tuple[float, ...] = ()
    frequency: float = MOTION_FREQUENCY
    fastest_surface: float = math.inf
    is_joint: bool = True


_JOINT = Family()


def observer_gammas(bandwidth: float, r_inf: float, degree: int = 2) -> list[float]:
    """γ for pairs of poles of that bandwidth, and one real pole if the degree is odd."""
    size = bandwidth * r_inf
    polynomial = np.array([1.0, size] if degree % 2 else [1.0])
    for _ in range(degree // 2):
        polynomial = np.convolve(polynomial, [1.0, 2.0 * OBSERVER_DAMPING * size, size**2])
    return polynomial[1:].tolist()


@lru_cache(maxsize=16)
def shapes(period: float, delay: float, slowdown: float, family: Family = _JOINT) -> Shapes:
    """A grid scaled to the loop's dead time, made `slowdown` times slower."""
    unit = 1.0 / (slowdown * max(delay + 0.5 * period, _LEAST_DEAD_TIME))
    rows = []
    for observer, rate, trim in _candidates(unit, period, family):
        settings = Settings(
            sample_period=period,
            u_max=1.0,
            u_rate_max=1.0,
            gammas=observer_gammas(observer, 1.0 / observer, family.degree),
            r_inf=1.0 / observer,
            lambdas=[rate] * (family.degree - 1),
            rho_u_inf=1.0,
            k_r=1.0,
            rho_r_inf=RATE_LAG * period,
            trim_rate=trim,
            plant_coefficients=family.coefficients,
        )
        verdict = _judge(respond(settings, delay), period, family.frequency)
        rows.append((observer, rate, trim, *verdict))
    return Shapes(*map(np.array, zip(*rows, strict=True)))


def _candidates(unit: float, period: float, family: Family) -> Iterator[tuple[float, float, float]]:
    """The observer's bandwidth, λ and the trim's rate. At degree 1 there is no λ, so it is 0."""
    observers = np.minimum(np.geomspace(0.25, 2.0, 8) * unit, _FASTEST_OBSERVER / period)
    if family.is_joint:
        scale = min(unit, 5.0 * family.fastest_surface)
        rates, ratios = np.geomspace(0.01, 0.2, 22) * scale, np.geomspace(0.008, 0.5, 16)
        for observer, rate, ratio in itertools.product(observers, rates, ratios):
            if ratio * rate <= _FASTEST_TRIM:
                yield observer, rate, ratio * rate
    elif family.degree == 1:
        for observer, trim in itertools.product(observers, np.geomspace(0.01, 1.0, 30) * unit):
            yield observer, 0.0, trim
    else:
        rates = np.geomspace(0.07, 1.0, 11) * min(0.5 * unit, family.fastest_surface)
        for observer, rate, ratio in itertools.product(observers, rates, np.geomspace(0.05, 1, 8)):
            yield observer, rate, ratio * rate


def _judge(response: Response, period: float, frequency: float) -> tuple:
    omega, phase = response.omega, response.phase
    later = Response(omega, response.controller, response.plant, phase - omega * period)
    least, most = _ranges(phase, -np.log(response.magnitude))
    size = np.abs(response.controller)
    share = np.gradient(omega) * period / math.pi
    difference = 2.0 * np.sin(0.5 * omega * period) / period
    return (
        *response.stable_gains(),
        later.stable_gains()[1],
        np.exp(least),
        np.exp(most),
        np.interp(frequency, omega, size),
        math.sqrt(np.sum(size**2 * share)),
        math.sqrt(np.sum((size * difference) ** 2 * share)),
    )


def _ranges(phase: NDArray, log_gain: NDArray) -> tuple[NDArray, NDArray]:
    """For each of `PHASE_MARGINS`, the ends of the highest range of crossovers that has it."""
    wanted, index, end = PHASE_MARGINS - math.pi, np.arange(len(phase)), len(phase) - 1
    met = phase >= wanted[:, None]
    last = np.where(met, index, -1).max(axis=1)
    before = np.where(~met & (index < last[:, None]), index, -1).max(axis=1)

    def crossing(i: NDArray) -> NDArray:
        a, b = np.clip(i, 0, end), np.clip(i + 1, 0, end)
        share = (wanted - phase[a]) / np.where(a == b, np.inf, phase[b] - phase[a])
        return log_gain[a] + share * (log_gain[b] - log_gain[a])

    return np.where(last < 0, np.inf, crossing(before)), np.where(last < 0, -np.inf, crossing(last))
