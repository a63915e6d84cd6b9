"""The paper's error transformation and saturation, as written there."""

import math

BETA = 1e-6


def transform(xi: float) -> float:
    """𝒯(ξ) = atanh(ξ) / (1 − ξ²), for |ξ| < 1."""
    return math.atanh(xi) / (1.0 - xi * xi)


def within(value: float, low: float, high: float) -> float:
    """The number from `low` to `high` that is nearest to `value`."""
    return low if value < low else high if value > high else value


def clamp(value: float, limit: float) -> float:
    return limit if value > limit else -limit if value < -limit else value


def smooth_saturation(value: float, limit: float) -> float:
    """sat_σ: `clamp` with its corners rounded over ±β."""
    size = abs(value)
    if abs(size - limit) > BETA:
        return clamp(value, limit)
    return math.copysign(limit - (limit + BETA - size) ** 2 / (4.0 * BETA), value)
