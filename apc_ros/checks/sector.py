"""The paper's two conditions on the observer, without an SDP solver."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from apc_ros.parameters.settings import is_hurwitz

# J = 1/(1 − ξ²), from ξ = 0.1 to 0.99995.
_JACOBIANS = 1.0 + np.geomspace(1e-2, 1e4, 49)


def error_matrix(gammas: Sequence[float], jacobian: float) -> NDArray[np.float64]:
    """A_o(J)."""
    matrix = np.eye(len(gammas), k=1)
    matrix[:, 0] = np.negative(gammas)
    matrix[0] *= jacobian
    return matrix


def sector_holds(gammas: Sequence[float], jacobian: float) -> bool:
    """Whether A_o(1) and A_o(J) share a quadratic Lyapunov function.

    They differ by rank one, so they do exactly when both are Hurwitz and their product has no
    negative real eigenvalue (Shorten and Narendra).
    """
    if not is_hurwitz([jacobian * gamma for gamma in gammas]):
        return False
    values = np.linalg.eigvals(error_matrix(gammas, 1.0) @ error_matrix(gammas, jacobian))
    return not np.any((values.real < 0.0) & (np.abs(values.imag) <= 1e-9 * np.abs(values)))


@cache
def _valid_jacobians(gammas: tuple[float, ...]) -> list[float]:
    valid = []
    for jacobian in _JACOBIANS.tolist():
        if not sector_holds(gammas, jacobian):
            break
        valid.append(jacobian)
    return valid


def widest_sector(gammas: Sequence[float]) -> float:
    """The largest ξ̄_o on our grid at which the sector condition holds."""
    return math.sqrt(1.0 - 1.0 / max(_valid_jacobians(tuple(gammas)), default=1.0))


def lyapunov_matrix(gammas: Sequence[float], jacobian: float, q: float) -> NDArray | None:
    """A common P for A_o(1) and A_o(J), from the bounded-real Riccati equation, or None."""
    n = len(gammas)
    low, high = error_matrix(gammas, 1.0), error_matrix(gammas, jacobian)
    middle, spread = 0.5 * (low + high), 0.5 * (high - low)
    first = np.diag(np.eye(n)[0])
    cost = spread.T @ spread + q * np.eye(n)
    values, vectors = np.linalg.eig(np.block([[middle, first], [-cost, -middle.T]]))
    stable = vectors[:, np.argsort(values.real)[:n]]
    p = np.real(stable[n:] @ np.linalg.pinv(stable[:n]))
    p = 0.5 * (p + p.T)
    decreasing = all(np.linalg.eigvalsh(a.T @ p + p @ a)[-1] < 0.0 for a in (low, high))
    return p if decreasing and np.linalg.eigvalsh(p)[0] > 0.0 else None


def initial_margin(gammas: Sequence[float]) -> float:
    """A μ_o for which the initial condition is proven: |e₁(0) − ê₁(0)| ≤ μ_o·r(0).

    The paper asks for √(P₁₁/λ_min(P))·T(μ_o) < T(ξ̄_o). We try a family of P, so a larger μ_o may
    hold too.
    """
    best = 0.0
    for jacobian in _valid_jacobians(tuple(gammas)):
        reach = math.atanh(math.sqrt(1.0 - 1.0 / jacobian))
        for q in np.geomspace(1e-3, 1e5, 17):
            p = lyapunov_matrix(gammas, jacobian, q)
            if p is not None:
                best = max(best, math.tanh(reach / math.sqrt(p[0, 0] / np.linalg.eigvalsh(p)[0])))
    return best
