"""Search the loop shapes for the stiffest one that keeps its margins, at any relative degree."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from apc_ros.errors import InputError
from apc_ros.tuning.axis import Axis
from apc_ros.tuning.shapes import RATE_LAG, Family, Margins, observer_gammas, shapes

# The first of these that reaches the accuracy is used. Even the last survives half or twice the
# inertia, or one more sample of delay.
LEVELS = (
    Margins(4.0, 45, 35, 0.005, 0.1),
    Margins(3.0, 38, 25, 0.01, 0.15),
    Margins(2.5, 30, 15, 0.015, 0.25),
    Margins(2.2, 22, 8, 0.02, 0.35),
)
_SWING = 0.125  # Of ū. Such a swing at the heaviest pose's natural frequency must stay within r̄.
_LAST_RESORT_SURFACE = 30.0  # λ times the dead time, for each unit of least over greatest inertia.
_NEAR_CEILING = 1.15  # A ceiling within this factor of the gain is named as limiting it.


@dataclass(frozen=True)
class Design:
    error: float
    damping: float
    observer: float
    lambda_: float
    trim_rate: float
    limited_by: str
    # The standard deviation of the command.
    noise: float


def gentlest(
    axis: Axis, period: float, delay: float, accuracy: float, levels: tuple[Margins, ...]
) -> Design:
    """The first of `levels` that reaches `accuracy`, or else the most accurate design."""
    designs = []
    for level in range(len(levels)):
        if design := _most_accurate(axis, period, delay, levels, level):
            designs.append(design)
            if design.error <= accuracy:
                break
    if not designs and axis.is_joint and axis.fastest_surface == math.inf:
        # The inertia varies so much that λ must lie below the usual grid. A power of ten lets
        # joints share the new one.
        slow = _LAST_RESORT_SURFACE * axis.inertia_min / axis.inertia_max / (delay + 0.5 * period)
        axis = replace(axis, fastest_surface=10.0 ** math.floor(math.log10(slow)))
        return gentlest(axis, period, delay, accuracy, levels[-1:])
    if not designs:
        span = f"inertia from {axis.inertia_min:.3g} to {axis.inertia_max:.3g}"
        remedy = "narrow the range"
        if not axis.is_joint:
            span = f"gain from {1.0 / axis.inertia_max:.3g} to {1.0 / axis.inertia_min:.3g}"
            remedy += ", sample faster, or measure with less noise"
        raise InputError(
            f"no design for {axis.label} is stable at every {span} with these limits "
            f"and this noise; {remedy}"
        )
    return min(designs, key=lambda each: each.error)


def _most_accurate(
    axis: Axis, period: float, delay: float, levels: tuple[Margins, ...], level: int
) -> Design | None:
    """Give each shape the most gain it can take, and keep the stiffest. Try slower ones too."""
    best, margins = None, levels[level]
    family = Family(
        axis.degree,
        axis.coefficients,
        axis.frequency,
        axis.fastest_surface,
        axis.must_settle,
        axis.is_joint,
    )
    hardest = "least inertia" if axis.is_joint else "greatest gain"
    for slowdown in (1.0, 6.0, 36.0, 216.0):
        grid = shapes(period, delay, slowdown, family, levels)
        noise = max(axis.noise, 1e-15)
        swing_rate = axis.u_rate_max / (_SWING * axis.u_max)
        rates = (axis.degree - 1) * grid.lambda_ + grid.trim_rate
        ceilings = {
            f"the sample rate and delay, at the {hardest}": axis.inertia_min
            * grid.most_gain[level],
            "measurement noise": np.minimum(
                margins.noise * axis.u_max / (noise * grid.noise),
                margins.rate_noise * axis.u_rate_max / (noise * grid.rate_noise),
            ),
            "the rate limit": np.minimum(
                axis.inertia_max * swing_rate**2 / rates, axis.inertia_min * axis.fastest_crossover
            ),
        }
        damping = np.min(list(ceilings.values()), axis=0)
        floor = axis.inertia_max * grid.least_gain[level]
        stiffness = np.where(damping >= floor, damping * grid.stiffness, 0.0)
        i = int(stiffness.argmax())
        if stiffness[i]:
            error = (axis.motion_effort + axis.friction) / stiffness[i] + 2.0 * axis.noise
            if best and error >= best.error:
                break
            cause = limiting({name: most[i] for name, most in ceilings.items()})
            observer, rate, trim = (
                float(c[i]) for c in (grid.observer, grid.lambda_, grid.trim_rate)
            )
            jitter = float(damping[i] * noise * grid.noise[i])
            best = Design(float(error), float(damping[i]), observer, rate, trim, cause, jitter)
            inside = axis.degree == 1 or grid.lambda_[i] > grid.lambda_.min()
            if inside and grid.observer[i] > grid.observer.min():
                break
    return best


def limiting(ceilings: dict[str, float]) -> str:
    """What keeps the gain down. Often several do, as a faster observer trades noise for delay."""
    near = _NEAR_CEILING * min(ceilings.values())
    return " and ".join(name for name, most in ceilings.items() if most < near)


def law_parameters(
    axis: Axis, period: float, design: Design, *, k_u: float, rho_u: float, r_inf: float
) -> dict[str, Any]:
    """The law that is u = −damping·(s + λ)ⁿ⁻¹(s + trim_rate)/s · e near zero error."""
    rho_r = RATE_LAG * period * axis.u_rate_max
    return {
        "u_max": axis.u_max,
        "u_rate_max": axis.u_rate_max,
        "control_direction": axis.direction,
        "lambdas": [design.lambda_] * (axis.degree - 1),
        "delta": design.damping * rho_u / k_u,
        "k_u": k_u,
        "rho_u_inf": rho_u,
        "rho_u0": rho_u,
        "k_r": axis.u_rate_max,
        "rho_r_inf": rho_r,
        "rho_r0": rho_r,
        "l_r0": 0.5 / period,
        "l_r1": 0.0,
        "gammas": observer_gammas(design.observer, r_inf, axis.degree),
        "r_inf": r_inf,
        "r0": r_inf,
        "trim_rate": design.trim_rate,
        "plant_gain_min": 1.0 / axis.inertia_max,
        "plant_gain_max": 1.0 / axis.inertia_min,
    }
