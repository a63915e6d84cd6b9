"""A smoothing spline that changes only the noisy parts of a list of positions."""

import importlib

import numpy as np
from numpy.typing import NDArray

from apc_ros.reference.waypoints import Table

# Positions may move within this many widths of a noisy one.
_REACH = 4.0


def preload() -> None:
    """Import the solver now. That takes 0.3 s, which a process that gets no plans is spared."""
    importlib.import_module("scipy.linalg")


def smooth(times: Table, positions: Table, noisy: NDArray[np.bool_], width: float) -> Table:
    """Average each column over about `width` seconds near its `noisy` rows, but keep both ends.

    This is Reinsch's algorithm. SciPy's own spline cannot hold a point fixed, and is too slow for
    a plan that arrives many times a second.
    """
    from scipy.linalg import solveh_banded

    h = np.diff(times)
    share = np.concatenate([[0.0], 0.5 * (h[:-1] + h[1:]), [0.0]])
    # The three diagonals of the matrix that takes second differences.
    left, right = 1.0 / h[:-1], 1.0 / h[1:]
    middle = -left - right
    result = positions.copy()
    for j in np.flatnonzero(noisy.any(axis=0)):
        y, marks = positions[:, j], times[noisy[:, j]]
        near = np.searchsorted(marks, [times - _REACH * width, times + _REACH * width])
        free = (near[0] < near[1]) & (share > 0.0) & (share < 2.0 * width)
        give = np.divide(width**4, share, out=np.zeros(len(y)), where=free)
        bands = np.zeros((3, len(left)))
        bands[0] = left**2 * give[:-2] + middle**2 * give[1:-1] + right**2 * give[2:]
        bands[0] = bands[0] * (1.0 + 1e-13) + (h[:-1] + h[1:]) / 3.0
        bands[1, :-1] = middle[:-1] * left[1:] * give[1:-2] + right[:-1] * middle[1:] * give[2:-1]
        bands[1, :-1] += h[1:-1] / 6.0
        bands[2, :-2] = right[:-2] * left[2:] * give[2:-2]
        bends = solveh_banded(bands, np.diff(np.diff(y) / h), lower=True)
        jerks = np.diff(bends, prepend=0.0, append=0.0) / h
        result[:, j] = (y - give * np.diff(jerks, prepend=0.0, append=0.0)).clip(y.min(), y.max())
    return result
