"""Bound a set of inertia matrices by a diagonal one, so that each joint can be tuned alone."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

_NORM = 40  # This norm of the eigenvalues stands in for their maximum, which has no gradient.


def diagonal_bound(matrices: NDArray) -> NDArray[np.float64]:
    """The diagonal matrix, of least determinant, that is ⪰ every one of `matrices`."""

    def cost(logs: NDArray) -> tuple[float, NDArray]:
        # The trace of a power is the sum of the eigenvalues' powers, and is far quicker to find.
        scaled = relative(matrices, np.exp(logs))
        size = np.einsum("pii->p", scaled).max()
        powers = np.einsum("pii->i", np.linalg.matrix_power(scaled / size, _NORM))
        norm = math.log(size) + math.log(powers.sum()) / _NORM
        return logs.mean() + norm, 1.0 / len(logs) - powers / powers.sum()

    start = np.log(np.einsum("pii->pi", matrices).max(axis=0))
    shape = np.exp(minimize(cost, start, jac=True, method="L-BFGS-B", options={"maxfun": 30}).x)
    return shape * np.linalg.eigvalsh(relative(matrices, shape)).max()


def relative(matrices: NDArray, diagonal: NDArray) -> NDArray[np.float64]:
    """`matrices` in the coordinates in which `diagonal` is the identity."""
    return matrices / np.sqrt(np.outer(diagonal, diagonal))
