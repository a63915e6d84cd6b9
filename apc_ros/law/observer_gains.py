"""The sampled observer's gain, placed at the poles of the continuous one."""

import math
from collections.abc import Sequence
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray


def taylor_matrix(order: int, dt: float) -> NDArray[np.float64]:
    """Φ = exp(A·dt) for a chain of `order` integrators."""
    phi = np.zeros((order, order))
    for k in range(order):
        phi += np.eye(order, k=k) * dt**k / math.factorial(k)
    return phi


@cache
def _placement(order: int) -> NDArray[np.float64]:
    """Ackermann's formula for Φ − I at dt = 1: maps a polynomial's coefficients to the gain.

    Working with Φ − I and z − 1 avoids the cancellation that Φ and z suffer as dt → 0.
    """
    shift = taylor_matrix(order, 1.0) - np.eye(order)
    powers = [np.linalg.matrix_power(shift, k) for k in range(order)]
    last = np.linalg.solve(np.array([power[0] for power in powers]), np.eye(order)[-1])
    return taylor_matrix(order, -1.0) @ np.column_stack([p @ last for p in reversed(powers)])


def estimator_gain(gammas: Sequence[float], r_inf: float, dt: float) -> tuple[float, ...]:
    """K, such that (I − KC)Φ has the poles exp(p_i·dt/r∞), p_i the roots of the γ polynomial."""
    return _estimator_gain(tuple(gammas), r_inf, dt)


@lru_cache(maxsize=512)  # A live change configures every joint's observer again.
def _estimator_gain(gammas: tuple[float, ...], r_inf: float, dt: float) -> tuple[float, ...]:
    order = len(gammas)
    with np.errstate(all="ignore"):
        roots = np.roots([1.0, *gammas]).astype(complex)
        coefficients = np.real(np.poly(np.expm1(roots * (dt / r_inf))))[1:]
        gain = _placement(order) @ coefficients / dt ** np.arange(order, dtype=float)
    return (-math.expm1(-gammas[0] * dt / r_inf), *gain[1:].tolist())
