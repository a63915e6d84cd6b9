"""Candidate loop shapes, and the gains that each can take. They serve every joint of a robot."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from apc_ros.checks.stability import Array, Response, respond
from apc_ros.parameters.settings import Settings

RATE_LAG = 0.05  # Sample periods: the rate law's time constant, too short to add lag that matters.
_OBSERVER_DAMPING = 0.7  # The flattest response, so that the observer amplifies no noise.
_LEAST_DEAD_TIME = 1e-4  # s. No real loop is quicker, whatever its sample rate.
_FASTEST_OBSERVER = 3.1  # rad a sample. Beyond the Nyquist frequency an observer filters nothing.
_FASTEST_TRIM = 6.0  # rad/s. A faster one gains little, and rings for longer after a knock.
_LATE_GAIN_MARGIN = 1.3  # What must be left of the gain margin with one more sample of delay.
_LOW_GAIN_MARGIN = 2.1  # Against too low a gain: just over what apc check asks for.


class Margins(NamedTuple):
    gain: float
    # Phase margins in degrees, at the least and at the greatest inertia.
    light: float
    heavy: float
    # The share of ū, and of r̄, that measurement noise may take.
    noise: float
    rate_noise: float


class Family(NamedTuple):
    """What the shapes depend on, of an `Axis`."""

    degree: int
    coefficients: tuple[float, ...]
    frequency: float
    fastest_surface: float
    must_settle: bool
    is_joint: bool


class Shapes(NamedTuple):
    """An entry a shape. A gain here is k_u·δ/ρ_u∞ times the plant's, in rad/s."""

    observer: Array
    lambda_: Array
    trim_rate: Array
    # The range of gains that keeps the margins, with a row for each level of them.
    least_gain: Array
    most_gain: Array
    # For k_u·δ/ρ_u∞ = 1: the effort an error of 1 at the frequency gives, and the standard
    # deviation of the command and of its rate under white noise of 1.
    stiffness: Array
    noise: Array
    rate_noise: Array


def observer_gammas(bandwidth: float, r_inf: float, degree: int = 2) -> list[float]:
    """γ for pairs of poles of that bandwidth, and one real pole if the degree is odd."""
    size = bandwidth * r_inf
    polynomial = np.array([1.0, size] if degree % 2 else [1.0])
    for _ in range(degree // 2):
        polynomial = np.convolve(polynomial, [1.0, 2.0 * _OBSERVER_DAMPING * size, size**2])
    return polynomial[1:].tolist()


def unit_loop(period: float, observer: float, degree: int = 2, **others: Any) -> Settings:
    """A loop with that observer's bandwidth, and with k_u·δ/ρ_u∞ and each λ at 1."""
    return Settings(
        sample_period=period,
        u_max=1.0,
        u_rate_max=1.0,
        gammas=observer_gammas(observer, 1.0 / observer, degree),
        r_inf=1.0 / observer,
        lambdas=[1.0] * (degree - 1),
        rho_u_inf=1.0,
        k_r=1.0,
        rho_r_inf=RATE_LAG * period,
        **others,
    )


@lru_cache(maxsize=16)
def shapes(
    period: float, delay: float, slowdown: float, family: Family, levels: tuple[Margins, ...]
) -> Shapes:
    """A grid scaled to the loop's dead time, made `slowdown` times slower."""
    unit = 1.0 / (slowdown * max(delay + 0.5 * period, _LEAST_DEAD_TIME))
    rates, trims = _surfaces(unit, family)
    batches = []
    for observer in np.minimum(np.geomspace(0.25, 2.0, 8) * unit, _FASTEST_OBSERVER / period):
        loop = unit_loop(
            period, observer, family.degree, trim_rate=1.0, plant_coefficients=family.coefficients
        )
        response = respond(loop, delay, rates[:, None], trims[:, None])
        sizes = zip(response.omega, np.abs(response.controller), strict=True)
        batches.append(
            (
                np.full_like(rates, observer),
                rates,
                trims,
                *_gain_ranges(response, period, levels),
                [np.interp(family.frequency, *each) for each in sizes],
                *response.noise_gains(period),
            )
        )
    return Shapes(*map(np.hstack, zip(*batches, strict=True)))


def _surfaces(unit: float, family: Family) -> tuple[Array, Array]:
    """The pairs of λ and the trim's rate to try. At degree 1 there is no λ, so it is 0."""
    if family.degree == 1:
        return np.zeros(30), np.geomspace(0.01, 1.0, 30) * unit
    if family.is_joint:
        rates = np.geomspace(0.01, 0.2, 22) * min(unit, 5.0 * family.fastest_surface)
        trims = np.outer(
            rates, np.geomspace(*((0.1, 1.0) if family.must_settle else (0.008, 0.5)), 16)
        )
    else:
        rates = np.geomspace(0.07, 1.0, 11) * min(0.5 * unit, family.fastest_surface)
        trims = np.outer(rates, np.geomspace(0.05, 1.0, 8))
    is_capped = family.is_joint and not family.must_settle
    rows, columns = np.nonzero(trims <= (_FASTEST_TRIM if is_capped else math.inf))
    return rates[rows], trims[rows, columns]


def _gain_ranges(
    response: Response, period: float, levels: tuple[Margins, ...]
) -> tuple[Array, Array]:
    least, most = response.stable_gains()
    most_if_late = response.stable_gains(response.omega * period)[1]
    heavy = [response.stable_gains(math.radians(each.heavy))[0] for each in levels]
    light = [
        np.minimum(response.stable_gains(math.radians(each.light))[1], most / each.gain)
        for each in levels
    ]
    return np.maximum(heavy, _LOW_GAIN_MARGIN * least), np.minimum(
        light, most_if_late / _LATE_GAIN_MARGIN
    )
