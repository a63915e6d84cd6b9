"""Candidate loop shapes, and the gains that each can take. They serve every joint of a robot."""

import itertools
import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from apc_ros.control.settings import Settings
from apc_ros.tuning.axis import MOTION_FREQUENCY
from apc_ros.tuning.stability import Response, respond

OBSERVER_DAMPING = 0.7
# The rate law's time constant, in sample periods: short enough to add no lag that matters.
RATE_LAG = 0.05
_LEAST_DEAD_TIME = 1e-4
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
    # For k_u·δ/ρ_u∞ = 1: the effort an error of 1 at `MOTION_FREQUENCY` gives, and the standard
    # deviation of the command and of its rate under white noise of 1.
    stiffness: NDArray[np.float64]
    noise: NDArray[np.float64]
    rate_noise: NDArray[np.float64]


def observer_gammas(bandwidth: float, r_inf: float) -> list[float]:
    return [2.0 * OBSERVER_DAMPING * bandwidth * r_inf, (bandwidth * r_inf) ** 2]


@lru_cache(maxsize=16)
def shapes(period: float, delay: float, slowdown: float) -> Shapes:
    """A grid scaled to the loop's dead time, made `slowdown` times slower."""
    unit = 1.0 / (slowdown * max(delay + 0.5 * period, _LEAST_DEAD_TIME))
    rows = []
    for observer, rate, ratio in itertools.product(
        np.geomspace(0.25, 2.0, 8) * unit,
        np.geomspace(0.01, 0.2, 22) * unit,
        np.geomspace(0.008, 0.5, 16),
    ):
        if ratio * rate > _FASTEST_TRIM:
            continue
        settings = Settings(
            sample_period=period,
            u_max=1.0,
            u_rate_max=1.0,
            gammas=observer_gammas(observer, 1.0 / observer),
            r_inf=1.0 / observer,
            lambdas=[rate],
            rho_u_inf=1.0,
            k_r=1.0,
            rho_r_inf=RATE_LAG * period,
            trim_rate=ratio * rate,
        )
        rows.append((observer, rate, ratio * rate, *_judge(respond(settings, delay), period)))
    return Shapes(*map(np.array, zip(*rows, strict=True)))


def _judge(response: Response, period: float) -> tuple:
    omega, phase = response.omega, response.phase
    later = Response(omega, response.controller, response.plant, phase - omega * period)
    # The phase rises to one peak and falls, so each margin is met on one range of crossovers.
    peak = int(phase.argmax())
    log_gain, wanted = -np.log(response.magnitude), PHASE_MARGINS - math.pi
    rising, falling = slice(0, peak + 1), slice(None, peak - 1 if peak else None, -1)
    least = np.interp(wanted, np.maximum.accumulate(phase[rising]), log_gain[rising], right=np.inf)
    most = np.interp(
        wanted, np.maximum.accumulate(phase[falling]), log_gain[falling], right=-np.inf
    )

    size = np.abs(response.controller)
    share = np.gradient(omega) * period / math.pi
    difference = 2.0 * np.sin(0.5 * omega * period) / period
    return (
        *response.stable_gains(),
        later.stable_gains()[1],
        np.exp(least),
        np.exp(most),
        np.interp(MOTION_FREQUENCY, omega, size),
        math.sqrt(np.sum(size**2 * share)),
        math.sqrt(np.sum((size * difference) ** 2 * share)),
    )
